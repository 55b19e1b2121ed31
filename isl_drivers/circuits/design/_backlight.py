"""The ISL97635A's parts, its dimming and its LED stack."""

import math
from typing import NamedTuple

from ...errors import InputError
from .. import backlight as led
from .. import divider, limits, rules
from ..findings import Check
from ..limits import Spread
from ..tolerance import extremes, top_voltage
from ._request import positive, possible
from ._rounding import solve
from ._sheet import Sheet, Worksheet

_DPST_RATIO = 5  # PWMI over FPWM, at least: after EQ. 13
_MOST_LEDS = 1000


class _Stack(NamedTuple):
    leds: int
    vf: float  # an LED's highest forward voltage
    vf_min: float | None


def backlight(
    *,
    current: float,
    ovp: float | None = None,
    ovp_r_upper: float = 1e6,
    pwm_frequency: float = 200.0,
    pwmi_frequency: float | None = None,
    current_code: int = 255,
    brightness: float = 1.0,
    pwmi_duty: float = 1.0,
    pwmo: float = 0.21,
    series: str = "E96",
    tolerance: float = 0.0,
    leds: int | None = None,
    vf: float | None = None,
    vf_min: float | None = None,
    short_threshold: float = 8.0,
) -> Sheet:
    """The ISL97635A's parts, and a string's average current. Duties are from 0 to 1.

    A string is `leds` in series, each with a forward voltage from `vf_min` to `vf`.
    """
    positive({"current": current, "ovp": ovp, "the OVP resistor": ovp_r_upper})
    positive({"the PWM frequency": pwm_frequency, "the PWMI frequency": pwmi_frequency})
    possible(0 <= brightness <= 1 and 0 <= pwmi_duty <= 1, "a duty is from 0% to 100%")
    possible(0 <= current_code <= 255, "the current code is from 0 to 255")
    possible(0 <= pwmo <= 6.5, "PWMO takes 0 V to 6.5 V")
    possible(short_threshold in limits.BACKLIGHT_SHORT_V, "the short threshold is 3.1 V or 8 V")
    stack = _stack(leds, vf, vf_min)

    def fill(work: Worksheet) -> None:
        r_set = _r_set(work, current)
        threshold = None if ovp is None else _ovp(work, ovp, ovp_r_upper)
        _frequencies(work, pwm_frequency, pwmi_frequency)
        peak = work.result("peak_current", led.led_current(current_code, r_set), "A")
        _averages(work, peak, brightness * 255, pwmi_duty, pwmo)
        if pwmi_duty < 1:  # at 100% the pin is simply high
            _pwmi(work, pwmi_duty, pwmi_frequency)
        if stack is not None:
            _against_ovp(work, stack, threshold)
            _against_short(work, stack, threshold, short_threshold)

    return solve(fill, "ISL97635A", series, tolerance)


def _stack(leds: int | None, vf: float | None, vf_min: float | None) -> _Stack | None:
    if leds is None and vf is None and vf_min is None:
        return None
    if leds is None or vf is None:
        raise InputError(
            "a string is a number of LEDs and their highest forward voltage.", "Give both."
        )
    possible(leds in range(1, _MOST_LEDS), f"a string cannot have {leds} LEDs")
    positive({"the forward voltage": vf, "the lowest forward voltage": vf_min})
    possible(vf_min is None or vf_min <= vf, "the lowest forward voltage is above the highest")
    return _Stack(leds, vf, vf_min)


def _r_set(work: Worksheet, current: float) -> float:
    r_set = work.part("r_set", led.r_set_for(current), "Ω")
    work.result("full_scale_current", led.full_scale_current(r_set), "A")
    if work.tolerance:
        by_r_set = extremes(led.full_scale_current, work.tolerance, r_set)
        work.spread("full_scale_current", by_r_set, "A")
        low = by_r_set.low * (1 - limits.LED_ACCURACY) * (1 - limits.LED_MATCHING)
        high = by_r_set.high * (1 + limits.LED_ACCURACY) * (1 + limits.LED_MATCHING)
        work.spread("string_current", Spread(low, high), "A")
    work.checks.append(rules.led_current({"r_set": r_set}, work.tolerance))
    work.board_line("r_set", r_set, "Ω")
    return r_set


def _ovp(work: Worksheet, wanted: float, r_upper: float) -> Spread:
    reference = divider.OVP_REFERENCE_V
    possible(wanted > reference, f"{wanted:g} V is not above the {reference:g} V reference")
    upper = work.given("ovp_r_upper", r_upper, "Ω")
    lower = work.part("ovp_r_lower", upper / divider.ratio_for(reference, wanted), "Ω")
    threshold = work.result("ovp", divider.top_voltage(reference, upper, lower), "V")
    spread = top_voltage(limits.BACKLIGHT_OVP_V, upper, lower, work.tolerance)
    work.hold(limits.BACKLIGHT_OVP, threshold, spread)
    return work.spread("ovp", spread, "V")


def _frequencies(work: Worksheet, wanted: float, pwmi: float | None) -> None:
    capacitor = work.part("c_fpwm", led.fpwm_capacitor(wanted), "F")
    frequency = work.result("pwm_frequency", led.pwm_frequency(capacitor), "Hz")
    if pwmi is None:
        work.hold(limits.BACKLIGHT_PWM, frequency)
        return
    capacitor = work.part("c_pwmo", led.pwmo_capacitor(pwmi), "F", movable=False)
    work.result("pwmo_time_constant", led.pwmo_time_constant(capacitor), "s")
    work.hold(limits.BACKLIGHT_DPST_PWM, frequency)
    work.hold(limits.BACKLIGHT_PWMI._replace(low=_DPST_RATIO * frequency), pwmi)


def _averages(work: Worksheet, peak: float, code: float, pwmi_duty: float, pwmo: float) -> None:
    duties = {
        "smbus": led.smbus_duty(code),
        "pwmi": pwmi_duty,
        "dpst": led.dpst_duty(code, pwmi_duty),
        "analog": led.analog_duty(code, pwmo),
    }
    for method, duty in duties.items():
        work.result(f"{method}_duty", 100 * duty, "%")
        work.result(f"{method}_average", led.average_current(peak, duty), "A")
    pulsed = [duty for method, duty in duties.items() if method != "pwmi" and 0 < duty < 1]
    if pulsed:
        work.hold(limits.BACKLIGHT_PWM_DUTY, 100 * min(pulsed))


def _pwmi(work: Worksheet, duty: float, frequency: float | None) -> None:
    percent = 100 * duty
    if frequency is not None:
        work.hold(limits.pwmi_duty(frequency), percent)
        work.hold(limits.BACKLIGHT_PWMI_OFF, (1 - duty) / frequency)
        return
    slow, fast = limits.pwmi_duty(0), limits.pwmi_duty(math.inf)
    if slow.allows(percent) == fast.allows(percent):  # the frequency makes no difference
        work.hold(slow, percent)
    else:
        work.checks.append(Check(fast, needs=["the PWMI frequency"]))


def _against_ovp(work: Worksheet, stack: _Stack, ovp: Spread | None) -> None:
    output = work.result("stack_voltage", led.stack_voltage(stack.leds, stack.vf), "V")
    work.hold(limits.BACKLIGHT_STACK, output)
    margin = limits.BACKLIGHT_OVP_MARGIN._replace(low=output)
    work.checks.append(Check(margin, ovp.low) if ovp else Check(margin, needs=["ovp"]))


def _against_short(work: Worksheet, stack: _Stack, ovp: Spread | None, setting: float) -> None:
    """The voltages that a good string leaves on its pin must not look like a short."""
    threshold = limits.BACKLIGHT_SHORT_V[setting]
    vf_min = stack.vf_min or stack.vf
    output = led.stack_voltage(stack.leds, stack.vf)
    headroom = led.pin_voltage(output, stack.leds, stack.vf)
    work.result("shorted_leds_to_trip", math.floor((threshold.high - headroom) / vf_min) + 1, "")

    mismatch = limits.BACKLIGHT_MISMATCH._replace(high=threshold.low)
    if stack.vf_min is None:
        work.checks.append(Check(mismatch, needs=["vf_min"]))
    else:
        running = led.pin_voltage(output, stack.leds, vf_min)
        work.hold(mismatch, running)
        if mismatch.allows(running):
            work.hold(limits.short_by_register(setting), running)

    # An open string drives the output up to the OVP threshold.
    for limit in (limits.BACKLIGHT_OPEN_STRING._replace(high=threshold.low), limits.BACKLIGHT_IIN):
        if ovp is None:
            work.checks.append(Check(limit, needs=["ovp"]))
        else:
            work.hold(limit, max(led.pin_voltage(ovp.high, stack.leds, vf_min), 0))
