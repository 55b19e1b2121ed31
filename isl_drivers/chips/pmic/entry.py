"""The ISL97649A and the ISL78419 in a board file."""

from collections.abc import Iterator
from typing import ClassVar

from ...circuits.findings import Finding
from ...errors import BusError
from ...transport import I2C
from .. import calibrator_entry, keys
from ..calibrator import STORED
from ..calibrator_entry import ARGUMENTS, CalibratorEntry
from ..device import DeviceConfig, FaultInfo, Readings, RegisterDump, Report
from ..steps import play
from . import protocol
from .driver import ISL78419, ISL97649A, PMIC, SUPPLY_START_S
from .protocol import ACR, IVR, WR

_RESET_LOW = FaultInfo("reset-low", "the input supply is under its threshold", cuts_power=True)


class PMICEntry(CalibratorEntry):
    """What the two entries share."""

    DRIVER: ClassVar[type[PMIC]]
    NAME = "pmic"
    KEYS = calibrator_entry.KEYS | {
        "vin": keys.supply,
        "vgh": keys.supply,
        "start_time": keys.between(0.001, 30, "s"),
        "enable_gpio": keys.line,
        "reset_gpio": keys.line,
        "acr_reads_back": keys.true_or_false,
    }
    TEMPLATE = calibrator_entry.TEMPLATE.format(
        *("8V", "68k", "100k", "10k", "3.3V", "4.6V"),
        more="""\
# vin = "3.3V"             # the input supply, for `islctl check`
# vgh = "24V"              # a store needs more than 12 V
# enable_gpio = "GPIO22"   # EN: a line name, or "CHIP:OFFSET"
# start_time = "50ms"      # from EN to good rails; `islctl design timing` gives it
# reset_gpio = "GPIO23"    # the RESET output
""",
    )
    MODEL = "isl_drivers.sim:DCPModel"
    SELFTEST = "isl_drivers.selftest.pmic"
    SCRIPT = "isl_drivers.export.scripts:PMICScript"
    SUPPLIES_PANEL = True
    ADDRESSES = (protocol.ADDRESS,)
    driver: PMIC

    def _build(self) -> None:
        self.start_time_s = self.config.keys.get("start_time", SUPPLY_START_S)
        self.driver = self.vcom = self.DRIVER(
            self.bus,
            **self._given(*ARGUMENTS, "vgh", "start_time", "acr_reads_back"),
            enable_pin=self.pins.get("enable_gpio"),
            reset_pin=self.pins.get("reset_gpio"),
            name=self.name,
        )

    @classmethod
    def limits(cls, config: DeviceConfig) -> Iterator[Finding]:
        from ...circuits import rules

        return rules.pmic(config)

    @classmethod
    def peek(cls, config: DeviceConfig, bus: I2C) -> Readings:
        """Whichever of WR and IVR is selected, and the ACR. An unreadable ACR counts as WR."""
        value = play(protocol.READ_WR, bus, bus.clock)
        if not config.keys.get("acr_reads_back", True):
            return {WR: value}
        acr = play(protocol.READ_ACR, bus, bus.clock)
        return {WR if protocol.selects_wr(acr) else IVR: value, ACR: acr}

    def _enable(self) -> None:
        self.driver.enable()

    def check_ready(self) -> None:
        self.driver.check_supply()

    def dump(self) -> list[RegisterDump]:
        """If the EEPROM is selected, as after a power-up, skip the wiper and so write nothing."""
        try:
            readings = self.peek(self.config, self.bus)
        except BusError:
            self.driver.get_code()  # it sees whether the wiper has moved, and its error has advice
            self.driver.sync()
            raise
        if WR in readings:
            readings = {WR: readings[WR], IVR: self.stored_code()} | readings
        return [
            RegisterDump(register.address, register.name, value, {register.name: value})
            for register, value in readings.items()
        ]

    def stored_code(self) -> int:
        return self.driver.get_stored_code()

    def panel_code(self) -> int | None:
        with self.driver.state() as state:
            self.driver.check_power_loss()
            return state.notes.get(STORED)

    def faults(self) -> list[FaultInfo]:
        return [_RESET_LOW] if "reset_gpio" in self.pins and self.driver.in_reset() else []

    def report(self, *, eeprom: bool, fresh: bool) -> Report:
        report = super().report(eeprom=eeprom, fresh=fresh)
        if eeprom:
            report["stored_code"] = self.stored_code()
        if "reset_gpio" in self.pins and not self.off():
            report["in_reset"] = self.driver.in_reset()
        return report


class ISL97649AEntry(PMICEntry):
    CHIP, DRIVER = ISL97649A.CHIP, ISL97649A


class ISL78419Entry(PMICEntry):
    CHIP, DRIVER = ISL78419.CHIP, ISL78419
