"""The ISL97635A in a board file."""

from collections.abc import Collection

from ... import keys
from ...circuits.dimming import LEVEL_TOP, lightness, raise_to, share_of
from ...transport import I2C, drm
from ...units import format_si
from ..device import Device, FaultInfo, Readings, Report, SettingsTable, Stage
from ..state import Fields, subset, without
from ..steps import Read, play
from . import protocol
from .driver import ISL97635A
from .fields import DIMMING, LIGHT, drop_ignored, overlay, unpack
from .protocol import ALL_STRINGS, ID, POWER_UP
from .settings import BacklightSettings, Mode, decode, mode_of, parse_groups
from .status import MEANINGS, Fault

_SECOND_LOOK_S = 0.03  # five times the typical 6 ms (t8) that a failed string takes to show


class ISL97635AEntry(Device):
    """Its keys, its settings and its status. `Device` documents each attribute and method."""

    DRIVER = ISL97635A
    NAME = "backlight"
    KEYS = keys.I2C_BUS | {
        "vin": keys.supply,
        "r_set": keys.resistor,
        "max_current": keys.absolute,
        "groups": parse_groups,
        "enable_gpio": keys.line,
        "min_brightness": keys.absolute,
        "follow": drm.connector_spec,
    }
    ARGUMENTS = ("r_set", "max_current", "min_brightness", "groups")
    SETTINGS = BacklightSettings._fields
    MODEL = "isl_drivers.sim:ISL97635AModel"
    SELFTEST = "isl_drivers.selftest.isl97635a"
    SCRIPT = "isl_drivers.export.scripts:BacklightScript"
    STAGE = Stage.LIGHT
    ADDRESSES = (protocol.ADDRESS,)
    REGISTERS = protocol.REGISTERS
    driver: ISL97635A

    @classmethod
    def probe(cls, bus: I2C, address: int) -> tuple[str, str]:
        found = play([Read(ID)], bus, bus.clock)
        if protocol.is_isl97635a(found):
            return "identified", f"ID 0x{found:02x} is that of an Intersil LED driver."
        return "other-chip", f"ID 0x{found:02x} is not this chip's, so it will not be written."

    def resolve(self, table: SettingsTable) -> Fields:
        return self.driver.codec.encode(BacklightSettings(**table))

    def to_table(self, fields: Fields) -> SettingsTable:
        """A current is given in amperes if possible, so that it outlasts a change of RSET."""
        table = {key: value for key, value in decode(fields)._asdict().items() if value is not None}
        if "current" in fields and self.driver.codec.current.has_units:
            amperes = self.driver.codec.current.amount(fields["current"])
            table["current"] = format_si(amperes, "A", 4)
        return table

    def rivals(self, key: str) -> Collection[str]:
        return DIMMING if key in DIMMING else [key]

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
        fields = overlay(board, saved)
        if self.driver.min_brightness:
            # A saved "off" or zero current is ignored. The board file's value, or else on, is used.
            dark = [name for name in ("on", "current") if saved.get(name) == 0]
            fields = self.driver.LAYOUT.merge(
                dict.fromkeys(subset(saved, "on"), 1), board, without(saved, dark)
            )
            fields = overlay(fields, self._raise_to_minimum(board, fields))
        if not (board.get("on") or fields.get("on")):
            return fields  # whatever lights it later is in charge of its brightness
        cold = subset(unpack(POWER_UP), "mode", "brightness") | {"channels": ALL_STRINGS}
        if self.driver.codec.current.allows(self.driver.codec.power_up_current):
            cold["current"] = self.driver.codec.power_up_current
        return overlay(cold, fields)

    def _raise_to_minimum(self, board: Fields, fields: Fields) -> Fields:
        """The changes that bring `fields` up to `min_brightness`, if any are needed.

        The minimum is a fraction of the light at the board file's current and strings, so fewer
        strings must each be brighter.
        """
        full_current = board.get("current", self.driver.codec.current.highest)
        current = fields.get("current", full_current)
        fitted = board.get("channels", ALL_STRINGS).bit_count()
        used = fields.get("channels", ALL_STRINGS).bit_count()
        least = self.driver.min_brightness * max(full_current * fitted / used, current)
        present = share_of({"brightness": 255} | fields)
        return raise_to(least, present, current, full_current)

    def forbidden(self, fields: Fields) -> list[str]:
        return [] if self.driver.codec.current.allows(fields.get("current", 0)) else ["current"]

    def boot_warnings(self, boot: Fields) -> list[str]:
        if all(boot.get(name, 1) for name in ("on", *LIGHT)):
            return []
        return [f"{self.name} is dark, and will be dark at boot too. See min_brightness."]

    def snapshot(self) -> Fields:
        return self.driver.codec.encode(self.driver.settings())

    def differing(self, wanted: Fields) -> list[str]:
        held = self.driver.held()
        return [name for name, code in drop_ignored(wanted).items() if held.get(name) != code]

    def is_blanked(self) -> bool:
        return "follow" in self.config.keys and drm.is_blanked(self.config.keys["follow"])

    def _readings(self) -> Readings:
        self.driver.identify()
        return super()._readings()

    def faults(self) -> list[FaultInfo]:
        faults, failed = self.driver.new_faults()
        strings = {Fault.STRING_FAILURE: failed}
        return [
            FaultInfo(fault, MEANINGS[fault][0], strings.get(fault, ()), fault == Fault.LATCHED)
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
        share = status.level_code / LEVEL_TOP if status.level_code else status.brightness_code / 255
        return {
            "on": status.on,
            "mode": status.mode,
            "brightness_code": status.brightness_code,
            "brightness": round(status.brightness_code / 255, 4),
            "perceptual": round(lightness(share) / 100, 4),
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
