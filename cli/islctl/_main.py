"""The entry point: finds the command, and turns whatever happens into output and a status."""

import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

import isl_drivers
from isl_drivers import HardwareError, InputError, IslError

from ._options import UDEV_HELPER, Group
from ._session import Session, Terminated

# Each command's module. Only the one that runs is imported, which keeps the start-up short.
_MODULES = {
    "init": "_setup",
    "detect": "_setup",
    "selftest": "_inspect",
    "dump": "_inspect",
    "status": "_board",
    "apply": "_board",
    "vcom": "_vcom",
    "gamma": "_gamma",
    "backlight": "_backlight",
    "power": "_power",
    "pattern": "_pattern",
    "measure": "_measure",
    "calibrate": "_calibrate_panel",
    "save": "_board",
    "restore": "_board",
    "monitor": "_monitor",
    "doctor": "_system",
    "install": "_system",
    "uninstall": "_system",
    UDEV_HELPER: "_system",
    "check": "_design",
    "design": "_design",
    "sim": "_sim",
    "completion": "_setup",
}


@click.group(cls=Group, lazy=_MODULES, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(isl_drivers.__version__, prog_name="islctl", message="%(prog)s %(version)s")
def islctl() -> None:
    """Drive Intersil VCOM, gamma and backlight chips.

    The options work before or after the command. Exit status: 0 done; 1 the hardware or the system
    failed; 2 bad input, nothing written; 3 it worked and found a problem.

    \b
    Example:
      islctl --sim apply
    """


def run_process() -> NoReturn:
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _terminate)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a serial console may be ASCII only
    try:
        sys.exit(run(sys.argv[1:]))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)


def run(arguments: Sequence[str]) -> int:
    # Known before parsing, so that a usage error is JSON too.
    session = Session(json="--json" in arguments)
    try:
        islctl.main(list(arguments), "islctl", standalone_mode=False, obj=session)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "islctl"
        session.fail(InputError(_usage_message(error), f"See `{command} --help`."))
    except click.Abort:
        session.fail(IslError("interrupted.", kind="interrupted"), 128 + signal.SIGINT)
    except Terminated as stop:
        session.fail(IslError("terminated.", kind="interrupted"), 128 + stop.number)
    except IslError as error:
        session.fail(error)
    except OSError as error:
        session.fail(HardwareError(f"{error}."))
    return session.finish()


def _usage_message(error: click.UsageError) -> str:
    """Click words an unknown option differently from one version to the next."""
    if not isinstance(error, click.NoSuchOption):
        return error.format_message()
    message = f"No such option {error.option_name!r}."
    near = [repr(each) for each in sorted(error.possibilities or ())]
    if len(near) > 1:
        return f"{message} (Did you mean one of: {', '.join(near)}?)"
    return f"{message} Did you mean {near[0]}?" if near else message


def _terminate(number: int, _: object) -> NoReturn:
    raise Terminated(number)
