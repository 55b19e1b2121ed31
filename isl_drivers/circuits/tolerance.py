"""Worst-case results, given the resistors' tolerance and the variation between chips."""

from collections.abc import Callable
from itertools import product

from . import divider
from .limits import Reference, Spread


def extremes(function: Callable[..., float], tolerance: float, *resistors: float) -> Spread:
    """The lowest and highest result of `function`, with each resistor at either end of its range.

    Args:
        function: Takes the resistors in order. It must be monotonic in each.
        tolerance: A fraction, such as 0.01 for 1%.
        resistors: The nominal values, in ohms.
    """
    ends = [(ohms * (1 - tolerance), ohms * (1 + tolerance)) for ohms in resistors]
    values = [function(*corner) for corner in product(*ends)]
    return Spread(min(values), max(values))


def top_voltage(pin: Reference, r_upper: float, r_lower: float, tolerance: float) -> Spread:
    """The worst-case range of `divider.top_voltage` in volts, including the pin's bias current.

    The resistors are in ohms, and their `tolerance` is a fraction.
    """
    small, large = 1 - tolerance, 1 + tolerance
    low = divider.top_voltage(pin.spread.low, r_upper * small, r_lower * large)
    high = divider.top_voltage(pin.spread.high, r_upper * large, r_lower * small)
    return Spread(low - pin.bias * r_upper * small, high + pin.bias * r_upper * large)
