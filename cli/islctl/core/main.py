"""The top-level command. It runs a subcommand, and turns any ending into a message and a status.

An ending may be an error, a signal, or the loss of the terminal.
"""

import errno
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TextIO

import click

from isl_drivers import HardwareError, InputError, IslError, __version__
from isl_drivers.transport.clock import Terminated, catch_termination

from .parsing import Group, chip_names, session_option
from .session import Session
from .start_up import spelled_out

# The headings of `islctl --help`, and their commands. Only udev calls the one that is left out.
_TASKS = {
    "Bring a board up": "init detect doctor selftest dump poke",
    "Set the panel": "status apply vcom gamma backlight power",
    "Calibrate": "calibrate measure pattern",
    "Keep it right at every boot": "save forget restore monitor install uninstall export",
    "At the desk": "design check sim completion",
}
# The modules of `commands`, and their commands. Any other command has a module of its own name.
_MODULES = {
    "bring_up": "init detect dump poke",
    "checks": "check doctor",
    "settings": "status apply restore save forget power",
    "boot": "install uninstall export",
    "by_eye": "pattern",
    "uses_gpio_chip": "uses-gpio-chip",
}
_LISTED = " ".join(_TASKS.values()).split()
_PLACES = {name: name for name in _LISTED}
_PLACES |= {name: module for module, names in _MODULES.items() for name in names.split()}


class _ByTask(Group):
    """A group whose help lists its commands under the headings of `_TASKS`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _LISTED

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _LISTED))
        for task, names in _TASKS.items():
            rows = [
                (name.ljust(width), command.get_short_help_str(formatter.width - width - 6))
                for name in names.split()
                if (command := self.get_command(ctx, name))
            ]
            with formatter.section(task):
                formatter.write_dl(rows)


def _device_names(context: click.Context, _: click.Parameter, start: str) -> list[str]:
    """Shell completions for a device of the board file."""
    with suppress(IslError):
        devices = context.ensure_object(Session).config.devices
        return [name for name in devices if name.startswith(start)]
    return []


@click.group(cls=_ByTask, lazy=_PLACES)
@click.version_option(__version__, message="islctl %(version)s")
@session_option(
    "-b --board board_file FILE",
    "The board file, which says what chips are wired where [$ISLCTL_BOARD, then "
    "/etc/islctl/board.toml].",
)
@session_option(
    "--chip CHIP",
    "Drive one chip, such as isl97649a, with no board file. Give --i2c or --spi too.",
    shell_complete=chip_names,
)
@session_option("--i2c BUS", "The chip's I2C bus: a number, a path or an adapter name.")
@session_option("--spi NODE", "The chip's SPI node, such as /dev/spidev0.0.")
@session_option(
    "-d --device NAME",
    "The device to act on, by its name in the board file. Needed when several would fit.",
    shell_complete=_device_names,
)
@session_option("--sim", "Use simulated chips, which keep their state between commands.")
@session_option("--json", "Print the result as one JSON document.")
@session_option("--trace", "Print each bus transfer to stderr.")
@session_option("--dry-run", "Print what would be written, and write nothing.")
@session_option(
    "--force", "Let an output replace another kind of file, or gamma references go out of order."
)
def islctl(session: Session) -> None:
    """Drive Intersil VCOM, gamma and backlight chips.

    The options work before or after the command. Exit status: 0 done; 1 the hardware or the system
    failed; 2 bad input, nothing written; 3 it worked and found a problem.

    \b
    Example:
      islctl --sim apply
    """


SHARED_FLAGS = [
    each.opts[0] for each in islctl.params if isinstance(each, click.Option) and each.is_flag
]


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
