/* U-Boot's I2C calls, which pass each transfer on to the simulator. A device is a bus's number. */
#include <dm.h>
#include <i2c.h>

typedef int callback(void *, int, uint8_t, const uint8_t *, int, uint8_t *);
callback my_i2c;
static callback *wire;

void stand_in(callback *simulator)
{
    wire = simulator;
}

int through_u_boot(void *context, int bus, uint8_t address, const uint8_t *out, int count, uint8_t *in)
{
    return my_i2c(&bus, bus, address, out, count, in);
}

int i2c_get_chip(struct udevice *bus, unsigned address, unsigned offset_length, struct udevice **chip)
{
    *chip = bus;
    return 0;
}

int dm_i2c_xfer(struct udevice *chip, struct i2c_msg *messages, int count)
{
    const struct i2c_msg *last = &messages[count - 1];

    return wire(0, *(int *)chip, messages->addr, messages->buf,
                messages->flags & I2C_M_RD ? 0 : messages->len, last->flags & I2C_M_RD ? last->buf : 0);
}
