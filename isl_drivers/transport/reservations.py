"""Lock files that show a measurement, or a hold on a line, to be alive.

The kernel unlocks one when its process dies.
"""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import HardwareError
from ..files import open_plain, open_shared, state_error

_descriptors: set[int] = set()  # of the files that this process has locked


@contextmanager
def reserve(path: str) -> Iterator[None]:
    """Keep a file locked during the block.

    Raises:
        HardwareError: The file cannot be made, or is locked already.
    """
    try:
        descriptor = open_shared(path, 0o660)
    except OSError as error:
        raise state_error(path, error) from error
    _descriptors.add(descriptor)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise HardwareError(
                "another measurement is using it.", "Wait for that one, or stop it."
            ) from None
        yield
    finally:
        if descriptor in _descriptors:  # a forked child has closed it already
            _descriptors.remove(descriptor)
            os.close(descriptor)


def is_reserved(path: str) -> bool:
    """False only if it is certain that no process has the file locked."""
    try:
        with open(path, "rb", opener=open_plain) as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError | PermissionError)
    return False


def _close_in_child() -> None:
    """A child's copy of a descriptor would keep the lock after its parent had let go, or died."""
    while _descriptors:
        os.close(_descriptors.pop())


os.register_at_fork(after_in_child=_close_in_child)
