"""The I2C protocol of the XY100. A real one opens with its datasheet's name and number."""

from isl_drivers.chips.steps import Expect, Register, Steps, Write

ADDRESS = 0x31
HEAT = Register("HEAT", ADDRESS, 0)
FAN = Register("FAN", ADDRESS, 1)

POWER_UP = {HEAT: 0, FAN: 0x80}


def write(register: Register, value: int) -> Steps:
    """Set a register, and read it back. It is safe to repeat."""
    return Write(register, value), Expect(register, value)
