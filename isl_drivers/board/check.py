"""Holding a board file against the datasheets. No hardware is needed."""

from collections.abc import Iterator
from typing import Any

from ..chips.el5625 import VCOM, out_of_order
from ..circuits import rules
from ..circuits.limits import Finding
from ..errors import InputError
from ..messages import unknown
from ._board import Board
from .config import BoardConfig, DeviceConfig
from .wiring import LinuxWiring, conflicts

__all__ = ["check_board"]


def check_board(config: BoardConfig) -> list[Finding]:
    """A finding for every limit: `ok`, `warning`, `broken`, or `unchecked` for want of a value."""
    findings = []
    for name in config.settings.keys() - config.devices.keys():
        raise unknown("device", name, config.devices).at(f"{config.path}: [settings.{name}]")
    for device in config.devices.values():
        own = list(_RULES[device.chip](device))
        findings += own + list(_settings(config, device, any(f.status == "broken" for f in own)))
    clashes = list(conflicts(config.devices.values(), look=True))
    findings += [Finding("board", "broken", clash, fix="Give each its own.") for clash in clashes]
    if not clashes:
        findings.append(Finding("board", "ok", "no address or GPIO line is used twice"))
    return findings


_RULES = {
    "ISL97649A": rules.pmic,
    "ISL78419": rules.pmic,
    "ISL24201": rules.isl24201,
    "EL5625": rules.el5625,
    "ISL97635A": rules.isl97635a,
}


def _settings(config: BoardConfig, device: DeviceConfig, broken: bool) -> Iterator[Finding]:
    """Build the device's driver on its own, which checks the rest as `apply` would."""
    name = device.name
    alone = BoardConfig(config.path, {name: device}, {name: config.settings.get(name, {})})
    if any(conflicts([device])):
        return
    try:
        settings: dict[str, Any] = Board(alone, LinuxWiring())._settings[name]
    except InputError as error:
        if error.kind == "out-of-range":
            yield Finding(name, "broken", str(error).splitlines()[0], fix=error.hint)
        elif broken:
            yield Finding(name, "unchecked", f"settings: {error.message}")
        else:
            raise
        return
    if len(settings.get("gamma", ())) > 1:
        yield _gamma_order(name, settings["gamma"])
    if device.chip == "EL5625":
        vcom = {VCOM: settings["vcom"]} if "vcom" in settings else {}
        yield from rules.el5625_outputs(device, settings.get("gamma", {}) | vcom)


def _gamma_order(name: str, codes: dict[str, int]) -> Finding:
    if strays := out_of_order(codes):
        message = f"the gamma references are out of order at {', '.join(strays)}"
        return Finding(name, "warning", message, fix="Source drivers want them strictly in order.")
    return Finding(name, "ok", "the gamma references are in order")
