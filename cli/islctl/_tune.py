"""`islctl vcom tune`: VCOM on the arrow keys."""

import os
import select
import sys
import termios
import tty
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import click

from isl_drivers import InputError
from isl_drivers.calibration import trial
from isl_drivers.chips import VcomOutput
from isl_drivers.chips.calibrator import storable
from isl_drivers.transport.clock import uninterrupted
from isl_drivers.units import Value

from . import _render
from ._options import Command, pass_session
from ._session import Session
from ._vcom import pick_output, show_code, show_store

_ESCAPE = "\x1b"
_ESCAPE_WAIT_S = 0.1  # for the rest of an arrow key's sequence
_ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}
_LEAVE = ("q", _ESCAPE, "\x04", "")


@click.command(cls=Command)
@click.option("--coarse", type=click.IntRange(min=1), default=8, help="Codes in a big step [8].")
@pass_session
def tune(session: Session, coarse: int) -> None:
    """Adjust VCOM by eye, with a flicker pattern on the panel.

    Left and right move one code; down and up, a coarse step. Enter keeps the value, and s stores
    it after asking. Leaving any other way puts the first value back.

    \b
    Example:
      islctl -d pmic vcom tune
    """
    name = pick_output(session)
    vcom = session.board.vcom(name)
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError("tuning needs a terminal.", "In a script, use `islctl vcom set +1`.")
    steps = {"left": -1, "right": 1, "down": -coarse, "up": coarse}
    with ExitStack() as to_the_end:
        start = vcom.bookmark()
        with trial(vcom) as first, _keys() as keys:
            click.echo(f"left/right 1, down/up {coarse}, Enter keeps, s stores, q leaves", err=True)
            code, choice = _adjust(vcom, vcom.set_code(first), steps, keys)
            to_the_end.enter_context(uninterrupted())
            stored = storable(vcom).store(code) if choice == "store" else None
            if choice == "leave":
                start.go_back()
                code = first
        if stored:
            show_store(session, name, stored)
        else:
            show_code(session, name, code)


def _adjust(
    vcom: VcomOutput, code: int, steps: dict[str, int], keys: Iterator[str]
) -> tuple[int, str]:
    """Follow the keys until one says to keep, store or leave."""
    note = ""
    while True:
        _show(vcom, code, note)
        key, note = next(keys), ""
        if key in steps:
            code = vcom.set(Value(steps[key], relative=True))
        elif key in ("\n", "\r", *_LEAVE):
            return code, "leave" if key in _LEAVE else "keep"
        elif key == "s":
            try:
                storable(vcom)
            except InputError as error:
                note = error.message
                continue
            _show(vcom, code, "spend an EEPROM write on this? [y/N]")
            if next(keys) == "y":
                return code, "store"


def _show(vcom: VcomOutput, code: int, note: str = "") -> None:
    if code in (vcom.scale.lowest, vcom.scale.highest):
        note = note or "(end of the range)"
    line = f"{vcom.label}  VCOM {_render.vcom(vcom.scale.reading(code))}  {note}"
    click.echo(f"\r{line}\x1b[K", nl=False, err=True)


@contextmanager
def _keys() -> Iterator[Iterator[str]]:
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


def _read_key(terminal: int) -> str:
    key = os.read(terminal, 1).decode("latin-1")
    if key != _ESCAPE:
        return key.lower()
    while select.select([terminal], [], [], _ESCAPE_WAIT_S)[0] and (more := os.read(terminal, 1)):
        key += more.decode("latin-1")
        if len(key) > 2 and "@" <= key[-1] <= "~":  # the final byte of a sequence
            return _ARROWS.get(key[-1], key)
    return key
