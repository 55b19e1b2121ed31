"""`islctl gamma load`, `export`, `curve` and `plot`."""

import os
from functools import partial
from typing import Any

import click

from isl_drivers import EL5625, InputError, calibration
from isl_drivers.calibration import LIGHT_UNITS, VOLTS_UNITS, GammaCurve
from isl_drivers.calibration.analysis.targets import DEFAULT_TARGET
from isl_drivers.calibration.formats.gamma_table import UNITS
from isl_drivers.calibration.formats.tables import DECIMAL_MARKS
from isl_drivers.calibration.reports.plots import picture_format
from isl_drivers.chips.el5625 import CHANNELS, out_of_order
from isl_drivers.files import check_writable
from islctl.core import render
from islctl.core.parsing import FILE, VOLTS, Command, pass_session
from islctl.core.session import Session
from islctl.options.panel import (
    choice,
    column,
    driver_options,
    options,
    place_options,
    show_source,
    take_panel,
    target_options,
)

from .gamma import pick_buffer, set_gamma

_table_options = options(
    choice("--unit", UNITS, "Of numbers that have none. It also picks among value columns."),
    click.option("--first-channel", type=click.IntRange(0, 1), help="The number of channel A."),
    column("--channel-column", "The channels"),
    column("--value-column", "The values"),
)
_vt_options = options(
    driver_options,
    target_options,
    click.option("--from", "from_volts", type=VOLTS, help="The lowest V-T voltage to use."),
    click.option("--to", "to_volts", type=VOLTS, help="The highest V-T voltage to use."),
    column("--volts-column", "The voltages"),
    column("--light-column", "The light"),
    choice("--volts-unit", VOLTS_UNITS, "In place of the heading's."),
    choice("--light-unit", LIGHT_UNITS, "In place of the heading's."),
    choice("--decimal", DECIMAL_MARKS, "The decimal mark, for V-T numbers such as 1,038."),
)
_FITS = ("taps", "all")
_TABLE_KEYS = ("unit", "first_channel", "channel_column", "value_column")
_VT_KEYS = (
    *("taps", "centre", "from_volts", "to_volts", "decimal"),
    *("volts_column", "light_column", "volts_unit", "light_unit"),
)


@click.command(cls=Command)
@click.argument("file", type=FILE)
@_table_options
@place_options
@pass_session
def load(session: Session, /, file: str, **choices: Any) -> None:
    """Set the channels of a CSV, TSV or xlsx table, of 1 MB at most.

    \b
    Example:
      islctl gamma load gamma.csv
    """
    name = pick_buffer(session)
    chip = session.board[name]
    set_gamma(session, name, _table(session, file, chip, **choices))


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
        raise InputError(
            "no channel has been written since the chip's power-up.",
            "Run `islctl apply` first or, if the panel was switched off, `islctl power on`.",
        )
    if unknown:
        session.warn(f"unknown, and so left out: {', '.join(unknown)}.")
    session.write(file, lambda: calibration.write_gamma_table(file, chip, codes))


@click.command(cls=Command)
@click.argument("vt", metavar="VT_FILE", type=FILE)
@_vt_options
@place_options
@click.option("-o", "--output", type=FILE, help="Write a table for `gamma load`.")
@choice(
    "--fit", _FITS, "Be exact at the taps, or have the least worst error over all greys [taps]."
)
@click.option("--apply", is_flag=True, help="Set the chip as well.")
@pass_session
def curve(session: Session, /, vt: str, output: str | None, apply: bool, **choices: Any) -> None:
    """Work out the references from a voltage-transmittance table.

    It needs --taps and --centre, or the board file's [panel].

    \b
    Example:
      islctl gamma curve vt.csv --taps 0,8,32,64,128,192,224,247,255 --centre 7.5V -o gamma.csv
    """
    name = pick_buffer(session)
    chip: EL5625 = session.board[name]
    if output and os.path.realpath(output) == os.path.realpath(vt):
        raise InputError("the output would replace the measurements.", "Name another file.")
    target = _curve(session, vt, **choices)
    references = target.references(chip)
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
        render.table([("channel", "grey", "volts", "code", "error mV", "error grey"), *rows])
    )
    if target.fit_all:
        session.say(f"The taps give up to {worst_grey:.2f} grey levels to the greys between them.")
    else:
        session.say(
            f"11-bit rounding leaves up to {worst_volts * 1e3:.2f} mV, "
            f"{worst_grey:.2f} grey levels."
        )
    overall = target.worst_error({each.channel: each.volts for each in references})
    session.document["max_error_all_greys"] = overall
    session.say(f"Over all greys, a linear source driver is up to {overall:.2f} levels off.")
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
@_vt_options
@place_options
@_table_options
@click.option("--table-sheet", metavar="NAME", help="As --sheet, for --table beside --vt.")
@click.option("--table-rows", metavar="FIRST-LAST", help="As --rows, for --table beside --vt.")
@pass_session
def plot(
    session: Session,
    /,
    picture: str,
    table: str | None,
    vt: str | None,
    table_sheet: str | None,
    table_rows: str | None,
    **choices: Any,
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
    of_table = {key: choices.pop(key) for key in _TABLE_KEYS}
    of_table |= {"sheet": table_sheet, "rows": table_rows}
    if table is None and any(value is not None for value in of_table.values()):
        raise InputError("an option describes a gamma table.", "Name it with --table.")
    if vt is None:
        of_table["sheet"] = table_sheet or choices["sheet"]
        of_table["rows"] = table_rows or choices["rows"]
        if any(choices[key] is not None for key in _VT_KEYS):
            raise InputError(
                "--taps, --centre or another option describes a V-T table.", "Name it with --vt."
            )
    response = None if vt is None else _curve(session, vt, **choices)
    codes = _table(session, table, chip, **of_table) if table else chip.get_codes()
    session.write(picture, lambda: calibration.plot_gamma(picture, chip, codes, response))


def _table(session: Session, /, path: str, chip: EL5625, **choices: Any) -> dict[str, int]:
    on_source = partial(show_source, session)
    table = calibration.read_gamma_table(path, chip, on_source=on_source, **choices)
    for warning in table.warnings:
        session.warn(warning)
    return table.codes


def _curve(
    session: Session,
    /,
    vt: str,
    white_luminance: float | None,
    fit: str | None = None,
    **choices: Any,
) -> GammaCurve:
    wiring = take_panel(session, choices)
    if wiring.taps is None or wiring.centre is None:
        raise InputError(
            "--taps and --centre are needed.", "The source driver's datasheet has both."
        )
    panel = calibration.read_vt(vt, on_source=partial(show_source, session), **choices)
    for note in panel.notes:
        session.warn(note)
    session.document.update(black_volts=panel.voltage(0), white_volts=panel.voltage(1))
    return GammaCurve(
        panel,
        taps=wiring.taps,
        centre=wiring.centre,
        gamma=wiring.target or DEFAULT_TARGET,
        channels=wiring.channels,
        white_luminance=white_luminance,
        fit_all=fit == "all",
    )
