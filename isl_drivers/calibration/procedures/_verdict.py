"""Reading greys again until it is clear whether a panel meets its limit, and saying how clear.

Each grey's true error is known to lie in a range, which noise and the sensor's nonlinearity set. A
verdict is given only if those ranges rule out that it is wrong by more than `SLACK`.
"""

from collections.abc import Iterable
from heapq import nlargest
from typing import NamedTuple

from ..analysis.table_fit import FIRST_JUDGED
from ..analysis.targets import Tone
from ._linearity import Nonlinearity
from ._photometer import WHITE, Photometer
from .checks import link_remarks

SLACK = 1.5  # grey levels. With the greys that are not read, that keeps a verdict within 2

_MOST_READINGS = 24  # of one grey
_MOST_REPEATS = 80  # in all
_ODD = 3.0  # grey levels from the line between its neighbours, for which a grey is read again
_MOST_SCATTER = 5.0  # grey levels in one reading. With more, a narrow failure is the bench's
_SCATTER_ROUNDS = 6  # of white and black, before the scatter is blamed
_COARSE_GREYS = 8  # on a coarse link, this many of the worst have their neighbours read too
_UNSEEN = 0.4, 0.1  # between the greys read, the error may be worse by these levels and this part


class _Range(NamedTuple):
    """One grey's measured error, and what the bench may have added to it, all in grey levels."""

    grey: int
    error: float
    noise: float  # either way
    biases: tuple[float, ...]  # the true error may be larger by any of `Nonlinearity.errors`
    readings: int

    @property
    def sizes(self) -> tuple[float, float]:
        """The least and the most that the size of the true error can be."""
        biases = (0, *self.biases, sum(self.biases))
        low, high = self.error + min(biases) - self.noise, self.error + max(biases) + self.noise
        return max(low, -high, 0), max(high, -low)


class Verdict:
    """Decides whether the greys that have been read are within `limit` levels of the target."""

    def __init__(
        self,
        meter: Photometer,
        greys: Iterable[int],
        tone: Tone,
        limit: float,
        nonlinearity: Nonlinearity,
    ) -> None:
        self.greys = set(greys)  # those that are judged, to which a coarse link adds a few
        self._meter, self._tone, self._limit, self._nonlinearity = meter, tone, limit, nonlinearity

    def settle(self, alike: int) -> float:
        """Read again whatever is in doubt, and return the worst error's uncertainty in levels.

        Args:
            alike: How many greys in a row the link shows alike.

        Raises:
            BenchError: The verdict could still be wrong by more than `SLACK`.
        """
        self._read_odd_ones()
        if alike > 1:
            self._read_neighbours(alike)
        for repeats in range(1, _MOST_REPEATS):
            if (grey := self._in_doubt()) is None:
                break
            self._meter.read(grey)
            if self._in_doubt() is None:  # see that nothing has jumped, which may reopen it
                self._meter.read_ends()
            elif repeats % 2 == 0:  # a grey is known no better than the nearer of black and white
                self._meter.read_end(0 if grey < WHITE / 4 else WHITE)
        self._check_scatter()
        return self._conclude()

    def _ranges(self) -> list[_Range]:
        rounding = 0.7 * self._meter.log.resolution()

        def level(share: float) -> float:
            return self._tone.signal(share) * WHITE

        ranges = []
        for grey, (share, margin, readings) in self._meter.greys().items():
            if grey in self.greys and grey >= FIRST_JUDGED * WHITE - 1e-9:
                shown, doubt = level(share), margin + rounding
                noise = (level(share + doubt) - level(share - doubt)) / 2
                biases = tuple(level(share + e) - shown for e in self._nonlinearity.errors(share))
                ranges.append(_Range(grey, shown - grey, noise, biases, readings))
        return [*ranges, _Range(WHITE, 0, 0, (0, 0), _MOST_READINGS)]

    def _in_doubt(self) -> int | None:
        """Return the grey that most needs another reading, if any does."""
        ranges, limit = self._ranges(), self._limit
        if any(each.readings > 2 and abs(each.error) - each.noise > limit for each in ranges):
            return None  # it fails, whatever the others are
        doubtful = [
            each
            for each in ranges
            if each.readings < _MOST_READINGS
            and (abs(each.error) > limit or (each.sizes[1] > limit + SLACK and each.noise > 0.5))
        ]
        return max(doubtful, key=lambda each: each.sizes[1]).grey if doubtful else None

    def _read_odd_ones(self) -> None:
        """Read again the greys that fit their neighbours least, as a false reading can flatter."""
        ranges = self._ranges()
        oddness = {ranges[0].grey: abs(ranges[0].error - ranges[:2][-1].error)}
        for below, each, above in zip(ranges, ranges[1:], ranges[2:], strict=False):
            along = (each.grey - below.grey) / (above.grey - below.grey)
            gaps = max((above.grey - below.grey) / 16, 1)  # far apart, a real curve strays further
            expected = below.error + along * (above.error - below.error)
            oddness[each.grey] = (abs(each.error - expected) - each.noise) / gaps
        for grey in nlargest(3, oddness, key=oddness.__getitem__):
            if oddness[grey] > _ODD:
                self._meter.read(grey)

    def _read_neighbours(self, alike: int) -> None:
        """On a coarse link, a grey beside one that was read may share its light, and be worse."""
        worst_first = sorted(self._ranges(), key=lambda each: -abs(each.error))
        greys = {
            each.grey + (step if each.error < 0 else -step)
            for each in worst_first[:_COARSE_GREYS]
            for step in range(1, min(alike, 4))
        }
        for grey in sorted(greys - self.greys):
            if grey < WHITE:
                self._meter.read(grey)
                self.greys.add(grey)
        self._meter.read_ends()

    def _check_scatter(self) -> None:
        """Blame the bench for a narrow failure, if its readings scatter widely."""
        for _ in range(_SCATTER_ROUNDS):
            worst = max(self._ranges(), key=lambda each: abs(each.error))
            excess, scatter = abs(worst.error) - self._limit, worst.noise * worst.readings**0.5
            is_sound = excess <= 0 or scatter <= max(_MOST_SCATTER, excess)
            if is_sound:
                break
            self._meter.read_ends()  # few repeats overstate the scatter
        detail = f"one reading of grey {worst.grey} may be off by {scatter:.1f} levels"
        self._meter.checks.require("noise", is_sound, detail)

    def _conclude(self) -> float:
        ranges, checks = self._ranges(), self._meter.checks
        worst = max(ranges, key=lambda each: abs(each.error))
        highest = max(ranges, key=lambda each: each.sizes[1])
        size, least, most = (
            abs(worst.error),
            max(each.sizes[0] for each in ranges),
            highest.sizes[1],
        )
        # A link that skips or repeats greys adds up to a level between those that were read.
        unseen = _UNSEEN[0] + _UNSEEN[1] * size + len(link_remarks(checks.all()))
        uncertainty = max(most + unseen - size, size - least)

        passes = size <= self._limit
        if most > self._limit + SLACK if passes else least < self._limit - SLACK:
            culprit = highest if passes else worst
            parts = {
                "noise": culprit.noise,
                "linear-black": abs(culprit.biases[0]),
                "linear-white": max(map(abs, culprit.biases[1:])),
            }
            name = max(parts, key=parts.__getitem__)
            cause = "the readings' scatter" if name == "noise" else "the sensor's nonlinearity"
            detail = f"{cause} leaves grey {culprit.grey} uncertain by {parts[name]:.1f} levels"
            checks.require(name, False, f"{detail}, which is too much to pass or fail it")
        return uncertainty
