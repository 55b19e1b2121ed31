"""What simulated buses and chips share: a clock, the broken rules, and faults that are due."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..transport import Trace


class VirtualClock:
    """A clock that advances only when something sleeps on it, so that waits take no real time."""

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        """Seconds since the clock was made."""
        return self._now

    def sleep(self, seconds: float) -> None:
        """Advance the clock, and return at once. A negative time does nothing."""
        self._now += max(seconds, 0)


class World:
    """The part of a `Simulator` that its buses and models use. That class has the attributes."""

    def __init__(self, strict: bool, trace: Trace | None) -> None:
        self.clock = VirtualClock()
        self.strict = strict
        self.trace = trace
        self.nack_errno = errno.EREMOTEIO
        self.transfers = 0
        self.violations: list[str] = []
        # From `at_transfer`: by the transfer's number, and whether they run after it.
        self._actions: dict[tuple[int, bool], list[Callable[[], object]]] = {}

    def at_transfer(self, count: int, action: Callable[[], object], *, after: bool = False) -> None:
        """Call `action` just before, or `after`, the `count`th transfer from now. 1 is the next."""
        self._actions.setdefault((self.transfers + count, bool(after)), []).append(action)

    def fail_in(self, count: int, number: int = errno.EIO) -> None:
        """Fail the `count`th transfer from now with errno `number`, before it reaches its chip.

        If that chip is a `DCPModel`, its wiper moves to 128, as after any bus error.
        """
        self.at_transfer(count, lambda: _raise(number))

    def lose_in(self, count: int, number: int = errno.EIO) -> None:
        """Let the `count`th transfer from now reach its chip, then fail it with errno `number`."""
        self.at_transfer(count, lambda: _raise(number), after=True)

    def cancel_events(self) -> None:
        """Cancel the scheduled failures and actions that have not yet happened."""
        self._actions.clear()

    @contextmanager
    def transfer(self) -> Iterator[None]:
        """Wrap one bus transfer: count it, and call the actions scheduled before and after it."""
        self.transfers += 1
        before, after = (self._actions.pop((self.transfers, late), ()) for late in (False, True))
        for action in before:
            action()
        yield
        for action in after:
            action()


def _raise(number: int) -> None:
    raise OSError(number, os.strerror(number))
