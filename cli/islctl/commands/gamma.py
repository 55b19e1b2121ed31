"""`islctl gamma`: get, set and reset. Its other subcommands load the calibration package."""

import click

from isl_drivers.board.outputs import gamma_buffers, pick_gamma_buffer
from isl_drivers.chips.el5625 import CHANNELS
from islctl.core import render
from islctl.core.gamma import set_gamma
from islctl.core.parsing import Group, ValueCommand, assignments
from islctl.core.session import Session

_MODULES = dict.fromkeys(("load", "export", "curve", "plot"), "gamma_files")
_MODULES |= {"calibrate": "calibrate", "verify": "calibrate"}


@click.group(cls=Group, lazy=_MODULES)
def gamma(session: Session) -> None:
    """Set and calibrate the EL5625's gamma references.

    The references are 18 voltages, on channels A to R. The panel's source driver makes every grey
    level from them, so they decide how bright each grey is.

    \b
    Example:
      islctl gamma set A=12.1V B=1900
    """


@gamma.command()
def get(session: Session) -> None:
    """Show what was last written since boot. The chip cannot be read.

    \b
    Example:
      islctl gamma get
    """
    session.show_status(gamma_buffers(session.board, session.device), render.gamma_tables)


@gamma.command("set", cls=ValueCommand)
@click.argument("values", metavar="CHANNEL=VALUE...", nargs=-1, required=True)
def set_(session: Session, values: tuple[str, ...]) -> None:
    """Set channels A to R and VCOM in one update.

    A VALUE is a code, a voltage or a step. 18 values with no channel names set A to R.

    \b
    Example:
      islctl gamma set A=12.1V B=1900 VCOM=7.2V
    """
    chip = pick_gamma_buffer(session.board, session.device)
    if len(values) == len(CHANNELS) and not any("=" in value for value in values):
        values = tuple(map("{}={}".format, CHANNELS, values))
    set_gamma(session, chip, assignments(values, "CHANNEL", "A=12.1V"))


@gamma.command()
def reset(session: Session) -> None:
    """Pulse the RESET pin. Every channel's value is then unknown.

    \b
    Example:
      islctl gamma reset
    """
    chip = pick_gamma_buffer(session.board, session.device)
    chip.reset()
    session.show([chip.name], read=session.report_written)
