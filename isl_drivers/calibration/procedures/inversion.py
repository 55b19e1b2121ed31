"""Finding a panel's inversion scheme, which decides the pattern that shows its flicker."""

from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import MeterError
from isl_drivers.inversions import INVERSIONS

from ..displays.patterns import Picture
from ..meters.replies import Reading
from .bench import Bench
from .vcom import linear, set_vcom

AUTO = "auto"  # in place of a pattern's name: find the inversion by measuring

_TRIAL_POSITIONS = (0.15, 0.85, 0.5)  # in the VCOM range: one at least is far from the best code
_CLEAR_LEAD = 2  # the right pattern flickers over this many times as much as the next
_LEAST_CHANGE = 1.25  # from one code to another, for flicker to count as following VCOM
_GREAT_LEAD = 5  # the patterns that are wrong do not differ from each other by this much


def find_inversion(bench: Bench, output: VcomOutput, codes: range) -> str:
    """Find the panel's inversion scheme, and return the name of its flicker pattern.

    With VCOM away from its best value, the pattern that matches the inversion flickers most. Every
    pattern is tried at up to three of `codes`, and VCOM is then put back. The one that stands out
    is read again, in case its reading was false.

    Raises:
        MeterError: No pattern stands out, or the meter failed.
    """

    def read(kind: str) -> Reading:
        bench.show(Picture(kind))
        return bench.flicker()

    so_far: list[Reading] = []
    with output.hold():
        for position in _TRIAL_POSITIONS:
            set_vcom(output, codes[int(position * len(codes))], bench.settle_s)
            readings, unit = {kind: read(kind) for kind in INVERSIONS}, bench.flicker_unit
            if leader := _leader(readings, unit, _CLEAR_LEAD):
                # A wrong pattern may have a small lead, if the right one's reading was too low.
                again = [leader] if _leader(readings, unit, _GREAT_LEAD) else INVERSIONS
                readings |= {kind: read(kind) for kind in again}
                if _leader(readings, unit, _CLEAR_LEAD) == leader:
                    return leader
            so_far += readings.values()
            if _all_follow_vcom(linear(so_far, unit)):
                return "frame"
    raise MeterError(
        "no pattern flickers clearly more than the others.",
        "Check that the picture is unscaled and that the probe is on the panel, "
        "or name the inversion with --pattern.",
    )


def _leader(readings: dict[str, Reading], unit: str, lead: float) -> str | None:
    """The pattern that flickers over `lead` times as much as any other, if there is one."""
    levels = linear(list(readings.values()), unit)
    (least, _), *_, (second, _), (most, kind) = sorted(zip(levels, readings, strict=True))
    return kind if most > lead * second and most > 2 * _CLEAR_LEAD * least else None


def _all_follow_vcom(levels: list[float]) -> bool:
    """Whether every pattern flickers more at one code than any does at another.

    That is the sign of frame inversion. Once every code has been tried, one reading may be false.
    """
    size = len(INVERSIONS)
    rounds = [sorted(levels[at : at + size]) for at in range(0, len(levels), size)]
    low, high = (1, -2) if len(rounds) == len(_TRIAL_POSITIONS) else (0, -1)
    return max(each[low] for each in rounds) > _LEAST_CHANGE * min(each[high] for each in rounds)
