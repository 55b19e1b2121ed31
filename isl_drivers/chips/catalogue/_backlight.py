"""The catalogue entry of the ISL97635A backlight driver."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from ...messages import located
from ...transport import I2C, Pin, drm
from ..isl97635a import registers
from ..isl97635a.dimming import share_of
from ..isl97635a.registers import ADDRESS, ALL_STRINGS, DIMMING, POWER_UP, Fault, Register, merge
from ..isl97635a.settings import BacklightSettings, Codec, Mode, decode, mode_of, parse_groups
from ..state import Fields, subset
from . import keys
from .device import Device, FaultInfo, RegisterDump, Report, ResetDetection, Stage, Table

if TYPE_CHECKING:
    from ..isl97635a import ISL97635A

_MEANINGS = {
    Fault.THERMAL_SHUTDOWN: "the chip overheated, and restarts at a lower current",
    Fault.OVERCURRENT: "the input current is too high, or the output is shorted",
    Fault.STRING_FAILURE: "an LED string is open or shorted",
    Fault.LATCHED: "a fault came and went between two polls",
    Fault.NOT_LIT: "the backlight is switched on, but is dark",
}
_SECOND_LOOK_S = 0.03  # five times the typical 6 ms (t8) that a failed string takes to show


class ISL97635AEntry(Device):
    CHIP = registers.CHIP
    NAME = "backlight"
    KEYS = keys.I2C_BUS | {
        "vin": keys.supply,
        "r_set": keys.resistor,
        "groups": parse_groups,
        "enable_gpio": keys.line,
        "min_brightness": keys.absolute,
        "follow": drm.connector_spec,
    }
    SETTINGS = BacklightSettings._fields
    TEMPLATE = """\
i2c = {i2c}                    # a bus number, a device path or an adapter name
min_brightness = "5%"      # a boot is never darker than this
# vin = "12V"              # the input supply, for `islctl check`
# r_set = "36.6k"          # give it to work in mA as well as codes
# enable_gpio = "GPIO27"   # EN/PWMI: a line name, or "CHIP:OFFSET"
# follow = "DPI-1"         # go dark while this DRM connector is blanked

[settings.{name}]
on = true
mode = "smbus"             # or "pwmi", "dpst"
brightness = "40%"
# current = "15.7mA"
# channels = [0, 1, 2, 3, 4, 5]    # the strings that are fitted
"""
    MODEL = "isl_drivers.sim:ISL97635AModel"
    LIMITS = "isl_drivers.circuits.rules:isl97635a"
    CLOCK_LIMIT = "isl_drivers.circuits.limits:i2c_clock"
    SELFTEST = "isl_drivers.selftest.isl97635a"
    SCRIPT = "._scripts:BacklightScript"
    STAGE = Stage.LIGHT
    RESET_DETECTION = ResetDetection.OWN_SUPPLY
    ADDRESSES = (ADDRESS,)

    def _build(self, bus: I2C, pins: Mapping[str, Pin]) -> None:
        given = self.config.keys
        self._codec = Codec(self.config.label, given.get("r_set"), given.get("groups", ()))
        with located("min_brightness"):
            self._min_brightness = self._codec.brightness.code(given.get("min_brightness", 0))

    @cached_property
    def driver(self) -> "ISL97635A":  # type: ignore[override]
        """The driver, created on first use so that a command for another chip never imports it."""
        from ..isl97635a import ISL97635A

        driver = ISL97635A(
            self.bus,
            **self._given("r_set", "groups"),
            enable_pin=self.pins.get("enable_gpio"),
            name=self.name,
        )
        driver.defaults = self.defaults
        return driver

    @classmethod
    def probe(cls, bus: I2C, address: int) -> tuple[str, str]:
        found = bus.read_register(address, Register.ID)
        if registers.is_isl97635a(found):
            return "identified", f"ID 0x{found:02x} is that of an Intersil LED driver."
        return "other-chip", f"ID 0x{found:02x} is not this chip's, so it will not be written."

    def resolve(self, table: Table) -> Fields:
        return self._codec.encode(BacklightSettings(**table))

    def to_table(self, fields: Fields) -> Table:
        return {key: value for key, value in decode(fields)._asdict().items() if value is not None}

    def cautions(self, wanted: Fields, change: Fields) -> list[str]:
        if mode_of(wanted.get("mode", 0)) != Mode.PWMI:
            return []
        cautions = []
        if "enable_gpio" in self.config.keys:
            cautions.append(
                "in pwmi mode the EN/PWMI pin dims, and enable_gpio holds it high, so the light is "
                "at full brightness. Use the smbus mode, or drive the pin with a PWM signal."
            )
        if "mode" not in change and DIMMING & change.keys():
            cautions.append("in pwmi mode the pin dims, so the brightness waits for another mode.")
        return cautions

    def for_boot(self, board: Fields, saved: Fields) -> Fields:
        """Lay the saved settings over the board file's, but never darker than `min_brightness`."""
        if not self._min_brightness:
            return merge(board, saved)
        # A saved "off" or zero current is ignored. The board file's value, or else on, is used.
        kept = {name: code for name, code in saved.items() if code or name not in ("on", "current")}
        fields = merge(board, kept)
        if "on" in saved:
            fields.setdefault("on", 1)
        return merge(fields, self._raise_to_minimum(board, fields))

    def _raise_to_minimum(self, board: Fields, fields: Fields) -> Fields:
        """The changes that bring `fields` up to `min_brightness`, if any are needed.

        The minimum is a fraction of the light at the board file's current and strings. The duty is
        raised first, and the current only if full duty is not enough.
        """
        full_current = board.get("current", self._codec.current.highest)
        current = fields.get("current", full_current)
        fitted = board.get("channels", ALL_STRINGS).bit_count()
        used = fields.get("channels", ALL_STRINGS).bit_count()
        # Both are a duty times a current, in codes. Fewer strings must each be brighter.
        least = self._min_brightness * max(full_current * fitted / used, current)
        light = share_of({"brightness": 255} | fields) * 255 * current
        if light >= least - 1e-6 or not current:
            return {}
        if (duty := math.ceil(least / current)) <= 255:
            return {"brightness": duty}
        needed = math.ceil(least / 255)
        return {"brightness": 255, "current": min(needed, max(full_current, current))}

    def forbidden(self, wanted: Fields) -> list[str]:
        return [] if self._codec.current.allows(wanted.get("current", 0)) else ["current"]

    def at_power_up(self, boot: Fields) -> Fields:
        if not boot.get("on"):
            return {}  # whatever lights it later is in charge of its brightness
        cold = registers.unpack(POWER_UP)
        fields = subset(cold, "mode", "brightness")
        if self._codec.current.allows(cold["current"]):
            fields["current"] = cold["current"]
        return fields | {"channels": ALL_STRINGS}

    def to_save(self, board: Fields, earlier: Fields, *, profile: bool) -> Fields:
        fields = self._codec.encode(self.driver.settings())
        with self.driver.state() as state:
            if fields["on"] or state.is_requested("on") or profile:
                return fields
        del fields["on"]  # it is off only because nothing has lit it yet
        return fields | subset(earlier, "on")

    def boot_warnings(self, saved: Fields) -> list[str]:
        if self._min_brightness or all(saved.get(name, 1) for name in ("on", "current", *DIMMING)):
            return []
        return [f"{self.name} is dark, and will be dark at boot too. See min_brightness."]

    def is_as_wanted(self) -> bool:
        """Compare the registers with the wanted settings, as another tool may have dimmed it."""
        with self.driver.state() as state:
            wanted = registers.drop_ignored(state.wanted | ({"on": 0} if state.off else {}))
            if not state.wanted:
                return True
            live = {register: self.bus.read_register(ADDRESS, register) for register in POWER_UP}
        return not registers.differing(live, registers.pack(wanted, live))

    def is_blanked(self) -> bool:
        return "follow" in self.config.keys and drm.is_blanked(self.config.keys["follow"])

    def _enable(self) -> None:
        self.driver.enable()

    def check_ready(self) -> None:
        self.driver.identify()

    def dump(self) -> list[RegisterDump]:
        self.driver.identify()
        dumped = []
        for register, bits in registers.BITS.items():
            value = self.bus.read_register(ADDRESS, register)
            # Dividing by the mask's lowest bit shifts a field down to bit 0.
            fields = {name: (value & mask) // (mask & -mask) for name, mask in bits.items()}
            dumped.append(RegisterDump(register, register.name, value, fields))
        return dumped

    def faults(self) -> list[FaultInfo]:
        faults, failed = self.driver.new_faults()
        return [
            FaultInfo(
                fault,
                _MEANINGS[fault],
                strings=failed if fault == Fault.STRING_FAILURE else (),
                is_over=fault == Fault.LATCHED,
            )
            for fault in faults
        ]

    def cannot_show(self, fault: FaultInfo) -> bool:
        """The chip tests its strings only while they are lit, and each switch-on starts afresh.

        So a fault of the light is over only if it is still absent after a while of being lit.
        """
        if fault.fault not in (Fault.STRING_FAILURE, Fault.NOT_LIT):
            return False
        status = self.driver.status()
        has_duty = status.brightness_code or status.mode == Mode.PWMI
        if not (status.on and has_duty and status.current_code):
            return True
        self.driver.clock.sleep(_SECOND_LOOK_S)
        status = self.driver.status()
        return fault.fault in status.faults or not status.on

    def report(self, *, eeprom: bool, fresh: bool) -> Report:
        status = self.driver.status(fresh=fresh)
        return {
            "on": status.on,
            "mode": status.mode,
            "brightness_code": status.brightness_code,
            "brightness": round(status.brightness_code / 255, 4),
            "level_code": status.level_code,
            "current_code": status.current_code,
            "current": None if status.current_a is None else round(status.current_a, 7),
            "channels": list(status.channels),
            "switching_frequency": status.switching_frequency_hz,
            "short_threshold": status.short_threshold_v,
            "faults": list(status.faults),
            "failed_channels": list(status.failed_channels),
            "revision": status.revision,
        }
