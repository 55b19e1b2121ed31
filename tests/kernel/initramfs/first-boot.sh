# Runs ahead of systemd, after `build`. It starts the initramfs's boot scripts as Debian's /init
# does, with nothing but that image, /dev and /sys in reach.
cp -r dist/initramfs/root/etc /
cp -r dist/initramfs/image /initramfs && cd /initramfs
mount --bind /dev dev && mount --bind /sys sys
for knob in 'en_wired 1' 'gpio_persist 1' clear; do echo "$knob" >/proc/panelrig/control; done
chroot . /bin/sh -c '. /scripts/init-premount/ORDER; true'
umount dev sys
cat /proc/panelrig/state >/var/log/state-before-systemd
cat /proc/panelrig/log >/var/log/log-before-systemd
