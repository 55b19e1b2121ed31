"""The ISL97635A's LED current and dimming (FN6564)."""

MAX_CURRENT_A = 35.1e-3  # "35 mA", specified at the 20.9 kΩ for which EQ. 1 gives 35.07 mA


def led_current(code: float, r_set: float) -> float:
    """A string's current for a BRTDC code. EQ. 2 and 4."""
    return 2.87 * code / r_set
