"""`islctl gamma`."""

import click

from isl_drivers import EL5625, InputError
from isl_drivers.chips.el5625 import CHANNELS, Table
from islctl.core import render
from islctl.core.parsing import Group, ValueCommand, pass_session
from islctl.core.session import Session

_MODULES = dict.fromkeys(("load", "export", "curve", "plot"), "gamma_files")
_MODULES |= dict.fromkeys(("calibrate", "verify"), "gamma_calibrate")


@click.group(cls=Group, lazy=_MODULES)
def gamma() -> None:
    """Set the EL5625's references.

    \b
    Example:
      islctl gamma set A=12.1V B=1900
    """


@gamma.command()
@pass_session
def get(session: Session) -> None:
    """Show what was last written since boot. The chip cannot be read.

    \b
    Example:
      islctl gamma get
    """
    session.show_status(_buffers(session), render.gamma_tables)


@gamma.command("set", cls=ValueCommand)
@click.argument("values", metavar="CHANNEL=VALUE...", nargs=-1, required=True)
@pass_session
def set_(session: Session, values: tuple[str, ...]) -> None:
    """Set channels A to R and VCOM in one update.

    A VALUE is a code, a voltage or a step. 18 values with no channel names set A to R.

    \b
    Example:
      islctl gamma set A=12.1V B=1900 VCOM=7.2V
    """
    name = pick_buffer(session)
    pairs = [value.split("=") for value in values]
    if all(len(pair) == 1 for pair in pairs) and len(pairs) == len(CHANNELS):
        pairs = [[channel, value] for channel, value in zip(CHANNELS, values, strict=True)]
    table: dict[str, str] = {}
    for pair in pairs:
        if len(pair) != 2:
            raise InputError(f"{'='.join(pair)!r} is not CHANNEL=VALUE.", "Write it like A=12.1V.")
        if pair[0] in table:
            raise InputError(f"channel {pair[0]} is given twice.", "Remove one.")
        table[pair[0]] = pair[1]
    set_gamma(session, name, table)


@gamma.command()
@pass_session
def reset(session: Session) -> None:
    """Pulse RESET, which leaves every channel unknown.

    \b
    Example:
      islctl gamma reset
    """
    name = pick_buffer(session)
    session.board.get(name, EL5625).reset()
    session.show([name], read=session.report_written)


def pick_buffer(session: Session) -> str:
    return session.one(_buffers(session))


def set_gamma(session: Session, name: str, table: Table) -> None:
    chip = session.board.get(name, EL5625)
    chip.plan(table)  # bad input is refused before any transfer
    session.board.look()
    for channel, move in chip.move(table).items():
        if move.cut_short:
            session.warn(f"channel {channel} stopped at the end of the range.")
    chip.settle()
    session.caution(name)
    session.show([name], read=session.report_written, render=render.gamma_tables)


def _buffers(session: Session) -> list[str]:
    return session.matching("gamma buffer", lambda each: isinstance(each.driver, EL5625))
