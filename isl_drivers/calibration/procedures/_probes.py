"""The bench checks of the video link, and the sweep of greys that the checks rest on."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from ..analysis.table_fit import in_order
from ._linearity import Nonlinearity, check_linearity
from ._photometer import WHITE, Photometer
from ._reference_pairs import ReferencePairs

CHECKED_GREYS = (16, 32, 128)  # the darkest that is judged, and two for the checks to use

_GREYS_TO_A_WHITE = 20  # in a long sweep, white is read again this often
_RANGE_RESPONSE = 0.03  # a change in white that is more than noise or drift
_BLACK_RESPONSE = 1e-3  # likewise in black, as a part of white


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
    alike = _check_depth(meter)  # first, as the next check would notice a change of light in it
    nonlinearity = check_linearity(meter)
    _check_clipping(meter)
    return nonlinearity, alike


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
    if not 0.6 < rises(1)[0] / slopes[grey] < 2.5:  # a far larger step may be a false reading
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
    for _ in range(3):  # once could be a false reading, or noise
        pairs.set(squeezed)
        white = meter.sample(WHITE)
        if abs(white[1] / meter.log.white.at(white[0]) - 1) < _RANGE_RESPONSE:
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
