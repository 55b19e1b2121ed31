"""`islctl gamma load`, `export`, `curve` and `plot`."""

import os
from collections.abc import Callable
from typing import Any, TypeVar

import click

from isl_drivers import EL5625, InputError, calibration
from isl_drivers.calibration import GammaCurve
from isl_drivers.calibration.gamma_table import UNITS
from isl_drivers.calibration.plots import picture_format
from isl_drivers.chips.el5625 import CHANNELS, out_of_order
from isl_drivers.files import check_writable

from . import _render
from ._gamma import pick_buffer, set_gamma
from ._options import FILE, VOLTS, AnyCase, Command, Quantity, pass_session
from ._session import Session

F = TypeVar("F", bound=Callable[..., Any])

_sheet = click.option("--sheet", metavar="NAME", help="In a workbook with several tables.")


def _target_options(command: F) -> F:
    for option in (
        click.option("--channels", metavar="LIST", help="From the highest voltage down [A-R]."),
        click.option("--gamma", type=Quantity("", "number"), default=2.2, help="The target [2.2]."),
        click.option("--centre", "--center", type=VOLTS, help="Midway between the polarities."),
        click.option("--taps", metavar="LIST", help="The source driver's tap grey levels."),
    ):
        command = option(command)
    return command


@click.command(cls=Command)
@click.argument("file", type=FILE)
@click.option(
    "--unit",
    type=AnyCase(UNITS),
    help="Of numbers that have none. It also picks among value columns.",
)
@click.option("--first-channel", type=click.IntRange(0, 1), help="The number of channel A.")
@_sheet
@pass_session
def load(
    session: Session, file: str, unit: str | None, first_channel: int | None, sheet: str | None
) -> None:
    """Set the channels of a CSV, TSV or xlsx table, of 1 MB at most.

    \b
    Example:
      islctl gamma load gamma.csv
    """
    name = pick_buffer(session)
    chip = session.board[name]
    table = calibration.read_gamma_table(
        file, chip, unit=unit, first_channel=first_channel, sheet=sheet
    )
    for warning in table.warnings:
        session.warn(warning)
    set_gamma(session, name, table.codes)


@click.command(cls=Command)
@click.argument("file", type=FILE)
@pass_session
def export(session: Session, file: str) -> None:
    """Write the last-written values as .csv, .tsv or .xlsx.

    \b
    Example:
      islctl gamma export gamma.csv
    """
    chip: EL5625 = session.board[pick_buffer(session)]
    codes = chip.get_codes()
    unknown = [channel for channel, code in codes.items() if code is None]
    if len(unknown) == len(codes):
        raise InputError("no channel has been written since boot.", "Run `islctl apply` first.")
    if unknown:
        session.warn(f"unknown, and so left out: {', '.join(unknown)}.")
    session.write(file, lambda: calibration.write_gamma_table(file, chip, codes))


@click.command(cls=Command)
@click.argument("vt", metavar="VT_FILE", type=FILE)
@_target_options
@_sheet
@click.option("-o", "--output", type=FILE, help="Write a table for `gamma load`.")
@click.option("--apply", is_flag=True, help="Set the chip as well.")
@pass_session
def curve(
    session: Session, /, vt: str, sheet: str | None, output: str | None, apply: bool, **target: Any
) -> None:
    """Work out the references from a voltage-transmittance table. Needs --taps and --centre.

    \b
    Example:
      islctl gamma curve vt.csv --taps 0,8,32,64,128,192,224,247,255 --centre 7.5V -o gamma.csv
    """
    name = pick_buffer(session)
    chip: EL5625 = session.board[name]
    if output and os.path.realpath(output) == os.path.realpath(vt):
        raise InputError("the output would replace the measurements.", "Name another file.")
    references = _curve(vt, sheet, **target).references(chip)
    codes = {each.channel: each.code for each in references}
    worst_volts = max(abs(each.volts - each.exact_volts) for each in references)
    worst_grey = max(abs(each.grey_error) for each in references)
    session.document.update(
        references=[each._asdict() for each in references],
        max_error_volts=worst_volts,
        max_error_grey=worst_grey,
    )
    rows = [
        (
            channel,
            grey,
            f"{exact:7.4f}",
            f"{code:4}",
            f"{(volts - exact) * 1e3:+.2f}",
            f"{off:+.2f}",
        )
        for channel, grey, exact, code, volts, off in references
    ]
    session.say(
        _render.table([("channel", "grey", "volts", "code", "error mV", "error grey"), *rows])
    )
    session.say(
        f"11-bit rounding leaves up to {worst_volts * 1e3:.2f} mV, {worst_grey:.2f} grey levels."
    )
    if strays := out_of_order(dict(zip(CHANNELS, codes.values(), strict=False))):
        named = ", ".join(references[CHANNELS.index(stray)].channel for stray in strays)
        session.warn(f"these round to the same code as the reference above them: {named}.")
    if output:
        session.write(output, lambda: calibration.write_gamma_table(output, chip, codes))
    if apply:
        chip.set(codes)
        chip.settle()
        session.show([name])


@click.command(cls=Command)
@click.argument("picture", type=FILE)
@click.option("--table", type=FILE, help="A gamma table to draw [the last-written values].")
@click.option("--vt", type=FILE, help="A V-T table, to draw the result against the target.")
@_target_options
@_sheet
@pass_session
def plot(
    session: Session,
    /,
    picture: str,
    table: str | None,
    vt: str | None,
    sheet: str | None,
    **target: Any,
) -> None:
    """Draw the references in a PNG or SVG PICTURE.

    With --vt, it adds the curve that they give against the target.

    \b
    Example:
      islctl gamma plot gamma.png --vt vt.csv --taps 0,8,32,64,128,192,224,247,255 --centre 7.5V
    """
    chip: EL5625 = session.board[pick_buffer(session)]
    picture_format(picture)
    check_writable(picture)
    if vt is None and (target["taps"] or target["centre"] is not None):
        raise InputError("--taps and --centre describe a V-T table.", "Name it with --vt.")
    response = None if vt is None else _curve(vt, sheet, **target)
    codes = calibration.read_gamma_table(table, chip).codes if table else chip.get_codes()
    session.write(picture, lambda: calibration.plot_gamma(picture, chip, codes, response))


def _curve(
    vt: str,
    sheet: str | None,
    taps: str | None,
    centre: float | None,
    gamma: float,
    channels: str | None,
) -> GammaCurve:
    if taps is None or centre is None:
        raise InputError(
            "--taps and --centre are needed.", "The source driver's datasheet has both."
        )
    greys = taps.replace(",", " ").split()
    if not all(grey.isdecimal() and len(grey) < 6 for grey in greys):
        raise InputError(f"{taps!r} is not a list of grey levels.", "Write it like 0,64,128,255.")
    return GammaCurve(
        calibration.read_vt(vt, sheet=sheet),
        taps=list(map(int, greys)),
        centre=centre,
        gamma=gamma,
        channels=None if channels is None else _channel_list(channels),
    )


def _channel_list(text: str) -> list[str]:
    """Names, and runs such as A-I or R-J."""
    names: list[str] = []
    for word in text.upper().replace(",", " ").split():
        first, _, last = word.partition("-")
        if first in CHANNELS and last in CHANNELS:
            low, high = sorted(map(CHANNELS.index, (first, last)))
            names += CHANNELS[low : high + 1][:: 1 if first < last else -1]
        else:
            names.append(word)
    return names
