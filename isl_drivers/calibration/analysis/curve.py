"""Calculates gamma references from a panel's measured voltage-transmittance (V-T) curve."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from isl_drivers.board.panel import tone_target
from isl_drivers.chips.el5625 import EL5625
from isl_drivers.errors import InputError
from isl_drivers.messages import EXTRA, require
from isl_drivers.units import Value

from ..extras import np
from ._branch import MAX_REVERSAL, find_branch, not_monotonic
from ._monotonic import invert, level_stretches, rising_spline
from .channels import channels_for
from .table_fit import FIRST_JUDGED, TableFit, in_order
from .targets import DEFAULT_TARGET, Span, Target, Tone

FEWEST_POINTS = 4  # that make a V-T curve

_MAX_GREYS = 65  # the most greys of one segment that a fit looks at
_HARDLY_CHANGES = "the light hardly changes. Check the column, or pick one with --light-column."

_Point = tuple[float, float]


class VTCurve:
    """A panel's V-T curve: its transmittance against the voltage across a pixel.

    Transmittance runs from 0 at black to 1 at white, and may rise or fall with the voltage. Only
    the part of the measurement from black to white is used. Isotonic regression removes its noise,
    and a monotonic cubic spline joins the points. It needs SciPy.

    Args:
        points: Pairs of (volts from the centre, light in any unit), in any order. Readings at the
            same voltage are averaged.
        notes: Any warnings from reading them.

    Attributes:
        notes: Warnings, such as which points beyond black or white were left out.
        rising: Whether more voltage gives more light, as on a normally black panel.
        span: The light at black and at white, in the unit of `points`.
        is_absolute: Whether that unit is cd/m2.

    Raises:
        InputError: A point is out of range, there are fewer than four voltages, all are under
            0.1 V, or the curve jumps at an end or changes direction by more than noise explains.
    """

    def __init__(
        self, points: Iterable[_Point], notes: Iterable[str] = (), *, is_absolute: bool = False
    ) -> None:
        voltages, measured = _mean_at_each_voltage(points)
        _check_ends(voltages, measured)
        voltages, measured, left_out = find_branch(voltages, measured)
        self.rising, self.is_absolute = measured[-1] > measured[0], is_absolute
        stretches = level_stretches(measured, rising=self.rising)
        levels = np.array([stretch.level for stretch in stretches])
        black, white = self.span = Span(float(levels.min()), float(levels.max()))
        self.notes = [*notes, *([_HARDLY_CHANGES] if white < 1.5 * black else []), *left_out]
        gaps = [abs(level - y) for start, end, level in stretches for y in measured[start:end]]
        reversal, where = max(zip(gaps, voltages, strict=True))
        if reversal > MAX_REVERSAL * (white - black):
            raise not_monotonic(where)

        # One knot in the middle of each level stretch, so that the curve has an inverse.
        knots = np.array([fmean(voltages[start:end]) for start, end, _ in stretches])
        self._ends = float(knots[0]), float(knots[-1])
        self._sign = 1 if self.rising else -1  # a falling curve is kept upside down
        heights = self._sign * (levels - black) / (white - black)
        # PCHIP's slopes are several codes worse where the curve flattens, at the dark taps.
        slopes = require("scipy.interpolate", EXTRA).CubicSpline(knots, heights)(knots, 1)
        self._spline = rising_spline(knots, heights, slopes)

    def transmittance(self, volts: float) -> float:
        """The transmittance at `volts`, from 0 to 1. Beyond black or white, it is that end's."""
        low, high = self._ends
        return self._sign * float(self._spline(min(max(volts, low), high)))

    def voltage(self, transmittance: float) -> float:
        """The volts that give a transmittance. Outside 0 to 1, those of black or of white."""
        if 0 < transmittance < 1:
            return invert(self._spline, self._sign * transmittance, *self._ends)
        dark, bright = self._ends[:: self._sign]
        return dark if transmittance <= 0 else bright


def _mean_at_each_voltage(points: Iterable[_Point]) -> tuple[list[float], list[float]]:
    """Check a curve's points, and return its voltages in order and the light at each."""
    repeats = defaultdict(list)
    for volts, light in points:
        if not (0 <= volts <= 100 and abs(light) < 1e15):
            raise InputError(
                f"({volts:g} V, {light:g}) is not a point of a V-T curve.",
                "Voltages are from the centre, so 0 V or more: --from 0V leaves out the rest. "
                "For millivolts, give --volts-unit mV.",
            )
        repeats[round(volts, 9)].append(light)
    voltages = sorted(repeats)
    if len(voltages) < FEWEST_POINTS:
        raise InputError(
            "a V-T curve needs four or more different voltages.",
            "Measure more of them, or widen --from and --to.",
        )
    if voltages[-1] < 0.1:
        raise InputError("every voltage is under 0.1 V.", "Check the unit, and thousands marks.")
    return voltages, [fmean(repeats[volts]) for volts in voltages]


def _check_ends(voltages: list[float], lights: list[float]) -> None:
    """Refuse a spike at either end, such as 1000 for 100.0, which would pass for white or black.

    A spike has over half of the range, and is ten times as steep as any other step. Even a sweep
    that stops halfway up a panel's threshold has a neighbour that is nearly as steep.
    """
    rises, runs = abs(np.diff(lights)), np.diff(voltages)
    slopes = rises / runs
    for end, others in ((0, slopes[1:]), (-1, slopes[:-1])):
        if rises[end] > np.ptp(lights) / 2 and slopes[end] > 10 * others.max():
            hint = "Correct it, measure more points beside it, or leave it out with --from or --to."
            raise InputError(f"the reading at {voltages[end]:g} V is far from the next.", hint)


class Reference(NamedTuple):
    """One output of the gamma buffer, as `GammaCurve.references` calculates it.

    Attributes:
        channel: The output's name, from A to R.
        grey: The grey level of the tap that it feeds.
        exact_volts: The voltage wanted, before rounding to a code.
        code: The chip's nearest code.
        volts: The voltage of that code.
        grey_error: How far the tap then is from its target, in grey levels. Positive is too bright.
    """

    channel: str
    grey: int
    exact_volts: float
    code: int
    volts: float
    grey_error: float


class GammaCurve:
    """Calculates the reference voltages that give a panel a target gamma.

    Args:
        panel: The panel's V-T curve.
        taps: The grey levels at which the source driver takes references. The highest is white.
        centre: The voltage midway between the two polarities, in volts.
        gamma: A number, or `srgb`, `bt1886` or `dicom`.
        channels: The chip's outputs from the highest voltage to the lowest, two for each tap.
            Runs such as `R-J` are allowed. The default is A onwards.
        white_luminance: The panel's white in cd/m2. `dicom` needs it, unless the V-T curve is in
            cd/m2.
        fit_all: Make the worst error over all greys as small as possible, instead of making the
            references exact at the taps.

    Raises:
        InputError: The taps, channels or target are not valid, or the target needs luminances
            that the curve does not give.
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
        self.gamma = tone_target(gamma)
        if self.gamma == "dicom" and white_luminance is None and not panel.is_absolute:
            raise InputError(
                "DICOM needs the light in cd/m2, and the V-T curve is not.",
                "Give the panel's white, as in --white-luminance 350.",
            )
        if white <= 0 and self.gamma in ("dicom", "bt1886"):
            raise InputError("this target needs the light of black and white, above zero.")
        factor = white_luminance / white if white_luminance and white > 0 else 1
        self._tone = Tone(gamma, Span(black * factor, white * factor))
        self.panel, self.taps, self.centre, self.fit_all = panel, sorted(taps), centre, fit_all
        outer_first = self.taps[::-1] if panel.rising else self.taps
        sides = [(grey, 1) for grey in outer_first] + [(grey, -1) for grey in outer_first[::-1]]
        # Each channel's tap, and its side of the centre: 1 above, -1 below.
        self._sides = dict(zip(names, sides, strict=True))

    def target(self, grey: float) -> float:
        """The transmittance wanted at a grey level, from 0 at black to 1 at white."""
        return self._tone.share(grey / self.taps[-1])

    def grey(self, transmittance: float) -> float:
        """The grey level at which a transmittance is wanted: the inverse of `target`."""
        return self._tone.signal(transmittance) * self.taps[-1]

    def references(self, chip: EL5625) -> list[Reference]:
        """Calculate each channel's nearest code on `chip`, highest voltage first. Nothing is sent.

        Raises:
            InputError: A voltage is outside the chip's range, or the chip cannot convert volts.
        """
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
        """Predict the transmittance at a grey level, as the mean of the two polarities.

        It assumes that the source driver is linear between its taps.

        Args:
            volts: The voltage of each channel, by name.

        Raises:
            InputError: A channel is missing from `volts`.
        """
        if missing := [name for name in self._sides if name not in volts]:
            raise InputError(f"channels {', '.join(missing)} have no value.")
        at = {place: volts[name] for name, place in self._sides.items()}
        polarities = ([at[tap, side] for tap in self.taps] for side in (1, -1))
        driven = (np.interp(grey, self.taps, at_taps) for at_taps in polarities)
        return fmean(self.panel.transmittance(abs(level - self.centre)) for level in driven)

    def worst_error(self, volts: dict[str, float]) -> float:
        """The largest error that `response` predicts for `volts`, in grey levels.

        Greys below 16/255 of white are not counted.
        """
        white = self.taps[-1]
        greys = (white * step / 255 for step in range(round(255 * FIRST_JUDGED), 256))
        return max(abs(self.grey(self.response(volts, grey)) - grey) for grey in greys)

    def _fitted(self, chip: EL5625, exact: list[float]) -> list[float]:
        """Adjust each tap's `exact` voltage across a pixel, for the smallest worst error."""
        step = chip.scale.per_code()
        offset = (chip.scale.amount(0) - self.centre) % step  # so the upper reference is a code
        start = in_order([(volts - offset) / step for volts in exact])
        drives = np.linspace(min(start), max(start), 600)
        shown = [self.grey(self.panel.transmittance(offset + drive * step)) for drive in drives]
        spans = [np.linspace(a, b, min(b - a + 1, _MAX_GREYS)) for a, b in pairwise(self.taps)]
        greys = np.concatenate(spans)
        places = np.interp(greys, self.taps, range(len(self.taps)))
        fit = TableFit(lambda at: np.interp(at, drives, shown), greys, places)
        return [offset + drive * step for drive in fit.best_near(start)]
