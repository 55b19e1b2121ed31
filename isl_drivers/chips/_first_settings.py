"""Reading what a chip holds as a measurement begins, for its trial to go back to.

The chip's state is not enough for that. It lacks the settings that nobody has requested since boot,
and those that another tool has written.
"""
# ruff: noqa: SLF001

from contextlib import suppress

from ..errors import HardwareError
from .calibrator import FROM_EEPROM, VCOM, Calibrator
from .chip import Chip
from .isl97635a import ISL97635A
from .isl97635a.registers import ALL_STRINGS, Register, Status, drop_ignored, is_on
from .state import Fields


def read_first_settings(chip: Chip) -> tuple[Fields, Fields]:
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
        if isinstance(chip, ISL97635A):
            return _backlight(chip), {}
    return {}, {}


def _backlight(chip: ISL97635A) -> Fields:
    with chip.state() as state:
        live = chip._live_registers(state)
        first = chip._effective_settings(state, live) | chip._known_channels(state)
    if "channels" not in first and is_on(live):
        # CHANNELS shows only the strings that are lit, so with a fault it cannot be believed.
        lit = chip._read(Register.CHANNELS) & ALL_STRINGS
        first["channels"] = (
            ALL_STRINGS if chip._read(Register.STATUS) & Status.FAULT else lit or ALL_STRINGS
        )
    return drop_ignored(first)
