"""Marking the devices that a measurement is moving, so that nothing else trusts their codes."""

import fcntl
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from ..chips.catalogue.device import Device
from ..errors import InputError
from ..files import open_shared
from ..transport.memory import runtime_folder
from .wiring import LinuxWiring

if TYPE_CHECKING:
    from ._board import Board

_held: set[tuple[Device, int]] = set()  # with the thread, which may claim it again


@contextmanager
def claimed(board: "Board", names: Iterable[str]) -> Iterator[None]:
    """Refuse devices that another measurement is moving, and keep others from them meanwhile."""
    wiring = board.wiring
    folder = runtime_folder() if isinstance(wiring, LinuxWiring) else wiring.state_folder()
    with ExitStack() as stack:
        for device in (board.devices[name] for name in names):
            claim = device, threading.get_ident()
            if folder and not wiring.dry_run and claim not in _held:
                _lock(device, folder, stack)
                _held.add(claim)
                stack.callback(_held.discard, claim)
        yield


def check_unclaimed(board: "Board", name: str) -> None:
    """Before a present setting is kept. The bus lock hides this brief claim from others."""
    with board.devices[name].driver.lock(), claimed(board, [name]):
        pass


def _lock(device: Device, folder: str, stack: ExitStack) -> None:
    with device.driver.lock():  # which finds the node
        place = f"{os.path.basename(device.bus.name)}-{device.driver.ADDRESS:02x}"
        # If this file cannot be written, nor can the record, and that error says how to mend it.
        with suppress(OSError):
            descriptor = open_shared(f"{folder}/{place}.claim", 0o660)
            stack.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    "another measurement is using it.", "Wait for that one, or stop it."
                ) from None
