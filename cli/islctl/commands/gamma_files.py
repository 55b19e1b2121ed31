"""The subcommands of `islctl gamma` that work on files: `load`, `export`, `curve` and `plot`."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any

import click

from isl_drivers import EL5625, InputError, calibration
from isl_drivers.board.outputs import pick_gamma_buffer
from isl_drivers.calibration.analysis.curve import GammaCurve, Reference
from isl_drivers.calibration.formats.tables import DECIMAL_MARKS, GAMMA_UNITS
from isl_drivers.calibration.formats.vt_file import LIGHT_UNITS, VOLTS_UNITS
from isl_drivers.calibration.reports.plots import GAMMA, check_plot_path, plot_gamma
from isl_drivers.calibration.reports.tables import check_gamma_path, write_gamma_table
from isl_drivers.calibration.source import Source
from isl_drivers.calibration.station.keywords import read_settings, volts
from isl_drivers.chips.el5625 import CHANNELS, out_of_order
from islctl.core import render
from islctl.core.gamma import set_gamma
from islctl.core.parsing import FILE, AnyCase, command, given, joined, option
from islctl.core.session import Session
from islctl.options import bench
from islctl.options.common import column, place_options

Options = dict[str, Any]

# The options that go to `read_gamma_table` and `read_vt` as they are, with --sheet and --rows.
_TABLE_LAYOUT = ("unit", "first_channel", "channel_column", "value_column")
_VT_LAYOUT = ("volts_column", "light_column", "volts_unit", "light_unit", "decimal")

_table_options = joined(
    option(
        "--unit",
        "The unit of values that are written without one. If there are several columns of "
        "values, it also picks the one in this unit.",
        type=AnyCase(GAMMA_UNITS),
    ),
    option(
        "--first-channel",
        "The number of the first channel or reference, 0 or 1, in a table that numbers them.",
        type=click.IntRange(0, 1),
    ),
    column("--channel-column", "The column of channel names"),
    column("--value-column", "The column of codes or voltages"),
)
_vt_options = joined(
    bench.driver_options,
    bench.target_options,
    option("--from from_ VOLTS", "Leave out the V-T table's points below this voltage."),
    option("--to VOLTS", "Leave out the V-T table's points above this voltage."),
    column("--volts-column", "The column of voltages"),
    column("--light-column", "The column of light readings"),
    option(
        "--volts-unit",
        "The unit of the voltages [from the column's heading].",
        type=AnyCase(VOLTS_UNITS),
    ),
    option(
        "--light-unit",
        "The unit of the light readings [from the column's heading].",
        type=AnyCase(LIGHT_UNITS),
    ),
    option(
        "--decimal",
        "The V-T table's decimal mark, for when a number such as 1,038 could be read two ways.",
        type=AnyCase(DECIMAL_MARKS),
    ),
)


@command
@click.argument("file", type=FILE)
@_table_options
@place_options
def gamma_load(session: Session, file: str, **layout: Any) -> None:
    """Set the channels from a CSV, TSV or xlsx table of up to 1 MB.

    \b
    Example:
      islctl gamma load gamma.csv
    """
    chip = pick_gamma_buffer(session.board, session.device)
    codes, wired = _read_table(session, file, chip, layout), session.config.panel.references()
    missing = [name for name in wired if name not in codes]
    if 0 < len(missing) < len(wired) / 2:  # a table of a few references is meant to be partial
        session.warn(f"{file} has no value for {', '.join(missing)}, which stay as they were.")
    set_gamma(session, chip, codes)


@command
@click.argument("file", type=FILE)
def gamma_export(session: Session, file: str) -> None:
    """Write the last-written values as .csv, .tsv or .xlsx.

    \b
    Example:
      islctl gamma export gamma.csv
    """
    chip = pick_gamma_buffer(session.board, session.device)
    check_gamma_path(file, session.force)
    codes = chip.get_codes()
    unknown = [channel for channel, code in codes.items() if code is None]
    if len(unknown) == len(codes):
        raise InputError(
            "no channel has been written since the chip's power-up.",
            "Run `islctl apply` first or, if the panel was switched off, `islctl power on`.",
        )
    if unknown:
        session.warn(f"unknown, and so left out: {', '.join(unknown)}.")
    session.write(file, lambda: write_gamma_table(file, chip, codes, force=True))


@command
@click.argument("vt", metavar="VT_FILE", type=FILE)
@_vt_options
@place_options
@bench.table_option
@option(
    "--fit",
    "`taps` makes the greys at the taps exact; `all` makes the worst error over all "
    "greys as small as it can be [taps].",
    type=AnyCase(("taps", "all")),
)
@option("--apply", "Also set the chip to the result.")
def gamma_curve(
    session: Session, vt: str, output: str | None, fit: str | None, apply: bool, **options: Any
) -> None:
    """Work out the references from a voltage-transmittance table.

    VT_FILE is the panel's V-T table: how much light it passes at each voltage across a pixel. Give
    --taps and --centre, unless the board file has them under [panel].

    \b
    Example:
      islctl gamma curve vt.csv --taps 0,8,32,64,128,192,224,247,255 --centre 7.5V -o gamma.csv
    """
    chip = pick_gamma_buffer(session.board, session.device)
    if output and os.path.realpath(output) == os.path.realpath(vt):
        raise InputError("the output would replace the measurements.", "Name another file.")
    if output:
        check_gamma_path(output, session.force)
    target = _read_curve(session, vt, options, fit_all=fit == "all")
    references = target.references(chip)
    codes = {ref.channel: ref.code for ref in references}
    _show_references(session, target, references)
    if strays := out_of_order(dict(zip(CHANNELS, codes.values(), strict=False))):
        named = ", ".join(references[CHANNELS.index(stray)].channel for stray in strays)
        session.warn(f"these round to the same code as the reference above them: {named}.")
    if output:
        session.write(output, lambda: write_gamma_table(output, chip, codes, force=True))
    if apply:
        chip.set(codes)
        chip.settle()
        session.show([chip.name])


@command
@click.argument("picture", type=FILE)
@option("--table PATH", "A gamma table to draw [the last-written values].")
@option(
    "--vt PATH",
    "The panel's voltage-transmittance (V-T) table, for drawing the result against the target.",
)
@_vt_options
@place_options
@_table_options
@option(
    "--table-sheet NAME", "The sheet of the --table file. With --vt, --sheet is for the V-T file."
)
@option(
    "--table-rows FIRST-LAST",
    "The rows of the --table file. With --vt, --rows is for the V-T file.",
)
def gamma_plot(
    session: Session, picture: str, table: str | None, vt: str | None, **options: Any
) -> None:
    """Draw the references in a PNG or SVG PICTURE.

    With --vt, it also draws the light that they give at each grey level, beside the target.

    \b
    Example:
      islctl gamma plot gamma.png --vt vt.csv --taps 0,8,32,64,128,192,224,247,255 --centre 7.5V
    """
    chip = pick_gamma_buffer(session.board, session.device)
    check_plot_path(picture, GAMMA, session.force)
    if table is None and given(options, *_TABLE_LAYOUT, "table_sheet", "table_rows"):
        raise InputError(
            "an option for a gamma table was given, but no table.", "Name it with --table."
        )
    if vt is None and given(options, *_VT_LAYOUT, "taps", "centre", "from_", "to"):
        raise InputError(
            "--taps, --centre or another option describes a V-T table.", "Name it with --vt."
        )
    curve = None if vt is None else _read_curve(session, vt, options)
    layout = given(options, *_TABLE_LAYOUT)
    for key in ("sheet", "rows"):  # with no V-T table, they can only be for the gamma table
        layout[key] = options[f"table_{key}"] or (None if vt else options[key])
    codes = _read_table(session, table, chip, layout) if table else chip.get_codes()
    session.write(picture, lambda: plot_gamma(picture, chip, codes, curve))


def _read_table(session: Session, path: str, chip: EL5625, layout: Options) -> dict[str, int]:
    """Return the code that a gamma table gives each of its channels."""
    wired, show = session.config.panel.channels, partial(_show_source, session)
    table = calibration.read_gamma_table(path, chip, channels=wired, on_source=show, **layout)
    session.warn(*table.warnings)
    return table.codes


def _read_curve(
    session: Session, path: str, options: Options, *, fit_all: bool = False
) -> GammaCurve:
    """Return the references that a V-T table needs to meet the target."""
    settings = read_settings(session.config.panel, given(options))
    if settings.taps is None or settings.centre is None:
        raise InputError(
            "--taps and --centre are needed.", "The source driver's datasheet has both."
        )
    start, end = volts(options["from_"]), volts(options["to"])
    layout, show = given(options, *_VT_LAYOUT, "sheet", "rows"), partial(_show_source, session)
    panel = calibration.read_vt(path, from_volts=start, to_volts=end, on_source=show, **layout)
    session.warn(*panel.notes)
    session.document.update(black_volts=panel.voltage(0), white_volts=panel.voltage(1))
    return GammaCurve(
        panel,
        taps=settings.taps,
        centre=settings.centre,
        gamma=settings.target,
        channels=settings.channels,
        white_luminance=settings.white_luminance,
        fit_all=fit_all,
    )


def _show_references(session: Session, target: GammaCurve, references: Sequence[Reference]) -> None:
    """Report each reference, and how far from the target they leave the greys."""
    worst_volts = max(abs(ref.volts - ref.exact_volts) for ref in references)
    worst_grey = max(abs(ref.grey_error) for ref in references)
    session.document["references"] = [ref._asdict() for ref in references]
    session.document.update(max_error_volts=worst_volts, max_error_grey=worst_grey)
    rows = [("channel", "grey", "volts", "code", "error mV", "error grey")]
    for channel, grey, exact, code, rounded, off in references:
        error_mv = f"{(rounded - exact) * 1e3:+.2f}"
        rows.append((channel, str(grey), f"{exact:7.4f}", f"{code:4}", error_mv, f"{off:+.2f}"))
    session.say(render.table(rows))
    if target.fit_all:
        session.say(
            f"To suit the other greys, the taps are up to {worst_grey:.2f} grey levels off."
        )
    else:
        worst = f"{worst_volts * 1e3:.2f} mV, {worst_grey:.2f} grey levels"
        session.say(f"11-bit rounding leaves up to {worst}.")
    overall = target.worst_error({ref.channel: ref.volts for ref in references})
    session.document["max_error_all_greys"] = overall
    session.say(f"Over all greys, a linear source driver is up to {overall:.2f} levels off.")


def _show_source(session: Session, source: Source) -> None:
    session.document.setdefault("sources", []).append(source.as_json())
    click.echo(f"Read {source}", err=True)
