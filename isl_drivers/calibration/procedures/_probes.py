"""The bench checks that take readings of their own: of the sensor, and of the video link."""

import math
from collections.abc import Iterable, Sequence
from contextlib import nullcontext, suppress
from itertools import pairwise
from typing import NamedTuple

from isl_drivers.errors import InputError

from ..analysis.light_log import Estimate
from ..analysis.table_fit import in_order
from ..displays.patterns import Picture
from ._photometer import DIMMED, STRIPED, WHITE, Photometer
from ._reference_pairs import ReferencePairs

CHECKED_GREYS = (16, 32, 128)  # the darkest that is judged, and two for the checks to use

_GREYS_TO_A_WHITE = 20  # in a long sweep, white is read again this often
_DARK_SHARE, _MIDDLE_SHARE = 0.006, 0.2  # of the greys that are halved, besides white
_ROUNDS = 4  # of readings, while the sensor looks nonlinear
_SUSPECT = 0.3  # a fault of this part of its limit is read again
_MOST_DEAD_ZONE = 1e-3  # of white, which is 3 levels at grey 16
_MOST_SATURATION = 0.05
_MOST_CROSSTALK = 0.05  # stripes are rarely exactly half as bright, even to a perfect sensor
_RANGE_RESPONSE = 0.08  # a change in white that is more than noise or drift
_BLACK_RESPONSE = 1e-3  # likewise in black, as a part of white


class Nonlinearity(NamedTuple):
    """How a sensor departs from a straight line, beyond what noise could explain.

    Attributes:
        dead_zone: The light that it misses near black, as a share of white.
        saturation: How much too high it reads half of white: 0.02 is 2%.
    """

    dead_zone: float = 0.0
    saturation: float = 0.0

    def errors(self, share: float) -> tuple[float, float]:
        """Return what each fault may have taken from a reading of this share."""
        # A hard clip raises every share alike. A gradual one bends the middle 2.5 times as far.
        bend = max(1, 2.5 * (1 - share))
        return self.dead_zone * (1 - share), -self.saturation * share * bend


class _Halved(NamedTuple):
    """The part of a grey's light that is read when it is halved, and how far noise may move it."""

    ratio: float
    doubt: float  # as a part of the ratio

    def excess(self, expected: float, more_doubt: float = 0) -> float:
        """How much too high the ratio is, as a part of `expected`, beyond all doubt."""
        excess = self.ratio / expected - 1
        return math.copysign(max(abs(excess) - self.doubt - more_doubt, 0), excess)


def sweep_and_check(meter: Photometer, greys: Iterable[int]) -> tuple[Nonlinearity, int]:
    """Read these greys and `CHECKED_GREYS`, and then make the checks that rest on them.

    Returns:
        The sensor's nonlinearity, and how many greys in a row the link shows alike.
    """
    for count, grey in enumerate(sorted({*greys, *CHECKED_GREYS} - {0, WHITE}), 1):
        meter.read(grey)
        if count % _GREYS_TO_A_WHITE == 0:
            meter.read_end(WHITE)
    meter.read_ends()
    found = _check_linearity(meter), _check_depth(meter)
    _check_clipping(meter)
    return found


def _check_linearity(meter: Photometer) -> Nonlinearity:
    """Halve the light of a dark grey, a middle one and white, and see that each reading halves.

    The light is halved by lighting every other row or, on a display that cannot do that, by halving
    the LED current. The LEDs need not be linear: the three readings only have to fall alike.
    """
    if {"linear-black", "linear-white"} <= set(meter.checks.waived):
        return Nonlinearity()
    for how in (STRIPED, DIMMED):
        if _can_halve(meter, how) and (found := _check_halving(meter, how)) is not None:
            return found
    why = "it needs a display that shows stripes pixel for pixel, or the board's backlight"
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
    dark_grey, middle_grey = _greys_to_halve(meter)
    shares = meter.shares()
    black_level = abs(meter.log.black.at() / meter.log.white.at())
    for round_ in range(_ROUNDS):
        if round_:
            for grey in {dark_grey, middle_grey} - {WHITE}:
                meter.read(grey)
            meter.read_end(WHITE)
        dark, middle, white = _read_halved(meter, how, (dark_grey, middle_grey, WHITE))
        is_whole = min(middle.ratio, white.ratio) > 0.85
        is_blurred = max(middle.ratio, white.ratio) < 0.35
        is_one_picture = 0.7 * white.ratio < middle.ratio * shares[middle_grey] < 1.4 * white.ratio
        if is_whole or is_blurred or (is_one_picture and shares[middle_grey] < 0.5):
            if is_whole or round_:
                return None
            continue

        # The middle grey shows what halving really does, on this panel or with these LEDs.
        crosstalk = middle.excess(0.5) if how == STRIPED else 0
        half, doubt = (0.5 + crosstalk / 2, 0.0) if how == STRIPED else middle
        on_black = 2 * abs(crosstalk) * black_level / shares[dark_grey]  # it may move black too
        dead_zone = -dark.excess(half, doubt + on_black) * shares[dark_grey] * half / (1 - half)
        is_suspect = (
            abs(dead_zone) > _SUSPECT * _MOST_DEAD_ZONE
            or abs(white.ratio / half - 1) > _SUSPECT * _MOST_SATURATION
            or abs(crosstalk) > _MOST_CROSSTALK
        )
        if not is_suspect:
            break

    def detail(grey: int, halved: _Halved, right: float) -> str:
        way = "with half the rows lit" if how == STRIPED else "at half the LED current"
        return f"{way}, grey {grey} gives {halved.ratio:z.3f} of its light; {right:.3f} is right"

    is_bent = abs(crosstalk) > _MOST_CROSSTALK  # so the middle grey is misread too
    right, saturation = 0.5 if is_bent else half, white.excess(half, doubt)
    is_sound = abs(dead_zone) <= _MOST_DEAD_ZONE or abs(dark.ratio / right - 1) < _MOST_CROSSTALK
    meter.checks.require("linear-black", is_sound, detail(dark_grey, dark, right))
    is_sound = abs(saturation) <= _MOST_SATURATION and not is_bent
    meter.checks.require("linear-white", is_sound, detail(WHITE, white, right))
    return Nonlinearity(
        0 if "linear-black" in meter.checks.waived else dead_zone,
        0 if "linear-white" in meter.checks.waived else saturation,
    )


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


def _check_depth(meter: Photometer) -> int:
    """See whether neighbouring greys read differently. Returns how many in a row are alike."""
    checks, solid, resolution = meter.checks, meter.greys(), meter.log.resolution()
    shares = meter.shares()
    greys = list(shares)
    slopes = {  # a coarse link gives the grey after a multiple of 32 the same light
        grey: (shares[above] - shares[below]) / (above - below)
        for below, grey, above in zip(greys, greys[1:], greys[2:], strict=False)
        if grey % 32 == 0
    }
    doubts = {
        grey: solid[grey].margin + resolution + 0.005 * abs(shares[grey]) + 1e-6 for grey in slopes
    }
    grey = max(slopes, key=lambda grey: slopes[grey] / doubts[grey], default=0)
    if "all-greys" in checks.waived or not grey or slopes[grey] < doubts[grey]:
        checks.skip("all-greys", "the meter cannot tell neighbouring greys apart")
        return 1

    def rises(count: int) -> list[float]:
        for above in range(1, count + 1):
            meter.read(grey + above)
        lights = meter.greys()
        return [
            lights[b].share - lights[a].share for a, b in pairwise(range(grey, grey + count + 1))
        ]

    alike = 1
    if rises(1)[0] < 0.6 * slopes[grey]:
        meter.read(grey)
        rises(4)
        *_, second, largest = steps = sorted(rises(4))
        if sum(steps) < slopes[grey]:
            alike = 8
        elif largest + second > 0.85 * sum(steps):
            alike = 4 if largest > 0.7 * sum(steps) else 2
    detail = f"greys {grey} and {grey + 1} read differently"
    if alike > 1:
        bits = 9 - alike.bit_length()
        detail = f"the link or the panel has only {bits} bits, so {alike} greys in a row look alike"
    checks.note("all-greys", True, detail, warn=alike > 1)
    return alike


def _check_clipping(meter: Photometer) -> None:
    """Notice a link that stretches greys 16 to 235 over the whole range, and so loses the rest."""
    solid = meter.greys()
    top = [light for grey, light in solid.items() if 236 <= grey <= 248]
    if top and all(light.share + light.margin > 0.99 for light in top) and solid[16].share < 3e-4:
        detail = "the link clips, as HDMI's limited range does: 16 is black and 235 is white"
        meter.checks.note("full-range", True, detail, warn=True)


def check_range(
    meter: Photometer, pairs: ReferencePairs, drives: Sequence[int]
) -> tuple[int, int] | None:
    """See whether the link reaches the outermost references. The table is left at `drives`.

    White should depend on one pair of references alone, so it must stay when all the inner pairs
    are moved to the middle. On a link of limited range, white is really grey 235, and it follows.

    Returns:
        None if it does. Otherwise, the levels that the panel most likely gets for black and white.
    """
    middle = (drives[0] + drives[-1]) / 2
    squeezed = in_order([drives[0], *[middle] * (len(drives) - 2), drives[-1]])
    for _ in range(2):  # once could be a false reading
        pairs.set(squeezed)
        white = meter.sample(WHITE)
        if abs(white[1] / meter.log.white.at() - 1) < _RANGE_RESPONSE:
            pairs.set(drives)
            meter.read_end(WHITE, white)
            meter.checks.note("full-range", True, "white stays when the inner references move")
            return None
        black = meter.sample(0)[1] - meter.log.black.at()
        pairs.set(drives)
        meter.read_end(WHITE)  # or else the probe has moved
    if black < _BLACK_RESPONSE * meter.log.white.at():
        link, seen = (0, 252), "white follows the inner references, so the link stops short of 255"
    else:
        link, seen = (16, 235), "the link has a limited range of 16 to 235, as HDMI to a TV has"
    meter.checks.note("full-range", True, f"{seen}, and the table suits only this link", warn=True)
    return link
