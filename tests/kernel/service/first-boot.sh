# Runs ahead of systemd, as the image build or the previous boot would have.
sed -e '/^chip = "ISL97649A"/a enable_gpio = "PMIC_EN"' \
    -e '/^chip = "ISL97635A"/a enable_gpio = "BL_EN"\nfollow = "Virtual-1"' tests/kernel/board.toml >/tmp/wired.toml
islctl install -b /tmp/wired.toml >/var/log/install 2>&1

mkdir -p /etc/systemd/system/multi-user.target.wants
cat >/etc/systemd/system/display-manager.service <<'UNIT'
[Service]
Type=oneshot
ExecStart=/bin/sh -c 'cat /proc/panelrig/state >/var/log/state-at-display-manager'
UNIT
ln -s ../display-manager.service /etc/systemd/system/multi-user.target.wants/

# A disk check that lasts until the panel is lit.
mkdir -p /etc/systemd/system/local-fs.target.requires
cat >/etc/systemd/system/slow-disk.service <<'UNIT'
[Unit]
DefaultDependencies=no
Before=local-fs.target
[Service]
Type=oneshot
ExecStart=-/usr/bin/timeout 200 /bin/sh -c 'until grep -q "ctl.: 5" /proc/panelrig/state; do sleep 1; done'
ExecStart=/bin/sh -c 'cat /proc/panelrig/state >/var/log/state-before-local-fs'
UNIT
ln -s ../slow-disk.service /etc/systemd/system/local-fs.target.requires/

# A suspend, as the panel sees it.
mkdir /etc/systemd/system/systemd-suspend.service.d
cat >/etc/systemd/system/systemd-suspend.service.d/panel.conf <<'UNIT'
[Service]
ExecStart=
ExecStart=/bin/sh -c 'echo power-cycle >/proc/panelrig/control'
UNIT

echo en_wired 1 >/proc/panelrig/control
echo clear >/proc/panelrig/control
