"""`islctl measure`."""

import click

from isl_drivers.calibration import Flicker, Reading, Result
from isl_drivers.calibration.station.options import MAINS, MeasureOptions
from islctl.core import render
from islctl.core.measuring import measuring
from islctl.core.parsing import FILE, Group, pass_session
from islctl.core.session import Session
from islctl.options.bench import flicker_options, meter_options
from islctl.options.files import capture_options
from islctl.options.groups import choice, gathered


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
@click.option("--seconds", metavar="TIME", default="1", help="How long a sensor records [1s].")
@choice("--mains", MAINS, "The hum to leave out, in Hz [both].")
@capture_options
@click.option("--plot", type=FILE, help="Draw the waveform and its spectrum, as PNG or SVG.")
@gathered("options", MeasureOptions)
@pass_session
def flicker(
    session: Session,
    options: MeasureOptions,
    seconds: str,
    mains: str | None,
    file: str | None,
    plot: str | None,
) -> None:
    """Give JEITA, VESA, the contrast and the frequency.

    A sensor's backlight is at full duty meanwhile. A meter that is no sensor gives its own figure.

    \b
    Example:
      islctl --sim -d pmic measure flicker --meter sim --plot flicker.png
    """
    with measuring(session, None if file else session.board_if_any, _show) as station:
        station.measure_flicker(
            session.device, seconds=seconds, mains=mains, from_=file, plot=plot, **options
        )


@measure.command()
@meter_options()
@click.option("--grey", "--gray", type=int, help="The level that --display shows [255].")
@capture_options
@gathered("options", MeasureOptions)
@pass_session
def luminance(
    session: Session, options: MeasureOptions, grey: int | None, file: str | None
) -> None:
    """Give the mean light, with the backlight as it is.

    \b
    Example:
      islctl --sim measure luminance --meter sim --grey 128
    """
    with measuring(session, None if file else session.board_if_any, _show) as station:
        station.measure_luminance(session.device, grey=grey, from_=file, **options)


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
    session.say_written()
