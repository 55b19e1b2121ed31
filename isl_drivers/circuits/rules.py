"""Holding a chip's values against its datasheet.

`check` calls the functions that take a device. They are made of those that give `Check`s, which
`design` calls with the values that it has chosen, so the two cannot disagree.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, Protocol

from . import backlight, boost, gamma, limits, vcom
from .findings import Check, Finding, Limit
from .tolerance import extremes

Keys = Mapping[str, Any]  # the board file's, in SI units

_RESISTORS = ("r_upper", "r_lower", "r_set")
_SPI_DEFAULT_HZ = 1e6


class Part(Protocol):
    """A chip on a board."""

    @property
    def name(self) -> str: ...

    @property
    def chip(self) -> str: ...

    @property
    def keys(self) -> Keys: ...


def pmic(device: Part) -> Iterator[Finding]:
    chip, keys = device.chip, device.keys
    return _findings(device, *pmic_boost(chip, keys), *pmic_vgh(chip, keys), *sink(chip, keys))


def isl24201(device: Part) -> Iterator[Finding]:
    keys = device.keys
    vdd = _key(keys, limits.ISL24201_VDD, "vdd")
    return _findings(device, vdd, *isl24201_avdd(keys), *sink(device.chip, keys))


def el5625(device: Part) -> Iterator[Finding]:
    keys = device.keys
    vref_high = limits.EL5625_VREFH._replace(high=keys.get("avdd", limits.EL5625_VS.high))
    checks = [
        _key(keys, limits.EL5625_VS, "avdd"),
        _key(keys, limits.EL5625_VSD, "vdd"),
        _key(keys, limits.EL5625_VSD_UNDER_VS, "avdd", "vdd", by=lambda vs, vsd: vs - vsd),
        _key(keys, vref_high, "vref_high"),
        _key(keys, limits.EL5625_VREFL._replace(high=keys.get("vref_high")), "vref_low"),
    ]
    if "avdd" not in keys:
        actual = limits.EL5625_VREFH._replace(what="VREFH against the actual supply")
        checks.append(Check(actual, needs=["avdd"]))
    if "spi" in keys:
        checks.append(Check(limits.EL5625_CLOCK, keys.get("spi_speed", _SPI_DEFAULT_HZ)))
    return _findings(device, *checks)


def el5625_outputs(device: Part, codes: Mapping[str, int]) -> Iterator[Finding]:
    """The settings against the output swing. `codes` is by channel name, and may hold "VCOM"."""
    if not codes:
        return
    keys = device.keys
    missing = [key for key in ("vref_low", "vref_high", "avdd") if key not in keys]
    beyond = []
    if "vref_low" in keys and "vref_high" in keys:  # with no avdd, the low side can still be held
        for name, code in codes.items():
            swing = limits.el5625_swing(name, keys.get("avdd"))
            volts = gamma.output(code, keys["vref_low"], keys["vref_high"])
            if not swing.allows(volts):
                beyond.append(swing.check(device.name, volts))
    yield from beyond
    any_output = limits.el5625_swing("swing", keys.get("avdd"))
    if missing:
        yield any_output.unchecked(device.name, missing)
    elif not beyond:
        message = "the settings are within the output swing"
        yield Finding(device.name, "ok", message, source=any_output.source)


def isl97635a(device: Part) -> Iterator[Finding]:
    return _findings(device, backlight_vin(device.keys), led_current(device.keys))


def pmic_boost(chip: str, keys: Keys, avdd_spread: Iterable[float] = ()) -> Iterator[Check]:
    """VIN, AVDD and the duty cycle between them."""
    spread = tuple(avdd_spread)
    yield _key(keys, limits.pmic(chip, limits.PMIC_VIN), "vin")
    yield pmic_avdd(chip, keys)._replace(spread=spread)
    duty = _key(keys, limits.pmic(chip, limits.PMIC_DUTY), "vin", "avdd", by=_duty_percent)
    yield duty._replace(spread=[_duty_percent(keys["vin"], avdd) for avdd in spread])


def pmic_avdd(chip: str, keys: Keys) -> Check:
    limit = limits.pmic(chip, limits.PMIC_AVDD)
    return _key(keys, limit._replace(low=keys.get("vin", limit.low)), "avdd")


def pmic_vgh(chip: str, keys: Keys) -> Iterator[Check]:
    yield _key(keys, limits.pmic(chip, limits.PMIC_VGH), "vgh")
    yield _key(keys, limits.pmic(chip, limits.PMIC_STORE_VGH), "vgh")


def isl24201_avdd(keys: Keys) -> Iterator[Check]:
    yield _key(keys, limits.ISL24201_AVDD, "avdd")
    yield _key(keys, limits.ISL24201_STORE_AVDD, "avdd")


def sink(chip: str, keys: Keys, tolerance: float = 0.0) -> Iterator[Check]:
    """The VCOM divider and its current sink, over the whole range of codes."""

    def hold(limit: Limit, by: Callable[..., float], *resistors: str) -> Check:
        check = _key(keys, limit, "avdd", *resistors, by=by)
        if check.value is None:
            return check
        values = [keys[name] for name in resistors]
        return check._replace(spread=extremes(partial(by, keys["avdd"]), tolerance, *values))

    least_share, most_share = sorted(vcom.SHARES[chip](code) for code in (0, 255))
    lowest, highest = partial(vcom.output, most_share), partial(vcom.output, least_share)

    def under_avdd(avdd: float, *resistors: float) -> float:
        return avdd - highest(avdd, *resistors)

    yield hold(limits.sink_current(chip), vcom.sink_current, "r_set")
    yield hold(limits.sink_headroom(chip), vcom.headroom, *_RESISTORS)
    if chip in limits.PMICS:
        yield hold(limits.pmic(chip, limits.PMIC_VCOM_LOW), lowest, *_RESISTORS)
        yield hold(limits.pmic(chip, limits.PMIC_VCOM_HIGH), under_avdd, *_RESISTORS)
    else:
        yield hold(limits.ISL24201_HEADROOM_CURRENT, vcom.sink_current, "r_set")
        yield hold(limits.ISL24201_LEAKAGE, highest, *_RESISTORS)


def backlight_vin(keys: Keys) -> Check:
    return _key(keys, limits.backlight_vin(keys.get("vin")), "vin")


def led_current(keys: Keys, tolerance: float = 0.0) -> Check:
    check = _key(keys, limits.LED_CURRENT, "r_set", by=backlight.full_scale_current)
    if check.value is None:
        return check
    return check._replace(spread=extremes(backlight.full_scale_current, tolerance, keys["r_set"]))


def _key(keys: Keys, limit: Limit, *names: str, by: Callable[..., float] = float) -> Check:
    """Hold a key's value, or what `by` makes of several keys."""
    if missing := [name for name in names if name not in keys]:
        return Check(limit, needs=missing)
    return Check(limit, by(*(keys[name] for name in names)))


def _duty_percent(vin: float, vout: float) -> float:
    return 100 * boost.duty_cycle(vin, vout) if vout > vin else 0.0


def _findings(device: Part, *checks: Check) -> Iterator[Finding]:
    return (check.finding(device.name) for check in checks)
