"""What parts can give when they are not at their nominal values."""

from collections.abc import Callable
from itertools import product

from . import divider
from .limits import Spread


def extremes(function: Callable[..., float], tolerance: float, *resistors: float) -> Spread:
    """The least and the most of a function that is monotonic in each resistor."""
    ends = [(each * (1 - tolerance), each * (1 + tolerance)) for each in resistors]
    values = [function(*corner) for corner in product(*ends)]
    return Spread(min(values), max(values))


def top_voltage(
    reference: Spread, r_upper: float, r_lower: float, tolerance: float, bias: float = 0.0
) -> Spread:
    """A divider's top voltage, over its reference's spread and a `bias` current of either sign."""
    small, large = 1 - tolerance, 1 + tolerance
    low = divider.top_voltage(reference.low, r_upper * small, r_lower * large)
    high = divider.top_voltage(reference.high, r_upper * large, r_lower * small)
    return Spread(low - bias * r_upper * small, high + bias * r_upper * large)
