"""Resistor dividers that scale a voltage down, for a chip to compare with its reference."""

FEEDBACK_REFERENCE_V = 0.8  # the PMICs' FB pin (boost) and ADJ pin (LDO)
RESET_RISING_V = 1.28  # their VDIV pin
RESET_FALLING_V = 1.222
OVP_REFERENCE_V = 1.21  # the ISL97635A's OVP pin


def top_voltage(reference: float, r_upper: float, r_lower: float) -> float:
    """The volts at the top of a divider when its tap is at `reference` volts.

    `r_upper` is above the tap and `r_lower` below it, in ohms. PMIC EQ. 2, ISL97635A EQ. 14.
    """
    return reference * (r_upper + r_lower) / r_lower


def ratio_for(reference: float, voltage: float) -> float:
    """The ratio R_upper / R_lower that divides `voltage` down to `reference`, both in volts.

    PMIC EQ. 2 and ISL97635A EQ. 14, rearranged.
    """
    return voltage / reference - 1
