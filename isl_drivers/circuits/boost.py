"""Boost converters: a PMIC's AVDD supply, and the ISL97635A's LED supply.

"PMIC" means the ISL97649A (FN8774) and the ISL78419 (FN8292), whose equation numbers are the same
here. The datasheets assume continuous conduction, where the inductor's current never falls to zero.
The equations for discontinuous conduction are derived: the current is then a triangle that starts
from zero, with the same slopes and the same average.
"""

import math

BACKLIGHT_EFFICIENCY = 0.85  # ISL97635A EQ. 20; the PMICs' equations assume no loss
PMIC_CURRENT_LIMIT_A = 1.5  # typical


def duty_cycle(vin: float, vout: float) -> float:
    """The switch's duty cycle (0 to 1), for `vin` and `vout` in volts.

    PMIC EQ. 1, ISL97635A EQ. 19.
    """
    return 1 - vin / vout


def inductor_ripple(vin: float, vout: float, inductance: float, frequency: float) -> float:
    """The inductor's peak-to-peak ripple current, in amperes. PMIC EQ. 4.

    `vin` and `vout` are in volts, `inductance` in henries and the switching `frequency` in hertz.
    """
    return vin / inductance * duty_cycle(vin, vout) / frequency


def inductor_average(vin: float, vout: float, load: float, efficiency: float = 1.0) -> float:
    """The inductor's average current, in amperes. PMIC EQ. 5; first term of ISL97635A EQ. 20.

    `vin` and `vout` are in volts, the output `load` in amperes, and `efficiency` is from 0 to 1.
    """
    return load / (1 - duty_cycle(vin, vout)) / efficiency


def inductor_peak(average: float, ripple: float) -> float:
    """The inductor's peak current, from its `average` and peak-to-peak `ripple`, all in amperes.

    PMIC EQ. 5, ISL97635A EQ. 20.
    """
    return average + ripple / 2


def max_load(
    vin: float, vout: float, limit: float, ripple: float, efficiency: float = 1.0
) -> float:
    """The output current in amperes that takes the switch to its current limit. PMIC EQ. 3.

    `vin` and `vout` are in volts. The switch's `limit` and the inductor's peak-to-peak `ripple` are
    in amperes, and `efficiency` is from 0 to 1.
    """
    return (limit - ripple / 2) * vin / vout * efficiency


def output_ripple(
    duty: float, load: float, capacitance: float, frequency: float, esr: float, esr_current: float
) -> float:
    """The output's peak-to-peak ripple, in volts. PMIC EQ. 6, ISL97635A EQ. 21.

    Args:
        duty: The switch's duty cycle, 0 to 1.
        load: The output current, in amperes.
        capacitance: The output capacitor, in farads.
        frequency: The switching frequency, in hertz.
        esr: The capacitor's series resistance, in ohms.
        esr_current: The amperes through that resistance. The PMICs' equation takes the inductor's
            peak, and the ISL97635A's takes the load.
    """
    return esr_current * esr + duty * load / (capacitance * frequency)


def conduction_share(average: float, ripple: float) -> float:
    """The fraction of a cycle with current in the inductor: 1 in continuous conduction. Derived.

    `average` and `ripple` are in amperes, from `inductor_average` and `inductor_ripple`. Below 1,
    the real duty cycle is this fraction of `duty_cycle`, and the real peak this fraction of
    `ripple`.
    """
    return min(math.sqrt(2 * average / ripple), 1.0)


def real_peak(average: float, ripple: float) -> float:
    """Like `inductor_peak`, in amperes, but right in discontinuous conduction too. Derived."""
    share = conduction_share(average, ripple)
    return share * ripple if share < 1 else inductor_peak(average, ripple)


def real_max_load(
    vin: float, vout: float, limit: float, ripple: float, efficiency: float = 1.0
) -> float:
    """Like `max_load`, in amperes, but right in discontinuous conduction too. Derived.

    It is the load at which `real_peak` equals `limit`. The arguments are those of `max_load`.
    """
    if ripple <= limit:
        return max_load(vin, vout, limit, ripple, efficiency)
    return limit**2 / (2 * ripple) * vin / vout * efficiency
