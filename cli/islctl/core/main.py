"""The top-level command. It runs a subcommand, and turns any ending into a message and a status.

An ending may be an error, a signal, or the loss of the terminal.
"""

import errno
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import Any, TextIO

import click

from isl_drivers import HardwareError, InputError, IslError, __version__
from isl_drivers.transport.clock import Terminated, catch_termination

from .parsing import SHARED_FLAGS, UDEV_HELPER, Group
from .session import Session
from .start_up import spelled_out

# The commands, under their headings in `islctl --help`. Each is defined by the module of the same
# name in `commands`, which is imported only when it is needed.
_TASKS = {
    "Bring a board up": ["init", "detect", "doctor", "selftest", "dump", "poke"],
    "Set the panel": ["status", "apply", "vcom", "gamma", "backlight", "power"],
    "Calibrate": ["calibrate", "measure", "pattern"],
    "Keep it right at every boot": [
        "save",
        "forget",
        "restore",
        "monitor",
        "install",
        "uninstall",
        "export",
    ],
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
    session = Session(sys.argv[1:])
    catch_termination()
    sys.stdin = _Stream(0, session).in_place_of(sys.stdin)
    sys.stdout = (output := _Stream(1, session)).in_place_of(sys.stdout)
    sys.stderr = _Stream(2, session).in_place_of(sys.stderr)
    if "_ISLCTL_COMPLETE" in os.environ:
        from .completers import register_completers

        register_completers()
    status = run(sys.argv[1:], session)
    if output.failure:
        click.echo(f"Error: cannot write the output: {output.failure.strerror}.", err=True)
        return status or 1
    return status


def run(arguments: Sequence[str], session: Session | None = None) -> int:
    """Run one command line, given without the program's name, and return its exit status."""
    session = session or Session(arguments)
    arguments = spelled_out(arguments, SHARED_FLAGS)
    try:
        islctl.main(arguments, "islctl", standalone_mode=False, obj=session)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "islctl"
        session.fail(InputError(error.format_message(), f"See `{command} --help`."))
    except click.Abort:
        session.fail(IslError("interrupted.", kind="interrupted"), 128 + signal.SIGINT)
    except Terminated as stop:
        session.fail(IslError("terminated.", kind="interrupted"), stop.code)
    except IslError as error:
        session.fail(error)
    except OSError as error:
        session.fail(HardwareError(f"{error}."))
    return session.finish()


class _Stream(io.FileIO):
    """Standard input, output or error, whose loss cannot spoil a run.

    What cannot be written is dropped. A terminal that has closed raises SIGHUP, as a read or a
    write can fail before the shell passes that signal on.

    Attributes:
        failure: Why output was dropped, if not because its reader left: a full disk, for example.
    """

    def __init__(self, descriptor: int, session: Session) -> None:
        self.failure: OSError | None = None
        self._session = session
        try:
            os.fstat(descriptor)
        except OSError:  # closed, as by `2>&-`, so a bus's node could be given its number
            _point_at_null(descriptor)
        super().__init__(descriptor, "w" if descriptor else "r", closefd=False)
        self._is_terminal = self.isatty()

    def in_place_of(self, text: TextIO | None) -> TextIO:
        """Return a text stream on this one, to replace Python's own."""
        encoding = text.encoding if text else None
        if self.readable():
            return io.TextIOWrapper(io.BufferedReader(self), encoding, "replace")
        escaped = "backslashreplace"  # a serial console may be ASCII only
        buffer = io.BufferedWriter(self)
        return io.TextIOWrapper(buffer, encoding, escaped, line_buffering=True)

    def readinto(self, buffer: Any) -> int | None:
        try:
            count = super().readinto(buffer)
        except OSError as error:
            if not (self._is_terminal and error.errno == errno.EIO):
                raise
        else:
            if count != 0 or self.isatty() == self._is_terminal:  # one that has closed is no tty
                return count
        signal.raise_signal(signal.SIGHUP)
        return 0

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            _point_at_null(self.fileno())
            if self._session.monitoring and self.fileno() == 1:
                raise  # nothing else would end `islctl monitor | head`
            if self._is_terminal and error.errno == errno.EIO:
                signal.raise_signal(signal.SIGHUP)
            elif not isinstance(error, ConnectionError):
                self.failure = error
            return len(data)


def _point_at_null(descriptor: int) -> None:
    null = os.open(os.devnull, os.O_RDWR)
    if null != descriptor:
        os.dup2(null, descriptor)
        os.close(null)
    os.set_inheritable(descriptor, True)
