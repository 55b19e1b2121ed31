#error U-Boot has a panel.h of its own
