"""Keeping a measurement valid: nobody else measures the same chips, and the power stays on."""

import fcntl
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from ..board import Board
from ..board.wiring import LinuxWiring
from ..errors import HardwareError, InputError, IslError
from ..files import open_shared
from ..transport.memory import runtime_folder


def check_powered(board: Board) -> None:
    """Refuse a panel that is off. This also finds a power loss, which makes a table unknown."""
    if any(is_off for _, is_off in _power(board).values()):
        raise InputError("the panel is powered off.", "Run `islctl power on` first.")


def power_watch(board: Board) -> Callable[[], None]:
    """A check that fails once the panel has lost power, even if a monitor has mended that."""
    at_first = _power(board)

    def check() -> None:
        if any(at_first.get(name, now) != now for name, now in _power(board).items()):
            raise HardwareError(
                "the panel lost power during the measurement.",
                "With no monitor running, `islctl power on` lights it again. Then try again.",
            )

    return check


@contextmanager
def claimed(board: Board, names: Iterable[str]) -> Iterator[None]:
    """Refuse devices that another measurement is moving, and keep others from them meanwhile."""
    wiring = board.wiring
    folder = runtime_folder() if isinstance(wiring, LinuxWiring) else wiring.state_folder()
    with ExitStack() as stack:
        for name in set(names) if folder and not wiring.dry_run else ():
            device = board.devices[name]
            with device.driver.lock():  # which finds the node
                place = f"{os.path.basename(device.bus.name)}-{device.driver.ADDRESS:02x}"
            try:
                descriptor = open_shared(f"{folder}/{place}.claim", 0o660)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    "another measurement is using it.", "Wait for that one, or stop it."
                ).at(device.config.label) from None
            except OSError:
                continue  # its record cannot be written either, and that error says how to mend it
        yield


def _power(board: Board) -> dict[str, tuple[int, bool]]:
    """For each device: when it last showed a power loss, and whether it is switched off."""
    board.look()
    states = {}
    for name, device in board.devices.items():
        with suppress(IslError), device.driver.record() as record:
            states[name] = record.lost, record.is_unpowered
    return states
