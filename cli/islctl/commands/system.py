"""Commands about the system around the board."""

import os
from contextlib import suppress

import click

from isl_drivers import InputError, IslError
from isl_drivers.system.doctor import diagnose
from isl_drivers.system.install import Installer
from isl_drivers.transport.gpio_lookup import locate
from islctl.core.findings import show_findings
from islctl.core.parsing import FILE, Command, pass_session
from islctl.core.session import Session

_root_option = click.option(
    "--root", type=FILE, metavar="DIR", default="/", help="Work on the system image in DIR."
)


@click.command(cls=Command)
@_root_option
@click.option("--oneshot", is_flag=True, help="Restore at boot and exit, with no monitor.")
@click.option("--on-fault", metavar="COMMAND", help="A shell command to run at each new fault.")
@click.option("--executable", metavar="PATH", help="islctl's path on the target [this one].")
@pass_session
def install(
    session: Session, root: str, oneshot: bool, on_fault: str | None, executable: str | None
) -> None:
    """Restore the panel at every boot, with a systemd service.

    It also opens the board's nodes to the i2c, spi and gpio groups.

    The board file is copied to /etc/islctl/board.toml unless one is there. Run it again after
    changing the board's buses or lines.

    \b
    Example:
      sudo islctl install -b board.toml
    """
    board = session.board_file or os.environ.get("ISLCTL_BOARD") or None
    groups = _installer(session, root).install(
        board, oneshot=oneshot, on_fault=on_fault, executable=executable
    )
    session.document["groups"] = groups
    session.say(f"To work without sudo: `sudo usermod -aG {','.join(groups)} $USER`, then log in.")


@click.command(cls=Command)
@_root_option
@pass_session
def uninstall(session: Session, root: str) -> None:
    """Remove what `install` wrote. The board file, saved settings and groups stay.

    \b
    Example:
      sudo islctl uninstall
    """
    _installer(session, root).uninstall()
    if not session.document["steps"]:
        session.say("Nothing was installed.")


@click.command(cls=Command)
@pass_session
def doctor(session: Session) -> None:
    """Check the system, the board file and the service.

    Each problem comes with its fix. It writes to no chip. Exits 3 if something is broken.

    \b
    Example:
      islctl doctor
    """
    show_findings(session, diagnose(lambda: session.config, system=not session.sim))


@click.command(cls=Command, hidden=True)
@click.argument("node")
@pass_session
def uses_gpio_chip(session: Session, node: str) -> None:
    """For udev rules that were written away from the hardware: exit 0 if the board needs NODE."""
    for device in session.config.devices.values():
        for _, kind, spec in device.nodes():
            with suppress(IslError):
                if kind == "gpio" and locate(spec).chip == os.path.realpath(node):
                    return
    session.problem("unused", f"the board has no line on {node}")


def _installer(session: Session, root: str) -> Installer:
    if session.sim or session.chip or not root:
        raise InputError(
            "this command changes a real system.", "Try it with --dry-run or --root DIR."
        )
    steps = session.document["steps"] = []
    session.document.update({"dry_run": True} if session.dry_run else {})

    def step(action: str, target: str) -> None:
        steps.append({"action": action, "target": target})
        would = "would " if session.dry_run and action != "unchanged" else ""
        session.say(f"{would + action:12} {target}")

    return Installer(root, dry_run=session.dry_run, step=step, warn=session.warn)
