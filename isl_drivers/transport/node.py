"""A device node that is opened on first use and locked against threads and processes."""

import errno
import fcntl
import os
import time
import weakref
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from threading import RLock, get_ident
from typing import Self

from ..errors import HardwareError, IslError
from ..files import access_hint
from .clock import SystemClock
from .memory import FileMemory
from .protocols import Clock, Memory

LOCK_TIMEOUT_S = 5.0


class _Gate:
    """The in-process half of a node's lock. Every handle on the node shares it."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.threads = RLock()
        self.owner: int | None = None


class _Hold:
    """One hold of a node's lock. Only the outermost one locks out other processes."""

    __slots__ = ("_gate", "_node", "_outermost")

    def __init__(self, node: "Node") -> None:
        self._node = node

    def __enter__(self) -> None:
        node = self._node
        gate = self._gate = node._gate or node._find_gate()
        if not gate.threads.acquire(True, LOCK_TIMEOUT_S):
            raise _lock_timeout(gate.path)
        self._outermost = gate.owner is None
        try:
            node._gate = gate
            if node._descriptor is None:
                node._descriptor = node._open_or_explain(gate.path)
            if self._outermost:
                flock(node._descriptor, gate.path)
                gate.owner = get_ident()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        node, gate = self._node, self._gate
        try:
            if self._outermost:
                gate.owner = None
                if node._descriptor is not None:
                    fcntl.flock(node._descriptor, fcntl.LOCK_UN)
                if node._suspect:
                    node._forget()
        finally:
            gate.threads.release()


_gates: dict[str, _Gate] = {}
_nodes: "weakref.WeakSet[Node]" = weakref.WeakSet()


class Node(ABC):
    _missing_hint = ""

    def __init__(self, name: str) -> None:
        self.clock: Clock = SystemClock()
        self._name = name
        self._gate: _Gate | None = None
        self._descriptor: int | None = None
        self._suspect = False  # after an error: the node may have gone, or moved
        self._memories: dict[int, FileMemory] = {}
        _nodes.add(self)

    @property
    def name(self) -> str:
        return self._gate.path if self._gate else self._name

    def lock(self) -> AbstractContextManager[object]:
        """Keep other threads and processes off the bus. Re-entrant, and bounded in time."""
        return _Hold(self)

    def memory(self, address: int) -> Memory:
        if address not in self._memories:
            node = os.path.basename(self._find_gate().path)
            self._memories[address] = FileMemory(self._memory_key(node, address))
        return self._memories[address]

    def close(self) -> None:
        """Close the node. The next use opens it again."""
        if gate := self._gate:
            with gate.threads:
                self._forget()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def _find(self) -> str:
        """The node's path."""

    @abstractmethod
    def _open(self, path: str) -> int:
        """Open the node and return its descriptor."""

    @abstractmethod
    def _close(self, descriptor: int) -> None: ...

    def _memory_key(self, node: str, address: int) -> str:
        return f"{node}-{address:02x}"

    def _find_gate(self) -> _Gate:
        gate = self._gate
        if gate is None:
            path = os.path.realpath(self._find())
            gate = self._gate = _gates.setdefault(path, _Gate(path))
        return gate

    def _has_vanished(self) -> bool:
        """Whether the node that is open has been removed. Holding it would block the removal."""
        return self._descriptor is not None and not os.fstat(self._descriptor).st_nlink

    def _open_or_explain(self, path: str) -> int:
        try:
            return self._open(path)
        except OSError as error:
            self._suspect = True
            raise open_error(path, error, self._missing_hint) from error

    def _forget(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        self._gate, self._suspect = None, False
        while self._memories:
            self._memories.popitem()[1].close()
        if descriptor is not None:
            self._close(descriptor)


def flock(descriptor: int, name: object) -> None:
    """Lock a file against other processes, waiting no longer than `LOCK_TIMEOUT_S`."""
    deadline = 0.0
    while True:
        try:
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            deadline = deadline or time.monotonic() + LOCK_TIMEOUT_S
            if time.monotonic() > deadline:
                raise _lock_timeout(name) from None
            time.sleep(0.001)


def open_error(path: str, error: OSError, missing_hint: str) -> OSError:
    if isinstance(error, IslError):
        return error
    if isinstance(error, PermissionError):
        return HardwareError(f"no permission to open {path}.", access_hint(path), kind="permission")
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return HardwareError(f"{path} does not exist.", missing_hint, kind="missing-node")
    return HardwareError(
        f"cannot use {path}: {error.strerror}.",
        "Check that it is the right kind of device node.",
        kind="wrong-node",
    )


def _lock_timeout(name: object) -> HardwareError:
    return HardwareError(
        f"{name} stayed locked for {LOCK_TIMEOUT_S:g} s.",
        "Another program is using it; `lslocks` shows which.",
        kind="lock-timeout",
    )


def _reopen_in_child() -> None:
    # A forked descriptor shares its lock, and its selected I2C address, with the parent.
    _gates.clear()
    for node in _nodes:
        node._forget()


os.register_at_fork(after_in_child=_reopen_in_child)
