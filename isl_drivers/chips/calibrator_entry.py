"""What the entries of the VCOM chips with an EEPROM share."""

from collections.abc import Iterator
from typing import ClassVar

from .. import keys
from ..circuits.findings import Finding
from ..messages import located
from . import calibrator
from .calibrator import EEPROM, FALLBACK, FROM_EEPROM, STORED, VCOM, Calibrator
from .device import Device, Report, Stage, Table
from .state import Fields, without

KEYS = {
    **keys.I2C_BUS,
    "avdd": keys.supply,
    **dict.fromkeys(("r_upper", "r_lower", "r_set"), keys.resistor),
    **keys.VCOM_LIMITS,
    **keys.VCOM_AMPLIFIER,
}


class CalibratorEntry(Device):
    """The entry of a `Calibrator`. Its one setting is VCOM."""

    ARGUMENTS: ClassVar[tuple[str, ...]] = tuple(without(KEYS, keys.I2C_BUS))
    SETTINGS = (VCOM,)
    STAGE = Stage.VCOM
    driver: Calibrator

    def resolve(self, table: Table) -> Fields:
        if VCOM not in table:
            return {}
        with located(VCOM):
            is_stored = calibrator.means_eeprom(table[VCOM])
            return {VCOM: FROM_EEPROM if is_stored else self.driver.scale.code(table[VCOM])}

    def to_table(self, fields: Fields) -> Table:
        return {VCOM: EEPROM if fields[VCOM] == FROM_EEPROM else fields[VCOM]}

    def key_of(self, field: str) -> str:
        return VCOM

    def review(self, fields: Fields) -> Iterator[Finding]:
        from ..circuits import rules

        return rules.calibrator_vcom_limits(self.config, self.driver.scale)

    def forbidden(self, fields: Fields) -> list[str]:
        code = fields.get(VCOM, FROM_EEPROM)
        return [] if code == FROM_EEPROM or self.driver.scale.allows(code) else list(fields)

    def for_boot(self, board: Fields, saved: Fields) -> Fields:
        design = board.get(VCOM, FROM_EEPROM)
        fallback = {} if design == FROM_EEPROM else {FALLBACK: design}
        return self.driver.LAYOUT.merge({VCOM: design}, fallback, saved)

    def snapshot(self) -> Fields:
        return {VCOM: self.driver.standing_code()}

    def report(self, *, eeprom: bool, fresh: bool) -> Report:
        return self.driver.scale.reading(self.driver.get_code())

    def differing(self, wanted: Fields) -> list[str]:
        with self.driver.state() as state:
            is_held = self.driver.get_code() == self.driver.code_for(wanted, state.notes[STORED])
        return [] if is_held else [VCOM]

    def own_origins(self, wanted: Fields) -> dict[str, str]:
        with self.driver.state() as state:
            stored = state.notes[STORED]
        if not calibrator.runs_from_eeprom(wanted, stored):
            return {}
        return {VCOM: EEPROM if self.driver.code_for(wanted, stored) == stored else "board"}
