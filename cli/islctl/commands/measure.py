"""`islctl measure`."""

import os

import click

from isl_drivers import Board
from isl_drivers.calibration import Reading, Result
from isl_drivers.calibration.analysis.flicker import Flicker
from isl_drivers.calibration.formats.tables import DECIMAL_MARKS, TIME_UNITS
from isl_drivers.calibration.procedures.checks import FIXES, BenchCheck
from isl_drivers.calibration.station.options import MeasureOptions, StationOptions
from islctl.core import render
from islctl.core.measuring import measuring
from islctl.core.parsing import FILE, Group, Quantity
from islctl.core.session import Session, default_board
from islctl.options.bench import flicker_options, meter_options
from islctl.options.groups import choice, column, gathered, joined, place_options
from islctl.options.panel import driver_options

_capture_options = joined(
    click.option(
        "--from",
        "from_",
        type=FILE,
        help="Analyse a recording in place of a meter: a table saved by an oscilloscope, or a "
        "WAV file.",
    ),
    column("--time-column", "The column of sample times"),
    column("--light-column", "The column of light readings"),
    choice("--time-unit", TIME_UNITS, "The unit of the sample times [from the column's heading]."),
    click.option(
        "--rate",
        type=Quantity("Hz", "rate"),
        help="The recording's sample rate, such as 10kHz [from the file].",
    ),
    choice(
        "--decimal",
        DECIMAL_MARKS,
        "The file's decimal mark, for when a number such as 1,038 could be read two ways.",
    ),
    place_options,
)


@click.group(cls=Group)
def measure(session: Session) -> None:
    """Take one measurement, or check the meter and the display.

    \b
    Example:
      islctl --sim -d pmic measure flicker --meter sim
    """


@measure.command()
@meter_options()
@flicker_options
@click.option(
    "--seconds", metavar="TIME", default="1", help="How long to record from a light sensor [1s]."
)
@choice(
    "--mains",
    ("50", "60", "none"),
    "The mains frequency, in Hz, whose hum is left out of the result. It is needed if a "
    "ripple could be either hum or flicker [both 50 and 60].",
)
@_capture_options
@click.option("--plot", type=FILE, help="Draw the waveform and its spectrum, as PNG or SVG.")
@gathered("options", MeasureOptions)
def flicker(session: Session, options: MeasureOptions) -> None:
    """Measure the panel's flicker and its frequency.

    From a light sensor or a recording, it gives the flicker by the JEITA, VESA and contrast
    methods. While a sensor records, the backlight runs at full duty, so that its PWM is not taken
    for flicker. Any other meter gives its own figure.

    \b
    Example:
      islctl --sim -d pmic measure flicker --meter sim --plot flicker.png
    """
    with measuring(session, _board(session, options), _show) as station:
        station.measure_flicker(session.device, **options)


@measure.command()
@meter_options()
@click.option(
    "--grey", "--gray", type=int, help="The grey level to show on --display, from 0 to 255 [255]."
)
@_capture_options
@gathered("options", MeasureOptions)
def luminance(session: Session, options: MeasureOptions) -> None:
    """Measure the mean light, with the backlight as it is.

    \b
    Example:
      islctl --sim measure luminance --meter sim --grey 128
    """
    with measuring(session, _board(session, options), _show) as station:
        station.measure_luminance(session.device, **options)


@measure.command()
@meter_options()
@driver_options
@gathered("options", StationOptions)
def check(session: Session, options: StationOptions) -> None:
    """Check that the meter and the display are fit to measure with.

    It measures a few greys and striped pictures, and changes the gamma references for a moment.
    Exits 3 if a check fails.

    \b
    Example:
      islctl --sim measure check --meter sim --display sim
    """
    with measuring(session, _board(session, {}), _show_checks) as station:
        station.check(session.device, **options)


def _show_checks(session: Session, checks: tuple[BenchCheck, ...], _: object) -> None:
    rows = []
    for name, result, detail, is_warning in checks:
        status = {"passed": "warning" if is_warning else "ok", "failed": "BROKEN"}
        rows.append((status.get(result, "unchecked"), name, detail))
        rows += [("", "", FIXES[name])] * (result == "failed")
    session.say(render.table(rows))


def _board(session: Session, options: MeasureOptions) -> Board | None:
    """The board, if there is one. A meter alone needs none, and a file never does."""
    is_named = session.board_file or session.chip or "ISLCTL_BOARD" in os.environ
    if "from_" not in options and (is_named or os.path.exists(default_board(session.sim))):
        return session.board
    if session.dry_run and "plot" in options:  # with no board, the station cannot know of it
        session.document["path"] = options.pop("plot")
    return None


def _show(session: Session, light: Flicker | Reading, result: Result[Flicker | Reading]) -> None:
    if isinstance(light, Reading):
        session.say(str(light))
        return
    if light.jeita_db is None:
        rows = [("amplitude", f"{light.amplitude:.4g} {result.unit}")]
    else:
        rows = [("JEITA", f"{light.jeita_db:.2f} dB"), ("VESA", f"{light.vesa_db:.2f} dB")]
        rows.append(("contrast", f"{light.contrast:.2%}"))
    rows.append(("frequency", f"{light.frequency:.2f} Hz" if light.frequency else "none"))
    if light.hum:
        rows.append(("hum left out", ", ".join(f"{line:.1f} Hz" for line in light.hum)))
    session.say(render.table(rows))
