"""`islctl gamma load`."""

import click

from isl_drivers.board.outputs import pick_gamma_buffer
from islctl.core.gamma import set_gamma
from islctl.core.parsing import FILE, command
from islctl.core.session import Session
from islctl.options.files import Place, TableLayout, place_options, table_options
from islctl.options.gamma_files import read_table
from islctl.options.groups import gathered


@command
@click.argument("file", type=FILE)
@table_options
@place_options
@gathered("layout", TableLayout)
@gathered("place", Place)
def load(session: Session, file: str, layout: TableLayout, place: Place) -> None:
    """Set the channels of a CSV, TSV or xlsx table, of 1 MB at most.

    \b
    Example:
      islctl gamma load gamma.csv
    """
    chip = pick_gamma_buffer(session.board, session.device)
    set_gamma(session, chip, read_table(session, file, chip, layout, place))
