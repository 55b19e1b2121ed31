"""A lock file that serves many buses, through a byte-range lock on one byte (a slot) for each.

The file has two banks of slots. The first holds the locks. The second holds a turnstile for each
lock: a process holds that while it waits, so that a busy owner cannot release the lock and take it
straight back.
"""

import fcntl
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import get_ident

from ..files import open_plain, open_shared
from .locks import ThreadLock, retry_until_free

_RANGE = struct.Struct("hhqqi0q")  # struct flock: type, whence, start, length, pid
_UNLOCK_ALL = _RANGE.pack(fcntl.F_UNLCK, os.SEEK_SET, 0, 0, 0)
_SLOTS = 1 << 20  # in each bank; one for every possible minor device number
_LOCKS, _TURNSTILES = 0, 1


@contextmanager
def shared_lock(path: str, slot: int | None, name: str) -> Iterator[None]:
    """Lock one slot of the file at `path` against other threads and processes. It is re-entrant.

    If the file can be neither created nor read, the block runs without the file lock. The chips'
    state files are in the same folder, and no setting is written unless its state can be saved.

    Args:
        slot: The number of the I2C adapter at the root of the bus's mux tree. None locks them all.
        name: The bus, for the error on a timeout.
    """
    with ThreadLock.named(f"{path} (slot {slot})") as thread_lock:
        opened = None if thread_lock.owner else _open_lock_file(path)
        if opened is None:
            yield
            return
        descriptor, kind = opened

        def set_lock(kind: int, bank: int) -> None:
            span = (bank * _SLOTS, _SLOTS) if slot is None else (bank * _SLOTS + slot, 1)
            fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, _RANGE.pack(kind, os.SEEK_SET, *span, 0))

        try:
            retry_until_free(lambda: set_lock(kind, _TURNSTILES), name)
            retry_until_free(lambda: set_lock(kind, _LOCKS), name)
            set_lock(fcntl.F_UNLCK, _TURNSTILES)
            thread_lock.owner = get_ident()
            yield
        finally:
            thread_lock.owner = None
            # Closing alone would not unlock it if a forked child has the descriptor too.
            fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, _UNLOCK_ALL)
            os.close(descriptor)


def _open_lock_file(path: str) -> tuple[int, int] | None:
    """Open the file. Returns its descriptor and the strongest kind of lock that it allows."""
    with suppress(OSError):
        return open_shared(path, 0o660), fcntl.F_WRLCK
    with suppress(OSError):
        return open_plain(path, os.O_RDONLY), fcntl.F_RDLCK
    return None
