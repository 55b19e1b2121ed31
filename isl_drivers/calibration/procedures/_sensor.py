"""The bench checks that a reading is in proportion to what the pixels pass.

The lamp must not change with the picture, and when the light is halved, the reading must halve.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..analysis.greys import WHITE
from ..analysis.light_log import Estimate
from ..analysis.uncertainty import Nonlinearity
from ..displays.patterns import Picture
from ..meters.replies import CANDELAS
from ._photometer import COLUMNS, CORNERS, ROWS, Photometer

CORNER_GREYS = (32, 128)  # a lamp may dim for dark pictures alone, or a little for every one

_MOST_CORNER_CHANGE = 0.01, 1e-3  # as a part of the grey's light, and of white's for stray light
_DARK_SHARE, _MIDDLE_SHARE = 0.006, 0.35  # of the greys that are halved, besides white
_ROUNDS = 4  # of readings, while the sensor looks nonlinear
_SUSPECT = 0.3  # a fault of this part of its limit is read again
_MOST_DEAD_ZONE = 1e-3  # of white, which is 3 levels at grey 16
_MOST_BEND = 0.032  # the error in a halved reading of the middle grey, which is 4 levels
_MOST_SATURATION = 0.05  # and in one of white
_SURE = 0.004  # with less doubt than this, two rounds are enough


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


def check_sensor(meter: Photometer) -> Nonlinearity:
    """Check for adaptive dimming and then, as that would look like a bent sensor, for linearity.

    Only a meter that reports cd/m2 may go unproved, if the display cannot show the pictures.
    """
    checks, can_show = meter.checks, meter.bench.can_show
    if "dimming" not in checks.waived and can_show(Picture(CORNERS)):
        _check_dimming(meter)
    else:
        checks.note("dimming", "skipped", "the display cannot show white corners", warn=True)
    unproved = [name for name in ("linear-white", "linear-black") if name not in checks.waived]
    found = _check_halving(meter) if unproved and can_show(Picture(ROWS, WHITE)) else None
    if found is not None:
        return found
    meter.read_ends()  # a fault of the bench may be why the light did not halve
    why = "the display cannot show stripes pixel for pixel, so the meter is not proved linear"
    for name in unproved:
        if meter.bench.luminance_unit != CANDELAS:
            raise checks.failure(
                name,
                why,
                "Show the pictures unscaled, and see that the sensor does not saturate. If it is "
                "known to be linear, give --skip-check linear-white --skip-check linear-black.",
            )
        checks.note(name, "skipped", why, warn=True)
        checks.note("dimming", "skipped", "the display may not have shown the white corners")
    return Nonlinearity()


def _check_dimming(meter: Photometer) -> None:
    """See that a grey in the middle of the screen keeps its light when the corners turn white."""
    part, stray = _MOST_CORNER_CHANGE
    for grey in CORNER_GREYS:
        for round_ in range(_ROUNDS):
            if round_:
                meter.read(grey)
                meter.read_ends()
            meter.read(grey, CORNERS)
            plain, cornered = meter.greys()[grey], meter.greys(CORNERS)[grey]
            change = cornered.share - plain.share
            excess = abs(change) - part * plain.share - stray
            if excess <= 0:
                break
        is_steady = excess <= math.hypot(plain.margin, cornered.margin) + meter.log.resolution()
        detail = f"white corners change grey {grey} by {change:+z.2%} of white"
        cause = "" if is_steady else ", so the backlight dims with the picture"
        meter.checks.require("dimming", is_steady, detail + cause)


def _check_halving(meter: Photometer) -> Nonlinearity | None:
    """Light every other row of a dark grey, a middle one and white, and see that each halves.

    Returns:
        What was found, or None if the display does not show the stripes.
    """
    kind = ROWS
    greys: tuple[int, ...] = ()
    for round_ in range(_ROUNDS):
        if greys:  # the whole light of each may have been misread too
            for grey in set(greys) - {WHITE}:
                meter.read(grey)
            meter.read_ends()
        greys = (*_greys_to_halve(meter), WHITE)
        if not round_:  # twice, as one false reading could happen to cancel a fault
            _read_halved(meter, kind, greys[::2])
        dark, middle, white = _read_halved(meter, kind, greys)
        dark_share, middle_share, _ = map(meter.shares().__getitem__, greys)
        # Three signs that the stripes were not shown: nothing was unlit; a scaler mixed the rows
        # into a darker grey; or both greys gave one light, as the picture did not change.
        is_whole = min(middle.ratio, white.ratio) > 0.85
        is_blurred = max(middle.ratio, white.ratio) < 0.35
        is_one_picture = 0.7 * white.ratio < middle.ratio * middle_share < 1.4 * white.ratio
        if is_whole or is_blurred or (is_one_picture and middle_share < 0.5):
            if is_whole or round_:
                return None
            continue

        # Unlit rows pull on their lit neighbours through the source lines. Unlit columns do not.
        # That crosstalk can look like a bend in the sensor, or hide a part of a real one.
        if kind == ROWS and abs(middle.excess(0.5)) > _SUSPECT * _MOST_BEND:
            (other,) = _read_halved(meter, COLUMNS, greys[1:2])
            caused_it = abs(other.ratio - 0.5) < abs(middle.ratio - 0.5) / 2
            hid_some = other.excess(0.5) / middle.excess(0.5) > 1
            if caused_it or hid_some:
                kind = COLUMNS
                dark, middle, white = _read_halved(meter, kind, greys)

        bend = middle.excess(0.5)
        half = 0.5 + bend / 2  # what the other two read, if that bend is all that is wrong
        black = abs(meter.log.black.at() / meter.log.white.at())  # which stripes may move too
        # A dead zone `z` takes the same from a whole reading `w` as from a halved one. So the ratio
        # is `half` less `z * (1 - half) / w`, and `z` follows from the part that is missing.
        missing = -dark.excess(half, dark.doubt / 2 + 2 * abs(bend) * black / dark_share)
        found = Nonlinearity(missing * dark_share * half / (1 - half), bend, white.excess(half))
        parts_of_limits = (
            (dark.ratio / half - 1) * dark_share / _MOST_DEAD_ZONE,
            bend / _MOST_BEND,
            (middle.ratio / 0.5 - 1) / _MOST_SATURATION,
            (white.ratio / half - 1) / _MOST_SATURATION,
        )
        if max(map(abs, parts_of_limits)) < _SUSPECT or (round_ and white.doubt < _SURE):
            break

    def require(name: str, is_sound: bool, grey: int, halved: _Halved) -> None:
        seen = f"with half the {kind}s lit, grey {grey} gives {halved.ratio:z.3f} of its light"
        meter.checks.require(name, is_sound, f"{seen}; 0.500 is right")

    if max(map(abs, parts_of_limits[1:])) > 1:
        meter.rule_out_noise(meter.log.white.scatter.margin / meter.log.white.at())
    # A sensor that saturates bends the middle grey, and that alone is no dead zone.
    is_halved = abs(dark.ratio / 0.5 - 1) < _MOST_SATURATION
    require("linear-black", is_halved or abs(found.dead_zone) <= _MOST_DEAD_ZONE, greys[0], dark)
    require("linear-white", abs(white.excess(0.5)) <= _MOST_SATURATION, WHITE, white)
    require("linear-white", abs(bend) <= _MOST_BEND, greys[1], middle)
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


def _read_halved(meter: Photometer, kind: str, greys: Sequence[int]) -> list[_Halved]:
    """Read each of these greys halved, and compare all its readings so far with its whole light."""
    for grey in greys:
        meter.read(grey, kind)
    halved, whole = meter.greys(kind), meter.greys() | {WHITE: Estimate(1, 0, 1)}
    results = []
    for grey in greys:
        share = max(whole[grey].share, _DARK_SHARE)
        # Under two standard deviations: a real fault must not hide behind the noise.
        noise = 1.5 * math.hypot(halved[grey].margin, whole[grey].margin / 2)
        doubt = noise + 2 * meter.log.resolution()
        results.append(_Halved(halved[grey].share / share, doubt / share))
    return results
