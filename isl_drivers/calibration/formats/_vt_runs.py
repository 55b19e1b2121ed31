"""Checks a V-T table that covers the same voltages more than once.

Each pass over the voltages is a run. Runs that agree are repeats, which `VTCurve` averages. Runs
that differ may be two panels or two temperatures, and their average would describe neither.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from isl_drivers.errors import InputError

from ._vt_columns import FEWEST_POINTS
from .tables import Row, Table

# How far runs may differ, as a fraction of the whole range of light. The tighter limit is for a
# run that is set apart from the one before by other rows, such as a gap or a header.
_MOST_BETWEEN_TABLES = 0.01
_MOST_WITHIN_A_TABLE = 0.05


class Point(NamedTuple):
    """One reading, and the row of the file that it came from."""

    volts: float
    light: float
    row: Row


def check_runs(table: Table, points: Sequence[Point]) -> list[str]:
    """Compare each run with the first. Returns a note for the user if readings will be averaged.

    Raises:
        InputError: Two runs are too far apart to be the same curve.
    """
    runs = [run for run in _split_runs(points) if len(run) >= FEWEST_POINTS]
    levels = [point.light for point in points]
    span = max(levels, default=0) - min(levels, default=0)
    first = sorted(runs[0], key=_volts) if runs else []
    widest = 0.0
    for before, run in pairwise(runs):
        apart = _distance(first, run) / (span or 1)
        start, end = run[0].row.number, run[-1].row.number
        is_new_table = start > before[-1].row.number + 1 and end - start < len(run)
        if apart > (_MOST_BETWEEN_TABLES if is_new_table else _MOST_WITHIN_A_TABLE):
            places = [table.place(*(point.row for point in curve)) for curve in (first, run)]
            raise InputError(
                f"{places[0]} and {places[1]} are two curves, {apart:.0%} apart.",
                f"Keep one in the file, or pick one, as in --rows {start}-{end}.",
            )
        widest = max(widest, apart)
    has_repeats = widest or len(set(map(_volts, points))) < len(points)
    spread = f" The runs are up to {widest:.1%} apart." if widest else ""
    return [f"readings at the same voltages were averaged.{spread}"] if has_repeats else []


def _volts(point: Point) -> float:
    return point.volts


def _split_runs(points: Sequence[Point]) -> list[list[Point]]:
    """Split the points into runs.

    A sweep ends where the voltage changes direction. If a sweep reads each voltage several times,
    its first readings are one run, its second readings another, and so on.
    """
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
    """How far the light of `run` strays from that of `first`, which is sorted by voltage.

    A point counts by how far it lies outside the readings of `first` on either side of it. The
    median of three points in a row is taken, so that one noisy reading does not count.
    """
    offsets = []
    for point in run:
        if first[0].volts <= point.volts <= first[-1].volts:
            at = bisect_left(first, point.volts, key=_volts)
            start = at if first[at].volts == point.volts else at - 1
            around = [neighbour.light for neighbour in first[start : at + 1]]
            offsets.append(point.light - min(max(point.light, min(around)), max(around)))
    triples = zip(offsets, offsets[1:], offsets[2:], strict=False)
    return max((abs(median(triple)) for triple in triples), default=0.0)
