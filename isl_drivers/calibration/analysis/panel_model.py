"""Predicts a panel's greys under another gamma table, from what was measured under one.

The panel's V-T curve is measured directly. A grey's light then tells its voltage, and so its place
on the source driver's resistor string, which no table changes. Nothing is assumed of the shape of
either, and nothing is extrapolated: the model gives back the measured light for the measured table.
`table_fit` explains taps and drives.

Inside the model, drives are scaled from 0 at black to 1 at white.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from ..extras import Array, np
from ._monotonic import rising_spline
from .table_fit import TableFit, in_order
from .targets import Tone

_POWER = 2.2  # light is interpolated as this root of it, in which errors weigh evenly
_GRID = 1025  # points at which the V-T curve is kept
_NEAREST = 4  # greys. Readings that are nearer than this would give a slope of their noise
_DARKEST_AIM = 5  # a darker grey's light cannot be measured, and a curve may be flat there
_WHITE_WEIGHT = 4  # every other grey is judged against white, so a table should not move that
_MOST_STEP = 16  # grey levels, by which a tap may move from one measured table to the next


def _root(share: float) -> float:
    """A share of white's light, on a scale that is nearly even to the eye."""
    return float(max(share, 0) ** (1 / _POWER))


class PanelModel:
    """A panel's V-T curve, which proposes gamma tables. A table is its drives from black to white.

    Args:
        taps: The taps' grey levels, in rising order.
        table: The first table. Those that are proposed have its black and its white.
        curve: The light at each of several drives between those two, as a share of white's.
    """

    def __init__(
        self, taps: Sequence[int], table: Sequence[int], curve: Mapping[int, float]
    ) -> None:
        self._taps, self._first, self._black, self._white = taps, table, table[0], table[-1]
        self._grid, self._curve = np.linspace(0, 1, _GRID), dict[int, float]()
        self._learn(curve)

    def exact_table(self, tone: Tone) -> list[int]:
        """The table that meets the target at the taps.

        A tap that is too dark to measure stays where it was at first, if it is dark there.
        """
        scaled = self._scaled(self._first)
        for index, tap in enumerate(self._taps[1:-1], 1):
            wanted = _root(tone.share(max(tap, _DARKEST_AIM) / self._taps[-1]))
            aim = np.interp(wanted, self._roots, self._grid)
            scaled[index] = aim if tap >= _DARKEST_AIM else min(aim, scaled[index])
        return in_order([self._black + drive * (self._white - self._black) for drive in scaled])

    def improve(
        self,
        table: Sequence[int],
        shares: Mapping[int, float],
        levels: Sequence[float],
        white: float,
        tone: Tone,
    ) -> tuple[list[int], float]:
        """Return the best table near a measured one, and the grey levels that it should gain.

        Args:
            shares: The light of some greys under `table`, as shares of its own white.
            levels: The level that the panel gets for each grey, which a coarse link rounds.
            white: That white, as a share of the curve's. On a 6-bit panel it follows the table.
        """
        inner = zip(self._taps[1:-1], table[1:-1], strict=True)  # points where they matter most
        self._learn({drive: shares[tap] * white for tap, drive in inner})
        roots = self._roots / min(_root(white), self._roots[-1])

        # Along the curve, the grey that the target gives each light. It may be beyond white.
        top = self._taps[-1]
        aims = np.linspace(0, 1.1 * top, 4 * top)
        greys_on_grid = np.interp(roots, [_root(tone.share(grey / top)) for grey in aims], aims)

        def shown(drives: Array) -> Array:
            return np.asarray(np.interp(self._scaled(drives), self._grid, greys_on_grid))

        # A grey's light tells its drive, and that tells its place on the string.
        drives = np.interp(self._all_greys(shares, np.array(levels)), roots, self._grid)
        places = np.interp(drives, self._scaled(table), range(len(table)))
        fit = TableFit(shown, np.arange(top + 1), places, _WHITE_WEIGHT)
        better = fit.best_near(table, _MOST_STEP)
        return better, fit.worst_error(table) - fit.worst_error(better)

    def _learn(self, curve: Mapping[int, float]) -> None:
        """Add points to the curve, in place of any that disagree or would give a slope of noise."""
        span = self._white - self._black
        for drive, share in curve.items():
            for old, root in list(self._curve.items()):
                rise, run = root - _root(share), (old - drive) / span
                if rise * run < 0 or math.hypot(rise, run / 4) < _NEAREST / 255:
                    del self._curve[old]
            self._curve[drive] = _root(share)
        points = {**self._curve, self._black: 0.0, self._white: 1.0}
        drives = sorted(points, reverse=self._white < self._black)
        roots = np.maximum.accumulate([points[drive] for drive in drives])
        # The slight slope gives a flat part an inverse.
        self._roots = _smooth(self._scaled(drives), roots, self._grid) + 1e-9 * self._grid

    def _all_greys(self, shares: Mapping[int, float], levels: Array) -> Array:
        """Interpolate the root of every grey's light. It is smooth except at the taps."""
        taps = [0, self._taps[-1], *self._taps]
        known: dict[float, float] = {}
        for grey in (*taps, *shares):
            if all(abs(levels[grey] - level) >= _NEAREST for level in known):
                known[levels[grey]] = _root(shares[grey])
        corners, roots = sorted(known.keys() & set(levels[taps])), np.zeros(len(levels))
        for first, last in pairwise(corners):
            xs = np.array(sorted(level for level in known if first <= level <= last))
            within = (first <= levels) & (levels <= last)
            roots[within] = _smooth(xs, np.array([known[x] for x in xs]), levels[within])
        return roots

    def _scaled(self, drives: Array | Sequence[int]) -> Array:
        return np.asarray(np.subtract(drives, self._black) / (self._white - self._black))


def _smooth(xs: Array, ys: Array, at: Array) -> Array:
    """Interpolate rising values, with each point's slope taken from its neighbours alone."""
    return rising_spline(xs, ys, np.gradient(ys, xs, edge_order=2 if len(xs) > 2 else 1))(at)
