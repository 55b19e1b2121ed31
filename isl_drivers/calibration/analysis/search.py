"""Finding the bottom of a noisy V: fit its shape, read where that tells most, stop when sure."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import fmean

from .flicker_model import Fit, Fitter, FlickerModel, Point

BUDGET = 15  # readings

_FIRST_SHARES = (0.5, 0.1, 0.9)  # of the range
_FEWEST = 7  # two more than the fit has parameters, so that a wrong shape can show
_NOISE = 0.02  # assumed of a meter, until its readings stray by more
_LEAST_NOISE = 0.001
_SURE_CODES = 0.4  # the standard deviation of the bottom
_CLEAR_CONTRAST = 2  # of the highest reading to the lowest
_RESOLUTION = 0.004  # of the highest reading: nearer to zero, a meter shows only its own noise
_NOT_A_V = 0.25  # a scatter about the fit at which the readings themselves are the better guide
_WIDEST_GAP = 0.25  # of the range
_WIDTHS = (0, 0.5, 1, 2, 4)  # from the bottom, where a reading may be taken


def find_minimum(
    lowest: int, highest: int, measure: Callable[[int], object], levels: Callable[[], list[Point]]
) -> int:
    """`measure` takes a reading at a code, and `levels` gives all so far, on a linear scale."""
    for code in dict.fromkeys(round(lowest + each * (highest - lowest)) for each in _FIRST_SHARES):
        measure(code)
    search = _Search(lowest, highest)
    while True:
        points = levels()
        search.update(points)
        if len(points) >= BUDGET or search.is_sure():
            return search.answer()
        measure(search.next_code())


def fitted_levels(points: Sequence[Point], codes: Sequence[float]) -> list[float]:
    """The V through `points`, at these codes."""
    search = _Search(round(min(points)[0]), round(max(points)[0]))
    for count in range(min(len(_FIRST_SHARES), len(points)), len(points) + 1):
        search.update(points[:count])
    top = max(level for _, level in points)
    squares = (math.exp(2 * search.fit.model.at(code)[0]) - _RESOLUTION**2 for code in codes)
    return [top * math.sqrt(max(square, 0)) for square in squares]


class _Search:
    fit: Fit

    def __init__(self, lowest: int, highest: int) -> None:
        self._lowest, self._highest, self._span = lowest, highest, max(highest - lowest, 1)
        self._noise = _NOISE
        self._last: FlickerModel | None = None

    def update(self, levels: Sequence[Point]) -> None:
        top = max(level for _, level in levels) or 1
        self._points = [(code, math.hypot(level / top, _RESOLUTION)) for code, level in levels]
        self._fitter = Fitter(self._points, self._span, self._noise)
        fits = [self._fitter.fit(self._last)] if self._last else []
        is_flat = not self._is_clear() and len(levels) > _FEWEST
        if not fits or (not is_flat and (len(levels) < 6 or fits[0].cost > len(levels) + 3)):
            fits += [self._fitter.fit(self._fitter.start_at(each)) for each in self._bottoms()]
        self.fit = min(fits, key=lambda fit: fit.cost)
        self._last = self.fit.model
        self._scatter = self._noise * math.sqrt(self.fit.misfit / max(len(levels) - 4, 1))
        self._noise = min(max(_NOISE, self._scatter), _NOT_A_V) if len(levels) >= 6 else _NOISE

    def is_sure(self) -> bool:
        if len(self._points) < _FEWEST or not self._is_clear() or self._scatter > _NOT_A_V:
            return False
        if self._unexplored() is not None:
            return False
        bottom, doubt = self.fit.model.bottom, self.fit.doubt * max(self._scatter / _NOISE, 1)
        reach = self._inside(bottom + 3 * doubt) - self._inside(bottom - 3 * doubt)
        is_beyond = reach == 0
        return (doubt <= _SURE_CODES or is_beyond) and not self._unread_sides()

    def next_code(self) -> int:
        model = self.fit.model
        if len(self._points) == len(_FIRST_SHARES):
            return round(self._inside(model.bottom))
        if len(self._points) > 4 and (unexplored := self._unexplored()) is not None:
            return unexplored
        width = max(model.width, 1)
        sides = self._unread_sides()
        steps = (1,) if sides else _WIDTHS
        codes = {
            round(self._inside(model.bottom + side * step * width))
            for side in sides or (-1, 1)
            for step in steps
        }
        return max(sorted(codes), key=lambda code: self._fitter.gain(self.fit, code))

    def answer(self) -> int:
        if self._scatter > _NOT_A_V:
            codes = sorted({code for code, _ in self._points})
            return round(min(codes, key=self._mean_level))
        fit, noise = self.fit, self._scatter
        for _ in range(2):  # a quiet meter deserves more trust than was assumed
            if noise < _NOISE / 2:
                noise = max(noise, _LEAST_NOISE)
                fit = Fitter(self._points, self._span, noise).fit(fit.model)
                noise *= math.sqrt(fit.misfit / max(len(self._points) - 5, 1))
        return round(self._inside(fit.model.bottom))

    def _unexplored(self) -> int | None:
        """A code in a wide gap, unless a dip has been found.

        Far from its best VCOM, a panel's flicker levels off and may fall again. So neither flat
        readings nor a slope down to an end of the range rule out a narrow V in between.
        """
        read = sorted({code for code, _ in self._points})
        is_at_end = min(self._points, key=lambda point: point[1])[0] in (read[0], read[-1])
        is_at_end &= not self._lowest + 1 < self.fit.model.bottom < self._highest - 1
        if self._is_clear() and not is_at_end:
            return None
        gaps = list(pairwise(read)) or [(read[0], read[0])]
        low, high = max(gaps, key=lambda gap: gap[1] - gap[0])
        if high - low > max(_WIDEST_GAP * self._span, 1):
            return round((low + high) / 2)
        ends = [end for end in (self._lowest, self._highest) if end not in read]
        return ends[0] if ends and not self._is_clear() else None  # a shallow V shows most there

    def _bottoms(self) -> list[float]:
        """Guesses to each side of the lowest reading, where straight arms would meet."""
        code, least = min(self._points, key=lambda point: point[1])
        guesses = []
        for side in (-1, 1):
            beyond = [(abs(at - code), y) for at, y in self._points if side * (at - code) > 0]
            distance, level = min(beyond, default=(self._span / 4, least))
            guesses.append(code + side * distance * least / (least + level))
        return guesses

    def _unread_sides(self) -> list[int]:
        """A bottom is believed only with a reading close by on each side, or at the range's end."""
        bottom = self._inside(self.fit.model.bottom)
        reach = 4 * max(self.fit.model.width, 1)
        return [
            side
            for side, end in ((-1, self._lowest), (1, self._highest))
            if not any(
                0 < side * (code - bottom) <= reach or (code == end and abs(end - bottom) <= reach)
                for code, _ in self._points
            )
        ]

    def _is_clear(self) -> bool:
        levels = [level for _, level in self._points]
        return max(levels) > min(levels) * _CLEAR_CONTRAST

    def _mean_level(self, code: float) -> float:
        return fmean(level for at, level in self._points if at == code)

    def _inside(self, code: float) -> float:
        return min(max(code, self._lowest), self._highest)
