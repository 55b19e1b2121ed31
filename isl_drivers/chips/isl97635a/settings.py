"""Backlight settings as users give them, and their conversion to and from register codes."""

from collections.abc import Callable, Iterable, Mapping
from enum import StrEnum
from typing import Any, NamedTuple

from ...circuits import backlight
from ...circuits.dimming import LEVEL_TOP
from ...errors import InputError
from ...keys import true_or_false
from ...messages import located, unknown
from ...scale import Scale
from ...units import Value, format_si, parse_quantity, parse_value
from ..state import Fields
from .fields import DIMMING, drop_ignored
from .protocol import STRINGS, Config, Control

Groups = tuple[tuple[int, ...], ...]  # for each LED string, the channels that are joined to feed it


class Mode(StrEnum):
    """What sets the backlight's PWM duty (Table 3)."""

    SMBUS = "smbus"  # the brightness register
    PWMI = "pwmi"  # the PWMI pin
    DPST = "dpst"  # the product of the two


class BacklightSettings(NamedTuple):
    """Backlight settings, spelled as in a board file. None leaves a setting as it is.

    Attributes:
        on: Whether the light is switched on.
        mode: What sets the PWM duty: "smbus", "pwmi" or "dpst".
        brightness: The PWM duty, as a code from 0 to 255 or a percentage.
        level: A finer brightness, from 0 to 65535 or a percentage, which trims the current as well
            as the duty. Give this or `brightness`, not both.
        current: The current in each string: a code from 0 to 255, a value such as "15.7mA", or a
            percentage of the full scale that RSET gives.
        channels: The LED strings to enable, numbered from 0 to 5.
        switching_frequency: The boost converter's, in hertz or as text: 600 kHz or 1.2 MHz.
        short_threshold: The voltage at which a string counts as shorted: 3.1 V, 8 V or "off".
    """

    on: bool | None = None
    mode: Mode | str | None = None
    brightness: int | str | Value | None = None
    level: int | str | Value | None = None
    current: int | str | Value | None = None
    channels: Iterable[int] | None = None
    switching_frequency: float | str | None = None
    short_threshold: float | str | None = None


_MODES = {Mode.SMBUS: Control.PWM_MD, Mode.PWMI: Control.PWM_SEL, Mode.DPST: 0}
_FREQUENCIES_HZ = {600e3: 0, 1.2e6: Config.FSW}
_THRESHOLDS_V = {3.1: Config.VSC1, 8.0: Config.VSC1 | Config.VSC0}
_OFF = "off"


class _LightScale(Scale):
    """A scale on which no amount above zero rounds down to code 0, which would be dark."""

    def code(self, value: object) -> int:
        return super().code(value) or int(self.parse(value).amount > 0)


class Codec:
    """Checks settings and turns them into codes, for one board.

    Args:
        r_set: RSET in ohms, or None if it is not known.
        groups: The channels that are joined, from `parse_groups`.
        max_current: The most current that a string may have, as a code or in amperes, or None.

    Attributes:
        brightness: The scale of the 8-bit duty, in percent.
        level: The scale of the 16-bit level, in percent.
        current: The scale of a string's current, in amperes. Given RSET, it is limited to 35 mA
            for each channel that feeds the string.
        power_up_current: The code to use where no current is given: full scale, as the chip powers
            up with, or else `max_current`.
    """

    def __init__(
        self, label: str, r_set: float | None, groups: Groups, max_current: object = None
    ) -> None:
        self._groups = groups
        joined = len(groups[0]) if groups else 1
        self.brightness = _LightScale(label, 255, "%", lambda code: code * 100 / 255)
        self.level = _LightScale(label, LEVEL_TOP, "%", lambda code: code * 100 / LEVEL_TOP)
        self._current_percent = _LightScale(label, 255, "%", self.brightness.amount)
        amperes = (
            None if r_set is None else lambda code: backlight.led_current(code, r_set) * joined
        )
        self.current = _LightScale(label, 255, "A", amperes, "r_set")
        most = backlight.MAX_CURRENT_A * joined
        if self.current.has_units and self.current.amount(255) > most:
            reason = f"the chip's 35 mA per {'channel' if groups else 'string'}"
            self.current.limit(None, Value(most, "A"), reason)
        with located("max_current"):
            self.current.limit(None, max_current, "max_current")
        self.power_up_current = 255 if max_current is None else self.current.highest

    def current_code(self, raw: object, present: int | None = None) -> int:
        """The code for a current given as a code, in amperes, or as a percentage of full scale.

        A step starts from the code `present`, and is refused without one.
        """
        scale = self._current_percent if parse_value(raw).unit == "%" else self.current
        value = scale.parse(raw)
        if value.relative and present is not None:
            return self.current.nearest_allowed(scale.move(present, value).code)
        return self.current.check(scale.code(value))

    def encode(self, settings: BacklightSettings) -> Fields:
        """The codes of the settings that are not None. A bad one raises `InputError`."""
        encoders = {
            "on": true_or_false,
            "mode": _encode_mode,
            "brightness": self.brightness.code,
            "level": self.level.code,
            "current": self.current_code,
            "channels": self._encode_whole_groups,
            "switching_frequency": lambda raw: _encode_choice(raw, "Hz", _FREQUENCIES_HZ),
            "short_threshold": _encode_threshold,
        }
        fields = {}
        for name, raw in settings._asdict().items():
            if raw is not None:
                with located(name):
                    fields[name] = int(encoders[name](raw))
        if fields.keys() >= DIMMING:
            raise InputError("brightness and level both set the brightness.", "Keep one.")
        check_dimmable(fields, fields.get("mode", 0))
        return fields

    def _encode_whole_groups(self, raw: object) -> int:
        """The mask of some channels. Part of a group is refused, as its current would be wrong."""
        mask = _encode_channels(raw)
        for group in self._groups:
            if len({mask >> channel & 1 for channel in group}) > 1:
                raise InputError(
                    f"channels {list(group)} are joined to feed one string.",
                    "Give all of them or none.",
                )
        return mask


def parse_groups(raw: object) -> Groups:
    """Check lists of channels that are each joined to feed one string, and return them as tuples.

    Raises:
        InputError: They overlap, or differ in size, which would give the strings unequal currents.
    """
    example = "Write the joined channels like [[0, 1, 2], [3, 4, 5]]."
    if not (isinstance(raw, list | tuple) and all(isinstance(each, list | tuple) for each in raw)):
        raise InputError(f"{raw!r} is not a list of groups.", example)
    groups = tuple(strings_of(_encode_channels(group)) for group in raw)
    channels = [channel for group in groups for channel in group]
    if len(set(channels)) < len(channels):
        raise InputError(f"{raw!r} has a channel in two groups.", example)
    if len(set(map(len, groups))) > 1:
        raise InputError(
            f"{raw!r} has groups of different sizes, so no one current is true of them all.",
            "Leave this out, and give the current of one channel.",
        )
    return groups


def check_dimmable(fields: Fields, control: int) -> None:
    """Raise `InputError` if `fields` dim the light while the CONTROL bits say PWMI mode."""
    if control & Control.PWM_SEL and DIMMING & fields.keys():
        raise InputError(
            "in pwmi mode the PWMI pin sets the brightness.", "Use the smbus or dpst mode."
        )


def decode(fields: Fields) -> BacklightSettings:
    """The inverse of `Codec.encode`. Brightness, level and current stay as codes."""
    decoders: dict[str, Callable[[int], Any]] = {
        "on": bool,
        "mode": mode_of,
        "channels": strings_of,
        "switching_frequency": lambda bits: format_si(frequency_of(bits), "Hz"),
        "short_threshold": _threshold_text,
    }
    values = {name: decoders.get(name, int)(code) for name, code in drop_ignored(fields).items()}
    return BacklightSettings(**values)


def mode_of(control: int) -> Mode:
    """The mode in a CONTROL value."""
    if control & Control.PWM_SEL:
        return Mode.PWMI
    return Mode.SMBUS if control & Control.PWM_MD else Mode.DPST


def strings_of(mask: int) -> tuple[int, ...]:
    """The numbers of the LED strings in a CHANNELS mask."""
    return tuple(string for string in STRINGS if mask >> string & 1)


def frequency_of(config: int) -> float:
    """The switching frequency in a CONFIG value, in hertz."""
    return next(hertz for hertz, bits in _FREQUENCIES_HZ.items() if bits == config & Config.FSW)


def threshold_of(config: int) -> float | None:
    """The short-circuit threshold in a CONFIG value, in volts, or None if detection is off."""
    field = config & (Config.VSC1 | Config.VSC0)
    return next((volts for volts, bits in _THRESHOLDS_V.items() if bits == field), None)


def _threshold_text(config: int) -> str:
    volts = threshold_of(config)
    return _OFF if volts is None else format_si(volts, "V")


def _encode_mode(raw: object) -> int:
    try:
        return _MODES[Mode(str(raw).strip().lower())]
    except ValueError:
        raise unknown("mode", raw, (mode.value for mode in Mode)) from None


def _encode_channels(raw: object) -> int:
    strings = list(raw) if isinstance(raw, Iterable) and not isinstance(raw, Mapping) else []
    if not strings or not all(type(string) is int and string in STRINGS for string in strings):
        raise InputError(
            f"{raw!r} is not a list of LED strings.", "Give one or more numbers from 0 to 5."
        )
    return sum(1 << string for string in set(strings))


def _encode_threshold(raw: object) -> int:
    if raw is False or str(raw).strip().lower() == _OFF:
        return 0
    return _encode_choice(raw, "V", _THRESHOLDS_V, f" or {_OFF}")


def _encode_choice(raw: object, unit: str, choices: Mapping[float, int], also: str = "") -> int:
    """The bits for a quantity that must be one of `choices`. `also` adds to the error's hint."""
    amount = parse_quantity(raw, unit)
    if amount not in choices:
        offered = " or ".join(format_si(choice, unit) for choice in choices)
        raise InputError(f"the chip does not offer {raw!r}.", f"Choose {offered}{also}.")
    return choices[amount]
