"""Reading a panel's greys under one gamma table, until it is clear whether they meet the limit."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import stdev
from typing import Self

from isl_drivers.errors import InputError

from ..analysis import uncertainty
from ..analysis.greys import DARKEST_JUDGED, WHITE, Depth, Goal, GreyPoint, GreyScale
from ..analysis.targets import Span, Tone
from ..analysis.uncertainty import SLACK, Nonlinearity, Range
from ..meters.replies import CANDELAS
from ._photometer import MOST_SCATTER, Photometer
from ._sensor import CORNER_GREYS, check_sensor
from .bench import Bench
from .link import NEAR_WHITE, check_clipping, check_depth

VERIFIED_GREYS = range(0, WHITE, 8)

_ALWAYS_READ = (DARKEST_JUDGED, *CORNER_GREYS, NEAR_WHITE)  # the checks rest on these
_GREYS_FOR_A_FIT = 17  # besides black and white
_GREYS_TO_A_WHITE = 10  # white is read again this often
_MOST_REPEATS = 80  # in all
_MOST_SCATTER = 5.0  # grey levels in one reading. With more, a narrow failure is the bench's
_SCATTER_READINGS = 6  # of white and of black, in a check of the bench alone
_MOST_BLACK_SCATTER = 1e-3  # of a reading, as a part of white


class Survey(Photometer):
    """The greys under the present table, against a goal. `read_greys` first, and then `judge`.

    Any step raises `BenchError` if the bench fails a check.

    Attributes:
        tone: The goal's target, scaled to the first black and white.
        depth: How the link groups the greys, once they have been read.
    """

    def __init__(self, bench: Bench, goal: Goal) -> None:
        super().__init__(bench)
        self._goal, self._sensor, self.depth = goal, Nonlinearity(), Depth()
        self.tone = self._tone_now()

    def read_greys(self, greys: Iterable[int]) -> Self:
        """Read these greys and those that the checks need, and find the link's depth."""
        for count, grey in enumerate(sorted({*greys, *_ALWAYS_READ} - {0, WHITE}), 1):
            self.read(grey)
            if count % _GREYS_TO_A_WHITE == 0:
                self.read_end(WHITE)
        self.depth = check_depth(self)
        if (darkest_white := self.depth.group(WHITE)[0]) < WHITE:
            self.read(darkest_white)
        self.read_ends()
        for grey in uncertainty.odd_ones(self._ranges()):  # a false reading can flatter
            self.read(grey)
        return self

    def scale(self) -> GreyScale:
        """Compare the greys that have been read with the target. No verdict rests on this alone."""
        black, white = self.log.black.at(), self.log.white.at()
        tone, points = self._tone_now(), dict[int, GreyPoint]()
        for read, share in self.shares().items():
            grey, error = self._error_at(read, share, tone)
            gamma = math.log(share, grey / WHITE) if 0 < grey < WHITE and share > 0 else None
            point = GreyPoint(grey, black + share * (white - black), error, gamma)
            points[grey] = max(points.get(grey, point), point, key=lambda each: abs(each.error))
        unit, drift = self.bench.luminance_unit, white / self.log.white.at(0) - 1
        return GreyScale(tuple(sorted(points.values())), unit, tone, self._goal.limit, drift)

    def judge(self) -> GreyScale:
        """Check the sensor, read again whatever is in doubt, and return the scale.

        Raises:
            BenchError: A check failed, or the verdict could still be wrong by more than `SLACK`.
        """
        self._sensor = check_sensor(self)
        check_clipping(self)  # only now, as a sensor that clips would look the same
        for repeats in range(1, _MOST_REPEATS):
            if (grey := self._in_doubt()) is None:
                break
            self.read(grey)
            if self._in_doubt() is None:  # see that nothing has jumped, which may reopen it
                self.read_ends()
            elif repeats % 2 == 0:  # a grey is known no better than the nearer of black and white
                self.read_end(0 if grey < WHITE / 4 else WHITE)
        ranges = self._ranges()
        self._check_sure(ranges)
        doubt, margin = uncertainty.overall(ranges)
        return self.scale()._replace(uncertainty=doubt, checks=self.checks.all(), margin=margin)

    def _tone_now(self) -> Tone:
        """Scale the goal's target to the panel's black and white, as they will be in use."""
        black, white = self.log.black.at(), self.log.white.at()
        # The readings are at full duty, but DICOM is for the light in use.
        factor = self.bench.usual_duty
        if self._goal.white_luminance is not None:
            factor = self._goal.white_luminance / white
        elif self._goal.target == "dicom" and self.bench.luminance_unit != CANDELAS:
            raise InputError(
                "DICOM needs the light in cd/m2, and this meter does not give that unit.",
                "Give the panel's white, as in --white-luminance 350.",
            )
        return Tone(self._goal.target, Span(black * factor, white * factor))

    def _error_at(self, grey: int, share: float, tone: Tone) -> tuple[int, float]:
        """Of the greys that look like this one, the furthest from the target, and its error."""
        shown = tone.signal(share) * WHITE
        group = self.depth.group(grey) if 0 < grey < WHITE else [grey]
        worst = max(group, key=lambda each: abs(shown - each))
        return worst, shown - worst

    def _ranges(self) -> list[Range]:
        """The range of each judged grey that has been read. White has no error, by definition."""
        rounding, ranges = 0.7 * self.log.resolution(), []
        for grey, light in self.greys().items():
            if grey >= DARKEST_JUDGED:
                _, error = self._error_at(grey, light.share, self.tone)
                light = light._replace(margin=light.margin + rounding)
                ranges.append(uncertainty.range_of(grey, error, light, self.tone, self._sensor))
        return [*ranges, Range(WHITE)]

    def _in_doubt(self) -> int | None:
        return uncertainty.in_doubt(self._ranges(), self._goal.limit, self.depth.alike)

    def _check_sure(self, ranges: Sequence[Range]) -> None:
        """Raise `BenchError` if the bench, and not the panel, may have decided the verdict."""
        worst, limit = max(ranges, key=lambda each: each.guarded), self._goal.limit
        passes, scatter = worst.guarded <= limit, worst.noise * worst.readings**0.5
        is_quiet = passes or scatter <= max(_MOST_SCATTER, abs(worst.error) - limit)
        detail = f"one reading of grey {worst.grey} may be off by {scatter:.1f} levels"
        self.checks.require("noise", is_quiet, detail)

        if passes:
            culprit = max(ranges, key=lambda each: each.most)
            is_sure = culprit.most <= limit + SLACK
        else:
            culprit, is_sure = worst, max(each.least for each in ranges) >= limit - SLACK
        if not is_sure:
            dead_zone, *bends = map(abs, culprit.biases)
            parts = {"noise": culprit.noise, "linear-black": dead_zone, "linear-white": max(bends)}
            name = max(parts, key=parts.__getitem__)
            cause = "the readings' scatter" if name == "noise" else "the sensor's nonlinearity"
            detail = f"{cause} leaves grey {culprit.grey} uncertain by {parts[name]:.1f} levels"
            self.checks.require(name, False, f"{detail}, which is too much to pass or fail it")


def greys_for(taps: Sequence[int]) -> set[int]:
    """Choose the greys to read for a fit: the taps, and then the middle of each widest gap.

    A gap counts for more where the taps are close together, and for nothing below the judged greys.
    """

    def weight(gap: tuple[int, int]) -> float:
        low, high = gap
        first, last = next(pair for pair in pairwise(taps) if high <= pair[1])
        return (high - low - 2) / (last - first) ** 0.5 if high > DARKEST_JUDGED else 0

    greys = {*taps, *_ALWAYS_READ}
    while len(greys) < _GREYS_FOR_A_FIT + 2:
        # Just under the middle, which is odd between most taps. They are even, and a coarse link
        # is worst at one or the other.
        greys.add((sum(max(pairwise(sorted(greys)), key=weight)) - 1) // 2)
    return greys


def check_bench(bench: Bench) -> None:
    """Make a survey's checks with no panel to judge, and hold the scatter to fixed limits."""
    meter = Survey(bench, Goal()).read_greys((8, 24, 48, 64, 96, 192))
    check_sensor(meter)
    check_clipping(meter)
    at_white, at_black = (
        2.2 * stdev(meter.sample(grey)[1] for _ in range(_SCATTER_READINGS)) / meter.log.white.at()
        for grey in (WHITE, 0)
    )
    at_black += meter.log.resolution() / 2
    detail = f"a reading may be off by {at_white:.2%} of white at grey 255, and by {at_black:.3%}"
    is_quiet = at_white <= MOST_SCATTER and at_black <= _MOST_BLACK_SCATTER
    meter.checks.require("noise", is_quiet, f"{detail} at 0")
