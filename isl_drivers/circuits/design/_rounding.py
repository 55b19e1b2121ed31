"""Rounding a design's parts to the standard values that keep its limits.

A design is a function that fills in a worksheet. It is run with exact values, to see what the
request itself breaks, and with the nearest standard ones. If those break anything more, it is run
with the other values close by. So no design has to know which side of a part is the safe one.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import NamedTuple, NoReturn

from ...errors import InputError
from ...messages import unknown
from ..findings import Check, Finding
from ..series import SERIES
from ._request import possible
from ._sheet import Sheet, Worksheet

_WIDEST_TOLERANCE = 0.2


class _Fault(NamedTuple):
    what: str
    status: str


class _Attempt(NamedTuple):
    work: Worksheet
    moved: list[str]  # the parts that are not at their first choice
    faults: set[_Fault]


def solve(
    fill: Callable[[Worksheet], None], chip: str, series: str = "E96", tolerance: float = 0.0
) -> Sheet:
    if series not in SERIES:
        raise unknown("series", series, SERIES)
    possible(0 <= tolerance <= _WIDEST_TOLERANCE, "a resistor's tolerance is from 0% to 20%")

    exact = Worksheet(chip, series, tolerance, None)
    fill(exact)

    def roundings() -> Iterator[_Attempt]:
        for choice in product(*exact.movable.values()):
            ranks = dict(zip(exact.movable, choice, strict=True))
            work = Worksheet(chip, series, tolerance, ranks)
            try:
                fill(work)
            except InputError:  # these values make no circuit, but others may
                continue
            yield _Attempt(work, [name for name in ranks if ranks[name]], _faults(work.checks))

    attempts = roundings()
    best = nearest = next(attempts, None) or _no_circuit(series)
    # Rounding must not hide that the request is beyond a limit, so it leaves those faults alone.
    requested = nearest.faults & _faults(check._replace(spread=()) for check in exact.checks)
    if nearest.faults - requested:
        best = min((nearest, *attempts), key=lambda each: _cost(each, requested))

    sheet = best.work.sheet
    sheet.findings += [check.finding(chip) for check in best.work.checks]
    if best.moved:
        kept = sorted({fault.what for fault in nearest.faults - best.faults})
        reason = ", ".join(kept) or "a circuit that works"
        message = f"rounded {' and '.join(best.moved)} further, for the sake of: {reason}"
        sheet.findings.append(Finding(chip, "ok", message))
    return sheet


def _no_circuit(series: str) -> NoReturn:
    raise InputError(f"impossible: no {series} values make this circuit.", "Check the units.")


def _faults(checks: Iterable[Check]) -> set[_Fault]:
    outcomes = (_Fault(check.limit.what, check.finding("").status) for check in checks)
    return {each for each in outcomes if each.status in ("warning", "broken")}


def _cost(attempt: _Attempt, requested: set[_Fault]) -> tuple[int, int, bool, float]:
    """In order of weight: broken limits, warnings, leaving the first choices, and how far."""
    statuses = [fault.status for fault in attempt.faults - requested]
    parts = attempt.work.sheet.parts.values()
    distance = sum(abs(math.log(part.standard / part.exact)) for part in parts)
    return statuses.count("broken"), statuses.count("warning"), bool(attempt.moved), distance
