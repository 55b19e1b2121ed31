"""Backlight settings as users give them, and as register bits."""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import NamedTuple

from isl_drivers.chips.state import Fields

from ...circuits import backlight
from ...errors import InputError
from ...messages import located, unknown
from ...units import Value, format_si, parse_quantity, parse_value
from ..scale import Scale
from .dimming import LEVEL_TOP
from .registers import STRINGS, Config, Control, in_force


class Mode(StrEnum):
    """What sets the PWM duty, Table 3."""

    SMBUS = "smbus"  # the brightness register
    PWMI = "pwmi"  # the PWMI pin
    DPST = "dpst"  # their product


class BacklightSettings(NamedTuple):
    """Values are spelled as in a board file. None leaves a setting as it is."""

    on: bool | None = None
    mode: Mode | str | None = None
    brightness: int | str | Value | None = None  # PWM duty, 8 bits
    level: int | str | Value | None = None  # in place of brightness: 16 bits, by duty and current
    current: int | str | Value | None = None
    channels: Iterable[int] | None = None
    switching_frequency: float | str | None = None
    short_threshold: float | str | None = None


_MODES = {Mode.SMBUS: Control.PWM_MD, Mode.PWMI: Control.PWM_SEL, Mode.DPST: 0}
_FREQUENCIES_HZ = {600e3: 0, 1.2e6: Config.FSW}
_THRESHOLDS_V = {3.1: Config.VSC1, 8.0: Config.VSC1 | Config.VSC0}
_OFF = "off"


class _LightScale(Scale):
    """Only zero is dark: any other amount is one code at least."""

    def code(self, value: object) -> int:
        return super().code(value) or int(self.parse(value).amount > 0)


class Codec:
    """Checks settings and turns them into fields, for one board's RSET."""

    def __init__(self, label: str, r_set: float | None) -> None:
        self.brightness = _LightScale(label, 255, "%", lambda code: code * 100 / 255)
        self.level = _LightScale(label, LEVEL_TOP, "%", lambda code: code * 100 / LEVEL_TOP)
        self.current: Scale = _LightScale(label, 255, "A", None, "r_set")
        self._current_share = _LightScale(label, 255, "%", self.brightness.amount)
        if r_set is not None:
            self.current = _LightScale(
                label, 255, "A", lambda code: backlight.led_current(code, r_set)
            )
            if self.current.amount(255) > backlight.MAX_CURRENT_A:
                most = Value(backlight.MAX_CURRENT_A, "A")
                self.current.limit(None, most, "the chip's 35 mA per string")

    def current_code(self, raw: object, present: int | None = None) -> int:
        """A current as a code, in amperes, or as a percentage of RSET's full scale."""
        scale = self._current_share if parse_value(raw).unit == "%" else self.current
        value = scale.parse(raw)
        if value.relative and present is not None:
            return self.current.nearest_allowed(scale.step(present, value))
        return self.current.check(scale.code(value))

    def encode(self, settings: BacklightSettings) -> Fields:
        encoders = {
            "on": _on,
            "mode": _mode,
            "brightness": self.brightness.code,
            "level": self.level.code,
            "current": self.current_code,
            "channels": _channels,
            "switching_frequency": lambda raw: _choice(raw, "Hz", _FREQUENCIES_HZ, ""),
            "short_threshold": _threshold,
        }
        fields = {}
        for name, raw in settings._asdict().items():
            if raw is not None:
                with located(name):
                    fields[name] = int(encoders[name](raw))
        if "brightness" in fields and "level" in fields:
            raise InputError("brightness and level are two ways to say one thing.", "Keep one.")
        check_dimmable(fields, fields.get("mode", 0))
        return fields


def check_dimmable(fields: Mapping[str, int], control: int) -> None:
    if control & Control.PWM_SEL and ("brightness" in fields or "level" in fields):
        raise InputError(
            "in pwmi mode the PWMI pin sets the brightness.", "Use the smbus or dpst mode."
        )


def decode(fields: Fields) -> BacklightSettings:
    fields = in_force(fields)
    threshold = fields.get("short_threshold")
    frequency = fields.get("switching_frequency")
    return BacklightSettings(
        on=bool(fields["on"]) if "on" in fields else None,
        mode=mode_of(fields["mode"]) if "mode" in fields else None,
        brightness=fields.get("brightness"),
        level=fields.get("level"),
        current=fields.get("current"),
        channels=strings_of(fields["channels"]) if fields.get("channels") else None,
        switching_frequency=None if frequency is None else format_si(frequency_of(frequency), "Hz"),
        short_threshold=None if threshold is None else _spell_threshold(threshold_of(threshold)),
    )


def mode_of(control: int) -> Mode:
    if control & Control.PWM_SEL:
        return Mode.PWMI
    return Mode.SMBUS if control & Control.PWM_MD else Mode.DPST


def strings_of(mask: int) -> tuple[int, ...]:
    return tuple(string for string in STRINGS if mask >> string & 1)


def frequency_of(config: int) -> float:
    return next(hertz for hertz, bits in _FREQUENCIES_HZ.items() if bits == config & Config.FSW)


def threshold_of(config: int) -> float | None:
    field = config & (Config.VSC1 | Config.VSC0)
    return next((volts for volts, bits in _THRESHOLDS_V.items() if bits == field), None)


def _spell_threshold(volts: float | None) -> str:
    return _OFF if volts is None else format_si(volts, "V")


def _on(raw: object) -> int:
    if not isinstance(raw, bool):
        raise InputError(f"{raw!r} is neither true nor false.", "Write true or false, unquoted.")
    return raw


def _mode(raw: object) -> int:
    try:
        return _MODES[Mode(str(raw).strip().lower())]
    except ValueError:
        raise unknown("mode", raw, (mode.value for mode in Mode)) from None


def _channels(raw: object) -> int:
    strings = list(raw) if isinstance(raw, Iterable) and not isinstance(raw, Mapping) else []
    if not strings or not all(type(each) is int and each in STRINGS for each in strings):
        raise InputError(
            f"{raw!r} is not a list of LED strings.", "Give one or more numbers from 0 to 5."
        )
    return sum(1 << string for string in set(strings))


def _threshold(raw: object) -> int:
    if raw is False or str(raw).strip().lower() == _OFF:
        return 0
    return _choice(raw, "V", _THRESHOLDS_V, f" or {_OFF}")


def _choice(raw: object, unit: str, choices: Mapping[float, int], other: str) -> int:
    amount = parse_quantity(raw, unit)
    if amount not in choices:
        offered = " or ".join(format_si(choice, unit) for choice in choices)
        raise InputError(f"the chip does not offer {raw!r}.", f"Choose {offered}{other}.")
    return choices[amount]
