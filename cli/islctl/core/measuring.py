"""Running a `Station` for a command: its events go to the terminal, its result to the session."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import click

from isl_drivers import Board
from isl_drivers.calibration import Listener, Result, Station
from isl_drivers.calibration.analysis.targets import target_name
from isl_drivers.calibration.procedures.gamma import GammaCalibration
from isl_drivers.calibration.procedures.greys import GreyScale
from isl_drivers.calibration.procedures.panel import ERROR
from isl_drivers.calibration.procedures.vcom import Calibration, Sample
from isl_drivers.chips.vcom import VcomOutput

from .session import Session

T = TypeVar("T")

_BAR_WIDTH = 36
_CLEAR_LINE = "\x1b[K"


class Terminal(Listener):
    """Prints a station's events. Only the samples of a search go to standard output."""

    def __init__(self, session: Session, yes: bool = False, samples: bool = False) -> None:
        self._session, self._yes, self._shows_samples = session, yes, samples

    def note(self, text: str) -> None:
        _clear_bar()
        click.echo(text, err=True)

    def warn(self, text: str) -> None:
        _clear_bar()
        self._session.warn(text)

    def confirm_store(self, output: VcomOutput) -> None:
        if not self._yes:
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


@contextmanager
def measuring(
    session: Session,
    board: Board | None,
    show: Callable[[Session, T, Result[T]], None],
    *,
    yes: bool = False,
    samples: bool = False,
) -> Iterator[Station]:
    """Give a station for one measurement, and then `show` its outcome and any verdict.

    An outcome is shown even if an error follows it, as the EEPROM may have been written.
    """
    station = Station(board, listener=Terminal(session, yes, samples), force=session.force)
    try:
        yield station
    finally:
        _clear_bar()
        result = station.result
        session.document |= result.fields
        if result.outcome is not None:
            show(session, result.outcome, result)
        session.say_written()
        if result.fields.get("result") not in (None, ERROR):
            session.say(f"{result}{_margin(result.outcome) if result.passed else ''}")


def gamma_summary(gamma: GammaCalibration) -> str:
    before, after = abs(gamma.before.worst.error), abs(gamma.after.worst.error)
    centre = "" if gamma.centre is None else f", about a centre of {gamma.centre:.3f} V"
    return (
        f"Worst grey against {target_name(gamma.after.tone.target)}: {before:.1f} levels before, "
        f"{after:.1f} ± {gamma.after.uncertainty:.1f} after{centre}."
    )


def grey_summary(scale: GreyScale) -> str:
    return (
        f"within {abs(scale.worst.error):.2f} ± {scale.uncertainty:.1f} grey levels of "
        f"{target_name(scale.tone.target)}; the limit is {scale.limit:g}"
    )


def default_limit(search: Calibration) -> str:
    """A clause that names the limit, if the user did not choose it."""
    return (
        f"; the limit is {search.limit}, this project's choice" if search.is_default_limit else ""
    )


def _margin(outcome: object) -> str:
    """What follows the word PASS, where one figure earned it."""
    if isinstance(outcome, Calibration):
        return f": {outcome.reading}{default_limit(outcome)}"
    scale = outcome.after if isinstance(outcome, GammaCalibration) else outcome
    return f": {grey_summary(scale)}" if isinstance(scale, GreyScale) else ""


def _clear_bar() -> None:
    if sys.stderr.isatty():
        click.echo(_CLEAR_LINE, nl=False, err=True)
