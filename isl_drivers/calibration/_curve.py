"""Gamma references from a panel's measured voltage-transmittance (V-T) curve."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import fmean
from typing import Any, NamedTuple

from ..chips import EL5625
from ..chips.el5625 import CHANNELS, channel_name
from ..errors import InputError
from ..messages import EXTRA, require, unknown
from ..units import Value
from ._branch import MOST_BACKTRACK, find_branch, not_monotonic
from ._isotonic import level_stretches


class VTCurve:
    """Transmittance from 0 to 1, against the voltage across a pixel. It may rise or fall.

    Only the branch from black to white is used, and `notes` says what lay beyond it. Noise is
    removed by isotonic regression, and a monotone cubic runs through what is left.
    """

    def __init__(self, points: Iterable[tuple[float, float]]) -> None:
        """`points` are (volts, light in any unit), in any order."""
        optimize = require("scipy.optimize", EXTRA)
        repeats = defaultdict(list)
        for volts, light in points:
            if not (0 <= volts <= 100 and abs(light) < 1e15):
                raise InputError(
                    f"({volts:g} V, {light:g}) is not a point of a V-T curve.",
                    "Voltages are from the centre, so 0 V or more: --from 0V leaves out the rest. "
                    "For millivolts, give --volts-unit mV.",
                )
            repeats[round(volts, 9)].append(light)
        if len(repeats) < 4:
            raise InputError(
                "a V-T curve needs four or more different voltages.",
                "Measure more of them, or widen --from and --to.",
            )
        voltages = sorted(repeats)
        if voltages[-1] < 0.1:
            raise InputError(
                "every voltage is under 0.1 V.", "Check the unit, and thousands marks."
            )
        means = [fmean(repeats[volts]) for volts in voltages]
        voltages, measured, self.notes = find_branch(voltages, means)
        self.rising = measured[-1] > measured[0]
        stretches = level_stretches(measured, rising=self.rising)
        levels = [each.level for each in stretches]
        darkest, span = min(levels), max(levels) - min(levels)
        stray, where = max(
            (abs(level - measured[index]), voltages[index])
            for start, end, level in stretches
            for index in range(start, end)
        )
        if stray > MOST_BACKTRACK * span:
            raise not_monotonic(where)
        # One knot in the middle of each level stretch, so that the curve has an inverse.
        knots = [fmean(voltages[start:end]) for start, end, _ in stretches]
        shares = [(level - darkest) / span for level in levels]
        self._ends = knots[0], knots[-1]
        self._spline = _monotone_spline(knots, shares)
        self._solve = optimize.brentq

    def transmittance(self, volts: float) -> float:
        return float(self._spline(min(max(volts, self._ends[0]), self._ends[1])))

    def voltage(self, transmittance: float) -> float:
        dark, bright = self._ends if self.rising else reversed(self._ends)
        if transmittance <= max(self.transmittance(dark), 0):
            return dark
        if transmittance >= min(self.transmittance(bright), 1):
            return bright
        return float(
            self._solve(lambda volts: self.transmittance(volts) - transmittance, *self._ends)
        )


def _monotone_spline(xs: list[float], ys: list[float]) -> Any:
    """A cubic spline with its slopes limited so that it cannot overshoot (Hyman's filter).

    PCHIP is several codes worse where the curve flattens, which is where the dark taps are.
    """
    interpolate = require("scipy.interpolate", EXTRA)
    sign = 1 if ys[-1] > ys[0] else -1
    chords = [abs(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(zip(xs, ys, strict=True))]
    steepest = [3 * min(pair) for pair in pairwise([chords[0], *chords, chords[-1]])]
    slopes = sign * (sign * interpolate.CubicSpline(xs, ys)(xs, 1)).clip(0, steepest)
    return interpolate.CubicHermiteSpline(xs, ys, slopes)


class Reference(NamedTuple):
    channel: str
    grey: int
    exact_volts: float
    code: int
    volts: float
    grey_error: float  # the grey levels by which rounding to the code moves this tap


class GammaCurve:
    """A target gamma, for a source driver whose references sit at the grey levels `taps`.

    The last tap is white. `channels` lists the outputs from the highest voltage to the lowest.
    """

    def __init__(
        self,
        panel: VTCurve,
        *,
        taps: Sequence[int],
        centre: float,
        gamma: float = 2.2,
        channels: Sequence[str] | None = None,
    ) -> None:
        if not 0.1 <= gamma <= 10:
            raise InputError(f"{gamma:g} is not a gamma.", "Displays are near 2.2.")
        if not 2 <= len(taps) <= len(CHANNELS) // 2 or min(taps) < 0 or len(set(taps)) < len(taps):
            raise InputError("the taps are two to nine different grey levels, 0 or more.")
        names = []
        for channel in CHANNELS[: 2 * len(taps)] if channels is None else channels:
            if (name := channel_name(channel)) not in CHANNELS:
                raise unknown("channel", channel, CHANNELS)
            names.append(name)
        if not len(set(names)) == len(names) == 2 * len(taps):
            raise InputError(f"{len(taps)} taps need {2 * len(taps)} different channels.")
        self.panel, self.taps, self.centre, self.gamma = panel, sorted(taps), centre, gamma
        outer_first = self.taps[::-1] if panel.rising else self.taps
        sides = [(grey, 1) for grey in outer_first] + [(grey, -1) for grey in outer_first[::-1]]
        self._sides = dict(zip(names, sides, strict=True))

    def target(self, grey: float) -> float:
        """The transmittance wanted at a grey level."""
        return float((grey / self.taps[-1]) ** self.gamma)

    def grey(self, transmittance: float) -> float:
        """The inverse of `target`."""
        return float(max(transmittance, 0) ** (1 / self.gamma) * self.taps[-1])

    def references(self, chip: EL5625) -> list[Reference]:
        """The nearest codes on `chip`, highest voltage first. Nothing is sent."""
        references = []
        for name, (grey, side) in self._sides.items():
            exact = self.centre + side * self.panel.voltage(self.target(grey))
            code = chip.resolve({name: Value(exact, "V")})[name]
            volts = chip.scale.amount(code)
            shown = self.grey(self.panel.transmittance(abs(volts - self.centre)))
            references.append(Reference(name, grey, exact, code, volts, shown - grey))
        return references

    def response(self, volts: dict[str, float], grey: float) -> float:
        """The transmittance that references give, for a driver that is linear between its taps."""
        if missing := [name for name in self._sides if name not in volts]:
            raise InputError(f"channels {', '.join(missing)} have no value.")
        low, high = next(
            pair for pair in pairwise(self.taps) if grey <= pair[1] or pair[1] == self.taps[-1]
        )
        share = min(max((grey - low) / (high - low), 0), 1)
        at = {place: volts[name] for name, place in self._sides.items()}
        return fmean(
            self.panel.transmittance(
                abs(at[low, side] + share * (at[high, side] - at[low, side]) - self.centre)
            )
            for side in (1, -1)
        )
