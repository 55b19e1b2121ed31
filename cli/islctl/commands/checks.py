"""The commands that look for what is wrong: `check` on paper, and `doctor` on the system."""

from isl_drivers.board.check import check_board
from isl_drivers.system.doctor import diagnose
from islctl.core.parsing import command
from islctl.core.results import show_findings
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


@command
def doctor(session: Session) -> None:
    """Say why the panel is dark, and check the system and the service.

    It reads the chips and puts the likeliest cause first, with its fix. It changes no setting.
    Exits 3 if something is broken. With --json it lists the checks that passed too.

    \b
    Example:
      islctl doctor
    """
    findings = diagnose(lambda: session.config, lambda: session.board, system=not session.sim)
    show_findings(session, findings, fold=("ok", "unchecked"))
