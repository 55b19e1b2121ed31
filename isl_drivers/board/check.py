"""Holding a board file against the datasheets. No hardware is needed."""

from collections.abc import Callable, Iterator
from typing import Any

from .._messages import unknown
from ..chips.el5625 import out_of_order
from ..circuits import backlight, limits, vcom
from ..circuits.limits import Finding, Limit
from ..errors import InputError
from ..transport._spi import DEFAULT_SPEED_HZ
from ._board import Board
from ._config import BoardConfig, DeviceConfig
from ._wiring import LinuxWiring, conflicts

__all__ = ["check_board"]

_DIVIDER = ("avdd", "r_upper", "r_lower", "r_set")


def check_board(config: BoardConfig) -> list[Finding]:
    """A finding for every limit: `ok`, `warning`, `broken`, or `unchecked` for want of a value."""
    findings = []
    for name in config.settings.keys() - config.devices.keys():
        raise unknown("device", name, config.devices)._at(f"{config.path}: [settings.{name}]")
    for device in config.devices.values():
        own = list(_RULES[device.chip](device))
        findings += own + list(_settings(config, device, any(f.status == "broken" for f in own)))
    clashes = list(conflicts(config.devices.values(), look=True))
    findings += [Finding("board", "broken", clash, fix="Give each its own.") for clash in clashes]
    if not clashes:
        findings.append(Finding("board", "ok", "no address or GPIO line is used twice"))
    return findings


def _hold(
    device: DeviceConfig, limit: Limit, *keys: str, by: Callable[..., float] = float
) -> Finding:
    """Check a key's value, or what `by` makes of several keys."""
    if missing := [key for key in keys if key not in device.keys]:
        return limit.unchecked(device.name, missing)
    return limit.check(device.name, by(*(device.keys[key] for key in keys)))


def _sink(device: DeviceConfig) -> Iterator[Finding]:
    yield _hold(device, limits.sink_current(device.chip), "avdd", "r_set", by=vcom.sink_current)
    yield _hold(device, limits.sink_headroom(device.chip), *_DIVIDER, by=vcom.headroom)


def _pmic(device: DeviceConfig) -> Iterator[Finding]:
    chip = device.chip
    yield _hold(device, limits.pmic(chip, limits.PMIC_VIN), "vin")
    avdd = limits.pmic(chip, limits.PMIC_AVDD)._replace(low=device.keys.get("vin"))
    yield _hold(device, avdd, "avdd")
    yield _hold(device, limits.pmic(chip, limits.PMIC_VGH), "vgh")
    yield _hold(device, limits.pmic(chip, limits.PMIC_STORE_VGH), "vgh")
    yield from _sink(device)


def _isl24201(device: DeviceConfig) -> Iterator[Finding]:
    yield _hold(device, limits.ISL24201_VDD, "vdd")
    yield _hold(device, limits.ISL24201_AVDD, "avdd")
    yield _hold(device, limits.ISL24201_STORE_AVDD, "avdd")
    yield from _sink(device)


def _el5625(device: DeviceConfig) -> Iterator[Finding]:
    keys = device.keys
    yield _hold(device, limits.EL5625_VS, "avdd")
    yield _hold(device, limits.EL5625_VSD, "vdd")
    high = limits.EL5625_VREFH._replace(high=keys.get("avdd", limits.EL5625_VS.high))
    yield _hold(device, high, "vref_high")
    yield _hold(device, limits.EL5625_VREFL._replace(high=keys.get("vref_high")), "vref_low")
    if "avdd" not in keys:
        yield Finding(device.name, "unchecked", "VREFH against the actual supply: needs avdd")
    if "spi" in keys:
        yield limits.EL5625_CLOCK.check(device.name, keys.get("spi_speed", DEFAULT_SPEED_HZ))


def _isl97635a(device: DeviceConfig) -> Iterator[Finding]:
    yield _hold(device, limits.backlight_vin(device.keys.get("vin")), "vin")
    yield _hold(device, limits.LED_CURRENT, "r_set", by=backlight.full_scale_current)


_RULES = {
    "ISL97649A": _pmic,
    "ISL78419": _pmic,
    "ISL24201": _isl24201,
    "EL5625": _el5625,
    "ISL97635A": _isl97635a,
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


def _gamma_order(name: str, codes: dict[str, int]) -> Finding:
    if strays := out_of_order(codes):
        message = f"the gamma references are out of order at {', '.join(strays)}"
        return Finding(name, "warning", message, fix="Source drivers want them strictly in order.")
    return Finding(name, "ok", "the gamma references are in order")
