"""`islctl status`: show the state of each device."""

from islctl.core.outcome import flag_faults
from islctl.core.parsing import command
from islctl.core.session import Session


@command
def status(session: Session) -> None:
    """Show every device's settings and faults.

    It names the settings that were set or saved, and any whose wanted value a chip does not hold.
    Exits 3 if a chip reports a fault.

    \b
    Example:
      islctl status --json
    """
    flag_faults(session, session.show_status(session.names()))
    session.warn(*session.board.settings.unusable(), *session.board.settings.panel_warnings())
