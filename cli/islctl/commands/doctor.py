"""`islctl doctor`: find what keeps the board from working on this system."""

from contextlib import suppress

from isl_drivers import IslError
from isl_drivers.system.doctor import diagnose
from islctl.core.findings import show_findings
from islctl.core.parsing import command
from islctl.core.session import Session


@command
def doctor(session: Session) -> None:
    """Check the system, the board file and the service.

    Each problem comes with its fix. It changes no setting. Exits 3 if something is broken.

    \b
    Example:
      islctl doctor
    """
    findings = diagnose(lambda: session.config, system=not session.sim)
    if session.sim:
        with suppress(IslError):  # the findings say why the board cannot be opened
            findings += session.board.settings.other_panels()
    show_findings(session, findings)
