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
    help="Keep any settings that were changed since boot. Use it on resuming from a suspend.",
)
def restore(session: Session, wait: float, keep_changes: bool) -> None:
    """Apply the board's settings with the saved ones on top. No EEPROM is written.

    \b
    Example:
      islctl restore
    """
    board, names = session.board, session.names()
    outcome = board.restore(wait_s=wait, keep_changes=keep_changes, devices=names, check=False)
    show_outcome(session, outcome)
