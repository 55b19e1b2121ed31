"""Checking a board file against the datasheets' limits. No hardware is needed."""

from collections.abc import Iterator
from pkgutil import resolve_name

from ..chips.catalogue import entry
from ..chips.device import DeviceConfig
from ..circuits.findings import Finding
from ..errors import InputError
from ..messages import unknown
from ._board import Board
from .config import BoardConfig
from .wiring import conflicts

__all__ = ["check_board"]


def check_board(config: BoardConfig) -> list[Finding]:
    """Check a board's supplies, resistors and settings, and that nothing is wired twice.

    Returns:
        A finding for each limit. Its status is `ok`, `warning`, `broken`, or `unchecked` if the
        file lacks a value that the limit needs.

    Raises:
        InputError: The settings have a mistake other than a value out of range, such as a typo.
    """
    findings = []
    for name in config.settings.keys() - config.devices.keys():
        raise unknown("device", name, config.devices).at(f"{config.path}: [settings.{name}]")
    for device in config.devices.values():
        limits = list(resolve_name(entry(device.chip).LIMITS)(device))
        is_broken = any(finding.status == "broken" for finding in limits)
        findings += [*limits, *_check_settings(config, device, is_broken)]
    clashes = list(conflicts(config.devices.values(), resolve=True))
    findings += [Finding("board", "broken", clash, fix="Give each its own.") for clash in clashes]
    if not clashes:
        findings.append(Finding("board", "ok", "no address or GPIO line is used twice"))
    return findings


def _check_settings(config: BoardConfig, device: DeviceConfig, broken: bool) -> Iterator[Finding]:
    """Check a device's settings as `apply` would, by opening it as a board. Nothing is sent.

    Args:
        broken: Whether the device has already broken a limit. That may be why it cannot be opened,
            so its settings are then reported as unchecked, and the error is not raised.
    """
    name = device.name
    alone = BoardConfig(config.path, {name: device}, {name: config.settings.get(name, {})})
    if any(conflicts([device])):  # it cannot be opened, and `check_board` reports why
        return
    try:
        board = Board.open(alone)
    except InputError as error:
        if error.kind == "out-of-range":
            yield Finding(name, "broken", str(error).splitlines()[0], fix=error.hint)
        elif broken:
            yield Finding(name, "unchecked", f"settings: {error.message}")
        else:
            raise
        return
    fields = board.settings.board[name]
    yield from board.devices[name].review(fields)  # the settings against the datasheet's limits
    # `cautions` takes all the wanted settings and those being changed. Here every one is a change.
    for caution in board.devices[name].cautions(fields, fields):
        yield Finding(name, "warning", caution)
