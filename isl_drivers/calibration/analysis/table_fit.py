"""Finds the gamma table whose worst error over all grey levels is the smallest.

A source driver takes references only at a few grey levels, its *taps*, and interpolates between
them. A table that is exact at the taps is therefore not the best one overall. The greys between
two taps depend on those two alone, so dynamic programming can find the best.

A table here is a list of *drives*, one for each tap from black to white. A drive is the code of the
tap's upper reference.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..extras import Array, np

# The darkest grey that counts towards the worst error, as a fraction of white's grey level.
# Below it, no meter can tell one grey from the next.
FIRST_JUDGED = 16 / 255

_REACH = 14  # how many candidates are tried on each side of a tap's drive
_STRIDES = (9, 3, 1)  # codes between candidates, in each pass from coarse to fine
_SLACK = 1.01  # the worst error may grow by this factor, if that improves the other greys
_DARK_WEIGHT = 0.5  # for the errors of greys below `FIRST_JUDGED`


class Segment(NamedTuple):
    """The grey levels from one tap to the next."""

    greys: Array
    shares: Array  # each grey's voltage, from 0 at the first tap to 1 at the next
    weights: Array | float = 1.0  # of each grey's error


def best_table(
    shown: Callable[[Array], Array],
    segments: Sequence[Segment],
    start: Sequence[int],
    most_step: float = math.inf,
) -> list[int]:
    """Search around the drives `start` for the best table. Black and white are not moved.

    Args:
        shown: Maps drives to the grey levels whose target light they give on this panel.
        segments: One for each pair of neighbouring taps, from black to white.
        most_step: How far a tap may move from `start`, in grey levels.
    """
    drives = list(start)
    for stride in _STRIDES:
        steps = stride * np.arange(-_REACH, _REACH + 1)
        choices = [
            (drive + steps)[abs(shown(drive + steps) - shown(np.array(first))) <= most_step]
            for drive, first in zip(drives[1:-1], start[1:-1], strict=True)
        ]
        drives = _best_among(shown, segments, [np.array(start[:1]), *choices, np.array(start[-1:])])
    return drives


def _best_among(
    shown: Callable[[Array], Array], segments: Sequence[Segment], choices: list[Array]
) -> list[int]:
    """Pick one drive for each tap from its `choices`, keeping the drives in order."""
    direction = np.sign(choices[-1][0] - choices[0][0])
    first_judged = FIRST_JUDGED * max(greys.max(initial=0) for greys, *_ in segments) - 1e-9
    # For each segment, a matrix indexed by the choices at its two ends.
    worst_errors, costs = [], []
    for (greys, shares, weights), (lows, highs) in zip(segments, pairwise(choices), strict=True):
        rise = highs[None, :] - lows[:, None]
        errors = abs(shown(lows[:, None, None] + rise[..., None] * shares) - greys) * weights
        judged = greys >= first_judged
        worst = (errors * judged).max(axis=2, initial=0)
        worst_errors.append(np.where(rise * direction > 0, worst, np.inf))
        costs.append(((errors * np.where(judged, 1, _DARK_WEIGHT)) ** 4).sum(axis=2))

    # First, the smallest worst error that any table has.
    least = np.zeros(1)
    for worst in worst_errors:
        least = np.maximum(least[:, None], worst).min(axis=0)

    # Then, of the tables that come near it, the one with the least total cost.
    total, came_from = np.zeros(1), []
    for worst, cost in zip(worst_errors, costs, strict=True):
        paths = total[:, None] + np.where(worst <= least[0] * _SLACK, cost, np.inf)
        came_from.append(paths.argmin(axis=0))
        total = paths.min(axis=0)
    picks = [0]
    for earlier in reversed(came_from):
        picks.append(earlier[picks[-1]])
    return [int(drives[pick]) for drives, pick in zip(choices, reversed(picks), strict=True)]


def in_order(drives: Sequence[float]) -> list[int]:
    """Round drives to codes, and move the inner ones as needed to be strictly monotonic."""
    sign = 1 if drives[-1] > drives[0] else -1
    rising = [round(sign * drive) for drive in drives]
    for index in range(1, len(rising) - 1):
        ceiling = rising[-1] - (len(rising) - 1 - index)
        rising[index] = min(max(rising[index], rising[index - 1] + 1), ceiling)
    return [sign * code for code in rising]
