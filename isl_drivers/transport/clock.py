"""The real clock, and control over signals during steps that must finish or tidy up."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from ..errors import IslError
from .protocols import Clock

T = TypeVar("T")


class SystemClock:
    """The `Clock` for real hardware."""

    def now(self) -> float:
        """Seconds on the system's monotonic clock."""
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        """Block for that many seconds."""
        time.sleep(seconds)


def wait_until(clock: Clock, moment: float) -> None:
    """Sleep until `clock.now()` reaches `moment`, unless it already has."""
    if (remaining := moment - clock.now()) > 0:
        clock.sleep(remaining)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C, SIGTERM and SIGHUP until the block ends, and then deliver them.

    It swaps the handlers. A signal mask would not do: another thread can take the signal, and
    Python then runs the handler in the main thread anyway. Outside the main thread it does nothing.
    """
    in_main = threading.current_thread() is threading.main_thread()
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: caught.append(received))
        for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT)
        if in_main and signal.getsignal(number) is not None  # None: set in C, so not restorable
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in dict.fromkeys(caught):
            signal.raise_signal(received)


def finish_despite_interrupt(step: Callable[[], T]) -> T:
    """Call `step`. If Ctrl-C or an exit interrupts it, finish it before passing that on.

    `step` must be safe to repeat. An `IslError` from a later call is dropped, so that it does not
    hide the interruption.
    """
    try:
        return step()
    except (KeyboardInterrupt, SystemExit):
        with suppress(IslError):
            finish_despite_interrupt(step)
        raise


@contextmanager
def restoring(restore: Callable[[], object]) -> Iterator[None]:
    """Call `restore` however the block ends. A second Ctrl-C waits until it has finished."""
    try:
        yield
    finally:
        with uninterrupted():
            finish_despite_interrupt(restore)


class Terminated(SystemExit):
    """SIGTERM or SIGHUP, raised so that whatever is under way can tidy up."""

    code: int  # the exit status: 128 plus the signal's number


def catch_termination() -> list[signal.Signals]:
    """Make the first SIGTERM or SIGHUP raise `Terminated`. Returns the signals that now do so.

    Later ones are dropped, as they would cut the tidying up short. A terminal that closes sends
    two: one from the shell, and one from the kernel. It leaves alone a signal that the program
    handles or ignores, as under nohup, and does nothing outside the main thread.
    """
    caught: list[int] = []

    def terminate(number: int, _: object) -> None:
        if not caught:
            caught.append(number)
            raise Terminated(128 + number)

    in_main = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGTERM, signal.SIGHUP) if in_main else ()
    unhandled = [number for number in signals if signal.getsignal(number) == signal.SIG_DFL]
    for number in unhandled:
        signal.signal(number, terminate)
    return unhandled


@contextmanager
def terminable() -> Iterator[None]:
    """`catch_termination` until the block ends, so that its clean-up code runs."""
    signals = catch_termination()
    try:
        yield
    finally:
        for number in signals:
            signal.signal(number, signal.SIG_DFL)
