# Runs ahead of systemd, as the image build or the previous boot would have.
sed -e '/^chip = "ISL97649A"/a enable_gpio = "PMIC_EN"' \
    -e '/^chip = "ISL97635A"/a enable_gpio = "BL_EN"' tests/kernel/board.toml >/tmp/wired.toml
islctl install -b /tmp/wired.toml >/var/log/install 2>&1

# Nobody is at the emergency shell, and the rest of the boot must spare the tests' files.
printf '[Unit]\nDefaultDependencies=no\n[Service]\nExecStart=/bin/sleep infinity\n' \
    >/etc/systemd/system/emergency.service
ln -s /dev/null /etc/tmpfiles.d/tmp.conf

# A reboot stops the services, unmounts nothing, and waits there for the test to look.
cat >/etc/systemd/system/systemd-reboot.service <<'UNIT'
[Unit]
DefaultDependencies=no
Requires=shutdown.target
After=shutdown.target
[Service]
Type=oneshot
ExecStart=/bin/sleep infinity
UNIT

echo en_wired 1 >/proc/panelrig/control
echo clear >/proc/panelrig/control
