"""Boost converters. "PMIC" is FN8774 and FN8292, which number alike.

The datasheets' equations are for continuous conduction. Those for discontinuous conduction are
derived here: the inductor's current is then a triangle from zero, with the same slopes and average.
"""

import math

BACKLIGHT_EFFICIENCY = 0.85  # ISL97635A EQ. 20; the PMICs' equations assume no loss
PMIC_CURRENT_LIMIT_A = 1.5  # typical


def duty_cycle(vin: float, vout: float) -> float:
    """PMIC EQ. 1, ISL97635A EQ. 19."""
    return 1 - vin / vout


def inductor_ripple(vin: float, vout: float, inductance: float, frequency: float) -> float:
    """Peak to peak. PMIC EQ. 4."""
    return vin / inductance * duty_cycle(vin, vout) / frequency


def inductor_average(vin: float, vout: float, load: float, efficiency: float = 1.0) -> float:
    """PMIC EQ. 5, and the first term of ISL97635A EQ. 20."""
    return load / (1 - duty_cycle(vin, vout)) / efficiency


def inductor_peak(average: float, ripple: float) -> float:
    """PMIC EQ. 5, ISL97635A EQ. 20."""
    return average + ripple / 2


def max_load(
    vin: float, vout: float, limit: float, ripple: float, efficiency: float = 1.0
) -> float:
    """The load that takes the switch to its current `limit`. PMIC EQ. 3."""
    return (limit - ripple / 2) * vin / vout * efficiency


def output_ripple(
    duty: float, load: float, capacitance: float, frequency: float, esr: float, esr_current: float
) -> float:
    """PMIC EQ. 6, with the inductor's peak through the ESR; ISL97635A EQ. 21, with the load."""
    return esr_current * esr + duty * load / (capacitance * frequency)


def conduction_share(average: float, ripple: float) -> float:
    """The share of a cycle with current in the inductor: 1 in continuous conduction. Derived.

    Below 1, the real duty cycle and peak current are this share of `duty_cycle` and the ripple.
    """
    return min(math.sqrt(2 * average / ripple), 1.0)


def real_peak(average: float, ripple: float) -> float:
    """`inductor_peak` for either kind of conduction. Derived."""
    share = conduction_share(average, ripple)
    return share * ripple if share < 1 else inductor_peak(average, ripple)


def real_max_load(
    vin: float, vout: float, limit: float, ripple: float, efficiency: float = 1.0
) -> float:
    """`max_load` for either kind of conduction: `real_peak`, solved."""
    if ripple <= limit:
        return max_load(vin, vout, limit, ripple, efficiency)
    return limit**2 / (2 * ripple) * vin / vout * efficiency
