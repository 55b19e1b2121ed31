"""The ISL97635A's LED current and dimming. Equation numbers are those of its datasheet, FN6564.

A duty cycle is a fraction from 0 to 1. The four methods are the datasheet's ways of dimming.
"""

MAX_CURRENT_A = 35.1e-3  # "35 mA", specified at the 20.9 kΩ for which EQ. 1 gives 35.07 mA

_HEADROOM_V = 0.1  # across the current source of the highest string, typical
_RSET_GAIN = 733  # volts: the full-scale current times RSET
_FPWM_CONSTANT = 5.4e-6  # farads times hertz
_PWMO_RESISTOR = 40e3  # ohms, inside the chip


def led_current(code: float, r_set: float) -> float:
    """A string's current while it is on, in amperes. EQ. 2 and 4.

    Args:
        code: The DC brightness register (BRTDC), 0 to 255.
        r_set: The resistor on the RSET pin, in ohms.
    """
    return 2.87 * code / r_set


def full_scale_current(r_set: float) -> float:
    """A string's highest current in amperes, with `r_set` ohms on the RSET pin. EQ. 1."""
    return _RSET_GAIN / r_set


def r_set_for(current: float) -> float:
    """The RSET resistor in ohms, for a full-scale string `current` in amperes. EQ. 3."""
    return _RSET_GAIN / current


def smbus_duty(code: float) -> float:
    """The duty cycle (0 to 1) set by the brightness `code` (0 to 255) alone. Method 1, EQ. 6."""
    return code / 255


def dpst_duty(code: float, pwmi: float) -> float:
    """The duty cycle (0 to 1) in DPST mode, where the PWMI pin dims too. Method 3, EQ. 9 and 15.

    Args:
        code: The brightness register, 0 to 255.
        pwmi: The duty cycle on the PWMI pin, 0 to 1.
    """
    return smbus_duty(code) * pwmi


def analog_duty(code: float, pwmo: float) -> float:
    """The duty cycle (0 to 1) when a DC voltage drives the PWMO pin. Method 4, EQ. 11.

    Args:
        code: The brightness register, 0 to 255.
        pwmo: Volts on the pin. The light falls from full at 0.21 V to off at 1.21 V.
    """
    return smbus_duty(code) * min(max(1 - (pwmo - 0.21), 0), 1)


def average_current(current: float, duty: float) -> float:
    """A string's average current in amperes, for `current` amperes at a `duty` of 0 to 1. EQ. 5.

    With the duty cycle of the PWMI pin, this is method 2, EQ. 7.
    """
    return current * duty


def fpwm_capacitor(frequency: float) -> float:
    """The capacitor on the FPWM pin in farads, for a dimming `frequency` in hertz. EQ. 12."""
    return _FPWM_CONSTANT / frequency


def pwm_frequency(capacitor: float) -> float:
    """The dimming frequency in hertz, with `capacitor` farads on the FPWM pin. EQ. 12."""
    return _FPWM_CONSTANT / capacitor


def pwmo_time_constant(capacitor: float) -> float:
    """The time constant in seconds of the PWMI filter, with `capacitor` farads on PWMO. EQ. 13.

    It should be well above the period of the PWMI signal.
    """
    return _PWMO_RESISTOR * capacitor


def pwmo_capacitor(pwmi_frequency: float) -> float:
    """The capacitor on the PWMO pin in farads, to filter a PWMI signal of `pwmi_frequency` hertz.

    EQ. 13, with the margin of the example that follows it: 220 nF at 1 kHz, or 8.8 periods.
    """
    return 8.8 / (_PWMO_RESISTOR * pwmi_frequency)


def stack_voltage(leds: int, forward: float) -> float:
    """The boost output in volts that a string of `leds` needs. "Dynamic Headroom Control".

    Args:
        forward: One LED's forward voltage in volts, in the string where that is highest.
    """
    return leds * forward + _HEADROOM_V


def pin_voltage(output: float, leds: int, forward: float) -> float:
    """The volts left on a string's IIN pin, where shorts are sensed. "Short-Circuit Protection".

    Args:
        output: The boost output, in volts.
        leds: The number of LEDs in the string.
        forward: One LED's forward voltage, in volts.
    """
    return output - leds * forward
