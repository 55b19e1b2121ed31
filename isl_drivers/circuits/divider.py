"""Resistor dividers that scale a voltage down to a reference."""

BOOST_REFERENCE_V = 0.8  # the PMICs' FB pin
LDO_REFERENCE_V = 0.8  # their ADJ pin
RESET_RISING_V = 1.28  # their VDIV pin
RESET_FALLING_V = 1.222
OVP_REFERENCE_V = 1.21  # the ISL97635A's OVP pin


def top_voltage(reference: float, r_upper: float, r_lower: float) -> float:
    """The voltage that puts the tap at `reference`. PMIC EQ. 2, ISL97635A EQ. 14."""
    return reference * (r_upper + r_lower) / r_lower


def ratio_for(reference: float, voltage: float) -> float:
    """R_upper / R_lower. PMIC EQ. 2 and ISL97635A EQ. 14, solved."""
    return voltage / reference - 1
