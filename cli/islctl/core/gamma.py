"""Setting the gamma references, for `gamma set`, `gamma load` and `poke`."""

from itertools import pairwise

from isl_drivers import InputError
from isl_drivers.chips.el5625 import EL5625, ChannelValues

from . import render
from .session import Session


def check_order(session: Session, chip: EL5625, table: ChannelValues) -> None:
    """Refuse, without --force, to put a reference above one that `[panel]` has before it."""
    if session.force or not (order := session.config.panel.references()):
        return
    new = {name: move.code for name, move in chip.plan(table).items()}
    with chip.state() as state:
        codes = chip.defaults() | state.standing | new  # the files give what is not yet written
    for upper, lower in pairwise(name for name in order if name in codes):
        if codes[lower] > codes[upper] and new.keys() & {upper, lower}:
            raise InputError(
                f"{lower} ({codes[lower]}) would be above {upper} ({codes[upper]}), but the "
                "references fall in the order that [panel] gives.",
                "Check the values. If they are right, give --force.",
            ).at(chip.label)


def set_gamma(session: Session, chip: EL5625, table: ChannelValues) -> None:
    """Set a gamma buffer's channels in one update, and report them."""
    check_order(session, chip, table)
    for channel, move in chip.move(table).items():
        if move.cut_short:
            session.warn(f"channel {channel} stopped at the end of the range.")
    chip.settle()
    session.caution(chip.name)
    session.show([chip.name], read=session.report_written, render=render.gamma_tables)
