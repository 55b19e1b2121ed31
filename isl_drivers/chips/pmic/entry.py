"""The ISL97649A and the ISL78419 in a board file."""

from ... import keys
from ...errors import BusError
from ...transport import I2C
from .. import calibrator_entry
from ..calibrator_entry import CalibratorEntry
from ..device import DeviceConfig, FaultInfo, Readings, Report
from ..steps import play
from . import protocol
from .driver import ISL78419, ISL97649A, PMIC, RESET_LOW
from .protocol import ACR, IVR, WR

_RESET_LOW = FaultInfo("reset-low", RESET_LOW[0], cuts_power=True)


class PMICEntry(CalibratorEntry):
    """The keys and status that both share. `Device` documents each attribute and method."""

    NAME = "pmic"
    KEYS = calibrator_entry.KEYS | {
        "vin": keys.supply,
        "vgh": keys.supply,
        "start_time": keys.between(0.001, 30, "s"),
        "enable_gpio": keys.line,
        "reset_gpio": keys.line,
        "acr_reads_back": keys.true_or_false,
    }
    ARGUMENTS = (*CalibratorEntry.ARGUMENTS, "vgh", "start_time", "acr_reads_back")
    MODEL = "isl_drivers.sim:DCPModel"
    SELFTEST = "isl_drivers.selftest.pmic"
    SCRIPT = "isl_drivers.export.scripts:PMICScript"
    SUPPLIES_PANEL = True
    ADDRESSES = (protocol.ADDRESS,)
    REGISTERS = (WR, ACR)
    driver: PMIC

    @classmethod
    def peek(cls, config: DeviceConfig, bus: I2C) -> Readings:
        """Whichever of WR and IVR is selected, and the ACR. An unreadable ACR counts as WR."""
        value = play(protocol.READ_WR, bus, bus.clock)
        if not config.keys.get("acr_reads_back", True):
            return {WR: value}
        acr = play(protocol.READ_ACR, bus, bus.clock)
        return {WR if protocol.selects_wr(acr) else IVR: value, ACR: acr}

    def _readings(self) -> Readings:
        """If the EEPROM is selected, as after a power-up, skip the wiper and so write nothing."""
        try:
            readings = self.peek(self.config, self.bus)
        except BusError:
            self.driver.get_code()  # it sees whether the wiper has moved, and its error has advice
            self.driver.sync()
            raise
        if WR in readings:
            return {WR: readings[WR], IVR: self.driver.get_stored_code()} | readings
        return readings

    def faults(self) -> list[FaultInfo]:
        return [_RESET_LOW] if "reset_gpio" in self.pins and self.driver.in_reset() else []

    def report(self, *, eeprom: bool, fresh: bool) -> Report:
        report = super().report(eeprom=eeprom, fresh=fresh)
        if eeprom:
            report["stored_code"] = self.driver.get_stored_code()
        if "reset_gpio" in self.pins and not self.driver.off_reasons():
            report["in_reset"] = self.driver.in_reset()
        return report


class ISL97649AEntry(PMICEntry):
    DRIVER = ISL97649A


class ISL78419Entry(PMICEntry):
    DRIVER = ISL78419
