"""Estimates a panel's V-T curve and its source driver's resistor string from luminance readings.

A reading at a tap's grey is a point of the V-T curve. A grey between two taps is a point of the
same curve, but at a voltage that the resistor string decides, and real strings are not linear. So
both are fitted at once, as smooth functions (Gaussian processes). `table_fit` explains taps and
drives.

Inside the model, drives are scaled from 0 at black to 1 at white. A string's *bow* is how far it
is from linear, as a fraction of the voltage between the two taps.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..extras import Array, np
from .table_fit import FIRST_JUDGED, Segment, best_table, in_order
from .targets import Tone

_ROOT = 1 / 2.2  # light is fitted to this power, where the curve is smooth and errors weigh evenly
_CURVE_SCALE = 0.6  # the V-T curve's length scale, as a fraction of the range of drives
_STRING_SCALE = 1.0  # the string's length scale, in segments
_STRING_BOW = 0.15  # the standard deviation expected of the bow, in the middle of a segment
_NOISES = (3e-4, 6e-4, 1.2e-3, 2.5e-3, 5e-3, 1e-2)  # of light ** _ROOT; the likeliest is used
_DARK_NOISE = 0.3  # a meter's noise grows with the light, from this part of that at white
_ROUNDS = 5
_GRID = 513  # points at which the V-T curve is kept


class Observation(NamedTuple):
    """One luminance reading, and the gamma table under which it was taken."""

    drives: tuple[int, ...]  # from black to white
    grey: int
    light: float  # as a fraction of white, with black not subtracted


class PanelModel:
    """A model of a panel, fitted to readings, which proposes gamma tables.

    Args:
        taps: The taps' grey levels, in rising order.
        seen: The readings so far. All must have the same drives for black and for white.
        link: The levels that the panel gets for black and for white, if the link squeezes the
            greys into less than their whole range. Their light is then kept as it was at first.

    Attributes:
        misfits: How far each reading is from what all the others predict, in standard deviations.
    """

    def __init__(
        self, taps: Sequence[int], seen: Sequence[Observation], link: tuple[int, int] | None = None
    ) -> None:
        self._link = link or (0, taps[-1])
        self._ends = link and [
            next(o.light for o in seen if o.grey == end) for end in (0, taps[-1])
        ]
        self._taps = np.array(taps)
        self._black, self._white = seen[0].drives[0], seen[0].drives[-1]
        self._grid = np.linspace(0, 1, _GRID)
        drives, greys, lights = map(np.array, zip(*seen, strict=True))
        greys = np.interp(greys, (0, taps[-1]), self._link)  # as the panel gets them
        # Each reading's segment, and how far along it the grey is, from 0 to 1.
        self._segment = (self._taps.searchsorted(greys, "right") - 1).clip(0, len(taps) - 2)
        first, last = self._taps[self._segment], self._taps[self._segment + 1]
        self._along = (greys - first) / (last - first)
        tables = self._scaled(drives)
        rows = np.arange(len(seen))
        low, high = tables[rows, self._segment], tables[rows, self._segment + 1]
        roots = np.maximum(lights, 0) ** _ROOT
        self._fit(low + (high - low) * self._along, high - low, roots)

    def exact_table(self, tone: Tone) -> list[int]:
        """The drives, from black to white, that meet the target exactly at the taps."""
        wanted = [tone.share(grey / self._taps[-1]) for grey in self._sent(self._taps[1:-1])]
        scaled = [0, *np.interp(wanted, self._shares(), self._grid), 1]
        return in_order([self._black + drive * (self._white - self._black) for drive in scaled])

    def best_table(self, tone: Tone) -> list[int]:
        """The drives, from black to white, with the smallest worst error over all greys."""
        return best_table(self._grey_of(tone), self._segments(), self.exact_table(tone))

    def worst_error(self, drives: Sequence[int], tone: Tone) -> float:
        """The worst error that the model expects of a table, in grey levels."""
        grey_of, errors = self._grey_of(tone), []
        for (greys, along), (low, high) in zip(self._segments(), pairwise(drives), strict=True):
            judged = greys >= FIRST_JUDGED * self._taps[-1] - 1e-9
            errors.append((abs(grey_of(low + (high - low) * along) - greys) * judged).max())
        return float(max(errors))

    def _grey_of(self, tone: Tone) -> Callable[[Array], Array]:
        """A function from drives to the greys at which the target gives the same light."""
        white = self._taps[-1]
        greys = np.linspace(0, white, 4 * white + 1)
        on_grid = np.interp(self._shares(), [tone.share(grey / white) for grey in greys], greys)
        return lambda drives: np.interp(self._scaled(drives), self._grid, on_grid)

    def _segments(self) -> list[Segment]:
        segments = []
        for index, (first, last) in enumerate(pairwise(self._taps)):
            along = np.linspace(0, 1, last - first + 1)
            bow = self._string_kernel(np.full(len(along), index), along) @ self._string_weights
            segments.append(Segment(self._sent(np.arange(first, last + 1)), along + bow))
        return segments

    def _fit(self, linear: Array, rises: Array, roots: Array) -> None:
        """Fit the curve and the string together.

        Each round takes the curve's slope from the round before, which makes the problem linear.
        The arguments have one value for each reading.

        Args:
            linear: The drive that a linear string would give.
            rises: The difference in drive between the two taps of its segment.
            roots: The light, to the power `_ROOT`.
        """
        string = self._string_kernel(self._segment, self._along)
        bow, slopes = np.zeros(len(roots)), np.ones(len(roots))
        for _ in range(_ROUNDS):
            at = linear + rises * bow
            gains = slopes * rises  # the change in each reading for a unit of bow
            covariance = _matern(at, at, _CURVE_SCALE) + np.outer(gains, gains) * string
            values = roots - at + gains * bow
            inverse = _inverse(covariance, values, np.hypot(roots, _DARK_NOISE))
            weights = inverse @ values
            self.misfits: list[float] = (abs(weights) / np.sqrt(inverse.diagonal())).tolist()
            self._string_weights = gains * weights
            bow = string @ self._string_weights
            self._roots = self._grid + _matern(self._grid, at, _CURVE_SCALE) @ weights
            slopes = np.interp(at, self._grid, np.gradient(self._roots, self._grid))

    def _shares(self) -> Array:
        """The light at each point of the grid, from 0 at black to 1 at white.

        Where the curve turns back, it is held almost level, so that it has an inverse.
        """
        light = np.maximum(self._roots, 0) ** (1 / _ROOT)
        black, white = self._ends or light[[0, -1]]
        shares = (light - black) / (white - black)
        return np.asarray(np.maximum.accumulate(shares) + 1e-9 * self._grid)

    def _string_kernel(self, segment: Array, along: Array) -> Array:
        """The covariance of the bow at these places with the bow at each reading.

        Segments are independent of each other, and the bow is zero at the taps.
        """
        pinned = np.outer(4 * along * (1 - along), 4 * self._along * (1 - self._along))
        covariance = _STRING_BOW**2 * pinned * _matern(along, self._along, _STRING_SCALE)
        return np.where(segment[:, None] == self._segment, covariance, 0)

    def _sent(self, levels: Array) -> Array:
        """The greys that the link turns into these levels, or the nearer of black and white."""
        return np.asarray(np.interp(levels, self._link, (0, self._taps[-1])))

    def _scaled(self, drives: Array) -> Array:
        return np.asarray((drives - self._black) / (self._white - self._black))


def _matern(first: Array, second: Array, length_scale: float) -> Array:
    """The Matern 5/2 kernel, between each of `first` and each of `second`."""
    distance = 5**0.5 * abs(first[:, None] - second) / length_scale
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


def _inverse(covariance: Array, values: Array, noise_shape: Array) -> Array:
    """Invert a Gaussian process's covariance, with the noise added that explains `values` best.

    Each reading's noise is in proportion to its `noise_shape`.
    """
    eigenvalues, axes = np.linalg.eigh(covariance / np.outer(noise_shape, noise_shape))
    axes = axes / noise_shape[:, None]
    projected = axes.T @ values
    candidates = [np.maximum(eigenvalues, 0) + noise**2 for noise in _NOISES]
    best = min(candidates, key=lambda variance: (projected**2 / variance + np.log(variance)).sum())
    return np.asarray((axes / best) @ axes.T)
