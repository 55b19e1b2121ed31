struct udevice;
