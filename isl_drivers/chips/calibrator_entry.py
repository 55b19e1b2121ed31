"""Joins a VCOM chip that has an EEPROM to its `[devices.NAME]` and `[settings.NAME]` tables.

The one setting, `vcom`, is either a code or the word "eeprom": run on whatever code is stored. As
codes (`Fields`), it is:

    VCOM       the code, or FROM_EEPROM for that word
    PANEL      the stored code of the panel that VCOM was set on. Any other runs on its own
    FALLBACK   the board file's code, for a panel whose stored code is outside the limits
"""

from collections.abc import Iterator
from typing import ClassVar

from .. import keys
from ..circuits.findings import Finding
from ..messages import located
from . import calibrator
from .calibrator import EEPROM, FALLBACK, FROM_EEPROM, STORED, VCOM, Calibrator
from .device import Device, Report, SettingsTable, Stage
from .state import Fields, without

KEYS = {
    **keys.I2C_BUS,
    "avdd": keys.supply,
    **dict.fromkeys(("r_upper", "r_lower", "r_set"), keys.resistor),
    **keys.VCOM_LIMITS,
    **keys.VCOM_AMPLIFIER,
}


class CalibratorEntry(Device):
    """What the PMICs' and the ISL24201's entries share. `Device` says who calls each method."""

    ARGUMENTS: ClassVar[tuple[str, ...]] = tuple(without(KEYS, keys.I2C_BUS))
    SETTINGS = (VCOM,)
    STAGE = Stage.VCOM
    driver: Calibrator

    def resolve(self, table: SettingsTable) -> Fields:
        """Turn `vcom`, which may be a code, a voltage or "eeprom", into a code."""
        if VCOM not in table:
            return {}
        with located(VCOM):
            is_stored = calibrator.means_eeprom(table[VCOM])
            return {VCOM: FROM_EEPROM if is_stored else self.driver.scale.code(table[VCOM])}

    def to_table(self, fields: Fields) -> SettingsTable:
        """The inverse of `resolve`, for writing a settings file."""
        return {VCOM: EEPROM if fields[VCOM] == FROM_EEPROM else fields[VCOM]}

    def key_of(self, field: str) -> str:
        """All three fields belong to the one key."""
        return VCOM

    def review(self, fields: Fields) -> Iterator[Finding]:
        """For `islctl check`: the worst VCOM that the chip's own error allows at each limit."""
        from ..circuits import rules

        return rules.calibrator_vcom_limits(self.config, self.driver.scale)

    def forbidden(self, fields: Fields) -> list[str]:
        """A code outside the limits is dropped, and its note of the panel with it."""
        code = fields.get(VCOM, FROM_EEPROM)
        return [] if code == FROM_EEPROM or self.driver.scale.allows(code) else list(fields)

    def for_boot(self, board: Fields, saved: Fields) -> Fields:
        """The saved VCOM, or else the board file's, or else the stored one."""
        design = board.get(VCOM, FROM_EEPROM)
        fallback = {} if design == FROM_EEPROM else {FALLBACK: design}
        return self.driver.LAYOUT.merge({VCOM: design}, fallback, saved)

    def snapshot(self) -> Fields:
        """The live code or, if the chip has lost the one that is wanted, that one."""
        return {VCOM: self.driver.standing_code()}

    def report(self, *, eeprom: bool, fresh: bool) -> Report:
        """The live code and its volts, which are always read afresh."""
        return self.driver.scale.reading(self.driver.get_code())

    def differing(self, wanted: Fields) -> list[str]:
        """VCOM, if the live code is not the one that `wanted` gives on the panel that is fitted."""
        with self.driver.state() as state:
            is_held = self.driver.get_code() == self.driver.code_for(wanted, state.notes[STORED])
        return [] if is_held else [VCOM]

    def own_origins(self, wanted: Fields) -> dict[str, str]:
        """If VCOM is left to the EEPROM, its origin: "eeprom", or "board" for the FALLBACK."""
        with self.driver.state() as state:
            stored = state.notes[STORED]
        if not calibrator.runs_from_eeprom(wanted, stored):
            return {}
        return {VCOM: EEPROM if self.driver.code_for(wanted, stored) == stored else "board"}
