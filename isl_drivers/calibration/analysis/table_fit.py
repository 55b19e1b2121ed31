"""The table of references with the least worst error over all greys, and not only at the taps.

The greys between two taps depend on those two alone, so dynamic programming finds the best table.
A tap's *drive* is the code of its upper reference.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from isl_drivers.messages import EXTRA, require

Array = Any  # numpy's, which is imported only when it is needed

FIRST_JUDGED = 16 / 255  # of white. Below it, no meter tells one grey from the next

_REACH = 14  # candidates to each side of a tap
_STRIDES = (9, 3, 1)  # in codes
_SLACK = 1.01  # on the worst error, which lets the other greys improve
_DARK_WEIGHT = 0.5


class Segment(NamedTuple):
    """The greys from one tap to the next, and how far along the voltage is at each."""

    greys: Array
    shares: Array


def best_table(
    shown: Callable[[Array], Array], segments: Sequence[Segment], start: Sequence[int]
) -> list[int]:
    """`shown` gives the grey that a drive looks like. The first and the last drive stay."""
    np = require("numpy", EXTRA)
    drives = list(start)
    for stride in _STRIDES:
        steps = stride * np.arange(-_REACH, _REACH + 1)
        choices = [np.array(drives[:1]), *(each + steps for each in drives[1:-1])]
        choices.append(np.array(drives[-1:]))
        drives = _best_among(np, shown, segments, choices)
    return drives


def _best_among(
    np: Any, shown: Callable[[Array], Array], segments: Sequence[Segment], choices: list[Array]
) -> list[int]:
    direction = np.sign(choices[-1][0] - choices[0][0])
    first_judged = FIRST_JUDGED * segments[-1].greys[-1] - 1e-9
    worsts, sums = [], []  # for each segment, by the choice at each of its ends
    for (greys, shares), (lows, highs) in zip(segments, pairwise(choices), strict=True):
        rise = highs[None, :] - lows[:, None]
        errors = abs(shown(lows[:, None, None] + rise[..., None] * shares) - greys)
        judged = greys >= first_judged
        worsts.append(np.where(rise * direction > 0, (errors * judged).max(axis=2), np.inf))
        sums.append(((errors * np.where(judged, 1, _DARK_WEIGHT)) ** 4).sum(axis=2))

    least = np.zeros(1)
    for worst in worsts:
        least = np.maximum(least[:, None], worst).min(axis=0)

    total, came_from = np.zeros(1), []
    for worst, cost in zip(worsts, sums, strict=True):
        paths = total[:, None] + np.where(worst <= least[0] * _SLACK, cost, np.inf)
        came_from.append(paths.argmin(axis=0))
        total = paths.min(axis=0)
    picks = [0]
    for earlier in reversed(came_from):
        picks.append(earlier[picks[-1]])
    return [int(each[pick]) for each, pick in zip(choices, reversed(picks), strict=True)]


def in_order(drives: Sequence[float]) -> list[int]:
    """The nearest whole codes that move strictly from the first to the last."""
    sign = 1 if drives[-1] > drives[0] else -1
    rising = [round(sign * each) for each in drives]
    for index in range(1, len(rising) - 1):
        room = rising[-1] - (len(rising) - 1 - index)
        rising[index] = min(max(rising[index], rising[index - 1] + 1), room)
    return [sign * each for each in rising]
