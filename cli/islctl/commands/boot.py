"""The commands that make a system light the panel at boot: by a service, or by exported C."""

import os

from isl_drivers import InputError
from isl_drivers.export import export as export_c
from isl_drivers.system.install import Installer
from islctl.core.parsing import command, option
from islctl.core.session import Session

_root_option = option(
    "--root DIR", "Change the system image in DIR, in place of the running system.", default="/"
)


def _installer(session: Session, root: str) -> Installer:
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


@command
@_root_option
@option(
    "--oneshot/--monitor",
    "Restore at boot and exit, or go on to monitor the panel [at first, --monitor].",
    default=None,
)
@option("--on-fault COMMAND", "A shell command to run at each new fault. '' is none.")
@option(
    "--executable PATH", "The path of islctl on the target system [that of the islctl now running]."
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
    groups = _installer(session, root).install(
        board, oneshot=oneshot, on_fault=on_fault, executable=executable
    )
    session.document["groups"] = groups
    session.say(f"To work without sudo: `sudo usermod -aG {','.join(groups)} $USER`, then log in.")


@command
@_root_option
def uninstall(session: Session, root: str) -> None:
    """Remove what `install` wrote. The board file, saved settings and groups stay.

    \b
    Example:
      sudo islctl uninstall
    """
    _installer(session, root).uninstall()
    if not session.document["steps"]:
        session.say("Nothing was installed.")


@command
@option("-o --output PATH", "The C file to write [panel.c].", default="panel.c")
def export(session: Session, output: str) -> None:
    """Write the settings as C, to light the panel early in boot.

    It makes a C99 file and its header that set what `restore` would, for a bootloader or a
    microcontroller. Compiled with -DISL_LINUX_MAIN, they are a whole program for an initramfs. No
    chip is needed.

    \b
    Example:
      islctl export -o isl_panel.c
    """
    result = export_c(session.board, output, devices=session.names(), force=session.force)
    session.warn(*result.warnings)
    session.document.update(path=result.path, header=result.header, steps=result.steps)
    verb = "Would write" if session.dry_run else "Wrote"
    session.say(f"{verb} {result.path} and {result.header}, with {result.steps} steps.")
