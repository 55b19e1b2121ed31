"""Searches for the VCOM code of least flicker, in few readings.

Flicker against code is a noisy V (see `flicker_model`). After each reading the search fits that
shape again, and takes the next reading where it will best locate the bottom. When the bottom is
known to a fraction of a code, it takes a fresh reading there to confirm it.

Any one reading may be false. So a code is read again if the fit is much better without it, or if
its readings disagree. Once two agree, the others at that code are left out.
"""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from operator import sub
from statistics import fmean

from .flicker_model import HALF_POINTED, POINTED, ROUNDED, Fit, Fitter, Point

_FIRST_SHARES = (0.5, 0.1, 0.9)  # where the first readings are, as fractions of the range
_NEAR_SHARE = 0.2  # an earlier reading this near to one of those stands in for it

# Counts of readings, without the confirming one.
_MIN_ROUGH = 5
_MIN_ROUNDED = 7  # two more than the fit has parameters, so that a wrong shape can show
_MIN_POINTED = 9  # a false reading can pass for a point, so that shape needs more proof
_MAX_READINGS = 15
_MAX_WITH_REPEATS = 18

_NOISE = 0.02  # a meter's assumed relative error
_MIN_NOISE = 0.001
_AGREEMENT = 0.1  # two readings of one code agree if they differ by less than this share
_RESOLUTION = 0.004  # of the highest reading: nearer to zero, a meter shows only its own noise
_HIGH_SCATTER = 0.03  # few readings can scatter this much by chance; more shows a noisier meter
_MAX_SCATTER = 0.25  # with more scatter about the fit, the lowest reading is a better guide than it
_MIN_CONTRAST = 2  # a ratio of the highest reading to the lowest that shows a real dip

# For readings to count as a V at all.
_LEAST_CONTRAST = 1.5  # the highest reading over the lowest
_LEAST_SIGNAL_TO_SCATTER = 5

_SURE_CODES = 0.38  # the search may stop at this standard deviation of the bottom
_ROUGH_CODES = 2  # and a rough search at this
_MOVED_CODES, _MOVED_WIDTHS = 0.6, 0.1  # a shift of the bottom matters if it is over both
_MAX_GAP = 0.25  # the fraction of the range that may go unread, while no dip is found
_WIDTHS = (0, 0.5, 1, 2, 4)  # candidate distances from the bottom, in widths of the V's floor
_REPEAT_WORTH = 0.5  # of a code that has been read, against a new one, which also tests the shape

# In chi squared.
_GOOD_COST = 6  # a fit as good as this needs no second look
_POINT_COST = 5  # what a pointed bottom must gain over a rounded one
_HINT = 3  # a gain that makes one fit likely to be better than another
_PROOF = 12  # a gain that is beyond chance


def first_guess(
    codes: range, measure: Callable[[int], object], levels: Callable[[], list[Point]]
) -> int:
    """Read across the range, and return the code that then looks best.

    Args:
        measure: Takes a reading at a code.
        levels: Returns all the readings so far, as (code, flicker on a linear scale). Any that
            were taken before are used too.
    """
    span, earlier = len(codes) - 1, [code for code, _ in levels()]
    for first in dict.fromkeys(round(codes[0] + share * span) for share in _FIRST_SHARES):
        if all(abs(first - code) > _NEAR_SHARE * span for code in earlier):
            measure(first)
    return round(_Estimate(levels(), codes).bottom)


def find_minimum(
    codes: range,
    measure: Callable[[int], object],
    levels: Callable[[], list[Point]],
    *,
    is_rough: bool = False,
) -> int:
    """Go on from `first_guess` to the code of least flicker, and confirm it with a fresh reading.

    The whole search usually takes 8 readings, and never more than 19.

    Args:
        is_rough: Save readings, and find the code only to within a few.
    """
    confirmed = set()
    while True:
        points = levels()
        count, last = len(points), round(points[-1][0])
        estimate = _Estimate([points[index] for index in trusted(points)], codes)
        has_ended = count >= _MAX_READINGS or estimate.is_sure(is_rough)
        may_repeat = count < _MAX_WITH_REPEATS
        # A confirming reading joins the fit and may move the answer, unless none is left.
        is_final = count == _MAX_READINGS + 1 and last in confirmed
        if may_repeat and is_disputed(points):
            measure(last)
        elif has_ended and (best := last if is_final else estimate.answer()) not in confirmed:
            confirmed.add(best)
            measure(best)
            if not may_repeat:
                return best
        elif may_repeat and (code := estimate.suspect(has_ended)) is not None:
            measure(code)
        elif has_ended:
            return best
        else:
            measure(estimate.next_code())


def is_disputed(points: Sequence[Point]) -> bool:
    """Whether the last reading is of a code that was read before, and agrees with none there."""
    return _has_dispute(points[-1][0], _scaled(points))


def trusted(points: Sequence[Point]) -> list[int]:
    """The indexes of the readings to believe: all but those that later ones have shown false."""
    scaled = _scaled(points)
    latest = dict(scaled)
    return [
        index
        for index, (code, level) in enumerate(scaled)
        if _agree(level, latest[code]) or _has_dispute(code, scaled)
    ]


def makes_a_v(levels: list[Point]) -> bool:
    """Whether the flicker at these codes varies far more than it strays from a V."""
    levels = [levels[index] for index in trusted(levels)]
    best_code, _ = min(levels, key=lambda point: point[1])
    scatter = 0.0
    for side in (-1, 1):
        # Go outwards from the bottom, taking the highest first where a code was repeated.
        # A V only rises, so any fall below the highest level so far is scatter.
        arm = sorted((side * (code - best_code), -level) for code, level in levels)
        rising = [-level for distance, level in arm if distance >= 0]
        scatter = max(scatter, *map(sub, accumulate(rising, max), rising))
    heights = sorted(level for _, level in levels)
    # The contrast must survive the loss of the lowest reading, or of the highest.
    pairs = (heights[1], heights[-1]), (heights[0], heights[-2])
    has_contrast = all(most > least * _LEAST_CONTRAST for least, most in pairs)
    return has_contrast and heights[-1] - heights[0] >= _LEAST_SIGNAL_TO_SCATTER * scatter


def fitted_levels(points: Sequence[Point], codes: Sequence[float]) -> list[float]:
    """Fit the V to `points`, and return its level at `codes`."""
    model = _Estimate(points, range(round(min(points)[0]), round(max(points)[0]) + 1)).fit.model
    top = max(level for _, level in points)
    squares = (math.exp(2 * model.at(code)[0]) - _RESOLUTION**2 for code in codes)
    return [top * math.sqrt(max(square, 0)) for square in squares]


def _has_dispute(code: float, points: Sequence[Point]) -> bool:
    *earlier, latest = _levels_at(code, points)
    return bool(earlier) and not any(_agree(level, latest) for level in earlier)


def _agree(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_AGREEMENT)


def _levels_at(code: float, points: Sequence[Point]) -> list[float]:
    return [level for at, level in points if at == code]


def _scaled(points: Sequence[Point]) -> list[Point]:
    """The levels as shares of the highest, with none below the meter's resolution."""
    top = max(level for _, level in points) or 1
    return [(code, math.hypot(level / top, _RESOLUTION)) for code, level in points]


class _Estimate:
    """The V that best fits some readings, and what it says to do next.

    Attributes:
        bottom: The fit's lowest point within the range, in codes.
        cost: The fit's chi squared, and a little more for a pointed bottom, which is less usual.
        scatter: The readings' relative error about the fit.
    """

    def __init__(self, levels: Sequence[Point], codes: range) -> None:
        self._levels, self._range = levels, codes
        self._lowest, self._highest, self._span = codes[0], codes[-1], max(len(codes) - 1, 1)
        self._points = _scaled(levels)
        self._codes = sorted({code for code, _ in levels})
        self._best = min(self._points, key=lambda point: point[1])
        self._has_contrast = self._best[1] * _MIN_CONTRAST < 1
        self._fitter = Fitter(self._points, self._span, _NOISE)
        self.fit = self._fit(ROUNDED)
        self.cost = self.fit.cost
        if self.cost > _POINT_COST and len(levels) >= _MIN_ROUGH and self._has_contrast:
            pointed = self._fit(POINTED)
            for fit in (pointed, self._fitter.fit(pointed.model._replace(sharpness=HALF_POINTED))):
                if fit.cost + _POINT_COST < self.cost:
                    self.fit, self.cost = fit, fit.cost + _POINT_COST
        self.bottom = self._clamp(self.fit.model.bottom)
        self.scatter = _NOISE * math.sqrt(self.fit.misfit / max(len(levels) - 4, 1))

    def is_sure(self, is_rough: bool) -> bool:
        """Whether the bottom is located well enough to stop, or is clearly out of range."""
        fewest = _MIN_ROUNDED if self.fit.model.sharpness == ROUNDED else _MIN_POINTED
        fewest, tolerance = (_MIN_ROUGH, _ROUGH_CODES) if is_rough else (fewest, _SURE_CODES)
        is_a_v = self._has_contrast and self.scatter <= _MAX_SCATTER
        if len(self._points) < fewest or not is_a_v or self._unexplored() is not None:
            return False
        bottom = self.fit.model.bottom
        sigma = math.sqrt(abs(self.fit.covariance[0][0])) * max(self.scatter / _HIGH_SCATTER, 1)
        is_out_of_range = self._clamp(bottom + 3 * sigma) == self._clamp(bottom - 3 * sigma)
        return (sigma <= tolerance or is_out_of_range) and (is_rough or not self._unread_sides())

    def next_code(self) -> int:
        """The code to read next: the one that says most about the bottom."""
        if len(self._points) > 4 and (unexplored := self._unexplored()) is not None:
            return unexplored
        width, sides = max(self.fit.model.width, 1), self._unread_sides()
        codes = {
            round(self._clamp(self.bottom + side * step * width))
            for side in sides or (-1, 1)
            for step in ((1,) if sides else _WIDTHS)
        }

        def worth(code: int) -> float:
            drop = self._fitter.variance_drop(self.fit, code)
            return drop * _REPEAT_WORTH if code in self._codes else drop

        return max(sorted(codes), key=worth)

    def suspect(self, has_ended: bool) -> int | None:
        """A code whose only reading may be false, found by fitting without each in turn.

        A reading is suspect if the others fit far better alone. While there are readings to spare,
        a little better is enough if they put the bottom elsewhere, or if it is the reading at the
        bottom, which is reported. Until the search has ended, only a very poor fit is looked into.
        """
        count = len(self._points)
        good_cost = _GOOD_COST if has_ended else count + _PROOF
        if count <= _MIN_ROUGH or not self._has_contrast or self.cost <= good_cost:
            return None
        suspects = []
        for code in self._codes:
            others = [point for point in self._levels if point[0] != code]
            if len(others) == count - 1:
                rest = _Estimate(others, self._range)
                gain = (self.cost - rest.cost) / max(rest.scatter / _NOISE, 1) ** 2
                shift = abs(rest.bottom - self.bottom)
                has_moved = shift > max(_MOVED_CODES, _MOVED_WIDTHS * self.fit.model.width)
                matters = has_moved or code == round(self.bottom)
                if gain > (_HINT if matters and count <= _MAX_READINGS else _PROOF):
                    suspects.append((rest.cost, round(code)))
        return min(suspects)[1] if suspects else None

    def answer(self) -> int:
        """The best code: the fit's bottom, or the lowest reading's code if the fit is poor."""
        if self.scatter > _MAX_SCATTER:
            return round(min(self._codes, key=lambda code: fmean(_levels_at(code, self._points))))
        fit, noise = self.fit, self.scatter
        for _ in range(2):  # if the meter is quieter than was assumed, refit with its real noise
            if noise < _NOISE / 2:
                noise = max(noise, _MIN_NOISE)
                fit = Fitter(self._points, self._span, noise).fit(fit.model)
                noise *= math.sqrt(fit.misfit / max(len(self._points) - 5, 1))
        return round(self._clamp(fit.model.bottom))

    def _fit(self, sharpness: float) -> Fit:
        """Fit from one side of the lowest reading, and from the other too if in doubt."""
        code, least = self._best
        fits = []
        for side in (-1, 1):
            beyond = [(abs(at - code), y) for at, y in self._points if side * (at - code) > 0]
            distance, level = min(beyond, default=(self._span / 4, least))
            guess = code + side * distance * least / (least + level)  # where straight arms meet
            fits.append(self._fitter.fit(self._fitter.start_at(guess, sharpness)))
            is_enough = fits[0].cost < _GOOD_COST or not self._has_contrast
            if is_enough and len(self._points) > _MIN_ROUGH:
                break
        return min(fits, key=lambda fit: fit.cost)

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

    def _unread_sides(self) -> list[int]:
        """The sides of the bottom (-1 below, 1 above) that have no reading close to it.

        The search does not stop until both have one. A reading at a nearby end of the range counts.
        """
        bottom, reach = self.bottom, 4 * max(self.fit.model.width, 1)
        return [
            side
            for side, end in ((-1, self._lowest), (1, self._highest))
            if not any(
                0 < side * (code - bottom) <= reach or (code == end and abs(end - bottom) <= reach)
                for code in self._codes
            )
        ]

    def _clamp(self, code: float) -> float:
        return min(max(code, self._lowest), self._highest)
