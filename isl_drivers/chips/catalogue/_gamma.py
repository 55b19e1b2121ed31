"""The catalogue entry of the EL5625 gamma buffer."""

from collections.abc import Iterator, Mapping

from ...circuits.findings import Finding
from ...errors import InputError
from ...messages import located
from ...transport import Pin, WordBus
from ...units import parse_quantity
from ..el5625 import EL5625, VCOM, out_of_order
from ..state import Fields
from . import keys
from .device import Device, Report, ResetDetection, Stage, Table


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
# vcom = 968
# gamma = {{ A = 2000, B = 1900 }}   # or a list of 18 values, from A to R
# With no table yet, `islctl calibrate --centre 7.5V --from 0.5V --to 5V --save` makes one.
"""
    MODEL = "isl_drivers.sim:EL5625Model"
    LIMITS = "isl_drivers.circuits.rules:el5625"
    SELFTEST = "isl_drivers.selftest.el5625"
    SCRIPT = "._scripts:GammaScript"
    STAGE = Stage.GAMMA
    RESET_DETECTION = ResetDetection.NONE
    driver: EL5625

    def _build(self, bus: WordBus, pins: Mapping[str, Pin]) -> None:
        self.driver = EL5625(
            bus,
            **self._given("vref_low", "vref_high", "vcom_address", *keys.VCOM_LIMITS),
            **self._given(*keys.VCOM_AMPLIFIER),
            reset_pin=pins.get("reset_gpio"),
            rd_wr_pin=pins.get("rd_wr_gpio"),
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

    def forbidden(self, wanted: Fields) -> list[str]:
        return [VCOM] if VCOM in wanted and not self.driver.vcom.scale.allows(wanted[VCOM]) else []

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
