"""Finding a panel's inversion scheme, which decides the pattern that shows its flicker."""

from isl_drivers.chips import VcomOutput
from isl_drivers.errors import InputError, MeterError
from isl_drivers.inversions import INVERSIONS

from ..displays.patterns import Picture
from ..meters.replies import Reading
from .bench import Bench
from .vcom import linear, search_range, sweep

FLICKER_GREY = 128  # of a flicker pattern's lit sub-pixels

_TRIAL_POSITIONS = (0.15, 0.85, 0.5)  # in the VCOM range: one at least is far from the best code
_CLEAR_LEAD = 2  # the right pattern flickers over this many times as much as the next


def find_inversion(bench: Bench, output: VcomOutput) -> str:
    """Find the panel's inversion scheme, and return the name of its flicker pattern.

    With VCOM away from its best value, the pattern that matches the inversion flickers most. Every
    pattern is tried at up to three VCOM codes, and VCOM is then put back.

    Raises:
        InputError: The bench has no display.
        MeterError: No pattern stands out, or the meter failed.
    """
    if bench.display is None:
        raise InputError("finding the inversion takes a display.", "Add --display.")
    with output.claim():
        codes = search_range(output)
        readings: list[Reading] = []
        for position in _TRIAL_POSITIONS:
            for kind in INVERSIONS:
                bench.show(Picture(kind, FLICKER_GREY))
                code = codes[int(position * len(codes))]
                (sample,) = sweep(output, [code], bench.flicker, settle_s=bench.settle_s)
                readings += [sample.reading] if sample.reading else []
            levels = linear(readings)
            latest = levels[-len(INVERSIONS) :]
            (second, _), (most, kind) = sorted(zip(latest, INVERSIONS, strict=True))[-2:]
            if most > _CLEAR_LEAD * second and most > 2 * _CLEAR_LEAD * min(latest):
                return kind
            # Under frame inversion, every pattern flickers alike, and all of them follow VCOM.
            rounds = [levels[at : at + len(latest)] for at in range(0, len(levels), len(latest))]
            if max(map(min, rounds)) > 1.5 * min(map(max, rounds)):
                return "frame"
    raise MeterError(
        "no pattern flickers clearly more than the others.",
        "Check that the picture is unscaled and that the probe is on the panel, "
        "or name the inversion with --pattern.",
    )
