"""What all the buses of one simulator share: time, the record of violations and injected faults."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..transport import Trace


class VirtualClock:
    """Time that passes only when somebody sleeps."""

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(seconds, 0)


class World:
    def __init__(self, strict: bool, trace: Trace | None) -> None:
        self.clock = VirtualClock()
        self.strict = strict
        self.trace = trace
        self.nack_errno = errno.EREMOTEIO
        self.transfers = 0
        self.violations: list[str] = []
        self._actions: dict[tuple[int, bool], list[Callable[[], object]]] = {}  # see `at_transfer`

    @contextmanager
    def transfer(self) -> Iterator[None]:
        """Count a transfer, and call the actions that are due around it."""
        self.transfers += 1
        before, after = (self._actions.pop((self.transfers, late), ()) for late in (False, True))
        for action in before:
            action()
        yield
        for action in after:
            action()


def os_error(number: int) -> OSError:
    return OSError(number, os.strerror(number))
