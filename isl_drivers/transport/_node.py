"""A device node that is opened on first use and locked against threads and processes."""

import errno
import fcntl
import os
import threading
import time
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Self

from .._files import access_hint
from ..errors import HardwareError, IslError
from ._clock import SystemClock
from ._memory import FileMemory
from ._protocols import Clock, Memory

LOCK_TIMEOUT_S = 5.0


class _Gate:
    """The in-process half of a node's lock. Every handle on the node shares it."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.threads = threading.RLock()
        self.owner: int | None = None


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
        self._memories: dict[tuple[str, int], Memory] = {}
        _nodes.add(self)

    @property
    def name(self) -> str:
        return self._gate.path if self._gate else self._name

    def lock(self) -> AbstractContextManager[object]:
        """Keep other threads and processes off the bus. Re-entrant, and bounded in time."""
        return self._locked()

    def memory(self, address: int) -> Memory:
        key = (self._find_gate().path, address)
        if key not in self._memories:
            self._memories[key] = FileMemory(self._memory_key(os.path.basename(key[0]), address))
        return self._memories[key]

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

    def _is_mine(self) -> bool:
        """Whether this thread holds the lock, with the node open."""
        gate = self._gate
        return (
            gate is not None
            and gate.owner == threading.get_ident()
            and self._descriptor is not None
        )

    @contextmanager
    def _locked(self) -> Iterator[None]:
        gate = self._find_gate()
        if not gate.threads.acquire(timeout=LOCK_TIMEOUT_S):
            raise _lock_timeout(gate.path)
        outermost = gate.owner is None
        try:
            self._gate = gate
            descriptor = self._descriptor
            if descriptor is None:
                descriptor = self._descriptor = self._open_or_explain(gate.path)
            if outermost:
                flock(descriptor, gate.path)
                gate.owner = threading.get_ident()
            yield
        finally:
            try:
                if outermost:
                    gate.owner = None
                    if self._descriptor is not None:
                        fcntl.flock(self._descriptor, fcntl.LOCK_UN)
                    if self._suspect:
                        self._forget()
            finally:
                gate.threads.release()

    def _open_or_explain(self, path: str) -> int:
        try:
            return self._open(path)
        except OSError as error:
            self._suspect = True
            raise open_error(path, error, self._missing_hint) from error

    def _forget(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        self._gate, self._suspect = None, False
        if descriptor is not None:
            self._close(descriptor)


def flock(descriptor: int, name: object) -> None:
    """Lock a file against other processes, waiting no longer than `LOCK_TIMEOUT_S`."""
    deadline = time.monotonic() + LOCK_TIMEOUT_S
    while True:
        try:
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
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
