"""Isotonic regression. SciPy has it only from 1.12, and Debian 12 has 1.10."""

from collections.abc import Iterable
from typing import NamedTuple


class Stretch(NamedTuple):
    """The values from `start` up to `end`, which the fit replaces with their mean."""

    start: int
    end: int
    level: float

    @property
    def length(self) -> int:
        return self.end - self.start


def level_stretches(values: Iterable[float], *, rising: bool) -> list[Stretch]:
    """The least-squares monotone fit, by pooling adjacent violators. No two levels are equal."""
    sign = 1 if rising else -1
    stretches: list[Stretch] = []
    for index, value in enumerate(values):
        last = Stretch(index, index + 1, value)
        while stretches and sign * stretches[-1].level >= sign * last.level:
            before = stretches.pop()
            weight = last.length / (before.length + last.length)
            mean = before.level + weight * (last.level - before.level)
            last = Stretch(before.start, last.end, mean)
        stretches.append(last)
    return stretches
