"""A V-T table that goes over the same voltages twice: repeats to average, or two curves?"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from isl_drivers.errors import InputError

from .tables import Row, Table

# Shares of the whole range of light, by which runs may differ.
_MOST_BETWEEN_TABLES = 0.01
_MOST_WITHIN_A_TABLE = 0.05

_FEWEST_POINTS = 4


class Point(NamedTuple):
    volts: float
    light: float
    row: Row


def check_runs(table: Table, points: Sequence[Point]) -> list[str]:
    """Refuse runs that are different curves. Returns a note if any are to be averaged."""
    runs = [run for run in _runs(points) if len(run) >= _FEWEST_POINTS]
    span = max((p.light for p in points), default=0) - min((p.light for p in points), default=0)
    first = sorted(runs[0], key=_volts) if runs else []
    widest = 0.0
    for before, run in pairwise(runs):
        apart = _distance(first, run) / (span or 1)
        is_new_table = run[0].row.number > before[-1].row.number + 1 and _is_unbroken(run)
        if apart > (_MOST_BETWEEN_TABLES if is_new_table else _MOST_WITHIN_A_TABLE):
            places = [table.place(*(point.row for point in each)) for each in (first, run)]
            raise InputError(
                f"{places[0]} and {places[1]} are two curves, {apart:.0%} apart.",
                f"Keep one in the file, or pick one, as in --rows {run[0].row.number}-"
                f"{run[-1].row.number}.",
            )
        widest = max(widest, apart)
    repeated = sum(count > 1 for count in Counter(map(_volts, points)).values())
    if not (repeated or widest):
        return []
    differing = f" The runs are up to {widest:.1%} apart." if widest else ""
    return [f"readings at the same voltages were averaged.{differing}"]


def _volts(point: Point) -> float:
    return point.volts


def _is_unbroken(run: Sequence[Point]) -> bool:
    return run[-1].row.number - run[0].row.number < len(run)


def _runs(points: Sequence[Point]) -> list[list[Point]]:
    """A run ends where the voltage changes direction. Second readings of each make another."""
    runs: defaultdict[tuple[int, int], list[Point]] = defaultdict(list)
    sweep, repeat, direction = 0, 0, 0.0
    for before, point in zip([None, *points], points, strict=False):
        step = point.volts - before.volts if before else 0.0
        repeat = repeat + 1 if before and not step else 0
        if step * direction < 0:
            sweep, direction = sweep + 1, 0.0
        else:
            direction = step or direction
        runs[sweep, repeat].append(point)
    return list(runs.values())


def _distance(first: Sequence[Point], run: Sequence[Point]) -> float:
    """The most by which `run` keeps to one side of `first`, over three points in a row."""
    offsets = []
    for point in run:
        if first[0].volts <= point.volts <= first[-1].volts:
            at = bisect_left(first, point.volts, key=_volts)
            start = at if first[at].volts == point.volts else at - 1
            around = [each.light for each in first[start : at + 1]]
            offsets.append(point.light - min(max(point.light, min(around)), max(around)))
    triples = zip(offsets, offsets[1:], offsets[2:], strict=False)
    return max((abs(median(triple)) for triple in triples), default=0.0)
