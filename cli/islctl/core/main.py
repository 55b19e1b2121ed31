"""The entry point: finds the command, and turns whatever happens into output and a status."""

import atexit
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import click

import isl_drivers
from isl_drivers import HardwareError, InputError, IslError

from .parsing import UDEV_HELPER, Group, printing, spelled_out
from .session import Session, Terminated

# Each command's module, by task. Only the one that runs is imported, to keep the start-up short.
_TASKS = {
    "Bring a board up": {
        "init": "setup",
        "detect": "setup",
        "doctor": "system",
        "selftest": "inspect",
        "dump": "inspect",
    },
    "Set the panel": {
        "status": "board",
        "apply": "board",
        "vcom": "vcom",
        "gamma": "gamma",
        "backlight": "backlight",
        "power": "power",
    },
    "Calibrate": {"calibrate": "calibrate", "measure": "measure", "pattern": "pattern"},
    "Keep it right at every boot": {
        "save": "board",
        "restore": "board",
        "monitor": "monitor",
        "install": "system",
        "uninstall": "system",
        UDEV_HELPER: "system",
    },
    "At the desk": {
        "design": "design",
        "check": "design",
        "sim": "sim",
        "completion": "setup",
    },
}
_MODULES = {name: module for task in _TASKS.values() for name, module in task.items()}


class _ByTask(Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(len(name) for name in _MODULES if name != UDEV_HELPER)
        for task, names in _TASKS.items():
            commands = {name: self.get_command(ctx, name) for name in names}
            rows = [
                (name.ljust(width), command.get_short_help_str(formatter.width - width - 6))
                for name, command in commands.items()
                if command and not command.hidden
            ]
            with formatter.section(task):
                formatter.write_dl(rows)


_VERSION = printing(
    "--version",
    text=lambda _: f"islctl {isl_drivers.__version__}",
    help="Show the version and exit.",
)


@click.group(cls=_ByTask, lazy=_MODULES, params=[_VERSION])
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
    outcome: list[int] = []
    atexit.register(_leave, outcome)  # the first to register runs last
    try:
        outcome.append(run(sys.argv[1:]))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        outcome.append(1)
    sys.exit(outcome[0])


def _leave(outcome: list[int]) -> None:
    """Spare Python the taking apart of every module. Anything unusual gets the usual exit."""
    with suppress(OSError, AttributeError, IndexError):  # a full disk, no stream, a traceback
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(outcome[0])


def run(arguments: Sequence[str]) -> int:
    # Known before parsing, so that a usage error is JSON too.
    session = Session(json="--json" in arguments)
    try:
        islctl.main(spelled_out(arguments), "islctl", standalone_mode=False, obj=session)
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
