"""Checks that the panel has power, and keeps it, for a measurement or a self-test."""

from collections.abc import Callable
from contextlib import suppress

from ..errors import HardwareError, InputError, IslError
from ._board import Board


def check_powered(board: Board) -> None:
    """Raise `InputError` if the panel is powered off.

    This also looks for an earlier power loss, after which the gamma table counts as unknown.
    """
    if any(is_off for _, is_off in _power_states(board).values()):
        raise InputError("the panel is powered off.", "Run `islctl power on` first.")


def power_watch(board: Board) -> Callable[[], None]:
    """Return a check that raises `HardwareError` if the panel has lost power since this call.

    It does so even if a monitor has already restored the settings.
    """
    at_first = _power_states(board)

    def check() -> None:
        if any(at_first.get(name, now) != now for name, now in _power_states(board).items()):
            raise HardwareError(
                "the panel lost power during the measurement.",
                "With no monitor running, `islctl power on` lights it again. Then try again.",
            )

    return check


def _power_states(board: Board) -> dict[str, tuple[int, bool]]:
    """Return for each device the time of its last power loss, and whether it is switched off."""
    board.sync.check_power_loss()
    states = {}
    for name, device in board.devices.items():
        with suppress(IslError), device.driver.state() as state:
            states[name] = state.power_lost_at, state.is_unpowered
    return states
