"""Reading what a chip holds as a measurement begins, for its trial to go back to.

The chip's state is not enough for that. It lacks the settings that nobody has requested since boot,
and those that another tool has written.
"""

from contextlib import suppress
from typing import TYPE_CHECKING, cast

from ..errors import HardwareError
from ..transport import I2C
from ..transport.protocols import Bus
from .calibrator import FROM_EEPROM, VCOM, Calibrator
from .chip import Chip
from .isl97635a.registers import ALL_STRINGS, CHIP, Register, Status
from .isl97635a.settings import Codec
from .state import Fields

if TYPE_CHECKING:
    from .isl97635a import ISL97635A


def read_first_settings(chip: Chip, bus: Bus) -> tuple[Fields, Fields]:
    """The two arguments of `ChipState.begin_trial`.

    They are empty for a chip that cannot be read, which then goes back to its wanted settings.

    Raises:
        HardwareError: VCOM is left to the EEPROM, and the code that this gives cannot be read.
    """
    if isinstance(chip, Calibrator) and Calibrator.runs_from_eeprom(chip):
        return {VCOM: chip.scale.nearest_allowed(chip.standing_code())}, {VCOM: FROM_EEPROM}
    with suppress(HardwareError):
        if isinstance(chip, Calibrator):
            return {VCOM: chip.scale.nearest_allowed(chip.standing_code())}, {}
        if chip.CHIP == CHIP:
            return _backlight(cast("ISL97635A", chip), cast(I2C, bus)), {}
    return {}, {}


def _backlight(chip: "ISL97635A", bus: I2C) -> Fields:
    first = Codec(chip.label, None).encode(chip.settings())
    if first["on"] and "channels" not in first:
        with suppress(HardwareError):
            # CHANNELS shows only the strings that are lit, so a fault makes it useless.
            lit = bus.read_register(chip.ADDRESS, Register.CHANNELS) & ALL_STRINGS
            has_fault = bus.read_register(chip.ADDRESS, Register.STATUS) & Status.FAULT
            first["channels"] = lit if lit and not has_fault else ALL_STRINGS
    return first
