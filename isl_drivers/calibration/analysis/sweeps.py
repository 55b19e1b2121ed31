"""Tells the sweeps of a V-T measurement, and the readings that disagree with the others."""

from bisect import bisect_left, insort
from collections.abc import Collection, Sequence
from itertools import pairwise

Points = dict[int, tuple[float, float]]  # volts and light, by the number of their row in a file


def is_sweep(values: Sequence[float]) -> bool:
    """Whether numbers go in even steps, and not up to 1 or 100 as shares of the light do."""
    steps = [after - before for before, after in pairwise(values)] or [0]
    return max(steps) - min(steps) < 0.05 * abs(steps[0]) and max(values) not in (1, 100)


def lies_below_zero(lights: Collection[float]) -> bool:
    """Whether a quarter of the readings are ten times as far below 0 as any is above it.

    They are not if black has noise or an offset, or if one is a mark such as -999.
    """
    return bool(lights) and -sorted(lights)[len(lights) // 4] > 10 * max(lights)


def upright(points: Points, readings: Collection[float]) -> Points:
    """The points, turned over if they come from an inverting amplifier.

    Args:
        readings: The whole sweep as it was written, as the points may be only its dark end. It may
            be in decibels, which lie below 0 too, but then no point does.
    """
    has_negative = any(light < 0 for _, light in points.values())
    sign = -1 if has_negative and lies_below_zero(readings) else 1
    return {number: (volts, sign * light) for number, (volts, light) in points.items()}


def compare_sweeps(points: Points) -> tuple[list[int], float]:
    """Find the points that go back over voltages that were swept already.

    Args:
        points: In the order of their measuring.

    Returns:
        The number of each such point, and how far they lie from the first sweep, as a share of its
        range. The furthest and a twentieth more are passed over, as noise.
    """
    first, offsets = dict[float, float](), dict[int, float]()
    swept: list[float] = []  # the voltages of `first`, in order
    for number, (volts, light) in points.items():
        if swept and swept[0] <= volts <= swept[-1]:
            offsets[number] = _distance(first, swept, volts, light)
        else:
            first[volts] = light
            insort(swept, volts)
    if len(offsets) < 2:
        return list(offsets), 0.0
    span = max(first.values()) - min(first.values()) or 1
    return list(offsets), sorted(offsets.values())[-2 - len(offsets) // 20] / span


def _distance(first: dict[float, float], swept: list[float], volts: float, light: float) -> float:
    """How far a reading lies from the line between the `first` ones on either side of it.

    The curve may bend between them, and the more so the more of the range that they span.
    """
    if volts in first:
        return abs(light - first[volts])
    at = bisect_left(swept, volts)
    low, high = swept[at - 1 : at + 1]
    rise, gap = first[high] - first[low], high - low
    bend = 2 * abs(rise) * gap / (swept[-1] - swept[0])
    return max(0, abs(light - first[low] - rise * (volts - low) / gap) - bend)


def far_from_the_rest(points: Points) -> set[int]:
    """The number of each light below 0 or above 1 that is further from the rest than their range.

    A logarithm is never below 0 once it is linear, so next to nothing counts too, as -999 dB gives.
    """
    levels = sorted({light for _, light in points.values()})
    if len(levels) < 3:
        return set()
    least, most = min(0, 2 * levels[1] - levels[-1]), max(1, 2 * levels[-2] - levels[0])
    far = {light for light in levels if not least <= light <= most or 0 < light < 1e-30}
    return {number for number, (_, light) in points.items() if light in far}
