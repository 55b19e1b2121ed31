"""The EL5625 in a board file."""

from collections.abc import Iterator, Mapping

from ...circuits.findings import Finding
from ...errors import InputError
from ...messages import located
from ...units import parse_quantity
from .. import keys
from ..device import Device, DeviceConfig, Report, Stage, Table
from ..state import Fields
from .driver import EL5625, out_of_order
from .protocol import VCOM


def _parse_address(raw: object) -> int:
    value = keys.absolute(raw)
    if value.unit:
        raise InputError(f"{raw!r} is not an address.", "Give a whole number from 18 to 31.")
    return int(value.amount)


class EL5625Entry(Device):
    CHIP = EL5625.CHIP
    NAME = "gamma"
    KEYS = keys.WORD_BUS | {
        **dict.fromkeys(("reset_gpio", "rd_wr_gpio"), keys.line),
        **dict.fromkeys(("avdd", "vdd"), keys.supply),
        **dict.fromkeys(("vref_low", "vref_high"), lambda raw: parse_quantity(raw, "V")),
        "vcom_address": _parse_address,
        **keys.VCOM_LIMITS,
        **keys.VCOM_AMPLIFIER,
    }
    SETTINGS = ("gamma", "vcom")
    TEMPLATE = """\
spi = {spi}     # or sclk_gpio, sdi_gpio and ena_gpio
# avdd = "15V"             # VS and VSD, for `islctl check`
# vdd = "3.3V"
# vref_high = "13V"        # give both to work in volts as well as codes
# vref_low = "2V"
# reset_gpio = "GPIO24"
# rd_wr_gpio = "GPIO25"    # leave it out if RD_WRBAR is tied low

[settings.{name}]
# vcom = 968               # only if this chip drives VCOM
# gamma = {{ A = 2000, B = 1900 }}   # or a list of 18 values, from A to R
# With no table yet, `islctl calibrate --centre 7.5V --from 0.5V --to 5V --save` makes one.
"""
    MODEL = "isl_drivers.sim:EL5625Model"
    SELFTEST = "isl_drivers.selftest.el5625"
    SCRIPT = "isl_drivers.export.scripts:GammaScript"
    STAGE = Stage.GAMMA
    driver: EL5625

    def _build(self) -> None:
        self.driver = EL5625(
            self.bus,
            **self._given("vref_low", "vref_high", "vcom_address"),
            **self._given(*keys.VCOM_LIMITS, *keys.VCOM_AMPLIFIER),
            reset_pin=self.pins.get("reset_gpio"),
            rd_wr_pin=self.pins.get("rd_wr_gpio"),
            name=self.name,
        )
        self.vcom = self.driver.vcom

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

    @classmethod
    def limits(cls, config: DeviceConfig) -> Iterator[Finding]:
        from ...circuits import rules

        return rules.el5625(config)

    def resolve(self, table: Table) -> Fields:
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

    def to_table(self, fields: Fields) -> Table:
        gamma = {name: code for name, code in sorted(fields.items()) if name != VCOM}
        vcom = {"vcom": fields[VCOM]} if VCOM in fields else {}
        return vcom | ({"gamma": gamma} if gamma else {})

    def key_of(self, field: str) -> str:
        return "vcom" if field == VCOM else "gamma"

    def forbidden(self, fields: Fields) -> list[str]:
        return [VCOM] if VCOM in fields and not self.driver.vcom.scale.allows(fields[VCOM]) else []

    def review(self, fields: Fields) -> Iterator[Finding]:
        from ...circuits import rules

        if misplaced := out_of_order(fields):
            message = f"the gamma references are out of order at {', '.join(misplaced)}"
            yield Finding(
                self.name, "warning", message, "Source drivers want them strictly in order."
            )
        elif len(fields.keys() - {VCOM}) > 1:
            yield Finding(self.name, "ok", "the gamma references are in order")
        yield from rules.el5625_outputs(self.config, fields)
        yield from rules.el5625_vcom_limits(self.config, self.driver.vcom.scale)

    def report(self, *, eeprom: bool, fresh: bool) -> Report:
        scale, codes = self.driver.scale, self.driver.get_codes()
        vcom = self.driver.vcom.scale.reading(codes.pop(VCOM))
        channels = {name: scale.reading(code) for name, code in codes.items()}
        return {**vcom, "last_written": True, "channels": channels}
