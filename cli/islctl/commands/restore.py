"""`islctl restore`: bring back the saved settings, as the service does at boot."""

import click

from islctl.core.outcome import show_outcome
from islctl.core.parsing import command
from islctl.core.session import Session
from islctl.options.wait import wait_option


@command
@wait_option
@click.option(
    "--keep-changes",
    is_flag=True,
    help="Keep what has been set and not saved, as a resume from a suspend does.",
)
def restore(session: Session, wait: float, keep_changes: bool) -> None:
    """Like `apply`, for a boot: wait for late chips.

    It writes the board file's settings with the saved ones on top, and no EEPROM. Unlike `apply`,
    it does not undo `power off`.

    \b
    Example:
      islctl restore
    """
    board, names = session.board, session.names()
    outcome = board.restore(wait_s=wait, keep_changes=keep_changes, devices=names, check=False)
    show_outcome(session, outcome)
