"""The EL5625 in a board file."""

from collections.abc import Iterator, Mapping

from ... import keys
from ...circuits.findings import Finding
from ...errors import InputError
from ...messages import located
from ..device import Device, Report, SettingsTable, Stage
from ..state import Fields, subset
from ..vcom import VcomOutput
from .driver import EL5625
from .protocol import CHANNELS, VCOM


class EL5625Entry(Device):
    """Its keys, its settings and its status. `Device` documents each attribute and method."""

    DRIVER = EL5625
    NAME = "gamma"
    KEYS = keys.WORD_BUS | {
        **dict.fromkeys(("reset_gpio", "rd_wr_gpio"), keys.line),
        **dict.fromkeys(("avdd", "vdd"), keys.supply),
        **dict.fromkeys(("vref_low", "vref_high"), keys.quantity("V")),
        "vcom_address": keys.whole_number,
        **keys.VCOM_LIMITS,
        **keys.VCOM_AMPLIFIER,
    }
    ARGUMENTS = ("vref_low", "vref_high", "vcom_address", *keys.VCOM_LIMITS, *keys.VCOM_AMPLIFIER)
    SETTINGS = ("gamma", "vcom")
    MODEL = "isl_drivers.sim:EL5625Model"
    SELFTEST = "isl_drivers.selftest.el5625"
    SCRIPT = "isl_drivers.export.scripts:GammaScript"
    STAGE = Stage.GAMMA
    driver: EL5625

    @property
    def vcom(self) -> VcomOutput:
        return self.driver.vcom

    @classmethod
    def check_keys(cls, given: Mapping[str, object]) -> None:
        lines = [key for key in keys.THREE_WIRES if key in given]
        if len(lines) != (0 if "spi" in given else 3):
            raise InputError(
                "an EL5625 has either an SPI node or three GPIO lines.",
                f"Give spi, or else all of {', '.join(keys.THREE_WIRES)}.",
            )
        if lines and "spi_speed" in given:
            raise InputError("spi_speed has no effect on GPIO lines.", "Remove it.")

    def resolve(self, table: SettingsTable) -> Fields:
        with located("gamma"):
            gamma = table.get("gamma", {})
            if not isinstance(gamma, list | dict):
                raise InputError("this is a list of 18 values, or a table like { A = 2000 }.")
            codes = self.driver.resolve(gamma)
        if "vcom" in table:
            with located("vcom"):
                if VCOM in codes:
                    raise InputError("VCOM is in the gamma table as well.", "Remove one.")
                codes[VCOM] = self.driver.vcom.scale.code(table["vcom"])
        return codes

    def to_table(self, fields: Fields) -> SettingsTable:
        gamma = {name: code for name, code in sorted(fields.items()) if name != VCOM}
        vcom = {"vcom": fields[VCOM]} if VCOM in fields else {}
        return vcom | ({"gamma": gamma} if gamma else {})

    def key_of(self, field: str) -> str:
        return "vcom" if field == VCOM else "gamma"

    def forbidden(self, fields: Fields) -> list[str]:
        return [VCOM] if VCOM in fields and not self.driver.vcom.scale.allows(fields[VCOM]) else []

    def review(self, fields: Fields) -> Iterator[Finding]:
        from ...circuits import rules

        yield from rules.el5625_order(self.config, subset(fields, *CHANNELS))
        yield from rules.el5625_outputs(self.config, fields)
        yield from rules.el5625_vcom_limits(self.config, self.driver.vcom.scale)

    def report(self, *, eeprom: bool, fresh: bool) -> Report:
        scale, codes = self.driver.scale, self.driver.get_codes()
        vcom = self.driver.vcom.scale.reading(codes.pop(VCOM))
        channels = {name: scale.reading(code) for name, code in codes.items()}
        return {**vcom, "last_written": True, "channels": channels}
