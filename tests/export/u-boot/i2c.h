#include <linux/types.h>

enum { I2C_M_RD = 1 };

struct i2c_msg {
    unsigned addr, flags, len;
    uint8_t *buf;
};

int i2c_get_chip(struct udevice *bus, unsigned address, unsigned offset_length, struct udevice **chip);
int dm_i2c_xfer(struct udevice *chip, struct i2c_msg *messages, int count);
