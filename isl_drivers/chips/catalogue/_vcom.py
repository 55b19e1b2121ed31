"""The catalogue entries of the VCOM chips with an EEPROM: the ISL97649A, ISL78419 and ISL24201."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from ...circuits.findings import Finding
from ...errors import BusError
from ...messages import located
from ...transport import I2C, Pin
from ..calibrator import FROM_EEPROM, VCOM, Calibrator, Divider, wanted_code
from ..dcp import DCP, ISL78419, ISL97649A, Access, Register, selected_by
from ..isl24201 import BUS_FREE_S, ISL24201
from ..state import Fields
from . import keys
from .device import Device, FaultInfo, RegisterDump, Report, ResetDetection, Stage, Table

_KEYS = {
    **keys.I2C_BUS,
    "avdd": keys.supply,
    **dict.fromkeys(("r_upper", "r_lower", "r_set"), keys.resistor),
    **keys.VCOM_LIMITS,
    **keys.VCOM_AMPLIFIER,
}
_ARGUMENTS = (*Divider._fields, *keys.VCOM_LIMITS, *keys.VCOM_AMPLIFIER)  # both drivers take these
_RESET_LOW = FaultInfo("reset-low", "the input supply is under its threshold", cuts_power=True)

# It is formatted twice: below, with each chip's example values, and then by `islctl init`.
_TEMPLATE = """\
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
# vcom = 128               # a code or volts; leave it out to keep the EEPROM's
"""


class _CalibratorEntry(Device):
    """What the three entries share. Their one setting is the VCOM code."""

    SETTINGS = (VCOM,)
    CLOCK_LIMIT = "isl_drivers.circuits.limits:i2c_clock"
    STAGE = Stage.VCOM
    driver: Calibrator

    def resolve(self, table: Table) -> Fields:
        with located(VCOM):
            return {key: self.driver.scale.code(raw) for key, raw in table.items()}

    def review(self, fields: Fields) -> Iterator[Finding]:
        from ...circuits import rules

        return rules.calibrator_vcom_limits(self.config, self.driver.scale)

    def forbidden(self, wanted: Fields) -> list[str]:
        code = wanted.get(VCOM, FROM_EEPROM)
        return [] if code == FROM_EEPROM or self.driver.scale.allows(code) else [VCOM]

    def at_power_up(self, boot: Fields) -> Fields:
        return {VCOM: FROM_EEPROM}

    def to_save(self, board: Fields, earlier: Fields, *, profile: bool) -> Fields:
        """Save the code, unless it is only the EEPROM's: the next panel must keep its own.

        If the EEPROM's code is in use merely because nothing was requested, the earlier saved code
        stays. After a store that is dropped, unless the board file has a code, which would then
        override the stored one at boot.
        """
        code = self.driver.standing_code()
        if profile or not self.driver.runs_from_eeprom():
            return {VCOM: code}
        with self.driver.state() as state:
            if not state.is_requested(VCOM):
                return earlier
        return {VCOM: code} if board else {}

    def report(self, *, eeprom: bool, fresh: bool) -> Report:
        with self.driver.state() as state:
            code = FROM_EEPROM if fresh or state.pending else wanted_code(state)
        return self.driver.scale.reading(self.driver.get_code() if code == FROM_EEPROM else code)


class _PMICEntry(_CalibratorEntry):
    """What the entries of the two power management chips (PMICs) share."""

    DRIVER: ClassVar[type[DCP]]
    NAME = "pmic"
    KEYS = _KEYS | {
        "vin": keys.supply,
        "vgh": keys.supply,
        "start_time": keys.between(0.001, 30, "s"),
        "enable_gpio": keys.line,
        "reset_gpio": keys.line,
        "acr_reads_back": keys.true_or_false,
    }
    TEMPLATE = _TEMPLATE.format(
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
    LIMITS = "isl_drivers.circuits.rules:pmic"
    SELFTEST = "isl_drivers.selftest.pmic"
    SCRIPT = "._scripts:PMICScript"
    RESET_DETECTION = ResetDetection.PANEL_SUPPLY
    ADDRESSES = (DCP.ADDRESS,)
    driver: DCP

    def _build(self, bus: I2C, pins: Mapping[str, Pin]) -> None:
        self.start_time_s = self.config.keys.get("start_time", self.start_time_s)
        self.driver = self.vcom = self.DRIVER(
            bus,
            **self._given(*_ARGUMENTS, "vgh", "start_time", "acr_reads_back"),
            enable_pin=pins.get("enable_gpio"),
            reset_pin=pins.get("reset_gpio"),
            name=self.name,
        )

    def _enable(self) -> None:
        self.driver.enable()

    def check_ready(self) -> None:
        self.driver.check_supply()

    def dump(self) -> list[RegisterDump]:
        """If the EEPROM is selected, as after a power-up, skip the wiper and so write nothing."""

        def row(register: Register, name: str, value: int) -> RegisterDump:
            return RegisterDump(register, name, value, {name: value})

        def wiper_and_eeprom(live: int) -> list[RegisterDump]:
            return [row(Register.VALUE, "WR", live), row(Register.VALUE, "IVR", self.stored_code())]

        if not self.config.keys.get("acr_reads_back", True):
            return wiper_and_eeprom(self.driver.get_code())
        try:
            acr = self.bus.read_register(DCP.ADDRESS, Register.ACR)
            value = self.bus.read_register(DCP.ADDRESS, Register.VALUE)
        except BusError:
            self.driver.check_power_loss()  # the wiper may have moved, and this error has advice
            raise
        if selected_by(acr) == Access.WIPER:
            return [*wiper_and_eeprom(value), row(Register.ACR, "ACR", acr)]
        return [row(Register.VALUE, "IVR", value), row(Register.ACR, "ACR", acr)]

    def stored_code(self) -> int:
        return self.driver.get_stored_code()

    def faults(self) -> list[FaultInfo]:
        if "reset_gpio" in self.config.keys and self.driver.in_reset():
            return [_RESET_LOW]
        return []

    def report(self, *, eeprom: bool, fresh: bool) -> Report:
        report = super().report(eeprom=eeprom, fresh=fresh)
        if eeprom:
            report["stored_code"] = self.stored_code()
        if "reset_gpio" in self.config.keys and not self.off():
            report["in_reset"] = self.driver.in_reset()
        return report


class ISL97649AEntry(_PMICEntry):
    CHIP, DRIVER = ISL97649A.CHIP, ISL97649A


class ISL78419Entry(_PMICEntry):
    CHIP, DRIVER = ISL78419.CHIP, ISL78419


class ISL24201Entry(_CalibratorEntry):
    CHIP = ISL24201.CHIP
    NAME = "calibrator"
    KEYS = _KEYS | {"vdd": keys.supply, "wp_gpio": keys.line}
    TEMPLATE = _TEMPLATE.format(
        *("15V", "35.29k", "46.15k", "7.5k", "6.8V", "8.2V"),
        more="""\
# vdd = "3.3V"             # the logic supply, for `islctl check`
# wp_gpio = "GPIO17"       # leave it out if WP is tied high
""",
    )
    MODEL = "isl_drivers.sim:ISL24201Model"
    LIMITS = "isl_drivers.circuits.rules:isl24201"
    SELFTEST = "isl_drivers.selftest.isl24201"
    SCRIPT = "._scripts:ISL24201Script"
    RESET_DETECTION = ResetDetection.AMBIGUOUS
    ADDRESSES = (ISL24201.ADDRESS, ISL24201.ADDRESS | 1)
    HAS_REGISTERS = False

    def _build(self, bus: I2C, pins: Mapping[str, Pin]) -> None:
        self.driver = self.vcom = ISL24201(
            bus, **self._given(*_ARGUMENTS), wp_pin=pins.get("wp_gpio"), name=self.name
        )

    @classmethod
    def probe(cls, bus: I2C, address: int) -> tuple[str, str]:
        bus.clock.sleep(BUS_FREE_S)
        return super().probe(bus, address)

    def dump(self) -> list[RegisterDump]:
        code = self.driver.get_code()
        return [RegisterDump(None, "DAC", code, {"D": code})]
