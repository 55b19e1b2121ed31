"""Worst-case results, given the resistors' tolerance and the variation between chips."""

from collections.abc import Callable, Iterable
from itertools import product

from .limits import Spread


def extremes(function: Callable[..., float], *ranges: Iterable[float]) -> Spread:
    """The lowest and highest result of `function`, with each argument at either end of its range.

    The function must be monotonic in each.
    """
    values = [function(*corner) for corner in product(*ranges)]
    return Spread(min(values), max(values))
