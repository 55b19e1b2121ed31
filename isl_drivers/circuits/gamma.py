"""The EL5625's outputs. Its datasheet does not number its equations."""

import math
from collections.abc import Iterable

SUPPLY_CURRENT_A = 15e-3  # the maximum, with no load
MAX_JUNCTION_C = 125.0

_SLEW_STEP_V = 2.0
_SLEW_STEP_S = 0.9e-3  # 860 us is quoted for one step, and 7.2 ms for eight


def output(code: float, vref_low: float, vref_high: float) -> float:
    """EL5625, "Transfer Function"."""
    return vref_low + code / 2048 * (vref_high - vref_low)


def settling_time(swing: float) -> float:
    """The longest that an output takes to move by `swing` volts. EL5625, "Channel Outputs"."""
    return max(1, math.ceil(abs(swing) / _SLEW_STEP_V)) * _SLEW_STEP_S


def dissipation(
    supply: float,
    loads: Iterable[tuple[float, float]],
    supply_current: float = SUPPLY_CURRENT_A,
) -> float:
    """For loads of (volts, amperes), negative when sinking. EL5625, "Power Dissipation"."""
    return supply * supply_current + sum(
        (supply - volts) * current if current > 0 else volts * -current for volts, current in loads
    )


def max_dissipation(ambient: float, theta_ja: float) -> float:
    """The most that the package can shed. EL5625, "Power Dissipation"."""
    return (MAX_JUNCTION_C - ambient) / theta_ja
