"""Gamma references from a panel's measured voltage-transmittance (V-T) curve."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import fmean
from typing import Any, NamedTuple

from isl_drivers.board.panel import tone_target
from isl_drivers.chips import EL5625
from isl_drivers.errors import InputError
from isl_drivers.messages import EXTRA, require
from isl_drivers.units import Value

from .branch import MOST_BACKTRACK, find_branch, not_monotonic
from .isotonic import level_stretches
from .reference_pairs import channels_for
from .table_fit import FIRST_JUDGED, Segment, best_table, in_order
from .targets import DEFAULT_TARGET, Span, Target, Tone

_MOST_GREYS = 65  # between two taps, in a fit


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
        self.span = Span(darkest, darkest + span)
        self.is_absolute = False  # whether that is in cd/m2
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
    `gamma` may also be `srgb`, `bt1886` or `dicom`, which needs white in cd/m2. With `fit_all`, the
    references give the least worst error over all greys, and are not exact at the taps.
    """

    def __init__(
        self,
        panel: VTCurve,
        *,
        taps: Sequence[int],
        centre: float,
        gamma: Target = DEFAULT_TARGET,
        channels: Sequence[str] | None = None,
        white_luminance: float | None = None,
        fit_all: bool = False,
    ) -> None:
        names, (black, white) = channels_for(taps, channels), panel.span
        if tone_target(gamma) == "dicom" and white_luminance is None and not panel.is_absolute:
            raise InputError(
                "DICOM needs the light in cd/m2, and the V-T curve is not.",
                "Give the panel's white, as in --white-luminance 350.",
            )
        if white <= 0 and tone_target(gamma) in ("dicom", "bt1886"):
            raise InputError("this target needs the light of black and white, above zero.")
        factor = white_luminance / white if white_luminance and white > 0 else 1
        self._tone = Tone(gamma, Span(black * factor, white * factor))
        self.panel, self.taps, self.centre = panel, sorted(taps), centre
        self.gamma, self.fit_all = self._tone.target, fit_all
        outer_first = self.taps[::-1] if panel.rising else self.taps
        sides = [(grey, 1) for grey in outer_first] + [(grey, -1) for grey in outer_first[::-1]]
        self._sides = dict(zip(names, sides, strict=True))

    def target(self, grey: float) -> float:
        """The transmittance wanted at a grey level."""
        return self._tone.share(grey / self.taps[-1])

    def grey(self, transmittance: float) -> float:
        """The inverse of `target`."""
        return self._tone.signal(transmittance) * self.taps[-1]

    def references(self, chip: EL5625) -> list[Reference]:
        """The nearest codes on `chip`, highest voltage first. Nothing is sent."""
        references = []
        swings = {grey: self.panel.voltage(self.target(grey)) for grey in self.taps}
        if self.fit_all:
            swings = dict(zip(self.taps, self._fitted(chip, list(swings.values())), strict=True))
        for name, (grey, side) in self._sides.items():
            exact = self.centre + side * swings[grey]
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

    def worst_error(self, volts: dict[str, float]) -> float:
        """In grey levels, from grey 16 of 255 up, for a driver that is linear between its taps."""
        white = self.taps[-1]
        greys = (white * step / 255 for step in range(round(255 * FIRST_JUDGED), 256))
        return max(abs(self.grey(self.response(volts, grey)) - grey) for grey in greys)

    def _fitted(self, chip: EL5625, exact: list[float]) -> list[float]:
        """Each tap's voltage across a pixel, in the chip's steps."""
        np, step = require("numpy", EXTRA), chip.scale.per_code()
        offset = (chip.scale.amount(0) - self.centre) % step  # so the upper reference is a code
        start = in_order([(each - offset) / step for each in exact])
        drives = np.linspace(min(start), max(start), 600)
        shown = [self.grey(self.panel.transmittance(offset + each * step)) for each in drives]
        segments = []
        for first, last in pairwise(self.taps):
            shares = np.linspace(0, 1, min(last - first + 1, _MOST_GREYS))
            segments.append(Segment(first + shares * (last - first), shares))
        best = best_table(lambda at: np.interp(at, drives, shown), segments, start)
        return [offset + each * step for each in best]
