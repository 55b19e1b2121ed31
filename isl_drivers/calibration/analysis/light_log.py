"""Luminance readings, corrected for drift, with how far each can be trusted.

White and black are read again and again during a measurement. A smooth curve through them follows a
backlight that is warming up, and every other reading is given as a *share* of the way from black to
white at its own time. Times are counted in readings.

The noise is estimated from whatever was read more than once. A *margin* is the error that noise
will rarely exceed: about two standard deviations, and more while there are few repeats to go by.
"""

import math
from collections.abc import Hashable, Sequence
from statistics import fmean, median
from typing import Generic, NamedTuple, TypeVar

from ..extras import np

Sample = tuple[int, float]  # the time, and the meter's reading
Key = TypeVar("Key", bound=Hashable)

_FORESIGHT = 8  # readings for which a trend is taken to go on, after its last
_DARK_SHARE = 0.015  # below this, the noise is taken to be of a fixed size, and not in proportion
# Two readings may always differ by this part of their share, plus this part of white.
_LEAST_PART, _LEAST_FIXED = 0.01, 2e-4


class Estimate(NamedTuple):
    """The light of one picture, from all its readings."""

    share: float
    margin: float
    readings: int


class _Scatter(NamedTuple):
    """A sum of squared residuals, and its degrees of freedom."""

    squares: float = 0.0
    freedom: int = 0

    def plus(self, residuals: Sequence[float], parameters: int) -> "_Scatter":
        squares = sum(residual**2 for residual in residuals)
        return _Scatter(self.squares + squares, self.freedom + len(residuals) - parameters)

    @property
    def margin(self) -> float:
        """That of one reading. The factor is close to Student's t for 97%."""
        freedom = max(self.freedom, 1)
        return (2.2 + 4 / freedom) * math.sqrt(self.squares / freedom)


class Trend:
    """White or black against time: the polynomial, up to a parabola, that predicts it best."""

    def __init__(self) -> None:
        self.visits: list[list[Sample]] = []  # each is one or more readings in a row

    def add(self, visit: list[Sample]) -> None:
        self.visits.append(visit)
        times, values = np.array([sample for visit in self.visits for sample in visit]).T
        self._period = int(times[0]), int(times[-1])
        fits = []
        for degree in range(min(3, len(self.visits), max(len(times) - 1, 1))):
            coefficients = np.polyfit(times, values, degree)
            residuals = (values - np.polyval(coefficients, times)).tolist()
            fits.append((_Scatter().plus(residuals, degree + 1), coefficients.tolist()))
        self.scatter, self._coefficients = min(fits, key=lambda fit: fit[0].margin)
        self.weight = len(times) / len(self._coefficients)  # the readings that one value is worth

    def at(self, time: int | None = None) -> float:
        """The level at a time, or by default at the latest reading."""
        first, last = self._period
        time = last if time is None else min(max(time, first), last + _FORESIGHT)
        return float(sum(factor * time**n for n, factor in enumerate(self._coefficients[::-1])))


class LightLog(Generic[Key]):
    """All the readings of one measurement. `white` and `black` need a visit before the rest."""

    def __init__(self) -> None:
        self.white, self.black = Trend(), Trend()
        self._readings: dict[Key, list[Sample]] = {}

    def add(self, picture: Key, sample: Sample) -> None:
        """Log a reading. `picture` is anything that tells its conditions apart from others."""
        self._readings.setdefault(picture, []).append(sample)

    def is_disputed(self, picture: Key) -> bool:
        """Whether a picture has just two readings, which disagree. A third will settle it."""
        shares = self._shares(picture)
        return len(shares) == 2 and abs(shares[0] - shares[1]) > self._tolerance(min(shares))

    def estimates(self) -> dict[Key, Estimate]:
        """Return the mean of each picture's readings, leaving out one that is far from the rest."""
        kept = {}
        for picture in self._readings:
            shares = self._shares(picture)
            kept[picture] = without_outlier(shares, self._tolerance(median(shares)))
        bright, dark = self._scatter_of(self.white), self._scatter_of(self.black)
        for shares in kept.values():
            mean = fmean(shares)
            if mean > _DARK_SHARE:
                bright = bright.plus([share / mean - 1 for share in shares], 1)
            else:
                dark = dark.plus([share - mean for share in shares], 1)
        # Black has noise in proportion, like any light.
        dark_margin = max(dark.margin, self.black.at() / self._span() * bright.margin)

        estimates = {}
        for picture, shares in kept.items():
            mean, count = fmean(shares), len(shares)
            in_proportion = mean * bright.margin * math.sqrt(1 / count + 1 / self.white.weight)
            fixed = dark_margin * math.sqrt(1 / count + 1 / self.black.weight)
            estimates[picture] = Estimate(mean, math.hypot(in_proportion, fixed), count)
        return estimates

    def resolution(self) -> float:
        """Return the step, as a share, of a meter that rounds its readings. Otherwise 0."""
        values = {value for samples in self._readings.values() for _, value in samples}
        _, first_black = self.black.visits[0][0]
        gaps = np.diff(sorted(values | {first_black}))
        if len(gaps) >= 6:  # fewer could be multiples of a step by chance
            for step in gaps.min() / np.arange(1, 9):
                if abs(gaps / step - np.round(gaps / step)).max() < 0.02:
                    return float(step / self._span())
        return 0.0

    def _span(self, time: int | None = None) -> float:
        return self.white.at(time) - self.black.at(time)

    def _shares(self, picture: Key) -> list[float]:
        readings = self._readings[picture]
        return [(value - self.black.at(time)) / self._span(time) for time, value in readings]

    def _scatter_of(self, end: Trend) -> _Scatter:
        """The scatter of white or of black about its trend, as a share."""
        return _Scatter(end.scatter.squares / self._span() ** 2, end.scatter.freedom)

    def _tolerance(self, share: float) -> float:
        """How far apart two readings of this share may be before one must be false."""
        part = max(_LEAST_PART, 1.5 * self._scatter_of(self.white).margin)
        fixed = max(_LEAST_FIXED, 1.5 * self._scatter_of(self.black).margin)
        return abs(share) * part + fixed


def without_outlier(values: Sequence[float], tolerance: float) -> list[float]:
    """Of three or more values, leave out the furthest from their median, if beyond `tolerance`."""
    middle = median(values)
    nearest_first = sorted(values, key=lambda value: abs(value - middle))
    is_false = len(values) > 2 and abs(nearest_first[-1] - middle) > tolerance
    return nearest_first[:-1] if is_false else nearest_first
