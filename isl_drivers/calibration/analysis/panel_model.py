"""What the readings so far say of a panel: its V-T curve, and its source driver's resistor string.

A tap's grey shows a point of the V-T curve. A grey between two taps shows that curve at a voltage
that the string decides. Both are fitted at once as smooth functions (Gaussian processes).
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from isl_drivers.messages import EXTRA, require

from .table_fit import Array, Segment, best_table, in_order
from .targets import Tone

_ROOT = 1 / 2.2  # of the light: on this scale the curve is smooth, and errors weigh evenly
_CURVE_REACH = 0.6  # of the range of drives: how far the V-T curve keeps its course
_STRING_REACH = 1.0  # of a segment
_STRING_BOW = 0.15  # of a segment's voltage: how far from linear a string may well be
_NOISES = (3e-4, 6e-4, 1.2e-3, 2.5e-3, 5e-3, 1e-2)  # on the root scale; the likeliest is taken
_ROUNDS = 5
_GRID = 513


class Observation(NamedTuple):
    drives: tuple[int, ...]  # the table at the time, from black to white
    grey: int
    light: float  # as a share of white, with black not taken off


class PanelModel:
    def __init__(self, taps: Sequence[int], seen: Sequence[Observation]) -> None:
        self._np = np = require("numpy", EXTRA)
        self._taps = np.array(taps)
        self._black, self._white = seen[0].drives[0], seen[0].drives[-1]
        self._grid = np.linspace(0, 1, _GRID)
        self._segment, self._along = self._place(np.array([each.grey for each in seen]))
        tables = self._fraction(np.array([each.drives for each in seen]))
        rows = np.arange(len(seen))
        low, high = tables[rows, self._segment], tables[rows, self._segment + 1]
        roots = np.maximum([each.light for each in seen], 0) ** _ROOT
        self._fit(low + (high - low) * self._along, high - low, roots)

    def exact_table(self, tone: Tone) -> list[int]:
        """The table that is right at the taps."""
        wanted = [tone.share(tap / self._taps[-1]) for tap in self._taps[1:-1]]
        fractions = [0, *self._np.interp(wanted, self._shares(), self._grid), 1]
        return in_order([self._black + each * (self._white - self._black) for each in fractions])

    def best_table(self, tone: Tone) -> list[int]:
        np, white = self._np, self._taps[-1]
        greys = np.linspace(0, white, 4 * white + 1)
        at_grid = np.interp(self._shares(), [tone.share(each / white) for each in greys], greys)
        segments = []
        for index, (first, last) in enumerate(pairwise(self._taps)):
            along = np.linspace(0, 1, last - first + 1)
            bow = self._string_kernel(np.full(len(along), index), along) @ self._string_weights
            segments.append(Segment(np.arange(first, last + 1), along + bow))
        return best_table(
            lambda drives: np.interp(self._fraction(drives), self._grid, at_grid),
            segments,
            self.exact_table(tone),
        )

    def _fit(self, linear: Array, rises: Array, roots: Array) -> None:
        """Each round takes the curve's slope from the last, which makes the problem linear."""
        np = self._np
        string = self._string_kernel(self._segment, self._along)
        bow, slopes = np.zeros(len(roots)), np.ones(len(roots))
        for _ in range(_ROUNDS):
            at = linear + rises * bow
            levers = slopes * rises
            signal = self._smooth(at, at, _CURVE_REACH) + np.outer(levers, levers) * string
            weights = self._weights(signal, roots - at + levers * bow)
            self._string_weights = levers * weights
            bow = string @ self._string_weights
            self._roots = self._grid + self._smooth(self._grid, at, _CURVE_REACH) @ weights
            slopes = np.interp(at, self._grid, np.gradient(self._roots, self._grid))

    def _weights(self, signal: Array, values: Array) -> Array:
        """At the noise that explains the readings best."""
        np = self._np
        powers, axes = np.linalg.eigh(signal)
        along = axes.T @ values
        totals = [np.maximum(powers, 0) + noise**2 for noise in _NOISES]
        total = min(totals, key=lambda each: (along**2 / each + np.log(each)).sum())
        return axes @ (along / total)

    def _shares(self) -> Array:
        """Of black to white, along the grid. Where the curve turns back, it is held level."""
        np = self._np
        light = np.maximum(self._roots, 0) ** (1 / _ROOT)
        shares = (light - light[0]) / (light[-1] - light[0])
        return np.maximum.accumulate(shares) + 1e-9 * self._grid

    def _string_kernel(self, segment: Array, along: Array) -> Array:
        """Against each observation. Segments are unrelated, and each is pinned at its taps."""
        pinned = self._np.outer(4 * along * (1 - along), 4 * self._along * (1 - self._along))
        is_same = segment[:, None] == self._segment[None, :]
        return _STRING_BOW**2 * is_same * pinned * self._smooth(along, self._along, _STRING_REACH)

    def _smooth(self, first: Array, second: Array, reach: float) -> Array:
        """The Matern 5/2 kernel."""
        distance = 5**0.5 * abs(first[:, None] - second[None, :]) / reach
        return (1 + distance + distance**2 / 3) * self._np.exp(-distance)

    def _place(self, greys: Array) -> tuple[Array, Array]:
        segment = (self._taps.searchsorted(greys, "right") - 1).clip(0, len(self._taps) - 2)
        first, last = self._taps[segment], self._taps[segment + 1]
        return segment, (greys - first) / (last - first)

    def _fraction(self, drives: Array) -> Array:
        return (drives - self._black) / (self._white - self._black)
