"""Checks a chip's supplies and components against its datasheet's limits.

`islctl check` calls the functions that take a device and give `Finding`s. Those are built from the
functions that give `Check`s, which `islctl design` calls with the values that it has chosen. So the
two commands cannot disagree.

A `Limit` is an allowed range, a `Check` is a limit with the value to test, and a `Finding` is the
verdict. A limit's `_replace` fills in a bound that depends on the board, such as VIN under AVDD.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Protocol

from ..scale import Scale
from ..units import format_si
from . import backlight, boost, gamma, limits, vcom
from .findings import Check, Finding, Limit
from .parts import SHARES
from .tolerance import extremes

Formula = Callable[..., float]
Keys = Mapping[str, Any]  # a device's keys in the board file, with quantities in SI units

_RESISTORS = ("r_upper", "r_lower", "r_set")
_SPI_DEFAULT_HZ = 1e6


class Device(Protocol):
    """What the checks need from a device of the board file."""

    @property
    def name(self) -> str: ...

    @property
    def chip(self) -> str: ...

    @property
    def keys(self) -> Keys: ...


def pmic(device: Device) -> Iterator[Finding]:
    """Check an ISL97649A or ISL78419: its boost converter, VGH and VCOM circuit."""
    chip, keys = device.chip, device.keys
    return _findings(device, *pmic_boost(chip, keys), *pmic_vgh(chip, keys), *sink(chip, keys))


def isl24201(device: Device) -> Iterator[Finding]:
    """Check an ISL24201: its supplies and VCOM circuit."""
    keys = device.keys
    vdd = _check(keys, limits.ISL24201_VDD, "vdd")
    return _findings(device, vdd, *isl24201_avdd(keys), *sink(device.chip, keys))


def el5625(device: Device) -> Iterator[Finding]:
    """Check an EL5625: its supplies, references and SPI clock."""
    keys = device.keys
    vref_high = limits.EL5625_VREFH._replace(high=keys.get("avdd", limits.EL5625_VS.high))
    checks = [
        _check(keys, limits.EL5625_VS, "avdd"),
        _check(keys, limits.EL5625_VSD, "vdd"),
        _check(keys, limits.EL5625_VSD_UNDER_VS, "avdd", "vdd", formula=lambda vs, vsd: vs - vsd),
        _check(keys, vref_high, "vref_high"),
        _check(keys, limits.EL5625_VREFL._replace(high=keys.get("vref_high")), "vref_low"),
    ]
    if "avdd" not in keys:
        actual = limits.EL5625_VREFH._replace(what="VREFH against the actual supply")
        checks.append(Check(actual, needs=["avdd"]))
    if "spi" in keys:
        checks.append(Check(limits.EL5625_CLOCK, keys.get("spi_speed", _SPI_DEFAULT_HZ)))
    return _findings(device, *checks)


def el5625_order(device: Device, codes: Mapping[str, int]) -> Iterator[Finding]:
    """Check that an EL5625's gamma references, keyed by channel from A on, rise or fall."""
    if misplaced := ", ".join(gamma.reversals(codes)):
        message = f"the gamma references are out of order at {misplaced}"
        fix = "Source drivers want them strictly in order."
        yield Finding(device.name, "warning", message, fix)
    elif len(codes) > 1:
        yield Finding(device.name, "ok", "the gamma references are in order")


def el5625_outputs(device: Device, codes: Mapping[str, int]) -> Iterator[Finding]:
    """Check that an EL5625's outputs can reach their codes, keyed by channel or "VCOM"."""
    if not codes:
        return
    keys = device.keys
    missing = [key for key in ("vref_low", "vref_high", "avdd") if key not in keys]
    beyond = []
    if "vref_low" in keys and "vref_high" in keys:  # the low side can be checked without avdd
        for name, code in codes.items():
            swing = limits.el5625_swing(name, keys.get("avdd"))
            swing = _at_chip(swing, keys) if name == "VCOM" else swing
            volts = gamma.output(code, keys["vref_low"], keys["vref_high"])
            if not swing.allows(volts):
                beyond.append(swing.check(device.name, volts))
    yield from beyond
    # "swing" is not a channel. It only makes the message say "output swing".
    any_output = limits.el5625_swing("swing", keys.get("avdd"))
    if missing:
        yield any_output.unchecked(device.name, missing)
    elif not beyond:
        message = "the settings are within the output swing"
        yield Finding(device.name, "ok", message, source=any_output.source)


def calibrator_vcom_limits(device: Device, scale: Scale) -> Iterator[Finding]:
    """The worst VCOM that a PMIC or an ISL24201 can give at `vcom_min` and at `vcom_max`."""
    codes = limits.FULL_SCALE_ERROR_CODES
    cause = f"the chip's error of up to {codes} codes"
    source = f"{device.chip}, SET Full-Scale Error"
    return _worst_vcom(device, scale, lambda _: codes * abs(scale.per_code()), cause, source)


def el5625_vcom_limits(device: Device, scale: Scale) -> Iterator[Finding]:
    """The like for an EL5625. It has two figures for its accuracy, and the larger is used."""

    def error_at(code: int) -> float:
        output_v = gamma.output(code, device.keys["vref_low"], device.keys["vref_high"])
        at_chip = max(limits.EL5625_ACCURACY_V, limits.EL5625_ACCURACY * output_v)
        return at_chip * abs(float(device.keys.get("vcom_gain", 1)))

    return _worst_vcom(device, scale, error_at, "the chip's typical error", "EL5625, Accuracy")


def _worst_vcom(
    device: Device, scale: Scale, error_at: Callable[[int], float], cause: str, source: str
) -> Iterator[Finding]:
    """Report how far beyond each VCOM limit the chip's error, in volts at a code, can take it.

    It is never a warning: the error is the same for any limit, so no change to the file ends it.
    """
    for key in ("vcom_min", "vcom_max"):
        if key not in device.keys or not scale.has_units:
            continue
        is_low_end = is_low_code = key == "vcom_min"
        if scale.per_code() < 0:  # a higher code is a lower voltage
            if device.keys[key].unit:
                is_low_code = not is_low_end
            else:
                is_low_end = not is_low_code
        code = scale.lowest if is_low_code else scale.highest
        nominal, error_v = scale.amount(code), error_at(code)
        worst = nominal - error_v if is_low_end else nominal + error_v
        message = (
            f"at {key}, VCOM is {format_si(nominal, 'V')} (code {code}), and "
            f"{format_si(worst, 'V')} at worst, with {cause} ({format_si(error_v, 'V', 3)})"
        )
        yield Finding(device.name, "ok", message, value=worst, unit="V", source=source)


def _at_chip(limit: Limit, keys: Keys) -> Limit:
    """Word a limit on the chip's own VCOM output so that it is not taken for the panel's."""
    has_amplifier = keys.keys() & {"vcom_gain", "vcom_offset"}
    return limit._replace(what=f"{limit.what} before the amplifier") if has_amplifier else limit


def isl97635a(device: Device) -> Iterator[Finding]:
    """Check an ISL97635A: its supply and its LED current."""
    return _findings(device, backlight_vin(device.keys), led_current(device.keys))


def pmic_boost(chip: str, keys: Keys, spread: Sequence[float] = ()) -> Iterator[Check]:
    """VIN, AVDD and the duty cycle between them. `spread` is AVDD's worst-case range in volts."""
    yield _check(keys, limits.pmic(chip, limits.PMIC_VIN), "vin")
    yield pmic_avdd(chip, keys)._replace(spread=spread)
    duty = _check(keys, limits.pmic(chip, limits.PMIC_DUTY), "vin", "avdd", formula=_duty_percent)
    yield duty._replace(spread=[_duty_percent(keys["vin"], avdd) for avdd in spread])


def pmic_avdd(chip: str, keys: Keys) -> Check:
    """AVDD, which a boost converter cannot make lower than VIN."""
    limit = limits.pmic(chip, limits.PMIC_AVDD)
    return _check(keys, limit._replace(low=keys.get("vin", limit.low)), "avdd")


def pmic_vgh(chip: str, keys: Keys) -> Iterator[Check]:
    """VGH, the gate-on supply: its working range, and the minimum for an EEPROM write."""
    yield _check(keys, limits.pmic(chip, limits.PMIC_VGH), "vgh")
    yield _check(keys, limits.pmic(chip, limits.PMIC_STORE_VGH), "vgh")


def isl24201_avdd(keys: Keys) -> Iterator[Check]:
    yield _check(keys, limits.ISL24201_AVDD, "avdd")
    yield _check(keys, limits.ISL24201_STORE_AVDD, "avdd")


def sink(chip: str, keys: Keys, tolerance: float = 0.0) -> Iterator[Check]:
    """The VCOM divider and its current sink, over all codes and the resistors' `tolerance`.

    Two resistors divide AVDD. The chip lowers VCOM by sinking current from their tap. `r_set`
    fixes the full-scale current, and the code picks a fraction of it, which `SHARES` gives.
    """

    def check(limit: Limit, formula: Formula, *resistors: str) -> Check:
        return _check(keys, limit, "avdd", *resistors, formula=formula, tolerance=tolerance)

    def check_output(limit: Limit, formula: Formula) -> Check:
        return check(_at_chip(limit, keys), formula, *_RESISTORS)

    lowest, highest = vcom_ends(chip)

    def under_avdd(avdd: float, *resistors: float) -> float:
        return avdd - highest(avdd, *resistors)

    yield check(limits.sink_current(chip), vcom.sink_current, "r_set")
    yield check(limits.sink_headroom(chip), vcom.headroom, *_RESISTORS)
    if chip in limits.PMICS:
        yield check_output(limits.pmic(chip, limits.PMIC_VCOM_LOW), lowest)
        yield check_output(limits.pmic(chip, limits.PMIC_VCOM_HIGH), under_avdd)
    else:
        yield check(limits.ISL24201_HEADROOM_CURRENT, vcom.sink_current, "r_set")
        yield check_output(limits.ISL24201_LEAKAGE, highest)


def vcom_ends(chip: str) -> list[Formula]:
    """The chip's lowest and highest VCOM, each as a function of AVDD and the three resistors."""
    shares = sorted(map(SHARES[chip], (0, 255)), reverse=True)  # more current, lower VCOM
    return [partial(vcom.output, share) for share in shares]


def backlight_vin(keys: Keys) -> Check:
    """The backlight's VIN. 2.8 V to 5.5 V is only a warning, as it works if it feeds VDC too."""
    return _check(keys, limits.backlight_vin(keys.get("vin")), "vin")


def led_current(keys: Keys, tolerance: float = 0.0) -> Check:
    """The full-scale string current that RSET gives. `tolerance` is that of RSET."""
    formula = backlight.full_scale_current
    return _check(keys, limits.LED_CURRENT, "r_set", formula=formula, tolerance=tolerance)


def _check(
    keys: Keys, limit: Limit, *names: str, formula: Formula = float, tolerance: float = 0
) -> Check:
    """Check one key's value, or a `formula` of several keys, unless any of them is missing.

    Resistors come last in `names`. The check covers their `tolerance`, which is a fraction.
    """
    if missing := [name for name in names if name not in keys]:
        return Check(limit, needs=missing)
    of_resistors = partial(formula, *(keys[name] for name in names if name not in _RESISTORS))
    resistors = [keys[name] for name in names if name in _RESISTORS]
    return Check(limit, of_resistors(*resistors), extremes(of_resistors, tolerance, *resistors))


def _duty_percent(vin: float, vout: float) -> float:
    return 100 * boost.duty_cycle(vin, vout) if vout > vin else 0.0


def _findings(device: Device, *checks: Check) -> Iterator[Finding]:
    return (check.finding(device.name) for check in checks)
