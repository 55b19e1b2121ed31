"""`islctl doctor`: find why the panel is dark, or the board does not work here."""

from isl_drivers.system.doctor import diagnose
from islctl.core.findings import show_findings
from islctl.core.parsing import command
from islctl.core.session import Session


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
