"""The base class of the Linux buses, which opens and locks a device node."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Self

from .clock import SystemClock
from .locks import reentrant
from .memory import FileMemory
from .open_errors import open_error
from .protocols import Clock, Memory, Trace
from .topology import stable_name


class Node(ABC):
    """A device node that is open only while it is locked.

    Each `lock` looks the node up and opens it afresh. So a USB adapter can be unplugged, and come
    back under another number, and a file lock keeps out other threads just as it does processes.

    Args:
        spec: The bus as the user gave it.
        trace: Called with each `Transfer`.

    Attributes:
        name: The real path at which the node was last opened. Until then, `spec`.
    """

    _missing_hint = ""  # what to tell the user if the node does not exist

    def __init__(self, spec: str, trace: Trace | None) -> None:
        self.clock: Clock = SystemClock()
        self.name = self._spec = spec
        self._trace = trace
        self._keys: dict[int, list[str]] = {}  # of each chip's state file, the newest first

    def lock(self) -> AbstractContextManager[object]:
        """A context manager that opens the bus and keeps other threads and processes off it.

        It is re-entrant. Each transfer takes it anyway, so use it to keep a sequence together.

        Raises:
            HardwareError: The node cannot be opened, or stayed locked for 5 s ("lock-timeout").
        """
        return reentrant(self, self._opened())

    def memory(self, address: int) -> Memory:
        """The storage for the chip at `address`, which all processes share until a reboot.

        Use it only while holding `lock`.
        """
        with self.lock():
            earlier = self._keys.get(address, [])  # there are others if a bridge changed USB port
            self._keys[address] = list(dict.fromkeys([self._key(address), *earlier]))
            return FileMemory(*self._keys[address])

    def close(self) -> None:  # noqa: B027
        """Do nothing, as the node is closed after each use."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _find(self) -> str:
        """Look up the node's path."""
        return self._spec

    @abstractmethod
    def _open_and_lock(self, path: str, stack: ExitStack) -> None:
        """Open the node and take its locks, leaving it to `stack` to undo both.

        Keep the handle only once it is locked: until then, another thread may be using its own.
        """

    def _key(self, address: int) -> str:
        """The name of a chip's state file: the node that it is on, and its place there."""
        return f"{stable_name(self.name)}-{address:02x}"

    @contextmanager
    def _opened(self) -> Iterator[None]:
        path = os.path.realpath(self._find())
        with ExitStack() as stack:
            try:
                self._open_and_lock(path, stack)
            except OSError as error:
                raise open_error(path, error, self._missing_hint) from error
            self.name = path
            yield
