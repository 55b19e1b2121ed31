"""The bench checks of the video link: how many greys it has, and whether it reaches the ends."""

from collections.abc import Iterable
from itertools import pairwise

from ..analysis.greys import Depth
from ._photometer import Photometer
from .bench import Bench
from .references import References

NEAR_WHITE, _CLIPPED = 251, 237  # a link that clips shows these as white

_BLACK_RESPONSE = 2e-3  # a rise in black, as a part of white, that is more than noise or drift


def check_depth(meter: Photometer) -> Depth:
    """See whether neighbouring greys read differently. A coarse link is part of the product."""
    solid, shares, resolution = meter.greys(), meter.shares(), meter.log.resolution()
    greys = list(shares)
    slopes = {  # a coarse link gives the grey after a multiple of 32 the same light
        grey: (shares[above] - shares[below]) / (above - below)
        for below, grey, above in zip(greys, greys[1:], greys[2:], strict=False)
        if grey % 32 == 0
    }
    doubts = {
        grey: solid[grey].margin + resolution + 0.005 * abs(shares[grey]) + 1e-6 for grey in slopes
    }
    grey = max(slopes, key=lambda grey: slopes[grey] / doubts[grey])
    if "all-greys" in meter.checks.waived or slopes[grey] < doubts[grey]:
        meter.checks.note("all-greys", "skipped", "the meter cannot tell neighbouring greys apart")
        return Depth()

    def rises(count: int) -> list[float]:
        for above in range(1, count + 1):
            meter.read(grey + above)
        lights = meter.shares()
        return [lights[b] - lights[a] for a, b in pairwise(range(grey, grey + count + 1))]

    depth, detail = Depth(), f"greys {grey} and {grey + 1} read differently"
    if not 0.6 < rises(1)[0] / slopes[grey] < 2.5:  # a far larger step may be a false reading
        meter.read(grey)
        rises(4)
        steps = rises(4)
        *_, second, largest = sorted(steps)
        if sum(steps) < slopes[grey]:
            depth = Depth(8, grey)
        elif largest + second > 0.85 * sum(steps):
            depth = Depth(4 if largest > 0.7 * sum(steps) else 2, grey + 1 + steps.index(largest))
    if depth.alike > 1:
        bits = 9 - depth.alike.bit_length()
        detail = f"the link or the panel has only {bits} bits, so {depth.alike} greys look alike"
    meter.checks.note("all-greys", "passed", detail, warn=depth.alike > 1)
    return depth


def check_clipping(meter: Photometer) -> None:
    """Refuse a link that stretches greys 16 to 235 over the whole range, and so loses the rest."""
    solid = meter.greys()
    if solid[NEAR_WHITE].share + solid[NEAR_WHITE].margin > 0.99 and solid[16].share < 3e-4:
        meter.read(_CLIPPED)  # as a poor table can be flat at both ends too, though less so
        if (light := meter.greys()[_CLIPPED]).share + light.margin > 0.99:
            detail = "the link clips, as HDMI's limited range does: 16 is black and 235 is white"
            meter.checks.require("full-range", False, detail)


def check_link(bench: Bench, references: References | None) -> None:
    """Check the link's range under a table that is not being fitted, if the references are known.

    The greys alone cannot tell: through a limited range, a gamma of 2.55 passes for 2.2.
    """
    if references:
        check_range(Photometer(bench), references, (0, -1))
    else:
        why = "it needs a gamma buffer's table and taps, so a limited range would go unseen"
        bench.checks.note("full-range", "skipped", why, warn=True)


def check_range(meter: Photometer, references: References, ends: Iterable[int]) -> None:
    """See that the link reaches the reference for black. The table is left at its start.

    Black should depend on that pair alone, so it must stay when the inner pairs are moved to either
    end. On a link of limited range it is really grey 16, and it follows them. White proves nothing,
    as a 6-bit panel's stops at 252.

    Args:
        ends: Those to move them to, as indices of the drives. White's is enough, if it is known.
    """
    if "full-range" in meter.checks.waived:
        return

    def follows(drive: int) -> bool:
        references.set(references.gathered(drive))
        rise = meter.sample(0)[1] - meter.log.black.at() - meter.log.black.scatter.margin
        references.set(references.start)
        if has_risen := rise > _BLACK_RESPONSE * meter.log.white.at():
            meter.read_end(0)  # the room's light would explain it better
        return has_risen

    for end in ends:
        if all(follows(references.start[end]) for _ in range(3)):  # once could be a false reading
            detail = "the link has a limited range, such as HDMI's 16 to 235, so black is not black"
            raise meter.checks.failure("full-range", detail)
    meter.checks.note("full-range", "passed", "black stays when the inner references move")
