"""Checks a chip's supplies and components against its datasheet's limits.

Each chip has a table of `Rule`s on the keys of a board file. `islctl check` runs it on the user's
keys, and `islctl design` on those that it has chosen. So the two commands cannot disagree.

A `Limit` is an allowed range, a `Check` is a limit with the value to test, and a `Finding` is the
verdict. A limit's `_replace` fills in a bound that depends on the board, such as VIN under AVDD.
"""

import operator
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, Protocol

from ..scale import Scale
from ..units import format_si
from . import backlight, boost, gamma, limits, vcom
from .findings import Check, Finding, Limit
from .limits import Spread
from .parts import PMICS, SHARES
from .tolerance import extremes

Formula = Callable[..., float]
Keys = Mapping[str, Any]  # a device's keys in the board file, with quantities in SI units

_DIVIDER = "avdd r_upper r_lower r_set"
_SPI_DEFAULT_HZ = 1e6


class Rule(NamedTuple):
    """A limit on one key's value, or on a `formula` of several."""

    limit: Limit
    names: str  # the keys, with spaces between
    formula: Formula = float


class Device(Protocol):
    """What the checks need from a device of the board file."""

    @property
    def name(self) -> str: ...

    @property
    def chip(self) -> str: ...

    @property
    def keys(self) -> Keys: ...


def check_keys(device: Device) -> list[Finding]:
    """Check a device's supplies and components, taking their values as exact."""
    return [check.finding(device.name) for check in checks(device.chip, device.keys, {})]


def checks(chip: str, keys: Keys, spreads: Mapping[str, Spread]) -> Iterator[Check]:
    """Apply each of the chip's rules. `spreads` has the range of any key that is not exact."""
    for limit, spaced_names, formula in _RULES[chip](chip, keys):
        names = spaced_names.split()
        if missing := [name for name in names if name not in keys]:
            yield Check(limit, needs=missing)
        else:
            value = formula(*(keys[name] for name in names))
            ranges = (spreads.get(name, [keys[name]]) for name in names)
            yield Check(limit, value, extremes(formula, *ranges))


def _pmic_rules(chip: str, keys: Keys) -> list[Rule]:
    lowest, highest = vcom_ends(chip)

    def under_avdd(avdd: float, *resistors: float) -> float:
        return avdd - highest(avdd, *resistors)

    rules = [
        Rule(limits.PMIC_VIN, "vin"),
        Rule(limits.PMIC_AVDD._replace(low=keys.get("vin", limits.PMIC_VIN.low)), "avdd"),
        Rule(limits.PMIC_DUTY, "vin avdd", _duty_percent),
        Rule(limits.PMIC_VGH, "vgh"),
        Rule(limits.PMIC_STORE_VGH, "vgh"),
        Rule(limits.PMIC_SINK, "avdd r_set", vcom.sink_current),
        Rule(limits.PMIC_HEADROOM, _DIVIDER, vcom.headroom),
        Rule(_at_chip(limits.PMIC_VCOM_LOW, keys), _DIVIDER, lowest),
        Rule(_at_chip(limits.PMIC_VCOM_HIGH, keys), _DIVIDER, under_avdd),
    ]
    return [rule._replace(limit=limits.pmic(chip, rule.limit)) for rule in rules]


def _isl24201_rules(chip: str, keys: Keys) -> list[Rule]:
    _, highest = vcom_ends(chip)
    return [
        Rule(limits.ISL24201_VDD, "vdd"),
        Rule(limits.ISL24201_AVDD, "avdd"),
        Rule(limits.ISL24201_STORE_AVDD, "avdd"),
        Rule(limits.ISL24201_SINK, "avdd r_set", vcom.sink_current),
        Rule(limits.ISL24201_HEADROOM, _DIVIDER, vcom.headroom),
        Rule(limits.ISL24201_HEADROOM_CURRENT, "avdd r_set", vcom.sink_current),
        Rule(_at_chip(limits.ISL24201_LEAKAGE, keys), _DIVIDER, highest),
    ]


def _el5625_rules(chip: str, keys: Keys) -> list[Rule]:
    vref_high = limits.EL5625_VREFH._replace(high=keys.get("avdd", limits.EL5625_VS.high))
    rules = [
        Rule(limits.EL5625_VS, "avdd"),
        Rule(limits.EL5625_VSD, "vdd"),
        Rule(limits.EL5625_VSD_UNDER_VS, "avdd vdd", operator.sub),
        Rule(vref_high, "vref_high"),
        Rule(limits.EL5625_VREFL._replace(high=keys.get("vref_high")), "vref_low"),
    ]
    if "avdd" not in keys:
        actual = limits.EL5625_VREFH._replace(what="VREFH against the actual supply")
        rules.append(Rule(actual, "avdd"))
    if "spi" in keys:
        rules.append(Rule(limits.EL5625_CLOCK, "", lambda: keys.get("spi_speed", _SPI_DEFAULT_HZ)))
    return rules


def _isl97635a_rules(chip: str, keys: Keys) -> list[Rule]:
    return [
        Rule(limits.backlight_vin(keys.get("vin")), "vin"),
        Rule(limits.LED_CURRENT, "r_set", backlight.full_scale_current),
    ]


_RULES = dict.fromkeys(PMICS, _pmic_rules)
_RULES |= {"ISL24201": _isl24201_rules, "EL5625": _el5625_rules, "ISL97635A": _isl97635a_rules}


def vcom_ends(chip: str) -> list[Formula]:
    """The chip's lowest and highest VCOM, each as a function of AVDD and the three resistors."""
    shares = sorted(map(SHARES[chip], (0, 255)), reverse=True)  # more current, lower VCOM
    return [partial(vcom.output, share) for share in shares]


def _duty_percent(vin: float, vout: float) -> float:
    return 100 * boost.duty_cycle(vin, vout) if vout > vin else 0.0


# The limits on a chip's settings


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
