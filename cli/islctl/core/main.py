"""The top-level command. It runs a subcommand, and turns any error into a message and a status."""

import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from isl_drivers import HardwareError, InputError, IslError, __version__

from .parsing import SHARED_FLAGS, UDEV_HELPER, Group
from .session import Session, Terminated
from .start_up import spelled_out

# The commands, under their headings in `islctl --help`. Each is defined by the module of the same
# name in `commands`, which is imported only when it is needed.
_TASKS = {
    "Bring a board up": ["init", "detect", "doctor", "selftest", "dump"],
    "Set the panel": ["status", "apply", "vcom", "gamma", "backlight", "power"],
    "Calibrate": ["calibrate", "measure", "pattern"],
    "Keep it right at every boot": ["save", "restore", "monitor", "install", "uninstall"],
    "At the desk": ["design", "check", "sim", "completion"],
}
_LISTED = [name for names in _TASKS.values() for name in names]
_MODULES = {name: name.replace("-", "_") for name in (*_LISTED, UDEV_HELPER)}


class _ByTask(Group):
    """A group whose help lists its commands under the headings of `_TASKS`."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _LISTED))
        for task, names in _TASKS.items():
            rows = [
                (name.ljust(width), command.get_short_help_str(formatter.width - width - 6))
                for name in names
                if (command := self.get_command(ctx, name))
            ]
            with formatter.section(task):
                formatter.write_dl(rows)


@click.group(cls=_ByTask, lazy=_MODULES)
@click.version_option(__version__, message="islctl %(version)s")
def islctl(session: Session) -> None:
    """Drive Intersil VCOM, gamma and backlight chips.

    The options work before or after the command. Exit status: 0 done; 1 the hardware or the system
    failed; 2 bad input, nothing written; 3 it worked and found a problem.

    \b
    Example:
      islctl --sim apply
    """


def run_process() -> int:
    """Set up this process's signals and streams, then `run` its command line."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # nohup, for one, ignores SIGHUP
            signal.signal(number, _terminate)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a serial console may be ASCII only
    try:
        return run(sys.argv[1:])
    except BrokenPipeError:
        # The reader has gone, as after `| head`. Without this, the flush at exit would fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def run(arguments: Sequence[str]) -> int:
    """Run one command line, given without the program's name, and return its exit status."""
    # --json is looked for before parsing, so that a usage error is JSON too.
    session = Session(json="--json" in arguments)
    arguments = spelled_out(arguments, SHARED_FLAGS)
    try:
        islctl.main(arguments, "islctl", standalone_mode=False, obj=session)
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
    """Click's message, but with one wording for an unknown option: click's varies by version."""
    if not isinstance(error, click.NoSuchOption):
        return error.format_message()
    message = f"No such option {error.option_name!r}."
    near = [repr(name) for name in sorted(error.possibilities or ())]
    if len(near) > 1:
        return f"{message} (Did you mean one of: {', '.join(near)}?)"
    return f"{message} Did you mean {near[0]}?" if near else message


def _terminate(number: int, _: object) -> NoReturn:
    raise Terminated(number)
