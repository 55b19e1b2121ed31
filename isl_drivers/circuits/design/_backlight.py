"""Designs the ISL97635A's circuit: its current, dimming, LED strings and boost converter."""

import math

from ...errors import InputError
from .. import backlight as led
from .. import divider, limits
from ..findings import Check, Limit
from ..limits import Spread
from ..tolerance import extremes
from ._boost import Stage, led_supply
from ._rounding import solve
from ._sheet import REQUEST, Sheet, Worksheet
from ._validation import ensure, ensure_positive

_DPST_RATIO = 5  # the least ratio of the PWMI frequency to the chip's own; see after EQ. 13
_MOST_LEDS = 1000
_STRINGS = 6
_OVP_MARGIN = 1.05  # of the lowest threshold over the stack, for ripple and cold LEDs; our choice

_SETTABLE = Limit(
    "highest current that can be set", None, None, "A", REQUEST,
    fix="Ask for no more than that, or try a finer series. A lower RSET would break a limit.",
)  # fmt: skip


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
    strings: int | None = None,
    vin: float | None = None,
    inductor: float = 10e-6,
    frequency: float = 1.2e6,
    capacitor: float = 10e-6,
    esr: float = 0.0,
) -> Sheet:
    """Choose the ISL97635A's parts, and work out a string's average current in each dimming mode.

    Args:
        current: The current of one string, in amperes. RSET is rounded so that it can be set.
        ovp: The overvoltage (OVP) threshold in volts. With None it is chosen to suit `leds` and
            `vf`, and without those its divider is left out.
        ovp_r_upper: The upper resistor of that divider, in ohms.
        pwm_frequency: The chip's own dimming frequency, in hertz.
        pwmi_frequency: That of the signal on the PWMI pin, in hertz. Giving it adds the PWMO
            capacitor, and the limits of DPST mode.
        current_code: The DC brightness register (BRTDC), 0 to 255.
        brightness: The brightness register, as a fraction from 0 to 1.
        pwmi_duty: The duty cycle on the PWMI pin, from 0 to 1.
        pwmo: The volts on the PWMO pin, for analogue dimming.
        series: The resistors' standard series, "E96" or "E24".
        tolerance: That of the resistors, from 0 to 0.2.
        leds: The number of LEDs in a string. With `vf`, it adds the checks on the strings.
        vf: An LED's highest forward voltage, in volts.
        vf_min: An LED's lowest forward voltage, in volts.
        short_threshold: The chip's setting for detecting a shorted string, in volts: 3.1 or 8.
        strings: How many strings are fitted, from channel 0 up. The default is all six.
        vin: The lowest input, in volts. With `leds` and `vf`, it adds the boost converter, whose
            `inductor`, `frequency`, `capacitor` and `esr` are as in `boost`.

    Raises:
        InputError: The request is impossible, or only part of a string is described.
    """
    ensure_positive({"current": current, "ovp": ovp, "the OVP resistor": ovp_r_upper})
    ensure_positive({"the PWM frequency": pwm_frequency, "the PWMI frequency": pwmi_frequency})
    ensure(0 <= brightness <= 1 and 0 <= pwmi_duty <= 1, "a duty is from 0% to 100%")
    ensure(0 <= current_code <= 255, "the current code is from 0 to 255")
    ensure(0 <= pwmo <= 6.5, "PWMO takes 0 V to 6.5 V")
    ensure(short_threshold in limits.BACKLIGHT_SHORT_V, "the short threshold is 3.1 V or 8 V")
    ensure(strings is None or strings in range(1, _STRINGS + 1), "the chip drives 1 to 6 strings")
    if (leds, vf, vf_min, vin) != (None, None, None, None):
        _validate_stack(leds, vf, vf_min)
    if leds and vf:
        stack = led.stack_voltage(leds, vf)
        ovp = ovp or _ovp_for(stack, max(tolerance, 0))  # `solve` refuses a negative one

    def fill(work: Worksheet) -> None:
        r_set = _r_set(work, current)
        threshold = None if ovp is None else _ovp(work, ovp, ovp_r_upper)
        _frequencies(work, pwm_frequency, pwmi_frequency)
        peak = work.result("peak_current", led.led_current(current_code, r_set), "A")
        _averages(work, peak, brightness * 255, pwmi_duty, pwmo)
        if pwmi_duty < 1:  # at 100% the pin is simply high
            _check_pwmi(work, pwmi_duty, pwmi_frequency)
        if leds and vf:
            _check_stack(work, leds, vf, vf_min, threshold, short_threshold)
            work.settings_line("short_threshold", short_threshold, "V")
        if strings:
            work.sheet.settings_lines.append(f"channels = {list(range(int(strings)))}")
        if vin is not None:  # a power-up gives full-scale current, so the converter must carry that
            load = (strings or _STRINGS) * led.led_current(255, r_set)
            led_supply(work, Stage(vin, stack, load, inductor, frequency, capacitor, esr))

    return solve(fill, "ISL97635A", series, tolerance)


def _validate_stack(leds: int | None, vf: float | None, vf_min: float | None) -> None:
    if leds is None or vf is None:
        message = "the number of LEDs and their highest forward voltage go together."
        raise InputError(message, "Give both.")
    ensure(leds in range(1, _MOST_LEDS), f"a string cannot have {leds} LEDs")
    ensure_positive({"the forward voltage": vf, "the lowest forward voltage": vf_min})
    ensure(vf_min is None or vf_min <= vf, "the lowest forward voltage is above the highest")


def _r_set(work: Worksheet, current: float) -> float:
    r_set = work.part("r_set", led.r_set_for(current), "Ω")
    work.result("full_scale_current", led.full_scale_current(r_set), "A")
    if work.tolerance:
        by_r_set = extremes(led.full_scale_current, work.range_of(r_set))
        work.spread("full_scale_current", by_r_set, "A")
        low = by_r_set.low * (1 - limits.LED_ACCURACY) * (1 - limits.LED_MATCHING)
        high = by_r_set.high * (1 + limits.LED_ACCURACY) * (1 + limits.LED_MATCHING)
        work.spread("string_current", Spread(low, high), "A")
    work.check_keys({"r_set": r_set}, r_set=work.range_of(r_set))
    work.requests.append(Check(_SETTABLE._replace(low=current), led.led_current(255, r_set)))
    work.board_line("r_set", r_set, "Ω")
    work.board_line("max_current", current, "A")
    work.settings_line("current", current, "A")
    return r_set


def _ovp_for(stack: float, tolerance: float) -> float:
    """A threshold in volts that clears the `stack` on every chip, within the output's limit."""
    pin, skew = limits.BACKLIGHT_OVP_PIN, 1 + 2 * tolerance
    clear = _OVP_MARGIN * stack * skew * pin.typical / pin.spread.low
    most = (limits.BACKLIGHT_OVP.high or 0) / skew * pin.typical / pin.spread.high
    return min(clear, most)


def _ovp(work: Worksheet, wanted: float, r_upper: float) -> Spread:
    """Add the overvoltage divider. Returns the range of its threshold, in volts."""
    reference = divider.OVP_REFERENCE_V
    ensure(wanted > reference, f"{wanted:g} V is not above the {reference:g} V reference")
    upper = work.given("ovp_r_upper", r_upper)
    lower = work.part("ovp_r_lower", upper / divider.ratio_for(reference, wanted), "Ω")
    threshold, spread = work.top_voltage("ovp", limits.BACKLIGHT_OVP_PIN, (upper, lower))
    work.check(limits.BACKLIGHT_OVP, threshold, spread)
    return spread


def _frequencies(work: Worksheet, wanted: float, pwmi: float | None) -> None:
    capacitor = work.part("c_fpwm", led.fpwm_capacitor(wanted), "F")
    frequency = work.result("pwm_frequency", led.pwm_frequency(capacitor), "Hz")
    if pwmi is None:
        work.check(limits.BACKLIGHT_PWM, frequency)
        return
    capacitor = work.part("c_pwmo", led.pwmo_capacitor(pwmi), "F", movable=False)
    work.result("pwmo_time_constant", led.pwmo_time_constant(capacitor), "s")
    work.check(limits.BACKLIGHT_DPST_PWM, frequency)
    work.check(limits.BACKLIGHT_PWMI._replace(low=_DPST_RATIO * frequency), pwmi)


def _averages(work: Worksheet, peak: float, code: float, pwmi_duty: float, pwmo: float) -> None:
    """Add each dimming method's duty cycle and average current, for a brightness `code`."""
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
        work.check(limits.BACKLIGHT_PWM_DUTY, 100 * min(pulsed))


def _check_pwmi(work: Worksheet, duty: float, frequency: float | None) -> None:
    percent = 100 * duty
    if frequency is not None:
        work.check(limits.pwmi_duty(frequency), percent)
        work.check(limits.BACKLIGHT_PWMI_OFF, (1 - duty) / frequency)
        return
    slow, fast = limits.pwmi_duty(0), limits.pwmi_duty(math.inf)
    if slow.allows(percent) == fast.allows(percent):  # the frequency makes no difference
        work.check(slow, percent)
    else:
        work.check(fast, None, needs="the PWMI frequency")


def _check_stack(
    work: Worksheet, leds: int, vf: float, vf_min: float | None, ovp: Spread | None, setting: float
) -> None:
    """Check that a good string trips neither the overvoltage nor the short-circuit protection.

    Args:
        ovp: The range of the overvoltage threshold in volts, if it is known.
        setting: The nominal short-circuit threshold, in volts.
    """
    output = work.result("stack_voltage", led.stack_voltage(leds, vf), "V")
    work.check(limits.BACKLIGHT_STACK, output)
    margin = limits.BACKLIGHT_OVP_MARGIN._replace(low=output)
    work.check(margin, ovp.low if ovp else None, needs="ovp")

    short = limits.BACKLIGHT_SHORT_V[setting]
    lowest = vf_min or vf
    headroom = led.pin_voltage(output, leds, vf)
    work.result("shorted_leds_to_trip", math.floor((short.high - headroom) / lowest) + 1, "")

    # The string with the lowest forward voltage has the most left on its pin.
    mismatch = limits.BACKLIGHT_MISMATCH._replace(high=short.low)
    running = led.pin_voltage(output, leds, lowest) if vf_min else None
    work.check(mismatch, running, needs="vf_min")
    if running is not None and mismatch.allows(running):
        work.check(limits.short_by_register(setting), running)

    # An open string drives the output up to the OVP threshold, and the other pins with it.
    while_open = max(led.pin_voltage(ovp.high, leds, lowest), 0) if ovp else None
    work.check(limits.BACKLIGHT_OPEN_STRING._replace(high=short.low), while_open, needs="ovp")
    work.check(limits.BACKLIGHT_IIN, while_open, needs="ovp")
