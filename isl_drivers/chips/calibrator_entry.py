"""What the entries of the VCOM chips with an EEPROM share."""

from collections.abc import Iterator

from ..circuits.findings import Finding
from ..messages import located
from . import keys
from .calibrator import (
    EEPROM,
    FALLBACK,
    FROM_EEPROM,
    STORED,
    VCOM,
    Calibrator,
    Divider,
    means_eeprom,
    runs_from_eeprom,
)
from .device import Device, Report, Stage, Table
from .state import Fields

KEYS = {
    **keys.I2C_BUS,
    "avdd": keys.supply,
    **dict.fromkeys(("r_upper", "r_lower", "r_set"), keys.resistor),
    **keys.VCOM_LIMITS,
    **keys.VCOM_AMPLIFIER,
}
ARGUMENTS = (*Divider._fields, *keys.VCOM_LIMITS, *keys.VCOM_AMPLIFIER)  # both drivers take these

# It is formatted twice: with each chip's example values, and then by `islctl init`.
TEMPLATE = """\
i2c = {{i2c}}                    # a bus number, a device path or an adapter name
# Give the next four to work in volts as well as codes. r_upper runs from AVDD to the VCOM tap.
# avdd = "{}"
# r_upper = "{}"
# r_lower = "{}"
# r_set = "{}"
# vcom_gain = 1            # for an amplifier: the panel sees vcom_gain * output + vcom_offset
# vcom_offset = "0V"
# vcom_min = "{}"        # the panel's safe range: nothing is written outside it
# vcom_max = "{}"
{more}
[settings.{{name}}]
# There is no vcom here, as each panel needs its own: `islctl vcom store` puts it in the EEPROM.
"""


class CalibratorEntry(Device):
    """The entry of a `Calibrator`. Its one setting is VCOM."""

    SETTINGS = (VCOM,)
    STAGE = Stage.VCOM
    driver: Calibrator

    def resolve(self, table: Table) -> Fields:
        if VCOM not in table:
            return {}
        with located(VCOM):
            raw = table[VCOM]
            return {VCOM: FROM_EEPROM if means_eeprom(raw) else self.driver.scale.code(raw)}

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
        if not runs_from_eeprom(wanted, stored):
            return {}
        return {VCOM: EEPROM if self.driver.code_for(wanted, stored) == stored else "board"}
