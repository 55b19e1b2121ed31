"""Gamma calibration: setting the EL5625's reference voltages from measured light.

It needs no V-T (voltage against transmittance) file, as it measures that curve first. Each table is
then measured, and a better one worked out from it, until there is little left to gain.
`analysis.pairs` explains taps and drives.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import hypot, inf, log
from statistics import fmean

from isl_drivers.chips.device import Report
from isl_drivers.errors import MeterError

from ..analysis.greys import WHITE, Goal, GreyScale
from ..analysis.panel_model import PanelModel
from ._photometer import Photometer, Shot
from .bench import Bench
from .link import check_range
from .references import References
from .survey import Survey, check_bench, greys_for

_CURVE_READINGS = 5  # besides its ends and the first table's taps
_DRIVE_WEIGHT = 2.5  # a gap of all the curve's drives is as wide as this, in `_knees`' scale
_END_TOLERANCE = 0.03  # of white, for the light at either end of the curve
_LEAST_RESPONSE = 0.5  # of white, from one end of the curve to the other
_NOISY_BACKTRACK = 2e-3  # of white. Readings that turn back by more are taken again
_MOST_BACKTRACK = 0.05  # of white, by which the curve may turn back
_MOST_TRIES = 3  # of tables that are judged, for one curve
_GAIN_TO_PASS, _GAIN_TO_IMPROVE = 0.2, 1.0  # grey levels that are worth another try
_CLEARLY_WORSE = 5  # grey levels. The first table is judged only at its taps, which flatters it


class GammaCalibration:
    """A fit of the references to a target. Its verdict is `after.passed`.

    Making one takes about 75 readings, and leaves the best measured table set. Before a panel
    fails, the whole fit is made again, as one false reading can spoil the curve.

    Args:
        on_table: Called under each table before it is judged, and under the last one if that is
            another. VCOM is searched there, as each of the two depends on the other.

    Attributes:
        chip: The gamma buffer that was calibrated.
        before: The grey scale at the start, measured at the taps only.
        after: Fresh readings of the new table, at the taps and between them.
        first_codes: Each channel's code at the start, or in the ramp if the chip had no table.
        codes: Each channel's code now. These are the first ones if the new table was clearly worse.
        greys: The tap that each channel feeds.
        centre: The mean of the pairs' midpoints, or None if volts are unknown.
        normally_black: Whether more voltage across a pixel gives more light.
        readings: How many readings were taken.
        warnings: Messages for the user.

    Raises:
        BenchError: The bench failed one of its checks.
        MeterError: The meter failed, or its readings do not follow the references.
    """

    def __init__(self, bench: Bench, pairs: References, goal: Goal, on_table: Callable[[], None]):
        self._bench, self._references, self._goal, self._on_table = bench, pairs, goal, on_table
        self.chip, self.first_codes, self.centre = pairs.chip, pairs.first, pairs.centre
        self._judged: list[tuple[GreyScale, dict[str, int]]] = []  # each table, and what it gave
        self.before, order = self._attempt()
        if not any(scale.passed for scale, _ in self._judged):
            self._attempt()
        self.after, self.codes = min(self._judged, key=lambda each: each[0].guarded_error)
        self.warnings = pairs.warnings + self.after.warnings
        loss = abs(self.after.worst.error) - abs(self.before.worst.error)
        if not self.after.passed and loss > _CLEARLY_WORSE:
            self.codes = self.first_codes
            self.warnings += ["the new table is worse, so the old one is back. Did the probe move?"]
        if self.codes != self._judged[-1][1]:
            pairs.write(self.codes)
            on_table()
        inner_first = pairs.taps[::order]
        self.greys = dict(zip(self.codes, [*inner_first[::-1], *inner_first], strict=True))
        self.normally_black, self.readings = order == 1, bench.luminances

    def as_json(self) -> Report:
        """Return the result under the keys that `islctl --json gamma calibrate` uses."""
        return self.after.as_json() | {
            "device": self.chip.name,
            "before": self.before.as_json(),
            "first_codes": self.first_codes,
            "codes": self.codes,
            "centre": self.centre,
            "normally_black": self.normally_black,
            "readings": self.readings,
        }

    def _attempt(self) -> tuple[GreyScale, int]:
        """Measure the curve, and then better and better tables while there is enough to gain.

        Returns:
            The grey scale under the first table, and the curve's `order`.
        """
        references, taps = self._references, self._references.taps
        references.set(references.start)
        meter = Survey(self._bench, self._goal)
        meter.table = tuple(references.start)
        for grey in taps[1:-1]:
            meter.read(grey)
        before, curve = meter.scale(), _Curve(meter, references)
        check_range(meter, references, [-1 if curve.order == 1 else 0])
        model = PanelModel(taps, references.start[:: curve.order], curve.trace())
        references.set(table := model.exact_table(before.tone))
        survey = Survey(self._bench, self._goal).read_greys(greys_for(taps))
        first_white, least_gain = survey.log.white.at(0), -inf
        for _ in range(_MOST_TRIES):
            levels = [fmean(survey.depth.group(grey)) for grey in range(WHITE + 1)]
            white = survey.log.white.at(0) / meter.log.white.at()
            table, gain = model.improve(table, survey.shares(), levels, white, survey.tone)
            if gain < least_gain:
                break
            references.set(table)
            self._on_table()
            survey = Survey(self._bench, self._goal).read_greys(greys_for(taps))
            scale = survey.judge()._replace(drift=survey.log.white.at() / first_white - 1)
            self._judged.append((scale, references.codes(table)))
            # After a pass, a gain within its uncertainty may be only that of fitting the noise.
            after_a_pass = max(scale.uncertainty or 0, _GAIN_TO_IMPROVE)
            least_gain = max(least_gain, after_a_pass if scale.passed else _GAIN_TO_PASS)
        return before, curve.order


class _Curve:
    """Measures the V-T curve, by showing a tap's grey and moving the inner references together.

    Making one reads both ends, as only that tells a normally black panel from a normally white one.

    Attributes:
        order: 1 if more voltage gives more light, and otherwise -1.
    """

    def __init__(self, meter: Photometer, references: References) -> None:
        self._meter, self._references = meter, references
        self._grey = references.taps[len(references.taps) // 2]
        tables = [references.gathered(references.start[end]) for end in (0, -1)]
        ends = [self._read(table, self._grey) for table in tables]
        if max(abs(min(ends)), abs(max(ends) - 1)) > _END_TOLERANCE:  # a false reading, perhaps
            ends = [self._read(table, self._grey) for table in tables]
        if abs(ends[1] - ends[0]) < _LEAST_RESPONSE:
            hint = "Check that this gamma buffer feeds the panel, and check --channels and --taps."
            raise self._error(f"grey {self._grey} does not follow the references.", hint)
        self.order = 1 if ends[1] > ends[0] else -1

    def trace(self) -> dict[int, float]:
        """Fill the widest gaps in the curve, and return its share of white at each drive."""
        span = self._references.start[-1] - self._references.start[0]

        def width(gap: tuple[tuple[int, float, Shot], ...]) -> float:
            (low, darker, _), (high, lighter, _) = gap
            return hypot(_knees(lighter) - _knees(darker), _DRIVE_WEIGHT * (high - low) / span)

        for _ in range(_CURVE_READINGS):
            (low, *_), (high, *_) = max(pairwise(self._points()), key=width)
            self._read(self._references.gathered((low + high) // 2), self._grey)
        for shot in self._turning_back(_NOISY_BACKTRACK):
            self._read(shot.table, shot.grey)
        self._references.set(self._references.start)
        self._meter.read_end(WHITE)
        if self._turning_back(_MOST_BACKTRACK):
            hint = "Narrow the range with --from and --to, and check --taps."
            raise self._error("the light turns back between black and white.", hint)
        return {drive: share for drive, share, _ in self._points()}

    def _read(self, table: Sequence[int], grey: int) -> float:
        self._references.set(table)
        self._meter.table = tuple(table)
        self._meter.read(grey)
        return self._meter.shares()[grey]

    def _points(self) -> list[tuple[int, float, Shot]]:
        """The drive and the share of each reading of a tap so far, from black to white."""
        taps = self._references.taps
        points = [
            (shot.table[:: self.order][taps.index(shot.grey)], light.share, shot)
            for shot, light in self._meter.log.estimates().items()
        ]
        return sorted(points)[:: self.order]

    def _turning_back(self, most: float) -> list[Shot]:
        """The readings beside each place where the light falls by over `most` of white."""
        return [
            shot
            for (_, darker, one), (_, lighter, other) in pairwise(self._points())
            if darker - lighter > most
            for shot in (one, other)
        ]

    def _error(self, message: str, hint: str) -> MeterError:
        """The error for a curve that makes no sense, unless a fault of the bench explains it."""
        self._references.set(self._references.start)
        check_bench(self._meter.bench)
        return MeterError(message, hint)


def _knees(share: float) -> float:
    """A share of white, on a scale that spreads out the curve's two knees, most the dark one."""
    return log((abs(share) + 0.002) / (abs(1 - share) + 0.1))
