"""Reading greys on a bench, so that neither drift nor one false reading can mislead.

It makes the checks that need only white and black: `picture`, `steady-white` and `steady-black`.
"""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from ..analysis.greys import WHITE
from ..analysis.light_log import Estimate, LightLog, Sample, without_outlier
from ..displays.patterns import Picture
from .bench import Bench

SOLID, ROWS, COLUMNS, CORNERS = "grey", "row", "column", "corners"  # the pictures of a grey

MOST_SCATTER = 0.06  # the margin of one reading of white, as a part of it

_LEAST_CONTRAST = 5  # white over black
_SAME_WHITE = 0.035  # two readings of white agree if they are this close, as a part of it
_SAME_BLACK = 5e-4  # likewise for black, as a part of white. That is 1.5 levels at grey 16
_LATE_BLACK, _LATE_WHITE = 3e-4, 0.01  # of white. With more still to come, the wait was too short
_FASTEST_DRIFT = 0.0025  # in each reading. Anything faster is a jump
_MOST_DRIFT = 0.25  # in a whole measurement
_CAUSES = {
    "white": "the probe moved, the panel went dark, or the picture or the meter is stuck",
    "black": "the room's light changed",
}


class Shot(NamedTuple):
    """What a reading was of: a grey, how it was shown, and under which gamma table."""

    grey: int
    kind: str
    table: tuple[int, ...]


class Photometer:
    """Reads greys against one white and one black. Making one reads those, and checks them.

    If either is still on its way at its first reading, the bench's wait grows until it is not.

    Attributes:
        table: Tells readings under different gamma tables apart. The caller sets it.
    """

    def __init__(self, bench: Bench) -> None:
        self.bench, self.checks = bench, bench.checks
        self.table: tuple[int, ...] = ()
        while (is_late := self._start()) and "picture" not in self.checks.waived:
            if not bench.wait_longer():
                break
        state = "are still changing after" if is_late else "arrive within"
        self.checks.require("picture", not is_late, f"white and black {state} {bench.settle_s:g} s")

    def read(self, grey: int, kind: str = SOLID) -> None:
        """Read a grey once more, and a third time if that disagrees with the first reading."""
        shot = Shot(grey, kind, self.table)
        self.log.add(shot, self.sample(grey, kind))
        if self.log.is_disputed(shot):
            self.log.add(shot, self.sample(grey, kind))

    def greys(self, kind: str = SOLID) -> dict[int, Estimate]:
        """Return the light of each grey read under the present table, from dark to bright."""
        return {
            shot.grey: estimate
            for shot, estimate in sorted(self.log.estimates().items())
            if (shot.kind, shot.table) == (kind, self.table)
        }

    def shares(self) -> dict[int, float]:
        """Return the share of each of `greys()`, with black and white."""
        return {0: 0.0, **{grey: light.share for grey, light in self.greys().items()}, WHITE: 1.0}

    def sample(self, grey: int, kind: str = SOLID) -> Sample:
        """Take one reading, and log nothing."""
        # A display that ignores the other kinds is known by the solid grey that it leaves up.
        for each in dict.fromkeys((SOLID, kind)):
            self.bench.show(Picture(each, grey))
        return self.bench.readings, self.bench.luminance()

    def _start(self) -> bool:
        """Begin the log with white and black. Returns whether either was slow to come."""
        self.log: LightLog[Shot] = LightLog()
        self.bench.show(Picture(SOLID, 0))  # a crystal may be slow one way only, so try both
        whites = self._until_two_agree(WHITE, [self.sample(WHITE), self.sample(WHITE)])
        self.log.white.add(self._kept(WHITE, whites))
        blacks = self._until_two_agree(0, [self.sample(0), self.sample(0)])
        self.log.black.add(self._kept(0, blacks))
        white, black = self.log.white.at(), _level(blacks[1:])
        is_black_late = _fall(blacks) > _LATE_BLACK * white + _LATE_WHITE * abs(black)
        is_white_late = _fall([(time, -value) for time, value in whites]) > _LATE_WHITE * white
        if white <= 0 or (white < _LEAST_CONTRAST * black and not is_black_late):
            seen = f"white reads {white:.4g} and black {black:.4g}"
            causes = "the meter is dark or does not see the picture, or the room is bright"
            raise self.checks.failure("picture", f"{seen}: {causes}")
        return is_black_late or is_white_late

    def read_end(self, grey: int) -> None:
        """Read white or black again, and check that it has not jumped."""
        name, trend = ("white", self.log.white) if grey else ("black", self.log.black)
        visit, last = [self.sample(grey)], trend.visits[-1]
        before = _level(last)
        if abs(visit[0][1] - before) > self._tolerance(grey, before):
            visit = self._until_two_agree(grey, [*visit, self.sample(grey)])
        visit = self._kept(grey, visit)
        now = _level(visit)
        elapsed = visit[0][0] - last[-1][0]
        allowed = self._tolerance(grey, before) + abs(before) * self._drift_allowed() * elapsed
        noise = 2 * max(trend.scatter.margin, max(v for _, v in visit) - min(v for _, v in visit))
        is_steady = abs(now - before) <= max(allowed, noise)
        if grey and abs(now / trend.at(0) - 1) > _MOST_DRIFT:
            is_steady, before = False, trend.at(0)
        if grey and not is_steady and noise < abs(before):
            self.rule_out_noise(noise / 2 / abs(before))
        trend.add(visit)
        if not is_steady:
            detail = f"{name} went from {before:.4g} to {now:.4g}, as if {_CAUSES[name]}"
        else:
            change = (trend.at() - trend.at(0)) / self.log.white.at(0)
            detail = f"{name} moved by {change:+z.2%} of white, which is corrected for"
        self.checks.require(f"steady-{name}", is_steady, detail)

    def rule_out_noise(self, scatter: float) -> None:
        """Before a check fails, see that the cause is not a `scatter`, as a part of white."""
        if scatter > MOST_SCATTER:
            self.checks.require("noise", False, f"a reading of white may be off by {scatter:.1%}")

    def read_ends(self) -> None:
        self.read_end(WHITE)
        self.read_end(0)

    def _drift_allowed(self) -> float:
        """The most that white may drift in one reading. A warm-up slows, so its pace is a bound."""
        first, last = self.log.white.visits[0], self.log.white.visits[-1]
        if first is last:
            return _FASTEST_DRIFT
        pace = abs(_level(last) / _level(first) - 1) / (last[0][0] - first[0][0])
        return min(pace + _FASTEST_DRIFT / 3, _FASTEST_DRIFT)

    def _tolerance(self, grey: int, level: float) -> float:
        """How far apart two readings of white or black may be, and still agree."""
        return _SAME_WHITE * abs(level) + (0 if grey else _SAME_BLACK * self.log.white.at())

    def _until_two_agree(self, grey: int, pair: list[Sample]) -> list[Sample]:
        (_, first), (_, second) = pair
        agree = abs(first - second) <= self._tolerance(grey, min(first, second))
        return pair if agree else [*pair, self.sample(grey)]

    def _kept(self, grey: int, visit: list[Sample]) -> list[Sample]:
        values = without_outlier([v for _, v in visit], self._tolerance(grey, _level(visit)))
        return [sample for sample in visit if sample[1] in values]


def _fall(visit: Sequence[Sample]) -> float:
    """How far the first reading is above all the later ones."""
    first, *later = (value for _, value in visit)
    return first - max(later)


def _level(visit: Sequence[Sample]) -> float:
    return median(value for _, value in visit)
