"""The EL5625's outputs. Its datasheet does not number its equations."""

import math

_SLEW_STEP_V = 2.0
_SLEW_STEP_S = 0.9e-3  # 860 us is quoted for one step, and 7.2 ms for eight


def output(code: float, vref_low: float, vref_high: float) -> float:
    """EL5625, "Transfer Function"."""
    return vref_low + code / 2048 * (vref_high - vref_low)


def settling_time(swing: float) -> float:
    """The longest that an output takes to move by `swing` volts. EL5625, "Channel Outputs"."""
    return max(1, math.ceil(abs(swing) / _SLEW_STEP_V)) * _SLEW_STEP_S
