"""Reading single key presses from the terminal."""

import os
import select
import sys
import termios
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress

import click

ESCAPE = "\x1b"

_ESCAPE_WAIT_S = 0.1  # for the rest of an arrow key's sequence
_ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}
_POLL_S = 0.05


def wait_for_key(is_dismissed: Callable[[], bool]) -> None:
    """Wait for a key or for `is_dismissed`. Away from a terminal, any input or its end does."""
    try:
        descriptor = sys.stdin.fileno()
    except OSError:
        return
    with keys() if sys.stdin.isatty() else nullcontext():
        _wait_for_input(descriptor, is_dismissed)


@contextmanager
def keys() -> Iterator[Iterator[str]]:
    """Give the keys as they are pressed: a lower-case letter, or an arrow's name such as "up".

    `click.getchar` will not do, as it runs the repeats of a held key together.
    """
    terminal = sys.stdin.fileno()
    settings = termios.tcgetattr(terminal)
    try:
        tty.setcbreak(terminal, termios.TCSANOW)
        no_quit = termios.tcgetattr(terminal)
        no_quit[tty.CC][termios.VQUIT] = b"\0"  # Ctrl-\ would leave with no tidying up
        termios.tcsetattr(terminal, termios.TCSANOW, no_quit)
        yield iter(lambda: _read_key(terminal), None)
    finally:
        with suppress(termios.error, OSError):  # the terminal may have hung up
            termios.tcsetattr(terminal, termios.TCSAFLUSH, settings)
            click.echo(err=True)


def _wait_for_input(descriptor: int, is_dismissed: Callable[[], bool] = lambda: False) -> None:
    """Poll for input. A blocking read would miss a signal that came just before it."""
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
