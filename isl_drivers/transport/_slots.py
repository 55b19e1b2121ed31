"""One lock file for many buses, each of which has a byte of it."""

import fcntl
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import get_ident

from ..files import open_plain, open_shared
from .locks import Gate, persist

_RANGE = struct.Struct("hhqqi0q")  # struct flock: type, whence, start, length, pid
_UNLOCK_ALL = _RANGE.pack(fcntl.F_UNLCK, os.SEEK_SET, 0, 0, 0)
_SLOTS = 1 << 20  # in each bank; as many as there are minor numbers
_LOCKS, _TURNSTILES = 0, 1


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
            persist(lambda: set_lock(kind, _TURNSTILES), name)
            persist(lambda: set_lock(kind, _LOCKS), name)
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
