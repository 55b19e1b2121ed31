"""The ISL24201 in a board file."""

from collections.abc import Iterator

from ...circuits.findings import Finding
from ...transport import I2C
from .. import calibrator_entry, keys
from ..calibrator_entry import ARGUMENTS, CalibratorEntry
from ..device import DeviceConfig, Readings, RegisterDump
from ..steps import play
from . import protocol
from .driver import ISL24201
from .protocol import DAC_EVEN, DAC_ODD


class ISL24201Entry(CalibratorEntry):
    CHIP = ISL24201.CHIP
    NAME = "calibrator"
    KEYS = calibrator_entry.KEYS | {"vdd": keys.supply, "wp_gpio": keys.line}
    TEMPLATE = calibrator_entry.TEMPLATE.format(
        *("15V", "35.29k", "46.15k", "7.5k", "6.8V", "8.2V"),
        more="""\
# vdd = "3.3V"             # the logic supply, for `islctl check`
# wp_gpio = "GPIO17"       # leave it out if WP is tied high
""",
    )
    MODEL = "isl_drivers.sim:ISL24201Model"
    SELFTEST = "isl_drivers.selftest.isl24201"
    SCRIPT = "isl_drivers.export.scripts:ISL24201Script"
    ADDRESSES = (DAC_EVEN.chip, DAC_ODD.chip)
    HAS_REGISTERS = False

    def _build(self) -> None:
        self.driver = self.vcom = ISL24201(
            self.bus, **self._given(*ARGUMENTS), wp_pin=self.pins.get("wp_gpio"), name=self.name
        )

    @classmethod
    def limits(cls, config: DeviceConfig) -> Iterator[Finding]:
        from ...circuits import rules

        return rules.isl24201(config)

    @classmethod
    def probe(cls, bus: I2C, address: int) -> tuple[str, str]:
        bus.clock.sleep(protocol.BUS_FREE.seconds)
        return super().probe(bus, address)

    @classmethod
    def peek(cls, config: DeviceConfig, bus: I2C) -> Readings:
        return {DAC_ODD: play(protocol.READ_DAC, bus, bus.clock)}

    def dump(self) -> list[RegisterDump]:
        code = self.driver.get_code()
        return [RegisterDump(None, DAC_ODD.name, code, {"D": code})]
