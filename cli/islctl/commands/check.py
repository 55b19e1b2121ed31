"""`islctl check`: compare the board file with the datasheets' limits. It needs no hardware."""

from isl_drivers.board.check import check_board
from islctl.core.findings import show_findings
from islctl.core.parsing import command
from islctl.core.session import Session


@command
def check(session: Session) -> None:
    """Check the board file against the datasheets' limits. Exits 3 if one is broken.

    It prints what needs attention. With --json it lists the checks that passed too.

    \b
    Example:
      islctl check -b board.toml
    """
    show_findings(session, check_board(session.config), fold=("ok",))
