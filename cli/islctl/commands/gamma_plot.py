"""`islctl gamma plot`."""

import click

from isl_drivers import InputError, calibration
from isl_drivers.board.outputs import pick_gamma_buffer
from isl_drivers.calibration.reports.plots import check_plot_path
from isl_drivers.calibration.station.options import CurveOptions
from islctl.core.parsing import FILE, command
from islctl.core.session import Session
from islctl.options.files import (
    Place,
    TableLayout,
    VtLayout,
    place_options,
    table_options,
    vt_options,
)
from islctl.options.gamma_files import read_curve, read_table
from islctl.options.groups import gathered


@command
@click.argument("picture", type=FILE)
@click.option("--table", type=FILE, help="A gamma table to draw [the last-written values].")
@click.option("--vt", type=FILE, help="A V-T table, to draw the result against the target.")
@vt_options
@place_options
@table_options
@click.option("--table-sheet", metavar="NAME", help="As --sheet, for --table beside --vt.")
@click.option("--table-rows", metavar="FIRST-LAST", help="As --rows, for --table beside --vt.")
@gathered("options", CurveOptions)
@gathered("vt_layout", VtLayout)
@gathered("layout", TableLayout)
@gathered("place", Place)
def plot(
    session: Session,
    picture: str,
    table: str | None,
    vt: str | None,
    options: CurveOptions,
    vt_layout: VtLayout,
    layout: TableLayout,
    place: Place,
    table_sheet: str | None,
    table_rows: str | None,
) -> None:
    """Draw the references in a PNG or SVG PICTURE.

    With --vt, it adds the curve that they give against the target.

    \b
    Example:
      islctl gamma plot gamma.png --vt vt.csv --taps 0,8,32,64,128,192,224,247,255 --centre 7.5V
    """
    chip = pick_gamma_buffer(session.board, session.device)
    check_plot_path(picture)
    if table is None and (layout or table_sheet or table_rows):
        raise InputError("an option describes a gamma table.", "Name it with --table.")
    if vt is None:  # so --sheet and --rows can only be for the gamma table
        table_sheet, table_rows = table_sheet or place.get("sheet"), table_rows or place.get("rows")
        if vt_layout or options.keys() & {"taps", "centre", "from_", "to"}:
            raise InputError(
                "--taps, --centre or another option describes a V-T table.", "Name it with --vt."
            )
    curve = None if vt is None else read_curve(session, vt, options, vt_layout, place)
    table_place = Place(sheet=table_sheet, rows=table_rows)
    codes = read_table(session, table, chip, layout, table_place) if table else chip.get_codes()
    session.write(picture, lambda: calibration.plot_gamma(picture, chip, codes, curve))
