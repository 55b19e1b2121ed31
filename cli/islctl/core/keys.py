"""A person as the meter or the display, and a person's keys."""

import os
import select
import sys
import termios
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress

import click

from isl_drivers import InputError, MeterError
from isl_drivers.calibration import Picture, Reading, parse_reading
from isl_drivers.calibration.displays.command import display_error
from isl_drivers.calibration.meters.luminance import take_luminance

ESCAPE = "\x1b"

_ESCAPE_WAIT_S = 0.1  # for the rest of an arrow key's sequence
_ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}
_POLL_S = 0.05


class ManualMeter:
    def flicker(self) -> Reading:
        return _typed("Flicker", parse_reading)

    def luminance(self) -> Reading:
        return _typed("Luminance", lambda line: take_luminance(lambda: line))


class ManualDisplay:
    def __init__(self) -> None:
        self._shown: Picture | None = None

    def show(self, picture: Picture) -> None:
        if picture != self._shown:
            click.echo(f"Show {picture}, unscaled, and press Enter: ", nl=False, err=True)
            if not sys.stdin.readline():
                raise display_error("the input ended before the last picture.")
        self._shown = picture


def _typed(what: str, parse: Callable[[str], Reading]) -> Reading:
    while True:
        click.echo(f"{what} now: ", nl=False, err=True)
        if not (line := sys.stdin.readline()):
            raise MeterError("the input ended before the last reading.")
        try:
            return parse(line)
        except (InputError, MeterError) as error:
            click.echo(error, err=True)


def wait_for_key(is_dismissed: Callable[[], bool]) -> None:
    """Away from a terminal, any input or its end will do."""
    try:
        descriptor = sys.stdin.fileno()
    except (AttributeError, OSError):
        return
    with keys() if sys.stdin.isatty() else nullcontext():
        _wait_for_input(descriptor, is_dismissed)


@contextmanager
def keys() -> Iterator[Iterator[str]]:
    """Key presses, one at a time. click.getchar would run those of a held key together."""
    terminal = sys.stdin.fileno()
    settings = termios.tcgetattr(terminal)
    try:
        tty.setcbreak(terminal, termios.TCSANOW)
        quitless = termios.tcgetattr(terminal)
        quitless[tty.CC][termios.VQUIT] = b"\0"  # Ctrl-\ would leave with no tidying up
        termios.tcsetattr(terminal, termios.TCSANOW, quitless)
        yield iter(lambda: _read_key(terminal), None)
    finally:
        with suppress(termios.error, OSError):  # the terminal may have hung up
            termios.tcsetattr(terminal, termios.TCSAFLUSH, settings)
            click.echo(err=True)


def _wait_for_input(descriptor: int, is_dismissed: Callable[[], bool] = lambda: False) -> None:
    """It polls, as a signal that came just before a blocking read would wait for the next key."""
    while not (select.select([descriptor], [], [], _POLL_S)[0] or is_dismissed()):
        pass


def _read_key(terminal: int) -> str:
    _wait_for_input(terminal)
    key = os.read(terminal, 1).decode("latin-1")
    if key != ESCAPE:
        return key.lower()
    while select.select([terminal], [], [], _ESCAPE_WAIT_S)[0] and (more := os.read(terminal, 1)):
        key += more.decode("latin-1")
        if len(key) > 2 and "@" <= key[-1] <= "~":  # the final byte of a sequence
            return _ARROWS.get(key[-1], key)
    return key
