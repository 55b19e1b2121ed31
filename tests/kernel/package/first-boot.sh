# Runs ahead of systemd: installs the package with apt, and saves a setting, as the last boot would have.
export PATH=/usr/sbin:/usr/bin

# The host's packages count as installed. Their file lists are left empty, as reading thousands of
# them through the share is slow, and so are their triggers.
cp /var/lib/dpkg/status /tmp/status
mount -t tmpfs dpkg /var/lib/dpkg
mkdir -p /var/lib/dpkg/{info,updates} /var/{cache/apt/archives,lib/apt/lists}/partial /var/log/apt \
  /etc/apt/{apt.conf.d,preferences.d,sources.list.d}
mv /tmp/status /var/lib/dpkg
echo 1 >/var/lib/dpkg/info/format
dpkg-query -Wf '/var/lib/dpkg/info/${binary:Package}.list\n' | xargs touch
rm -f /usr/sbin/policy-rc.d  # with which a container host forbids restarts

apt-get install --yes ./isl-drivers_*.deb >/var/log/install 2>&1 || { cat /var/log/install; false; }

# Debian 12 has no gpiod 2, so the board does without GPIO lines.
sed -E '/^\[(devices|settings)\.(gamma2|calibrator)\]/,/^$/d' tests/kernel/board.toml >/tmp/board.toml
islctl install -b /tmp/board.toml >>/var/log/install 2>&1
mkdir -p /var/lib/islctl
printf 'format = 1\nsettings.backlight.brightness = 77\n' >/var/lib/islctl/saved.toml
echo clear >/proc/panelrig/control
