"""How sure a measured grey scale is, and which grey to read next to make it surer.

Each grey's true error is known to lie in a range, which noise and the sensor's nonlinearity set. A
verdict is given only if those ranges rule out that it is wrong by more than `SLACK`.
"""

import math
from collections.abc import Sequence
from heapq import nlargest
from itertools import pairwise
from typing import NamedTuple

from .greys import WHITE
from .light_log import Estimate
from .targets import Tone

SLACK = 1.5  # grey levels. With the greys that are not read, that keeps a verdict within 2

_MOST_READINGS = 24  # of one grey
_ODD = 3.0  # grey levels from the line between its neighbours, for which a grey is read again
_MOST_MARGIN = 0.3  # grey levels. A pass is inside the limit by the noise, or at least by this
_UNSEEN = 0.4, 0.1  # between the greys read, the error may be worse by these levels and this part
_USUAL_GAP = 12  # greys from one that is read to the next, for which that holds
_TREND_GREYS = 4  # greys that are nearer than this give a slope of their noise


class Nonlinearity(NamedTuple):
    """How a sensor departs from a straight line, beyond what noise could explain.

    Attributes:
        dead_zone: The light that it misses near black, as a share of white.
        bend: How much too high it reads half of a middle grey: 0.02 is 2%.
        saturation: How much more than that it reads half of white too high.
    """

    dead_zone: float = 0.0
    bend: float = 0.0
    saturation: float = 0.0

    def errors(self, share: float) -> tuple[float, float, float]:
        """Return what each of the three may have taken from a reading of this share."""
        halvings = -math.log2(max(share, 1e-3))  # from white, each of which adds the bend
        # A hard clip raises every share alike. A gradual one raises the middle 2.5 times as far.
        spread = max(1, 2.5 * (1 - share))
        return (
            self.dead_zone * (1 - share),
            -self.bend * share * halvings,
            -self.saturation * share * spread,
        )


class Range(NamedTuple):
    """One grey's measured error, and what the bench may have added to it, all in grey levels."""

    grey: int
    error: float = 0
    noise: float = 0  # either way
    biases: Sequence[float] = (0, 0)  # the true error may be larger by any of `Nonlinearity.errors`
    readings: int = _MOST_READINGS
    guarded: float = 0  # the size of the error with its margin, which is what must meet the limit
    least: float = 0  # the least that the size of the true error can be
    most: float = 0


def range_of(grey: int, error: float, light: Estimate, tone: Tone, sensor: Nonlinearity) -> Range:
    """The range of a grey that was read as `light`, which is `error` levels from the target."""
    share, margin, readings = light

    def level(share: float) -> float:
        return tone.signal(share) * WHITE

    noise = (level(share + margin) - level(share - margin)) / 2
    biases = [level(share + missed) - level(share) for missed in sensor.errors(share)]
    low = error + min(0, *biases, sum(biases)) - noise
    high = error + max(0, *biases, sum(biases)) + noise
    guarded = abs(error) + min(noise, _MOST_MARGIN)
    return Range(grey, error, noise, biases, readings, guarded, max(low, -high, 0), max(high, -low))


def overall(ranges: Sequence[Range]) -> tuple[float, float]:
    """How far the true worst error may be from the measured one, and the margin for a pass."""
    size = max(abs(each.error) for each in ranges)
    most = max(each.most for each in ranges) + _unseen(size, _USUAL_GAP)
    least = max(each.least for each in ranges)
    return max(most - size, size - least), max(each.guarded for each in ranges) - size


def in_doubt(ranges: Sequence[Range], limit: float, alike: int) -> int | None:
    """The grey that most needs a reading, if any does. The link shows `alike` greys as one."""
    if any(each.readings > 2 and abs(each.error) - each.noise > limit for each in ranges):
        return None  # it fails, whatever the others are
    for each in sorted(ranges, key=lambda each: -each.most):
        is_noisy = each.most > limit + SLACK and each.noise > 0.5
        if each.readings < _MOST_READINGS and (each.guarded > limit or is_noisy):
            return each.grey
    for index, (below, above) in enumerate(pairwise(ranges)):  # a grey between may be over it
        gap, worse = above.grey - below.grey, max(below.guarded, above.guarded)
        middle = below.grey + gap // 2
        trends = _trend(ranges[index::-1], middle), _trend(ranges[index + 1 :], middle)
        feared = max(worse + _unseen(limit, gap), *map(abs, trends))
        if gap > alike and worse <= limit < feared:
            return middle
    return None


def odd_ones(ranges: Sequence[Range]) -> list[int]:
    """Up to three greys that fit their neighbours badly, as one that was read falsely would."""
    oddness = {ranges[0].grey: abs(ranges[0].error - ranges[1].error)}
    for below, each, above in zip(ranges, ranges[1:], ranges[2:], strict=False):
        along = (each.grey - below.grey) / (above.grey - below.grey)
        gaps = max((above.grey - below.grey) / 16, 1)  # far apart, a real curve strays further
        expected = below.error + along * (above.error - below.error)
        oddness[each.grey] = (abs(each.error - expected) - each.noise) / gaps
    return [grey for grey in nlargest(3, oddness, key=oddness.__getitem__) if oddness[grey] > _ODD]


def _unseen(error: float, gap: int) -> float:
    """How much worse than `error` a grey may be, between two that were read this far apart."""
    levels, part = _UNSEEN
    return (levels + part * error) * gap / _USUAL_GAP


def _trend(outwards: Sequence[Range], grey: int) -> float:
    """The error at an unread grey, if it goes on as it does in the greys to one side of it.

    That shows a peak which the nearest greys hide, as where a panel reaches white early.
    """
    near, *others = outwards
    for far in others:
        if abs(near.grey - far.grey) >= _TREND_GREYS:
            slope = (near.error - far.error) / (near.grey - far.grey)
            return near.error + slope * (grey - near.grey)
    return near.error
