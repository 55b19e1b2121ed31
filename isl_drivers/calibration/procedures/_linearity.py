"""The bench checks of the sensor's linearity: when the light is halved, the reading must halve."""

import math
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from itertools import pairwise
from typing import NamedTuple

from isl_drivers.errors import InputError

from ..analysis.light_log import Estimate
from ..displays.patterns import Picture
from ._photometer import COLUMNS, DIMMED, ROWS, WHITE, Photometer

_DARK_SHARE, _MIDDLE_SHARE = 0.006, 0.2  # of the greys that are halved, besides white
_ROUNDS = 4  # of readings, while the sensor looks nonlinear
_SUSPECT = 0.2  # a fault of this part of its limit is read again
_MOST_DEAD_ZONE = 1e-3  # of white, which is 3 levels at grey 16
_MOST_ERROR = 0.05  # in a halved reading of white or of the middle grey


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


class _Halved(NamedTuple):
    """The part of a grey's light that is read when it is halved, and how far noise may move it."""

    ratio: float
    doubt: float  # as a part of the ratio

    def excess(self, expected: float, more_doubt: float = 0) -> float:
        """How much too high the ratio is, as a part of `expected`, beyond all doubt."""
        excess = self.ratio / expected - 1
        return math.copysign(max(abs(excess) - self.doubt - more_doubt, 0), excess)


def check_linearity(meter: Photometer) -> Nonlinearity:
    """Halve the light of a dark grey, a middle one and white, and see that each reading halves.

    The light is halved by lighting every other row or, on a display that cannot do that, by halving
    the LED current. The LEDs need not be linear: the three readings only have to fall alike.
    """
    if {"linear-black", "linear-white"} <= set(meter.checks.waived):
        return Nonlinearity()
    for how in (ROWS, DIMMED):
        if _can_halve(meter, how) and (found := _check_halving(meter, how)) is not None:
            return found
    why = (
        "it needs a display that shows stripes pixel for pixel, or the board's backlight. "
        "The uncertainty does not allow for the sensor"
    )
    meter.checks.skip("linear-black", why, warn=True)
    meter.checks.skip("linear-white", why, warn=True)
    return Nonlinearity()


def _can_halve(meter: Photometer, how: str) -> bool:
    if how == DIMMED:
        with suppress(InputError), meter.bench.dimmed() as is_dimmed:  # it may be at its least
            return is_dimmed
    else:
        with suppress(Exception):  # a user's own display may refuse stripes in any way
            meter.bench.show(Picture("row", WHITE))
            return True
    return False


def _check_halving(meter: Photometer, how: str) -> Nonlinearity | None:
    """Measure the nonlinearity one way, and note the checks. None if the light does not halve."""
    greys: tuple[int, ...] = ()
    for round_ in range(_ROUNDS):
        if greys:  # the whole light of each may have been misread too
            for grey in set(greys) - {WHITE}:
                meter.read(grey)
            meter.read_end(WHITE)
        greys = (*_greys_to_halve(meter), WHITE)
        dark, middle, white = _read_halved(meter, how, greys)
        dark_share, middle_share, _ = map(meter.shares().__getitem__, greys)
        is_whole = min(middle.ratio, white.ratio) > 0.85
        is_blurred = max(middle.ratio, white.ratio) < 0.35
        is_one_picture = 0.7 * white.ratio < middle.ratio * middle_share < 1.4 * white.ratio
        if is_whole or is_blurred or (is_one_picture and middle_share < 0.5):
            if is_whole or round_:
                return None
            continue

        # The middle grey shows what halving really does, on this panel or with these LEDs.
        offset = middle.excess(0.5) if how == ROWS else 0
        half, doubt = (0.5 + offset / 2, 0.0) if how == ROWS else middle
        black = abs(meter.log.black.at() / meter.log.white.at())  # which crosstalk may move too
        missing = -dark.excess(half, doubt + 2 * abs(offset) * black / dark_share)
        found = Nonlinearity(
            dead_zone=missing * dark_share * half / (1 - half),
            bend=_sensors_part(meter, greys[1], offset),
            saturation=white.excess(half, doubt),
        )
        worst = max(abs(found.bend), abs(white.ratio / half - 1) / 1.5)
        if max(abs(found.dead_zone) / _MOST_DEAD_ZONE, worst / _MOST_ERROR) < _SUSPECT:
            break

    right = half / (1 + found.bend)

    def detail(grey: int, halved: _Halved) -> str:
        way = "with half the rows lit" if how == ROWS else "at half the LED current"
        return f"{way}, grey {grey} gives {halved.ratio:z.3f} of its light; {right:.3f} is right"

    # A sensor that saturates bends the middle grey, and that alone is no dead zone.
    is_sound = abs(found.dead_zone) <= _MOST_DEAD_ZONE or abs(dark.ratio / right - 1) < _MOST_ERROR
    meter.checks.require("linear-black", is_sound, detail(greys[0], dark))
    at_white = abs(white.excess(right, doubt))
    worse = (WHITE, white) if at_white >= abs(found.bend) else (greys[1], middle)
    is_sound = max(at_white, abs(found.bend)) <= _MOST_ERROR
    meter.checks.require("linear-white", is_sound, detail(*worse))
    if "linear-black" in meter.checks.waived:
        return found._replace(dead_zone=0)
    return Nonlinearity(found.dead_zone) if "linear-white" in meter.checks.waived else found


def _sensors_part(meter: Photometer, grey: int, offset: float) -> float:
    """Return how much of an error in a grey's halved reading is the sensor's, and not the panel's.

    Unlit rows pull on their lit neighbours through the source lines, which unlit columns do not. A
    sensor errs alike under both.
    """
    if abs(offset) < _SUSPECT * _MOST_ERROR:
        return offset
    (columns,) = _read_halved(meter, COLUMNS, [grey])
    again = columns.ratio / 0.5 - 1
    return min(offset, again, key=abs) if offset * again > 0 else 0


def _greys_to_halve(meter: Photometer) -> tuple[int, int]:
    """Return a grey with about 1% of white's light, seeking it if need be, and one with 20%."""
    while True:
        shares = meter.shares()
        darker, dark = next(pair for pair in pairwise(shares) if shares[pair[1]] >= _DARK_SHARE)
        if shares[dark] < 4 * _DARK_SHARE or dark - darker < 2:
            lighter = [grey for grey in shares if grey > dark] or [WHITE]
            return dark, min(lighter, key=lambda grey: abs(shares[grey] - _MIDDLE_SHARE))
        meter.read((darker + dark) // 2)


def _read_halved(meter: Photometer, how: str, greys: Sequence[int]) -> list[_Halved]:
    """Read each of these greys halved, and compare all its readings so far with its whole light."""
    with meter.bench.dimmed() if how == DIMMED else nullcontext():
        for grey in (0, *greys) if how == DIMMED else greys:
            meter.read(grey, how)
    halved, whole = meter.greys(how), meter.greys() | {WHITE: Estimate(1, 0, 1)}
    black, step = halved.get(0, Estimate(0, 0, 1)), meter.log.resolution()
    results = []
    for grey in greys:
        share = max(whole[grey].share, _DARK_SHARE)
        # About one standard deviation: a real fault must not hide behind the noise.
        noise = math.hypot(halved[grey].margin, black.margin, whole[grey].margin / 2)
        results.append(
            _Halved((halved[grey].share - black.share) / share, (noise + 2 * step) / share)
        )
    return results
