"""The keywords of a `Station`'s methods, and how they are read.

Each is the command's flag of the same name, and takes the text that the flag takes. A time, a
voltage or a frequency may also be a number in SI units. None is the same as leaving a keyword out.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple, TypedDict, get_args

from isl_drivers.board import panel
from isl_drivers.errors import InputError, MeterError
from isl_drivers.files import StrPath
from isl_drivers.inversions import INVERSIONS
from isl_drivers.keys import between
from isl_drivers.messages import located, unknown

from ..analysis.greys import DEFAULT_LIMIT
from ..analysis.targets import DEFAULT_TARGET, Target
from ..checks import FIXES
from ..displays.patterns import Size
from ..displays.protocols import Display
from ..meters.protocols import LightMeter, Meter
from ..meters.replies import CANDELAS, Reading, take_luminance
from ..meters.sensor import Sensor
from ..procedures.bench import SETTLE_S
from ..procedures.inversion import AUTO

Amount = float | str | None
MeterChoice = str | LightMeter | Sensor | Meter | None


class BenchOptions(TypedDict, total=False):
    """The instruments, and `force`. Every method takes these."""

    meter: MeterChoice  # what --meter takes, or an object of your own
    meter_pattern: str | None  # a regular expression that finds the reading in a command's output
    dark: Amount  # a sensor's output in no light, in V. By default it is measured
    timeout: Amount  # for one reading or picture, in s
    settle: Amount  # the wait after each change, in s
    display: str | Display | None  # what --display takes, or an object of your own
    size: str | tuple[int, int] | None  # the panel's own, as in "800x480"
    skip_check: str | Sequence[str] | None  # the bench checks to waive, such as "linear-white"
    force: bool  # let an output replace a file that is not an earlier one of its kind


class FlickerOptions(BenchOptions, total=False):
    """What every measurement of flicker takes."""

    pattern: str | None  # the panel's inversion, or "auto" to find it
    refresh: Amount  # the frame rate, in Hz


class CurveOptions(TypedDict, total=False):
    """The source driver, from its datasheet, and the tone curve to aim for."""

    taps: str | Sequence[int] | None  # the greys that the references feed
    centre: Amount  # midway between the two polarities, in V. A table is balanced about it
    channels: str | Sequence[str] | None  # from the highest voltage down
    from_: Amount  # the least voltage across a pixel, in V
    to: Amount  # and the most
    target: Amount  # a gamma, "srgb", "bt1886" or "dicom"
    white_luminance: Amount  # in cd/m2, for DICOM with a meter that does not give that unit


class VcomOptions(FlickerOptions, total=False):
    """The keywords of `Station.calibrate_vcom`."""

    limit: Reading | Amount  # the most flicker that passes, as in "1%" or "-30dB"
    store: bool  # on a pass, write the code to the EEPROM, which spends a write cycle
    serial: str | None  # the panel's serial number
    model: str | None  # the panel's model, for the record and the report
    record: StrPath | None  # a file to which the result is appended, as a line of JSON
    station: str | None  # this station's name, in place of the host's


class GammaOptions(BenchOptions, CurveOptions, total=False):
    """The keywords of `Station.calibrate_gamma` and `verify_gamma`."""

    limit: Amount  # the worst error that passes, in grey levels
    output: StrPath | None  # a CSV, TSV or xlsx file for the calibrated table


class PanelOptions(VcomOptions, CurveOptions, total=False):
    """The keywords of `Station.calibrate`."""

    gamma_limit: Amount  # the worst error that passes, in grey levels
    gamma_device: str | None  # picks among several gamma buffers; "none" leaves gamma alone
    fixed_gamma: bool  # fit no table, and judge the one that a boot gives
    save: bool  # on a pass, keep the settings for `restore`
    output: StrPath | None  # a CSV, TSV or xlsx file for the gamma table
    report: StrPath | None  # an HTML page to write


class SweepOptions(FlickerOptions, total=False):
    """The keywords of `Station.sweep_vcom`. A VCOM is a code, or a voltage such as "3.8V"."""

    from_: int | str | None  # by default, the lowest code that a search would try
    to: int | str | None  # by default, the highest
    step: int | str | None  # by default, one code
    output: StrPath | None  # a CSV, TSV or xlsx file for the readings
    plot: StrPath | None  # a PNG or SVG file for their curve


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
    """The keywords of `Station.measure_flicker` and `measure_luminance`."""

    from_: StrPath | None  # an oscilloscope's capture or a WAV file, in place of the meter
    seconds: Amount  # for flicker: how long a sensor is sampled
    mains: int | str | None  # for flicker: the hum to leave out, 50, 60 or "none". By default, both
    plot: StrPath | None  # for flicker: a PNG or SVG file for the waveform and its spectrum
    grey: int | None  # for luminance: the level that the display shows. By default, white


class StationOptions(FlickerOptions, CurveOptions, total=False):
    """The keywords that a `Station` itself takes, as defaults for its methods."""

    model: str | None  # the panels' model, for records and reports


def volts(value: object) -> float | None:
    """Read a voltage that may have been left out."""
    return None if value is None else between(-100, 100, "V")(value)


def _as_it_is(value: object) -> object:
    return value


def _flag(value: object) -> bool:
    if value not in (True, False):  # or "no" would write an EEPROM
        raise InputError(f"{value!r} is neither True nor False.")
    return bool(value)


def _text(value: object) -> str:
    if not isinstance(value, str | int | os.PathLike):
        raise InputError(f"{value!r} is not text.")
    return str(value)


def _check_names(value: object) -> tuple[str, ...]:
    words = map(str, value) if isinstance(value, tuple | list | set) else [str(value)]
    names = tuple(" ".join(words).lower().replace(",", " ").split())
    for name in set(names) - FIXES.keys():
        raise unknown("check", name, FIXES)
    return names


def _pattern(value: object) -> str:
    if value not in (*INVERSIONS, AUTO):
        raise unknown("pattern", value, (*INVERSIONS, AUTO))
    return str(value)


def _size(value: object) -> Size | None:
    text = "x".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    return Size.parse(text) if text else None


def _candelas(value: object) -> float:
    try:
        luminance, unit = take_luminance(lambda: str(value))
    except MeterError:
        luminance, unit = 0, ""
    if luminance <= 0 or unit not in ("", CANDELAS):
        raise InputError(f"{value!r} is not a luminance.", "Write it like 350 or 350cd/m2.")
    return luminance


class Settings(NamedTuple):
    """The keywords that mean the same to every method, each with its parser and its default."""

    meter: Annotated[MeterChoice, _as_it_is] = None
    meter_pattern: Annotated[str | None, _text] = None
    dark: Annotated[float | None, between(-1e10, 1e10, "V")] = None  # or a capture's ADC code
    timeout: Annotated[float, between(0, 1e6, "s")] = 30.0
    settle: Annotated[float, between(0, 1e6, "s")] = SETTLE_S
    display: Annotated[str | Display | None, _as_it_is] = None
    size: Annotated[Size | None, _size] = None
    skip_check: Annotated[tuple[str, ...], _check_names] = ()
    pattern: Annotated[str, _pattern] = AUTO
    refresh: Annotated[float | None, panel.refresh_rate] = None
    taps: Annotated[tuple[int, ...] | None, panel.tap_list] = None
    centre: Annotated[float | None, volts] = None
    channels: Annotated[tuple[str, ...] | None, panel.channel_list] = None
    target: Annotated[Target, panel.tone_target] = DEFAULT_TARGET
    white_luminance: Annotated[float | None, _candelas] = None
    gamma_limit: Annotated[float, panel.grey_limit] = DEFAULT_LIMIT
    fixed_gamma: Annotated[bool, _flag] = False
    store: Annotated[bool, _flag] = False
    save: Annotated[bool, _flag] = False
    force: Annotated[bool, _flag] = False
    serial: Annotated[str, _text] = ""
    model: Annotated[str, _text] = ""
    station: Annotated[str, _text] = ""
    record: Annotated[str, _text] = ""
    report: Annotated[str | None, _text] = None
    output: Annotated[str | None, _text] = None
    plot: Annotated[str | None, _text] = None


def read_settings(table: panel.PanelConfig, options: Mapping[str, object]) -> Settings:
    """Check the options that mean the same everywhere, and lay them over the `[panel]` table.

    Raises:
        InputError: An option has a value that cannot be right.
    """
    given = {**table._asdict(), "pattern": table.inversion, **options}
    values: dict[str, Any] = {}
    for name, annotation in Settings.__annotations__.items():
        if (value := given.get(name)) is not None:
            with located(f"--{name.replace('_', '-')}"):
                values[name] = get_args(annotation)[1](value)
    return Settings(**values)
