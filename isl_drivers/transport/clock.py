"""Real time, and stretches of it that a signal must not cut short."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .protocols import Clock


class SystemClock:
    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


def wait_until(clock: Clock, moment: float) -> None:
    if (remaining := moment - clock.now()) > 0:
        clock.sleep(remaining)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C, SIGTERM and SIGHUP until the block ends.

    A signal mask would not do: another thread can take the signal, and Python then runs the
    handler in the main thread anyway.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: caught.append(received))
        for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT)
        if signal.getsignal(number) is not None  # None: set outside Python, so not restorable
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in dict.fromkeys(caught):
            signal.raise_signal(received)


@contextmanager
def terminable() -> Iterator[None]:
    """Turn a SIGTERM that nobody handles into SystemExit, so that the block can tidy up."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
