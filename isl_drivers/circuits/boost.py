"""Boost converters in continuous conduction. "PMIC" is FN8774 and FN8292, which number alike."""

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
