"""Running a `Station` for a command: its events go to the terminal, its result to the session."""

import sys
from collections.abc import Callable, Mapping
from typing import TypeVar

import click

from isl_drivers import Board
from isl_drivers.calibration import Listener, Result, Station
from isl_drivers.calibration.procedures.panel import ERROR
from isl_drivers.calibration.procedures.vcom import Sample
from isl_drivers.chips.vcom import VcomOutput

from .session import Session

T = TypeVar("T")
# Prints an outcome. If one figure earns the verdict, it returns the words to follow PASS.
Show = Callable[[Session, T, Result[T]], str | None]

_BAR_WIDTH = 36
_CLEAR_LINE = "\x1b[K"


class Terminal(Listener):
    """Prints a station's events. Only the samples of a search go to standard output."""

    def __init__(self, session: Session, samples: bool = False) -> None:
        self._session, self._shows_samples = session, samples

    def note(self, text: str) -> None:
        _clear_bar()
        click.echo(text, err=True)

    def warn(self, text: str) -> None:
        _clear_bar()
        self._session.warn(text)

    def confirm_store(self, output: VcomOutput) -> None:
        question = f"On a pass, write the EEPROM of {output.label}? It spends a write cycle."
        self._session.confirm(question)

    def progress(self, step: str, done: int, expected: int) -> None:
        if sys.stderr.isatty():  # the cursor goes back, so that a question overwrites the bar
            bar = "#" * min(_BAR_WIDTH * done // expected, _BAR_WIDTH)
            click.echo(f"{step:10} [{bar:-<{_BAR_WIDTH}}]{_CLEAR_LINE}\r", nl=False, err=True)

    def sample(self, number: int, sample: Sample) -> None:
        if self._shows_samples:
            _clear_bar()
            self._session.say(f"{number:2}  code {sample.code:4}  {sample.reading}")


def run_station(
    session: Session,
    board: Board | None,
    method: Callable[..., Result[T]],
    options: Mapping[str, object],
    show: Show[T],
) -> None:
    """Call a `method` of `Station` with a command's options, and `show` its outcome and verdict.

    An outcome is shown even if an error follows it, as the EEPROM may have been written.
    """
    terminal = Terminal(session, samples=method is Station.calibrate_vcom)
    station = Station(board, listener=terminal, force=session.force)
    try:
        method(station, session.device, **options)
    finally:
        _clear_bar()
        result = station.result
        session.document |= result.fields
        margin = None if result.outcome is None else show(session, result.outcome, result)
        session.say_written()
        if result.fields.get("result") not in (None, ERROR):
            session.say(f"{result}: {margin}" if result.passed and margin else str(result))


def _clear_bar() -> None:
    if sys.stderr.isatty():
        click.echo(_CLEAR_LINE, nl=False, err=True)
