"""Searches for the VCOM code of least flicker, in few readings.

Flicker against code is a noisy V (see `flicker_model`). After each reading the search fits that
shape again, and takes the next reading where it will best locate the bottom. It stops when the
bottom is known to a fraction of a code.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import fmean

from .flicker_model import Fit, Fitter, FlickerModel, Point

_MAX_READINGS = 15
_FIRST_SHARES = (0.5, 0.1, 0.9)  # where the first readings are, as fractions of the range
_MIN_READINGS = 7  # two more than the fit has parameters, so that a wrong shape can show
_NOISE = 0.02  # a meter's assumed relative error, until its readings scatter by more
_MIN_NOISE = 0.001
_SURE_CODES = 0.4  # the search may stop at this standard deviation of the bottom
_MIN_CONTRAST = 2  # a ratio of the highest reading to the lowest that shows a real dip
_RESOLUTION = 0.004  # of the highest reading: nearer to zero, a meter shows only its own noise
_MAX_SCATTER = 0.25  # with more scatter about the fit, the lowest reading is a better guide than it
_MAX_GAP = 0.25  # the fraction of the range that may go unread, while no dip is found
_WIDTHS = (0, 0.5, 1, 2, 4)  # candidate distances from the bottom, in widths of the V's floor


def find_minimum(
    lowest: int, highest: int, measure: Callable[[int], object], levels: Callable[[], list[Point]]
) -> int:
    """Find the code of least flicker from `lowest` to `highest`, in at most 15 readings.

    Args:
        measure: Takes a reading at a code.
        levels: Returns all the readings so far, as (code, flicker on a linear scale).
    """
    for code in dict.fromkeys(round(lowest + at * (highest - lowest)) for at in _FIRST_SHARES):
        measure(code)
    search = _Search(lowest, highest)
    while True:
        points = levels()
        search.update(points)
        if len(points) >= _MAX_READINGS or search.is_sure():
            return search.answer()
        measure(search.next_code())


def fitted_levels(points: Sequence[Point], codes: Sequence[float]) -> list[float]:
    """Fit the V to `points`, in the order they were read, and return its level at `codes`."""
    search = _Search(round(min(points)[0]), round(max(points)[0]))
    for count in range(min(len(_FIRST_SHARES), len(points)), len(points) + 1):
        search.update(points[:count])
    top = max(level for _, level in points)
    squares = (math.exp(2 * search.fit.model.at(code)[0]) - _RESOLUTION**2 for code in codes)
    return [top * math.sqrt(max(square, 0)) for square in squares]


class _Search:
    """The state of a search: the latest fit, and what it says to do next."""

    fit: Fit

    def __init__(self, lowest: int, highest: int) -> None:
        self._lowest, self._highest, self._span = lowest, highest, max(highest - lowest, 1)
        self._noise = _NOISE
        self._last: FlickerModel | None = None

    def update(self, levels: Sequence[Point]) -> None:
        """Fit all the readings so far, and estimate the meter's noise again."""
        top = max(level for _, level in levels) or 1
        self._points = [(code, math.hypot(level / top, _RESOLUTION)) for code, level in levels]
        self._codes = sorted({code for code, _ in levels})
        self._best = min(self._points, key=lambda point: point[1])
        heights = [level for _, level in self._points]
        self._has_contrast = max(heights) > min(heights) * _MIN_CONTRAST
        self._fitter = Fitter(self._points, self._span, self._noise)
        fits = [self._fitter.fit(self._last)] if self._last else []
        # Start afresh as well while readings are few, or if the last model no longer fits them.
        is_flat = not self._has_contrast and len(levels) > _MIN_READINGS
        if not fits or (not is_flat and (len(levels) < 6 or fits[0].cost > len(levels) + 3)):
            fits += [self._fitter.fit(self._fitter.start_at(code)) for code in self._guesses()]
        self.fit = min(fits, key=lambda fit: fit.cost)
        self._last = self.fit.model
        self._scatter = self._noise * math.sqrt(self.fit.misfit / max(len(levels) - 4, 1))
        self._noise = min(max(_NOISE, self._scatter), _MAX_SCATTER) if len(levels) >= 6 else _NOISE

    def is_sure(self) -> bool:
        """Whether the bottom is located well enough to stop, or is clearly out of range."""
        is_a_v = self._has_contrast and self._scatter <= _MAX_SCATTER
        if len(self._points) < _MIN_READINGS or not is_a_v or self._unexplored() is not None:
            return False
        bottom = self.fit.model.bottom
        sigma = math.sqrt(abs(self.fit.covariance[0][0])) * max(self._scatter / _NOISE, 1)
        is_out_of_range = self._clamp(bottom + 3 * sigma) == self._clamp(bottom - 3 * sigma)
        return (sigma <= _SURE_CODES or is_out_of_range) and not self._unread_sides()

    def next_code(self) -> int:
        """The code to read next."""
        model = self.fit.model
        if len(self._points) == len(_FIRST_SHARES):
            return round(self._clamp(model.bottom))
        if len(self._points) > 4 and (unexplored := self._unexplored()) is not None:
            return unexplored
        width = max(model.width, 1)
        sides = self._unread_sides()
        steps = (1,) if sides else _WIDTHS
        codes = {
            round(self._clamp(model.bottom + side * step * width))
            for side in sides or (-1, 1)
            for step in steps
        }
        return max(sorted(codes), key=lambda code: self._fitter.variance_drop(self.fit, code))

    def answer(self) -> int:
        """The best code: the fit's bottom, or the lowest reading's code if the fit is poor."""
        if self._scatter > _MAX_SCATTER:
            return round(min(self._codes, key=self._mean_level))
        fit, noise = self.fit, self._scatter
        for _ in range(2):  # if the meter is quieter than was assumed, refit with its real noise
            if noise < _NOISE / 2:
                noise = max(noise, _MIN_NOISE)
                fit = Fitter(self._points, self._span, noise).fit(fit.model)
                noise *= math.sqrt(fit.misfit / max(len(self._points) - 5, 1))
        return round(self._clamp(fit.model.bottom))

    def _unexplored(self) -> int | None:
        """A code to read in an unexplored part of the range, or None if there is no need.

        Far from its best VCOM, a panel's flicker levels off and may fall again. So neither flat
        readings nor a slope down to an end of the range rule out a narrow V in between.
        """
        read, (best_code, _) = self._codes, self._best
        is_at_end = best_code in (read[0], read[-1])
        is_at_end &= not self._lowest + 1 < self.fit.model.bottom < self._highest - 1
        if self._has_contrast and not is_at_end:
            return None
        low, high = max(pairwise(read), key=lambda gap: gap[1] - gap[0], default=(0, 0))
        if high - low > max(_MAX_GAP * self._span, 1):
            return round((low + high) / 2)
        ends = [end for end in (self._lowest, self._highest) if end not in read]
        return ends[0] if ends and not self._has_contrast else None  # a shallow V shows most there

    def _guesses(self) -> list[float]:
        """A guess at the bottom on each side of the lowest reading, where straight arms meet."""
        code, least = self._best
        guesses = []
        for side in (-1, 1):
            beyond = [(abs(at - code), y) for at, y in self._points if side * (at - code) > 0]
            distance, level = min(beyond, default=(self._span / 4, least))
            guesses.append(code + side * distance * least / (least + level))
        return guesses

    def _unread_sides(self) -> list[int]:
        """The sides of the bottom (-1 below, 1 above) that have no reading close to it.

        The search does not stop until both have one. A reading at a nearby end of the range counts.
        """
        bottom = self._clamp(self.fit.model.bottom)
        reach = 4 * max(self.fit.model.width, 1)
        return [
            side
            for side, end in ((-1, self._lowest), (1, self._highest))
            if not any(
                0 < side * (code - bottom) <= reach or (code == end and abs(end - bottom) <= reach)
                for code in self._codes
            )
        ]

    def _mean_level(self, code: float) -> float:
        return fmean(level for at, level in self._points if at == code)

    def _clamp(self, code: float) -> float:
        return min(max(code, self._lowest), self._highest)
