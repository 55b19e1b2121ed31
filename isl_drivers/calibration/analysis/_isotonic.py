"""Isotonic regression: the monotonic sequence that is nearest to noisy values.

SciPy has it only from 1.12, and Debian 12 has 1.10.
"""

from collections.abc import Iterable
from typing import NamedTuple


class Stretch(NamedTuple):
    """A run of values, `values[start:end]`, which the fit replaces with their mean, `level`."""

    start: int
    end: int
    level: float


def level_stretches(values: Iterable[float], *, rising: bool) -> list[Stretch]:
    """Fit a rising or falling staircase to `values`, by least squares.

    This is the pool-adjacent-violators algorithm. No two stretches have the same level.
    """
    sign = 1 if rising else -1
    stretches: list[Stretch] = []
    for index, value in enumerate(values):
        last = Stretch(index, index + 1, value)
        while stretches and sign * stretches[-1].level >= sign * last.level:
            before = stretches.pop()
            weight = (last.end - last.start) / (last.end - before.start)
            mean = before.level + weight * (last.level - before.level)
            last = Stretch(before.start, last.end, mean)
        stretches.append(last)
    return stretches
