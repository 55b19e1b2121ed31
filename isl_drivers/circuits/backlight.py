"""The ISL97635A's LED current and dimming (FN6564)."""

MAX_CURRENT_A = 35.1e-3  # "35 mA", specified at the 20.9 kΩ for which EQ. 1 gives 35.07 mA

_HEADROOM_V = 0.1  # across the current source of the highest string, typical
_RSET_GAIN = 733
_FPWM_CONSTANT = 5.4e-6
_PWMO_RESISTOR = 40e3


def led_current(code: float, r_set: float) -> float:
    """A string's current for a BRTDC code. EQ. 2 and 4."""
    return 2.87 * code / r_set


def full_scale_current(r_set: float) -> float:
    """EQ. 1."""
    return _RSET_GAIN / r_set


def r_set_for(current: float) -> float:
    """EQ. 3."""
    return _RSET_GAIN / current


def smbus_duty(code: float) -> float:
    """Method 1, the brightness register alone. EQ. 6."""
    return code / 255


def dpst_duty(code: float, pwmi: float) -> float:
    """Method 3, the register times the PWMI pin's duty. EQ. 9 and 15."""
    return smbus_duty(code) * pwmi


def analog_duty(code: float, pwmo: float) -> float:
    """Method 4, a voltage on PWMO. EQ. 11."""
    return smbus_duty(code) * min(max(1 - (pwmo - 0.21), 0), 1)


def average_current(current: float, duty: float) -> float:
    """EQ. 5. With the PWMI pin's duty it is method 2, EQ. 7."""
    return current * duty


def fpwm_capacitor(frequency: float) -> float:
    """EQ. 12."""
    return _FPWM_CONSTANT / frequency


def pwm_frequency(capacitor: float) -> float:
    """EQ. 12."""
    return _FPWM_CONSTANT / capacitor


def pwmo_time_constant(capacitor: float) -> float:
    """EQ. 13, which wants it well above the period of PWMI."""
    return _PWMO_RESISTOR * capacitor


def pwmo_capacitor(pwmi_frequency: float) -> float:
    """EQ. 13, with the margin of the example that follows it: 220 nF at 1 kHz, or 8.8 periods."""
    return 8.8 / (_PWMO_RESISTOR * pwmi_frequency)


def stack_voltage(leds: int, forward: float) -> float:
    """The output that the highest string needs. "Dynamic Headroom Control"."""
    return leds * forward + _HEADROOM_V


def pin_voltage(output: float, leds: int, forward: float) -> float:
    """What a string leaves on its IIN pin, where a short is sensed. "Short-Circuit Protection"."""
    return output - leds * forward
