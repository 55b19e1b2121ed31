"""Finds the gamma table whose worst error over all grey levels is the smallest.

A source driver takes references only at a few grey levels, its *taps*, and interpolates between
them. A table that is exact at the taps is therefore not the best one overall. The greys between
two taps depend on those two alone, so dynamic programming can find the best.

A table here is a list of *drives*, one for each tap from black to white. A drive is the code of the
tap's upper reference.
"""

import math
from collections.abc import Callable, Sequence

from ..extras import Array, np

# The darkest grey that counts towards the worst error, as a fraction of white's grey level.
# Below it, no meter can tell one grey from the next.
FIRST_JUDGED = 16 / 255

_REACH = 14  # how many candidates are tried on each side of a tap's drive
_STRIDES = (9, 3, 1)  # codes between candidates, in each pass from coarse to fine
_SLACK = 1.01  # the worst error may grow by this factor, if that improves the other greys
_DARK_WEIGHT = 0.5  # for the errors of greys below `FIRST_JUDGED`


class TableFit:
    """Judges tables for one panel, and searches for the best.

    Args:
        shown: Maps drives to the grey levels whose target light they give on this panel.
        greys: The grey levels that count, in rising order up to white.
        places: Each one's place on the source driver's resistor string, counted in taps from 0.
            So 2.5 is the voltage midway between the third tap and the fourth.
        white_weight: How many times the error of white counts in a search.
    """

    def __init__(
        self, shown: Callable[[Array], Array], greys: Array, places: Array, white_weight: float = 1
    ) -> None:
        self._shown, self._greys, self._places = shown, greys, places
        self._is_judged = greys >= FIRST_JUDGED * greys[-1] - 1e-9
        self._weights = np.where(greys == greys[-1], white_weight, 1)

    def worst_error(self, table: Sequence[int]) -> float:
        """The largest error of a judged grey under `table`, in grey levels."""
        drives = np.interp(self._places, range(len(table)), table)
        return float(abs(self._shown(drives) - self._greys)[self._is_judged].max())

    def best_near(self, start: Sequence[int], most_step: float = math.inf) -> list[int]:
        """Search around the table `start`. Black and white are not moved.

        Args:
            most_step: How far a tap may move from `start`, in grey levels.
        """
        table, first_greys = list(start), self._shown(np.array(start))
        for stride in _STRIDES:
            choices = [np.array([drive]) for drive in table]
            for tap in range(1, len(table) - 1):
                near = table[tap] + stride * np.arange(-_REACH, _REACH + 1)
                choices[tap] = near[abs(self._shown(near) - first_greys[tap]) <= most_step]
            picks = _best_path([self._segment(choices, tap) for tap in range(len(table) - 1)])
            table = [int(drives[pick]) for drives, pick in zip(choices, picks, strict=True)]
        return table

    def _segment(self, choices: list[Array], tap: int) -> tuple[Array, Array]:
        """The worst error and the cost of the greys from one tap to the next.

        Each is a matrix, indexed by the `choices` of drive at those two taps. Drives that are out
        of order have an infinite error.
        """
        within = self._places.astype(int).clip(max=len(choices) - 2) == tap
        lows = choices[tap][:, None]
        rises = choices[tap + 1] - lows
        drives = lows[..., None] + rises[..., None] * (self._places[within] - tap)
        errors = abs(self._shown(drives) - self._greys[within]) * self._weights[within]
        worst = (errors * self._is_judged[within]).max(axis=2, initial=0)
        cost = ((errors * np.where(self._is_judged[within], 1, _DARK_WEIGHT)) ** 4).sum(axis=2)
        is_in_order = rises * (choices[-1][0] - choices[0][0]) > 0
        return np.where(is_in_order, worst, np.inf), cost


def _best_path(segments: Sequence[tuple[Array, Array]]) -> list[int]:
    """Pick one choice at each tap, given each segment's matrices of worst error and of cost."""
    # First, the smallest worst error that any table has.
    least = np.zeros(1)
    for worst, _ in segments:
        least = np.maximum(least[:, None], worst).min(axis=0)

    # Then, of the tables that come near it, the one with the least total cost.
    total, came_from = np.zeros(1), []
    for worst, cost in segments:
        paths = total[:, None] + np.where(worst <= least[0] * _SLACK, cost, np.inf)
        came_from.append(paths.argmin(axis=0))
        total = paths.min(axis=0)
    picks = [0]
    for earlier in reversed(came_from):
        picks.append(earlier[picks[-1]])
    return picks[::-1]


def in_order(drives: Sequence[float]) -> list[int]:
    """Round drives to codes, and move the inner ones as needed to be strictly monotonic."""
    sign = 1 if drives[-1] > drives[0] else -1
    rising = [round(sign * drive) for drive in drives]
    for index in range(1, len(rising) - 1):
        ceiling = rising[-1] - (len(rising) - 1 - index)
        rising[index] = min(max(rising[index], rising[index - 1] + 1), ceiling)
    return [sign * code for code in rising]
