"""What `install` and `uninstall` share: `--root`, and an installer that prints its steps."""

import click

from isl_drivers import InputError
from isl_drivers.system.install import Installer
from islctl.core.parsing import FILE
from islctl.core.session import Session

root_option = click.option(
    "--root",
    type=FILE,
    metavar="DIR",
    default="/",
    help="Change the system image in DIR, in place of the running system.",
)


def open_installer(session: Session, root: str) -> Installer:
    """An installer for the system under `root`. Each step is printed, and added to the JSON.

    Raises:
        InputError: --sim or --chip was given, or `root` is empty.
    """
    if session.sim or session.chip or not root:
        raise InputError(
            "this command changes a real system.", "Try it with --dry-run or --root DIR."
        )
    steps = session.document["steps"] = []
    if session.dry_run:
        session.document["dry_run"] = True

    def step(action: str, target: str) -> None:
        steps.append({"action": action, "target": target})
        would = "would " if session.dry_run and action != "unchanged" else ""
        session.say(f"{would + action:12} {target}")

    return Installer(root, dry_run=session.dry_run, step=step, warn=session.warn)
