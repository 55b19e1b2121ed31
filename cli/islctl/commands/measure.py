"""`islctl measure`: one measurement, or a check of the bench. Each calls a method of `Station`."""

import os
from typing import Any

import click

from isl_drivers import Board
from isl_drivers.calibration import Reading, Result, Station
from isl_drivers.calibration.analysis.flicker import Flicker
from isl_drivers.calibration.checks import FIXES, BenchCheck
from isl_drivers.calibration.formats.tables import DECIMAL_MARKS, TIME_UNITS
from isl_drivers.circuits.findings import Finding
from islctl.core import render
from islctl.core.measuring import run_station
from islctl.core.parsing import AnyCase, Group, Quantity, joined, option
from islctl.core.session import Session, default_board
from islctl.options import bench
from islctl.options.common import column, place_options

_capture_options = joined(
    option(
        "--from from_ PATH",
        "Analyse a recording in place of a meter: a table saved by an oscilloscope, or a WAV file.",
    ),
    column("--time-column", "The column of sample times"),
    column("--light-column", "The column of light readings"),
    option(
        "--time-unit",
        "The unit of the sample times [from the column's heading].",
        type=AnyCase(TIME_UNITS),
    ),
    option(
        "--rate",
        "The recording's sample rate, such as 10kHz [from the file].",
        type=Quantity("Hz", "rate"),
    ),
    option(
        "--decimal",
        "The file's decimal mark, for when a number such as 1,038 could be read two ways.",
        type=AnyCase(DECIMAL_MARKS),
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
@bench.meter_options
@bench.flicker_options
@option("--seconds TIME", "How long to record from a light sensor [1s].")
@option(
    "--mains",
    "The mains frequency, in Hz, whose hum is left out of the result. It is needed if a "
    "ripple could be either hum or flicker [both 50 and 60].",
    type=AnyCase(("50", "60", "none")),
)
@_capture_options
@option("--plot PATH", "Draw the waveform and its spectrum, as PNG or SVG.")
def flicker(session: Session, **options: object) -> None:
    """Measure the panel's flicker and its frequency.

    From a light sensor or a recording, it gives the flicker by the JEITA, VESA and contrast
    methods. While a sensor records, the backlight runs at full duty, so that its PWM is not taken
    for flicker. Any other meter gives its own figure.

    \b
    Example:
      islctl --sim -d pmic measure flicker --meter sim --plot flicker.png
    """
    run_station(session, _board(session, options), Station.measure_flicker, options, _show)


@measure.command()
@bench.meter_options
@option("--grey --gray", "The grey level to show on --display, from 0 to 255 [255].", type=int)
@_capture_options
def luminance(session: Session, **options: object) -> None:
    """Measure the mean light, with the backlight as it is.

    \b
    Example:
      islctl --sim measure luminance --meter sim --grey 128
    """
    run_station(session, _board(session, options), Station.measure_luminance, options, _show)


@measure.command()
@bench.meter_options
@bench.driver_options
def check(session: Session, **options: object) -> None:
    """Check that the meter and the display are fit to measure with.

    It measures a few greys and striped pictures, and changes the gamma references for a moment.
    Exits 3 if a check fails.

    \b
    Example:
      islctl --sim measure check --meter sim --display sim
    """
    run_station(session, _board(session, {}), Station.check, options, _show_checks)


def _show_checks(session: Session, checks: tuple[BenchCheck, ...], _: object) -> None:
    findings = []
    for name, result, detail, is_warning in checks:
        status = {"passed": "warning" if is_warning else "ok", "failed": "broken"}
        fix = FIXES[name] if result == "failed" else ""
        findings.append(Finding(name, status.get(result, "unchecked"), detail, fix))
    session.say(render.findings(findings))


def _board(session: Session, options: dict[str, object]) -> Board | None:
    """The board, if there is one. A meter alone needs none, and a file never does."""
    is_named = session.board_file or session.chip or "ISLCTL_BOARD" in os.environ
    if options.get("from_") is None and (is_named or os.path.exists(default_board(session.sim))):
        return session.board
    if session.dry_run and options.get("plot"):  # with no board, the station cannot know of it
        session.document["path"] = options.pop("plot")
    return None


def _show(session: Session, light: Flicker | Reading, result: Result[Any]) -> None:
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
