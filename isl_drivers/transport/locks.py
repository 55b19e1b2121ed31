"""Locks against other threads and processes. Every wait has a deadline."""

import fcntl
import os
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import RLock, get_ident

from ..errors import HardwareError
from ..files import open_plain, open_shared

LOCK_TIMEOUT_S = 5.0

_RANGE = struct.Struct("hhqqi0q")  # struct flock: type, whence, start, length, pid
_UNLOCK_ALL = _RANGE.pack(fcntl.F_UNLCK, os.SEEK_SET, 0, 0, 0)
_SLOTS = 1 << 20  # in each bank; as many as there are minor numbers
_LOCKS, _TURNSTILES = 0, 1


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
    _persist(lambda: fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB), name)


@contextmanager
def shared_lock(path: str, slot: int | None, name: str) -> Iterator[None]:
    """Hold one slot of a lock file or, with None, all of them.

    Where the file can be neither made nor read, nobody who shares its folder can write a chip.
    """
    gate = Gate.at(f"{path} (slot {slot})")
    gate.enter()
    try:
        opened = None if gate.owner else _open_lock_file(path)
        if opened is None:
            yield
            return
        descriptor, kind = opened

        def set_lock(kind: int, bank: int) -> None:
            span = (bank * _SLOTS, _SLOTS) if slot is None else (bank * _SLOTS + slot, 1)
            fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, _RANGE.pack(kind, os.SEEK_SET, *span, 0))

        try:
            # Whoever is next waits in a turnstile, or a busy process would never let it in.
            _persist(lambda: set_lock(kind, _TURNSTILES), name)
            _persist(lambda: set_lock(kind, _LOCKS), name)
            set_lock(fcntl.F_UNLCK, _TURNSTILES)
            gate.owner = get_ident()
            yield
        finally:
            gate.owner = None
            fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, _UNLOCK_ALL)  # a fork may have it open
            os.close(descriptor)
    finally:
        gate.threads.release()


def _open_lock_file(path: str) -> tuple[int, int] | None:
    with suppress(OSError):
        return open_shared(path, 0o660), fcntl.F_WRLCK
    with suppress(OSError):
        return open_plain(path, os.O_RDONLY), fcntl.F_RDLCK
    return None


def _persist(attempt: Callable[[], None], name: object) -> None:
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
