"""`islctl doctor`: find what keeps the board from working on this system."""

from isl_drivers.system.doctor import diagnose
from islctl.core.findings import show_findings
from islctl.core.parsing import command
from islctl.core.session import Session


@command
def doctor(session: Session) -> None:
    """Check the system, the board file and the service.

    Each problem comes with its fix. It writes to no chip. Exits 3 if something is broken.

    \b
    Example:
      islctl doctor
    """
    show_findings(session, diagnose(lambda: session.config, system=not session.sim))
