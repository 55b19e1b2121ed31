"""A device node that is opened on first use and locked against threads and processes."""

import errno
import fcntl
import os
import stat
import time
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from threading import get_ident
from typing import Self

from ..errors import HardwareError, IslError
from ..files import access_hint, in_container
from . import sysfs
from .clock import SystemClock
from .locks import Gate, flock
from .memory import FileMemory, runtime_folder
from .protocols import Clock, Memory, NotYetPermitted
from .topology import device_number, lasting_name

UDEV_FOLDER = "/run/udev"

_NEW_NODE_S = 10.0


class Node(ABC):
    _missing_hint = ""

    def __init__(self, name: str) -> None:
        self.clock: Clock = SystemClock()
        self._name = name
        self._gate: Gate | None = None
        self._descriptor: int | None = None
        self._suspect = False  # after an error: the node may have gone, or moved
        self._memories: dict[int, FileMemory] = {}
        self._last_keys: dict[int, str] = {}
        _nodes[self] = name

    @property
    def name(self) -> str:
        return self._gate.name if self._gate else self._name

    @property
    def claim_folder(self) -> str:
        """Where the files are with which a measurement reserves this bus's chips."""
        return runtime_folder()

    def lock(self) -> AbstractContextManager[object]:
        """Keep other threads and processes off the bus. Re-entrant, and bounded in time."""
        return nullcontext() if self._is_locked() else self._locked()

    def memory(self, address: int) -> Memory:
        if address not in self._memories:
            path, suffix = self._memory_place(address)
            key = f"{lasting_name(path)}-{suffix}"
            # In another USB port a bridge gets another key. Release 0.1 went by the node's name.
            formerly = (self._last_keys.get(address, key), f"{os.path.basename(path)}-{suffix}")
            self._memories[address], self._last_keys[address] = FileMemory(key, *formerly), key
        return self._memories[address]

    def close(self) -> None:
        """Close the node. The next use opens it again."""
        if gate := self._gate:
            with gate.threads:
                self._forget()

    def after_fork(self) -> None:
        """A forked descriptor shares its lock, and its selected I2C address, with the parent."""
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

    def _claim(self) -> AbstractContextManager[object]:
        """Whatever else a sequence needs, besides the lock on this node."""
        return nullcontext()

    def _memory_place(self, address: int) -> tuple[str, str]:
        """The node that a chip hangs on, and what sets it apart from the others there."""
        return self._find_gate().name, f"{address:02x}"

    def _names_in_use(self) -> list[str]:
        """Of every bus in this process, as they were given."""
        alive = (reference() for reference in _nodes.keyrefs())  # safe while threads add more
        return [_nodes[node] for node in alive if node is not None]

    def _is_locked(self) -> bool:
        gate = self._gate
        return gate is not None and gate.owner == get_ident() and self._descriptor is not None

    @contextmanager
    def _locked(self) -> Iterator[None]:
        gate = self._enter_gate()
        outermost = gate.owner is None  # or else this thread holds it through another handle
        try:
            self._gate = gate
            if self._descriptor is None:
                self._descriptor = self._open_or_explain(gate.name)
            with self._claim():
                try:
                    if outermost:
                        flock(self._descriptor, gate.name)
                        gate.owner = get_ident()
                    yield
                finally:
                    if outermost:
                        gate.owner = None
                        if self._descriptor is not None:
                            fcntl.flock(self._descriptor, fcntl.LOCK_UN)
        finally:
            try:
                if outermost and self._suspect:
                    self._forget()
            finally:
                gate.threads.release()

    def _enter_gate(self) -> Gate:
        """A node that has been removed is let go, which the removal waits for, and sought anew."""
        gate = self._find_gate()
        gate.enter()
        if self._descriptor is None or os.fstat(self._descriptor).st_nlink:
            return gate
        try:
            self._forget()
        finally:
            gate.threads.release()
        return self._enter_gate()

    def _find_gate(self) -> Gate:
        gate = self._gate = self._gate or Gate.at(os.path.realpath(self._find()))
        return gate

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


def open_error(path: str, error: OSError, missing_hint: str) -> OSError:
    if isinstance(error, IslError):
        return error
    if isinstance(error, PermissionError):
        return _refusal(path, error)
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return _absence(path, missing_hint)
    return HardwareError(
        f"cannot use {path}: {error.strerror}.",
        "Check that it is the right kind of device node.",
        kind="wrong-node",
    )


def _absence(path: str, hint: str) -> HardwareError:
    message = f"{path} does not exist."
    if any(path in sysfs.not_passed_in(stem) for stem in sysfs.NODE_FOLDERS):
        message, hint = (
            f"{path} does not exist, though the kernel has it.",
            sysfs.pass_in_hint(path),
        )
    elif device_number(path):
        message = f"{path} has no device behind it."
        hint = "If it was unplugged, its number may have changed. A container needs a restart then."
    elif in_container():
        hint = f"Check that the host has it, and pass it to the container with `--device {path}`."
    return HardwareError(message, hint, kind="missing-node")


def _refusal(path: str, error: PermissionError) -> HardwareError:
    message = f"no permission to open {path}."
    if error.errno == errno.EPERM:  # from a control group, whatever the node's mode is
        hint = f"Give a container `--device {path}`, not a volume, and a service `DeviceAllow=`."
        return HardwareError(message, hint, kind="permission")
    kind = NotYetPermitted if _is_being_set_up(path) else HardwareError
    return kind(message, access_hint(path), kind="permission")


def _is_being_set_up(path: str) -> bool:
    """The kernel makes a node for root alone, and udev gives it its group a moment later."""
    if not (number := device_number(path)) or in_container() or not os.geteuid():
        return False
    if os.path.isdir(UDEV_FOLDER):
        entry = f"{UDEV_FOLDER}/data/c{os.major(number)}:{os.minor(number)}"
        unfinished = not os.path.exists(entry) or os.path.exists(f"{UDEV_FOLDER}/queue")
    else:  # mdev or a script leaves no sign, so go by the node's age
        try:
            status = os.stat(path)
        except OSError:
            return False
        as_made = (status.st_gid, stat.S_IMODE(status.st_mode)) == (0, 0o600)
        unfinished = as_made and abs(time.time() - status.st_ctime) < _NEW_NODE_S
    return unfinished or os.access(path, os.R_OK | os.W_OK)  # or it has finished just now


def _reopen_in_child() -> None:
    for node in _nodes:
        node.after_fork()


_nodes: "weakref.WeakKeyDictionary[Node, str]" = weakref.WeakKeyDictionary()
os.register_at_fork(after_in_child=_reopen_in_child)
