"""Setting the gamma references, for `gamma set` and `gamma load`."""

from isl_drivers.chips.el5625 import EL5625, Table

from . import render
from .session import Session


def set_gamma(session: Session, chip: EL5625, table: Table) -> None:
    """Set a gamma buffer's channels in one update, and report them."""
    for channel, move in chip.move(table).items():
        if move.cut_short:
            session.warn(f"channel {channel} stopped at the end of the range.")
    chip.settle()
    session.caution(chip.name)
    session.show([chip.name], read=session.report_written, render=render.gamma_tables)
