"""Finding the bottom of a noisy V with few readings, by comparisons alone."""

import math
from collections.abc import Callable
from statistics import fmean

BUDGET = 15  # readings

_MOST_POINTS = 1596  # what a Fibonacci search can tell apart within the budget
_CONTENDERS = 3


def find_minimum(
    lowest: int, highest: int, measure: Callable[[int], float], is_flat: Callable[[], bool]
) -> int:
    """A Fibonacci search, then what is left of the budget on repeats of the best few codes.

    If the readings are flat, one goes to the far end of the range, where a shallow V shows most.
    """
    count = min(highest - lowest + 1, _MOST_POINTS)
    readings: dict[int, list[float]] = {}

    def at(index: int) -> float:
        if not 0 <= index < count:
            return math.inf
        code = lowest + round(index * (highest - lowest) / max(count - 1, 1))
        if code not in readings:
            readings[code] = [measure(code)]
        return readings[code][0]

    short, width = 1, 2
    while width <= count:
        short, width = width, short + width
    start = (count - 1 - width) // 2  # the minimum lies between start and start + width
    while width > 2:
        left, right = start + width - short, start + short
        if at(left) > at(right) or left < 0:
            start = left
        short, width = width - short, short
    at(start + 1)

    def ranked() -> list[int]:
        return sorted(readings, key=lambda code: fmean(readings[code]))

    if len(readings) < BUDGET and is_flat():
        at(0 if ranked()[0] * 2 > lowest + highest else count - 1)
    for _ in range(min(BUDGET - len(readings), _CONTENDERS)):
        code = min(ranked()[:_CONTENDERS], key=lambda each: len(readings[each]))
        readings[code].append(measure(code))
    return ranked()[0]
