"""The EL5625's output voltage, settling time and heat. Its datasheet numbers no equations."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise

SUPPLY_CURRENT_A = 15e-3  # the maximum, with no load
MAX_JUNCTION_C = 125.0
PROGRAM_DELAY_S = 4e-3  # tD, from a word until its output starts to move; it is typical

_SLEW_STEP_V = 2.0
_SLEW_STEP_S = 0.9e-3  # 860 us is quoted for one step, and 7.2 ms for eight


def output(code: float, vref_low: float, vref_high: float) -> float:
    """A channel's output in volts, for a `code` of 0 to 2047. "Transfer Function".

    `vref_low` and `vref_high` are the volts on the two reference pins.
    """
    return vref_low + code / 2048 * (vref_high - vref_low)


def settling_time(swing: float) -> float:
    """The most seconds that an output takes to move by `swing` volts. "Channel Outputs".

    `PROGRAM_DELAY_S` comes before that.
    """
    return max(1, math.ceil(abs(swing) / _SLEW_STEP_V)) * _SLEW_STEP_S


def dissipation(
    supply: float,
    loads: Iterable[tuple[float, float]],
    supply_current: float = SUPPLY_CURRENT_A,
) -> float:
    """The power that the chip dissipates, in watts. "Power Dissipation".

    Args:
        supply: The analogue supply (VS), in volts.
        loads: Each output's (volts, amperes). The current is negative where the output sinks it.
        supply_current: The chip's own current with no load, in amperes.
    """
    return supply * supply_current + sum(
        (supply - volts) * current if current > 0 else volts * -current for volts, current in loads
    )


def max_dissipation(ambient: float, theta_ja: float) -> float:
    """The watts that take the die to its limit of 125 C. "Power Dissipation".

    Args:
        ambient: The air temperature, in degrees Celsius.
        theta_ja: The thermal resistance from junction to ambient, in C/W.
    """
    return (MAX_JUNCTION_C - ambient) / theta_ja


def reversals(codes: Mapping[str, int]) -> list[str]:
    """The references at which a run of them is not strictly monotonic.

    The run is taken to rise if more of its steps rise than fall, and otherwise to fall.
    """
    steps = [(name, code - before) for (_, before), (name, code) in pairwise(codes.items())]
    direction = 1 if sum((step > 0) - (step < 0) for _, step in steps) > 0 else -1
    return [name for name, step in steps if step * direction <= 0]
