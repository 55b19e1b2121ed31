# Runs ahead of systemd, as the image build or the previous boot would have.
sed -e '/^chip = "ISL97649A"/a enable_gpio = "PMIC_EN"' \
    -e '/^chip = "ISL97635A"/a enable_gpio = "BL_EN"' tests/kernel/board.toml >/tmp/wired.toml
islctl install -b /tmp/wired.toml >/var/log/install 2>&1

# Nobody is at the emergency shell, and the rest of the boot must spare the tests' files.
printf '[Unit]\nDefaultDependencies=no\n[Service]\nExecStart=/bin/sleep infinity\n' \
    >/etc/systemd/system/emergency.service
ln -s /dev/null /etc/tmpfiles.d/tmp.conf

# The shutdown goes as far as the unmounting, and waits there for the test to look.
mkdir -p /etc/systemd/system/shutdown.target.wants
cat >/etc/systemd/system/pause.service <<'UNIT'
[Unit]
DefaultDependencies=no
Before=final.target systemd-reboot.service
[Service]
Type=oneshot
ExecStart=/bin/sleep infinity
UNIT
ln -s ../pause.service /etc/systemd/system/shutdown.target.wants/
ln -s /dev/null /etc/systemd/system/umount.target

echo en_wired 1 >/proc/panelrig/control
echo clear >/proc/panelrig/control
