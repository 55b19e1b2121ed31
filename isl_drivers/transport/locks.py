"""File locks, which keep out other threads and other processes. Every wait has a deadline."""

import fcntl
import os
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager
from threading import Lock, get_ident

from ..errors import HardwareError

LOCK_TIMEOUT_S = 5.0

_held: set[tuple[int, int, Hashable]] = set()  # the process, the thread and the resource
_queues: dict[tuple[int, Hashable], Lock] = {}  # by process and resource


@contextmanager
def reentrant(resource: Hashable, lock: AbstractContextManager[object]) -> Iterator[None]:
    """Enter `lock`, unless this thread is already inside one for the same `resource`."""
    holder = os.getpid(), get_ident(), resource
    if holder in _held:
        yield
        return
    with lock:
        try:
            _held.add(holder)
            yield
        finally:
            _held.discard(holder)


def node_lock(descriptor: int, path: str) -> AbstractContextManager[None]:
    """Lock an open device node. Two buses on one node may do so in the same thread."""
    return reentrant(path, _flocked(descriptor, path))


@contextmanager
def _flocked(descriptor: int, path: str) -> Iterator[None]:
    with in_turn(path, path):
        try:
            flock(descriptor, path)
            yield
        finally:
            # Closing alone would not unlock it if a forked child has the descriptor too.
            fcntl.flock(descriptor, fcntl.LOCK_UN)


@contextmanager
def in_turn(resource: Hashable, name: object) -> Iterator[None]:
    """Let one thread at a time go for a file lock. Polling threads would starve its holder."""
    queue = _queues.setdefault((os.getpid(), resource), Lock())
    if not queue.acquire(timeout=LOCK_TIMEOUT_S):
        raise _timeout(name)
    try:
        yield
    finally:
        queue.release()


def flock(descriptor: int, name: object) -> None:
    """Lock a whole file until it is closed. `name` is for the error on a timeout."""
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
