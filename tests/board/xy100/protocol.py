"""The I2C protocol of the XY100. A real one opens with its datasheet's name and number."""

from isl_drivers.chips.steps import Expect, Read, Register, Steps, Write

ADDRESS = 0x31
HEAT = Register("HEAT", ADDRESS, 0)  # it powers up at 0

READ_HEAT: Steps = (Read(HEAT),)


def write_heat(heat: int) -> Steps:
    """Set the heat, and read it back. It is safe to repeat."""
    return Write(HEAT, heat), Expect(HEAT, heat)
