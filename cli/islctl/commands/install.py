"""`islctl install`: install the systemd service and the udev rules."""

import os

import click

from islctl.core.parsing import command
from islctl.core.session import Session
from islctl.options.installer import open_installer, root_option


@command
@root_option
@click.option(
    "--oneshot/--monitor",
    default=None,
    help="Restore at boot and exit, or go on to monitor the panel [at first, --monitor].",
)
@click.option(
    "--on-fault", metavar="COMMAND", help="A shell command to run at each new fault. '' is none."
)
@click.option(
    "--executable",
    metavar="PATH",
    help="The path of islctl on the target system [that of the islctl now running].",
)
def install(
    session: Session, root: str, oneshot: bool | None, on_fault: str | None, executable: str | None
) -> None:
    """Restore the panel at every boot, with a systemd service.

    It also gives the i2c, spi and gpio groups access to the board's device nodes.

    The board file is copied to /etc/islctl/board.toml unless one is there. Run it again after
    changing the board's buses or lines. It keeps the options that it is not given.

    \b
    Example:
      sudo islctl install -b board.toml
    """
    board = session.board_file or os.environ.get("ISLCTL_BOARD") or None
    groups = open_installer(session, root).install(
        board, oneshot=oneshot, on_fault=on_fault, executable=executable
    )
    session.document["groups"] = groups
    session.say(f"To work without sudo: `sudo usermod -aG {','.join(groups)} $USER`, then log in.")
