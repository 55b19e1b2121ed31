"""The base class of the Linux buses, which opens, locks and reopens a device node."""

import fcntl
import os
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from threading import get_ident
from typing import Self

from .clock import SystemClock
from .locks import ThreadLock, flock
from .memory import FileMemory
from .open_errors import open_error
from .protocols import Clock, Memory, Trace
from .topology import stable_name


class Node(ABC):
    """A device node that is opened on first use, and locked against other threads and processes.

    A subclass provides `_open` and, unless its name is a path, `_find`. After an I/O error it sets
    `_stale`. The node is then closed when the lock is released, and looked up again on the next
    use, because a USB adapter can come back under another number.

    Args:
        name: The bus as the user gave it.
        trace: Called with each `Transfer`.
    """

    _missing_hint = ""  # what to tell the user if the node does not exist

    def __init__(self, name: str, trace: Trace | None) -> None:
        self.clock: Clock = SystemClock()
        self._name = name
        self._trace = trace
        self._thread_lock: ThreadLock | None = None  # named for the node's path, once it is found
        self._descriptor: int | None = None
        self._on_close = ExitStack()
        # Like a file, it closes when it is dropped. An open node keeps its adapter from unplugging.
        weakref.finalize(self, self._on_close.close).atexit = False
        self._stale = False
        self._memories: dict[int, FileMemory] = {}
        self._last_keys: dict[int, str] = {}
        _nodes[self] = name

    @property
    def name(self) -> str:
        """The node's real path once it has been found. Until then, the bus as it was given."""
        return self._thread_lock.name if self._thread_lock else self._name

    def lock(self) -> AbstractContextManager[object]:
        """A context manager that opens the bus and keeps other threads and processes off it.

        It is re-entrant. Each transfer takes it anyway, so use it to keep a sequence together.

        Raises:
            HardwareError: The node cannot be opened, or stayed locked for 5 s ("lock-timeout").
        """
        return nullcontext() if self._is_locked() else self._locked()

    def memory(self, address: int) -> Memory:
        """The storage for the chip at `address`, which all processes share until a reboot.

        Use it only while holding `lock`.
        """
        if address not in self._memories:
            path, suffix = self._chip_location(address)
            key = f"{stable_name(path)}-{suffix}"
            last_key = self._last_keys.get(address, key)  # differs if a bridge changed USB port
            self._memories[address] = FileMemory(key, last_key)
            self._last_keys[address] = key
        return self._memories[address]

    def close(self) -> None:
        """Close the node. The next use opens it again."""
        if lock := self._thread_lock:
            with lock.rlock:
                self._close_node()

    def after_fork(self) -> None:
        """Close a child's copy of the node. It shares the parent's flock and I2C address."""
        self._close_node()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _find(self) -> str:
        """Look up the node's path."""
        return self._name

    @abstractmethod
    def _open(self, path: str, on_close: ExitStack) -> int:
        """Open the node and return its descriptor.

        Args:
            on_close: Takes whatever closes the node. That is also run if opening fails.
        """

    def _extra_lock(self) -> AbstractContextManager[object]:
        """Anything that a sequence of transfers must hold besides this node's own lock."""
        return nullcontext()

    def _chip_location(self, address: int) -> tuple[str, str]:
        """The path of the node that a chip is on, and what tells it from the other chips there."""
        return self._find_thread_lock().name, f"{address:02x}"

    def _names_in_use(self) -> list[str]:
        """The names of all the buses in this process, as they were given."""
        alive = (reference() for reference in _nodes.keyrefs())  # safe while threads add more
        return [_nodes[node] for node in alive if node is not None]

    def _is_locked(self) -> bool:
        lock = self._thread_lock
        return lock is not None and lock.owner == get_ident() and self._descriptor is not None

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with self._lock_threads() as lock:
            outermost = lock.owner is None  # False if this thread holds it through another Node
            try:
                self._thread_lock = lock  # another thread may have closed the node meanwhile
                if self._descriptor is None:
                    self._descriptor = self._open_or_explain(lock.name)
                with self._extra_lock():
                    try:
                        if outermost:
                            flock(self._descriptor, lock.name)
                            lock.owner = get_ident()
                        yield
                    finally:
                        if outermost:
                            lock.owner = None
                            if self._descriptor is not None:
                                fcntl.flock(self._descriptor, fcntl.LOCK_UN)
            finally:
                if outermost and self._stale:
                    self._close_node()

    @contextmanager
    def _lock_threads(self) -> Iterator[ThreadLock]:
        """Hold the thread lock of the node's present path.

        If the open node has been removed, it is closed first and looked up again. The kernel
        cannot finish removing an adapter while its node is open.
        """
        while True:
            with self._find_thread_lock() as lock:
                if self._descriptor is None or os.fstat(self._descriptor).st_nlink:
                    yield lock
                    return
                self._close_node()

    def _find_thread_lock(self) -> ThreadLock:
        lock = self._thread_lock or ThreadLock.named(os.path.realpath(self._find()))
        self._thread_lock = lock
        return lock

    def _open_or_explain(self, path: str) -> int:
        try:
            with ExitStack() as on_close:
                descriptor = self._open(path, on_close)
                self._on_close.push(on_close.pop_all())
                return descriptor
        except OSError as error:
            self._stale = True
            raise open_error(path, error, self._missing_hint) from error

    def _close_node(self) -> None:
        self._descriptor, self._thread_lock, self._stale = None, None, False
        while self._memories:
            self._memories.popitem()[1].close()
        self._on_close.close()


def _reopen_in_child() -> None:
    for node in _nodes:
        node.after_fork()


# Every bus in this process, with the name that it was given.
_nodes: "weakref.WeakKeyDictionary[Node, str]" = weakref.WeakKeyDictionary()
os.register_at_fork(after_in_child=_reopen_in_child)
