"""The keywords that several of a `Station`'s methods share, and how they are read.

Each is the flag of the same name, and takes what the flag takes, such as "100ms", or a number in
SI units. None is the same as leaving it out.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

from isl_drivers.board.panel import (
    INVERSIONS,
    PanelConfig,
    channel_list,
    refresh_rate,
    tap_list,
    tone_target,
)
from isl_drivers.chips.catalogue.keys import between
from isl_drivers.errors import InputError, MeterError
from isl_drivers.messages import located, unknown
from isl_drivers.units import parse_quantity

from ..analysis.targets import DEFAULT_TARGET, Target
from ..displays.patterns import Size
from ..displays.protocols import Display
from ..meters.protocols import LightMeter, Meter
from ..meters.replies import CANDELAS, take_luminance
from ..meters.sensor import Sensor
from ..procedures.panel import AUTO
from ..procedures.vcom import SETTLE_S

Amount = float | str | None
MeterChoice = str | LightMeter | Sensor | Meter | None

MAINS = {"50": (50.0,), "60": (60.0,), "none": ()}  # the hum that each --mains leaves out, in Hz


class DisplayOptions(TypedDict, total=False):
    """How pictures get onto the panel."""

    display: str | Display | None  # what --display takes, or an object of your own
    size: str | Size | None  # the panel's own, as in "800x480": for a command, or as a check


class BenchOptions(DisplayOptions, total=False):
    """The instruments. Every method takes these."""

    meter: MeterChoice  # what --meter takes, or an object of your own
    meter_pattern: str | None  # a regular expression that finds the reading in a command's output
    dark: Amount  # a sensor's output in no light, in V. By default it is measured
    timeout: Amount  # for one reading or picture, in s
    settle: Amount  # the wait after each change, in s


class FlickerOptions(BenchOptions, total=False):
    """For the methods that measure flicker."""

    pattern: str | None  # the panel's inversion, or "auto" to find it
    refresh: Amount  # the frame rate, in Hz


class CurveOptions(TypedDict, total=False):
    """The source driver, from its datasheet, and the tone curve to aim for."""

    taps: str | Sequence[int] | None  # the greys that the references feed
    centre: Amount  # midway between the two polarities, in V
    channels: str | Sequence[str] | None  # from the highest voltage down
    from_: Amount  # the least voltage across a pixel, in V
    to: Amount  # and the most
    target: Amount  # a gamma, "srgb", "bt1886" or "dicom"
    white_luminance: Amount  # in cd/m2, for DICOM with a meter that does not give that unit


class GammaOptions(BenchOptions, CurveOptions, total=False):
    """For the methods that measure greys."""


class PanelOptions(FlickerOptions, GammaOptions, total=False):
    """For a whole panel, and for a station's own defaults."""


class CaptureOptions(TypedDict, total=False):
    """How to read an oscilloscope's file. They are those of `read_waveform`."""

    time_column: str | int | None
    light_column: str | int | None
    time_unit: str | None
    rate: float | None
    decimal: str | None
    sheet: str | None
    rows: str | None


class MeasureOptions(FlickerOptions, CaptureOptions, total=False):
    """For one measurement, with a meter or from a file."""


class Settings(NamedTuple):
    """`PanelOptions` once they are checked, in SI units and with their defaults filled in."""

    meter: MeterChoice = None
    meter_pattern: str | None = None
    dark: float | None = None
    timeout: float = 30.0
    settle: float = SETTLE_S
    display: str | Display | None = None
    size: Size | None = None
    pattern: str = AUTO
    refresh: float | None = None
    taps: tuple[int, ...] | None = None
    centre: float | None = None
    channels: tuple[str, ...] | None = None
    from_: float | None = None
    to: float | None = None
    target: Target = DEFAULT_TARGET
    white_luminance: float | None = None


def read_settings(panel: PanelConfig, options: Mapping[str, object]) -> Settings:
    """Check the options, and lay them over the board file's `[panel]` table.

    Raises:
        InputError: An option has a value that cannot be right.
    """
    defaults = {**panel._asdict(), "pattern": panel.inversion}
    values: dict[str, Any] = {}
    for name in Settings._fields:
        if (value := options.get(name)) is not None:
            with located(f"--{name.rstrip('_').replace('_', '-')}"):
                values[name] = _PARSERS[name](value) if name in _PARSERS else value
        elif defaults.get(name) is not None:
            values[name] = defaults[name]
    return Settings(**values)


def _volts(value: object) -> float:
    return parse_quantity(value, "V")


def _size(value: object) -> Size:
    return Size(*value).checked() if isinstance(value, tuple) else Size.parse(str(value))


def _pattern(value: object) -> str:
    if (name := str(value).lower()) not in (*INVERSIONS, AUTO):
        raise unknown("inversion", value, (*INVERSIONS, AUTO))
    return name


def _candelas(value: object) -> float:
    try:
        luminance, unit = take_luminance(lambda: str(value))
    except MeterError:
        luminance, unit = 0, ""
    if luminance <= 0 or unit not in ("", CANDELAS):
        raise InputError(f"{value!r} is not a luminance.", "Write it like 350 or 350cd/m2.")
    return luminance


_PARSERS: dict[str, Callable[[object], object]] = {
    **dict.fromkeys(("dark", "centre", "from_", "to"), _volts),
    **dict.fromkeys(("timeout", "settle"), between(0, 1e6, "s")),
    "size": _size,
    "pattern": _pattern,
    "refresh": refresh_rate,
    "taps": tap_list,
    "channels": channel_list,
    "target": tone_target,
    "white_luminance": _candelas,
}
