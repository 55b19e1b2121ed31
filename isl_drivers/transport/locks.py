"""Locks against other threads and other processes. Every wait has a deadline."""

import fcntl
import os
import time
from collections.abc import Callable
from threading import RLock
from typing import Self

from ..errors import HardwareError

LOCK_TIMEOUT_S = 5.0


class ThreadLock:
    """Keeps this process's other threads away from a resource that also has a file lock.

    Get one from `ThreadLock.named`, so that all users of the resource share it.

    Attributes:
        owner: The thread that has taken the file lock too, if any. A nested use sees this, and
            does not take the file lock again.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.rlock = RLock()
        self.owner: int | None = None

    @staticmethod
    def named(name: str) -> "ThreadLock":
        return _thread_locks.setdefault(name, ThreadLock(name))

    def __enter__(self) -> Self:
        if not self.rlock.acquire(True, LOCK_TIMEOUT_S):
            raise _timeout(self.name)
        return self

    def __exit__(self, *_: object) -> None:
        self.rlock.release()


_thread_locks: dict[str, ThreadLock] = {}
os.register_at_fork(after_in_child=_thread_locks.clear)


def flock(descriptor: int, name: object) -> None:
    """Lock a whole file against other processes. `name` is for the error on a timeout."""
    retry_until_free(lambda: fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB), name)


def retry_until_free(attempt: Callable[[], None], name: object) -> None:
    """Call `attempt`, which takes a lock without blocking, until it succeeds.

    Raises:
        HardwareError: The lock was still taken after `LOCK_TIMEOUT_S` (kind "lock-timeout").
    """
    deadline = time.monotonic() + LOCK_TIMEOUT_S
    while True:
        try:
            return attempt()
        except BlockingIOError:
            if time.monotonic() > deadline:
                raise _timeout(name) from None
            time.sleep(0.001)


def _timeout(name: object) -> HardwareError:
    return HardwareError(
        f"{name} stayed locked for {LOCK_TIMEOUT_S:g} s.",
        "Another program is using it; `lslocks` shows which.",
        kind="lock-timeout",
    )
