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

_DARK_SHARE, _MIDDLE_SHARE = 0.006, 0.35  # of the greys that are halved, besides white
_ROUNDS = 4  # of readings, while the sensor looks nonlinear
_SUSPECT = 0.3  # a fault of this part of its limit is read again
_MOST_DEAD_ZONE = 1e-3  # of white, which is 3 levels at grey 16
_MOST_BEND = 0.032  # the error in a halved reading of the middle grey, which is 4 levels
_MOST_SATURATION = 0.05  # and in one of white
_SURE = 0.004  # with less doubt than this, two rounds are enough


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
        """How much too high the ratio is, as a part of `expected`.

        An excess within the doubt counts for nothing, and one of twice the doubt counts in full.
        """
        excess = self.ratio / expected - 1
        beyond = max(abs(excess) - self.doubt - more_doubt, 0)
        return math.copysign(min(2 * beyond, abs(excess)), excess)


def check_linearity(meter: Photometer) -> Nonlinearity:
    """Halve the light of a dark grey, a middle one and white, and see that each reading halves.

    The light is halved by lighting every other row or, on a display that cannot do that, by halving
    the LED current. The LEDs need not be linear: the three readings only have to fall alike.
    """
    if {"linear-black", "linear-white"} <= set(meter.checks.waived):
        meter.read_ends()  # which would otherwise be read if anything had changed
        return Nonlinearity()
    for how in (ROWS, DIMMED):
        if _can_halve(meter, how) and (found := _check_halving(meter, how)) is not None:
            return found
    meter.read_ends()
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
            meter.read_ends()
        greys = (*_greys_to_halve(meter), WHITE)
        if not round_:  # twice, as one false reading could happen to cancel a fault
            _read_halved(meter, how, greys[::2])
        dark, middle, white = _read_halved(meter, how, greys)
        dark_share, middle_share, _ = map(meter.shares().__getitem__, greys)
        is_whole = min(middle.ratio, white.ratio) > 0.85
        is_blurred = max(middle.ratio, white.ratio) < 0.35
        is_one_picture = 0.7 * white.ratio < middle.ratio * middle_share < 1.4 * white.ratio
        if is_whole or is_blurred or (is_one_picture and middle_share < 0.5):
            if is_whole or round_:
                return None
            continue

        # Unlit rows pull on their lit neighbours through the source lines. Unlit columns do not.
        # That crosstalk can look like a bend in the sensor, or hide a part of a real one.
        if how == ROWS and abs(middle.excess(0.5)) > _SUSPECT * _MOST_BEND:
            (other,) = _read_halved(meter, COLUMNS, greys[1:2])
            caused_it = abs(other.ratio - 0.5) < abs(middle.ratio - 0.5) / 2
            hid_some = other.excess(0.5) / middle.excess(0.5) > 1
            if caused_it or hid_some:
                how = COLUMNS
                dark, middle, white = _read_halved(meter, how, greys)

        # Real LEDs do not halve, so the middle grey shows what they do.
        bend = 0 if how == DIMMED else middle.excess(0.5)
        half, doubt = middle if how == DIMMED else (0.5 + bend / 2, 0.0)
        black = abs(meter.log.black.at() / meter.log.white.at())  # which stripes may move too
        missing = -dark.excess(half, doubt + dark.doubt / 2 + 2 * abs(bend) * black / dark_share)
        dead_zone = missing * dark_share * half / (1 - half)
        parts_of_limits = (
            (dark.ratio / half - 1) * dark_share / _MOST_DEAD_ZONE,
            bend / _MOST_BEND,
            (middle.ratio / 0.5 - 1) * (how != DIMMED) / _MOST_SATURATION,
            (white.ratio / half - 1) / _MOST_SATURATION,
        )
        if max(map(abs, parts_of_limits)) < _SUSPECT or (round_ and white.doubt < _SURE):
            break

    found, right = Nonlinearity(dead_zone, bend, white.excess(half, doubt)), half / (1 + bend)

    def detail(grey: int, halved: _Halved) -> str:
        way = "at half the LED current" if how == DIMMED else f"with half the {how}s lit"
        return f"{way}, grey {grey} gives {halved.ratio:z.3f} of its light; {right:.3f} is right"

    if max(map(abs, parts_of_limits[1:])) > 1:
        meter.rule_out_noise(meter.log.white.scatter.margin / meter.log.white.at())
    # A sensor that saturates bends the middle grey, and that alone is no dead zone.
    is_sound = abs(dead_zone) <= _MOST_DEAD_ZONE or abs(dark.ratio / right - 1) < _MOST_SATURATION
    meter.checks.require("linear-black", is_sound, detail(greys[0], dark))
    if abs(white.excess(right, doubt)) <= _MOST_SATURATION and abs(bend) > _MOST_BEND:
        meter.checks.require("linear-white", False, detail(greys[1], middle))
    is_sound = abs(white.excess(right, doubt)) <= _MOST_SATURATION
    meter.checks.require("linear-white", is_sound, detail(WHITE, white))
    if "linear-black" in meter.checks.waived:
        return found._replace(dead_zone=0)
    return Nonlinearity(found.dead_zone) if "linear-white" in meter.checks.waived else found


def _greys_to_halve(meter: Photometer) -> tuple[int, int]:
    """Return a grey with about 1% of white's light, seeking it if need be, and one with 35%."""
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
        # Under two standard deviations: a real fault must not hide behind the noise.
        noise = math.hypot(halved[grey].margin, black.margin, whole[grey].margin / 2)
        results.append(
            _Halved((halved[grey].share - black.share) / share, (1.5 * noise + 2 * step) / share)
        )
    return results
