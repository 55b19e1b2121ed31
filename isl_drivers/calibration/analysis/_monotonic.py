"""Tools for curves that only rise or only fall: fit one, interpolate it, and invert it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..extras import Array, np


class Stretch(NamedTuple):
    """A run of values, `values[start:end]`, which the fit replaces with their mean, `level`."""

    start: int
    end: int
    level: float


def level_stretches(values: Iterable[float], *, rising: bool) -> list[Stretch]:
    """Fit a rising or falling staircase to `values`, by least squares.

    This is isotonic regression, by pooling adjacent violators. No two stretches have the same
    level. SciPy has it only from 1.12, and Debian 12 has 1.10.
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


def rising_spline(xs: Array, ys: Array, slopes: Array) -> Callable[[Array | float], Array]:
    """Join rising points with cubics, which have these `slopes` at the points.

    A slope that would make its cubic overshoot is limited (Hyman's filter).
    """
    widths = np.diff(xs)
    chords = np.diff(ys) / widths
    steepest = 3 * np.minimum(np.r_[chords[0], chords], np.r_[chords, chords[-1]]).clip(0)
    slopes = slopes.clip(0, steepest)

    def spline(at: Array | float) -> Array:
        piece = xs[1:-1].searchsorted(at)
        run = at - xs[piece]
        along = run / widths[piece]
        early, late = slopes[piece] - chords[piece], slopes[piece + 1] - chords[piece]
        bend = (1 - along) * ((1 - along) * early - along * late)
        return np.asarray(ys[piece] + run * (chords[piece] + bend))

    return spline


def invert(rising: Callable[[float], Array | float], y: float, low: float, high: float) -> float:
    """Solve `rising(x) == y` by bisection. A solution out of range gives `low` or `high`."""
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < y else (low, middle)
    return (low + high) / 2
