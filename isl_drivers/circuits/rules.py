"""Holding the values that a board file gives for a chip against its datasheet."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol

from . import backlight, limits, vcom
from .limits import Finding, Limit

_DIVIDER = ("avdd", "r_upper", "r_lower", "r_set")
_SPI_DEFAULT_HZ = 1e6


class Part(Protocol):
    """A chip on a board. Its keys are the board file's, in SI units."""

    @property
    def name(self) -> str: ...

    @property
    def chip(self) -> str: ...

    @property
    def keys(self) -> Mapping[str, Any]: ...


def _hold(device: Part, limit: Limit, *keys: str, by: Callable[..., float] = float) -> Finding:
    """Check a key's value, or what `by` makes of several keys."""
    if missing := [key for key in keys if key not in device.keys]:
        return limit.unchecked(device.name, missing)
    return limit.check(device.name, by(*(device.keys[key] for key in keys)))


def _sink(device: Part) -> Iterator[Finding]:
    yield _hold(device, limits.sink_current(device.chip), "avdd", "r_set", by=vcom.sink_current)
    yield _hold(device, limits.sink_headroom(device.chip), *_DIVIDER, by=vcom.headroom)


def pmic(device: Part) -> Iterator[Finding]:
    chip = device.chip
    yield _hold(device, limits.pmic(chip, limits.PMIC_VIN), "vin")
    avdd = limits.pmic(chip, limits.PMIC_AVDD)._replace(low=device.keys.get("vin"))
    yield _hold(device, avdd, "avdd")
    yield _hold(device, limits.pmic(chip, limits.PMIC_VGH), "vgh")
    yield _hold(device, limits.pmic(chip, limits.PMIC_STORE_VGH), "vgh")
    yield from _sink(device)


def isl24201(device: Part) -> Iterator[Finding]:
    yield _hold(device, limits.ISL24201_VDD, "vdd")
    yield _hold(device, limits.ISL24201_AVDD, "avdd")
    yield _hold(device, limits.ISL24201_STORE_AVDD, "avdd")
    yield from _sink(device)


def el5625(device: Part) -> Iterator[Finding]:
    keys = device.keys
    yield _hold(device, limits.EL5625_VS, "avdd")
    yield _hold(device, limits.EL5625_VSD, "vdd")
    high = limits.EL5625_VREFH._replace(high=keys.get("avdd", limits.EL5625_VS.high))
    yield _hold(device, high, "vref_high")
    yield _hold(device, limits.EL5625_VREFL._replace(high=keys.get("vref_high")), "vref_low")
    if "avdd" not in keys:
        yield Finding(device.name, "unchecked", "VREFH against the actual supply: needs avdd")
    if "spi" in keys:
        yield limits.EL5625_CLOCK.check(device.name, keys.get("spi_speed", _SPI_DEFAULT_HZ))


def isl97635a(device: Part) -> Iterator[Finding]:
    yield _hold(device, limits.backlight_vin(device.keys.get("vin")), "vin")
    yield _hold(device, limits.LED_CURRENT, "r_set", by=backlight.full_scale_current)
