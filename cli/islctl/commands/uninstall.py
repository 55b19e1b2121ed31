"""`islctl uninstall`: remove the systemd service and the udev rules."""

from islctl.core.parsing import command
from islctl.core.session import Session
from islctl.options.installer import open_installer, root_option


@command
@root_option
def uninstall(session: Session, root: str) -> None:
    """Remove what `install` wrote. The board file, saved settings and groups stay.

    \b
    Example:
      sudo islctl uninstall
    """
    open_installer(session, root).uninstall()
    if not session.document["steps"]:
        session.say("Nothing was installed.")
