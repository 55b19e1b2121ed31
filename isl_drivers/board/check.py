"""Holding a board file against the datasheets. No hardware is needed."""

from collections.abc import Iterator

from ..chips.catalogue import entry
from ..chips.catalogue.device import DeviceConfig
from ..circuits.limits import Finding
from ..errors import InputError
from ..messages import unknown
from ._board import Board
from .config import BoardConfig
from .wiring import conflicts

__all__ = ["check_board"]


def check_board(config: BoardConfig) -> list[Finding]:
    """A finding for every limit: `ok`, `warning`, `broken`, or `unchecked` for want of a value."""
    findings = []
    for name in config.settings.keys() - config.devices.keys():
        raise unknown("device", name, config.devices).at(f"{config.path}: [settings.{name}]")
    for device in config.devices.values():
        own = list(entry(device.chip).limits(device))
        findings += own + list(_settings(config, device, any(f.status == "broken" for f in own)))
    clashes = list(conflicts(config.devices.values(), look=True))
    findings += [Finding("board", "broken", clash, fix="Give each its own.") for clash in clashes]
    if not clashes:
        findings.append(Finding("board", "ok", "no address or GPIO line is used twice"))
    return findings


def _settings(config: BoardConfig, device: DeviceConfig, broken: bool) -> Iterator[Finding]:
    """Build the device's driver on its own, which checks the rest as `apply` would."""
    name = device.name
    alone = BoardConfig(config.path, {name: device}, {name: config.settings.get(name, {})})
    if any(conflicts([device])):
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
    fields = board.settings[name]
    yield from board.devices[name].review(fields)
    for caution in board.devices[name].cautions(fields, fields):
        yield Finding(name, "warning", caution)
