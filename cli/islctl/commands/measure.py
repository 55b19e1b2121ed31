"""`islctl measure`."""

import os
from functools import partial
from statistics import fmean
from typing import Any

import click

from isl_drivers import InputError, MeterError, calibration
from isl_drivers.calibration import Bench, Flicker, Picture, Reading, SensorMeter, Waveform
from isl_drivers.calibration.analysis.flicker import LONGEST_S, MAINS_HZ, SHORTEST_S
from isl_drivers.calibration.formats.tables import DECIMAL_MARKS
from isl_drivers.calibration.formats.waveform_file import TIME_UNITS
from isl_drivers.calibration.procedures.panel import AUTO
from isl_drivers.calibration.reports.plots import picture_format
from isl_drivers.files import check_writable
from islctl.core import render
from islctl.core.parsing import DURATION, FILE, Group, Quantity, pass_session
from islctl.core.session import Session, default_board
from islctl.options.bench import (
    Setup,
    Subject,
    flicker_options,
    meter_options,
    open_bench,
    show_flicker_pattern,
)
from islctl.options.panel import choice, column, options, place_options, show_source

from .vcom import pick_output

_MAINS = {"50": (50.0,), "60": (60.0,), "none": ()}
_FIGURES = ("jeita_db", "vesa_db", "contrast", "frequency")

_file_options = options(
    click.option("--from", "file", type=FILE, help="An oscilloscope's table, or a WAV file."),
    column("--time-column", "The times"),
    column("--light-column", "The light"),
    choice("--time-unit", TIME_UNITS, "In place of the heading's."),
    click.option("--rate", type=Quantity("Hz", "rate"), help="Of samples that have no times."),
    choice("--decimal", DECIMAL_MARKS, "The decimal mark, for numbers such as 1,038."),
    place_options,
)


@click.group(cls=Group)
def measure() -> None:
    """Take one measurement, with a meter or from a file.

    \b
    Example:
      islctl --sim -d pmic measure flicker --meter sim
    """


@measure.command()
@meter_options()
@flicker_options
@click.option("--seconds", type=DURATION, default=1, help="How long a sensor records [1s].")
@choice("--mains", _MAINS, "The hum to leave out, in Hz [both].")
@_file_options
@click.option("--plot", type=FILE, help="Draw the waveform and its spectrum, as PNG or SVG.")
@pass_session
def flicker(
    session: Session, /, seconds: float, mains: str | None, plot: str | None, **choices: Any
) -> None:
    """Give JEITA, VESA, the contrast and the frequency.

    A sensor's backlight is at full duty meanwhile. A meter that is no sensor gives its own figure.

    \b
    Example:
      islctl --sim -d pmic measure flicker --meter sim --plot flicker.png
    """
    setup, path = Setup.take(choices), choices["file"]
    if plot:
        check_writable(plot)
        picture_format(plot)
    waveform = _from_file(session, setup, choices)
    if waveform is None:
        if plot and setup.meter_kind not in ("sim", "iio"):
            raise InputError("this meter gives no waveform to plot.", "Leave out --plot.")
        if not SHORTEST_S <= seconds <= LONGEST_S:
            raise InputError(f"--seconds is {SHORTEST_S:g} to {LONGEST_S:g}.")
        subject = Subject(has_board=_has_board(session))
        if setup.meter == "sim":
            subject.vcom = session.board.vcom(pick_output(session))
        with open_bench(session, setup, subject) as bench, bench.lit():
            _show_pattern(session, setup, subject, bench)
            if not isinstance(bench.meter, SensorMeter):
                return _show_reading(session, bench.flicker())
            waveform = bench.meter.waveform(seconds)
    hum = MAINS_HZ if mains is None else _MAINS[mains]
    try:
        result = calibration.analyse_flicker(waveform, mains=hum, refresh=setup.refresh)
    except MeterError as error:
        if path is None:
            raise
        raise InputError(error.message, error.hint).at(path) from None
    _show_flicker(session, result, waveform.unit)
    if plot:
        session.write(plot, lambda: calibration.plot_waveform(plot, waveform, result))
    return None


@measure.command()
@meter_options()
@click.option("--grey", "--gray", type=int, help="The level that --display shows [255].")
@_file_options
@pass_session
def luminance(session: Session, /, grey: int | None, **choices: Any) -> None:
    """Give the mean light, with the backlight as it is.

    \b
    Example:
      islctl --sim measure luminance --meter sim --grey 128
    """
    setup = Setup.take(choices)
    waveform = _from_file(session, setup, choices)
    if grey is not None and setup.display is None:
        raise InputError("--grey is for a display.", "Add --display.")
    if waveform is None:
        picture = Picture("grey", 255 if grey is None else grey)
        subject = Subject(flicker=False, has_board=_has_board(session), holds_backlight=False)
        with open_bench(session, setup, subject) as bench:
            if picture.grey not in (0, 255):
                bench.check_greys()
            reading = Reading(bench.luminance(picture.grey), bench.luminance_unit)
    elif waveform.has_dc:
        reading = Reading(fmean(waveform.values), waveform.unit)
    else:
        raise InputError("the record has no DC level, so it gives no luminance.")
    session.document["luminance"] = {"value": reading.value, "unit": reading.unit or None}
    session.say(str(reading))


def _from_file(session: Session, setup: Setup, choices: dict[str, Any]) -> Waveform | None:
    path = choices.pop("file")
    if path is None:
        if any(value is not None for value in choices.values()):
            raise InputError("an option describes a file.", "Name it with --from.")
        if setup.meter is None and not session.sim:
            raise InputError("there is nothing to measure.", "Give --meter or --from.")
        setup.need_meter(session)
        return None
    if setup.meter is not None or setup.display is not None:
        raise InputError("--from takes the place of --meter and --display.", "Leave those out.")
    on_source = partial(show_source, session)
    return calibration.read_waveform(path, dark=setup.dark or 0, on_source=on_source, **choices)


def _has_board(session: Session) -> bool:
    """A meter alone needs none."""
    is_named = session.board_file is not None or session.chip is not None
    return is_named or "ISLCTL_BOARD" in os.environ or os.path.exists(default_board(session.sim))


def _show_pattern(session: Session, setup: Setup, subject: Subject, bench: Bench) -> None:
    if bench.display is None:
        return
    kind = setup.pattern or (session.config.panel.inversion if subject.has_board else None) or AUTO
    if kind == AUTO:
        show_flicker_pattern(session, setup, bench, session.board.vcom(pick_output(session)))
    else:
        session.document["pattern"] = kind
        bench.show(Picture(kind))


def _show_flicker(session: Session, result: Flicker, unit: str) -> None:
    session.document["flicker"] = {name: getattr(result, name) for name in _FIGURES}
    session.document.update(amplitude=result.amplitude, hum=list(result.hum))
    for note in result.notes:
        session.warn(note)
    if result.jeita_db is None:
        rows = [("amplitude", f"{result.amplitude:.4g} {unit}")]
    else:
        rows = [("JEITA", f"{result.jeita_db:.2f} dB"), ("VESA", f"{result.vesa_db:.2f} dB")]
        rows.append(("contrast", f"{result.contrast:.2%}"))
    rows.append(("frequency", f"{result.frequency:.2f} Hz" if result.frequency else "none"))
    if result.hum:
        rows.append(("hum left out", ", ".join(f"{each:.1f} Hz" for each in result.hum)))
    session.say(render.table(rows))


def _show_reading(session: Session, reading: Reading) -> None:
    """Meters differ on which dB figure they give, so only a percentage is named."""
    figures: dict[str, float | None] = dict.fromkeys(_FIGURES)
    figures["contrast"] = reading.value / 100 if reading.unit == "%" else None
    session.document.update(flicker=figures, reading=reading.value, unit=reading.unit or None)
    session.say(str(reading))
