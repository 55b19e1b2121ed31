"""Locks against other threads and processes. Every wait has a deadline."""

import fcntl
import os
import time
from collections.abc import Callable
from threading import RLock

from ..errors import HardwareError

LOCK_TIMEOUT_S = 5.0


class Gate:
    """The in-process half of a lock. Use `Gate.at`, so that every user of a name shares one."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.threads = RLock()
        self.owner: int | None = None  # the thread that also holds the half between processes

    @staticmethod
    def at(name: str) -> "Gate":
        return _gates.get(name) or _gates.setdefault(name, Gate(name))

    def enter(self) -> None:
        if not self.threads.acquire(True, LOCK_TIMEOUT_S):
            raise _timeout(self.name)


_gates: dict[str, Gate] = {}
os.register_at_fork(after_in_child=_gates.clear)


def flock(descriptor: int, name: object) -> None:
    """Lock a whole file against other processes."""
    persist(lambda: fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB), name)


def persist(attempt: Callable[[], None], name: object) -> None:
    """Try to take a lock until it is free, or the deadline has passed."""
    deadline = 0.0
    while True:
        try:
            return attempt()
        except BlockingIOError:
            deadline = deadline or time.monotonic() + LOCK_TIMEOUT_S
            if time.monotonic() > deadline:
                raise _timeout(name) from None
            time.sleep(0.001)


def _timeout(name: object) -> HardwareError:
    return HardwareError(
        f"{name} stayed locked for {LOCK_TIMEOUT_S:g} s.",
        "Another program is using it; `lslocks` shows which.",
        kind="lock-timeout",
    )
