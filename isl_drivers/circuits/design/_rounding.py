"""Rounds a design's parts to standard values without breaking its limits.

A design is a function that fills in a `Worksheet`. It is run first with exact values, to see which
limits the request itself breaks, and then with the nearest standard values. If those break any
more, or fall short of the request, it is run with every combination of the values nearby, and the
best is kept. So no design needs to know in which direction a part is safe to round.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from ...errors import InputError
from ...messages import unknown
from ..findings import Check, Finding
from ..series import SERIES
from ._sheet import Sheet, Worksheet
from ._validation import ensure

_WIDEST_TOLERANCE = 0.2


class _Violation(NamedTuple):
    what: str  # the limit's name
    status: str  # "warning" or "broken"


def solve(
    fill: Callable[[Worksheet], None], chip: str, series: str = "E96", tolerance: float = 0.0
) -> Sheet:
    """Run the design `fill` as the module describes, and return its best sheet."""
    if series not in SERIES:
        raise unknown("series", series, SERIES)
    ensure(0 <= tolerance <= _WIDEST_TOLERANCE, "a resistor's tolerance is from 0% to 20%")

    exact = Worksheet(chip, series, tolerance, None)
    fill(exact)

    def roundings() -> Iterator[Worksheet]:
        for choice in product(*exact.movable.values()):
            work = Worksheet(chip, series, tolerance, dict(zip(exact.movable, choice, strict=True)))
            with suppress(InputError):  # these values make no circuit, but others may
                fill(work)
                yield work

    attempts = roundings()
    nearest = next(attempts, None)
    if nearest is None:
        raise InputError(f"impossible: no {series} values make this circuit.", "Check the units.")
    at_first = _violations(nearest.checks)
    # Rounding must not hide that the request is beyond a limit, so it does not try to cure those.
    inherent = at_first & _violations(check._replace(spread=()) for check in exact.checks)
    best = nearest
    at_first |= _violations(nearest.requests)
    if at_first - inherent:
        best = min((nearest, *attempts), key=lambda work: _cost(work, inherent))

    sheet = best.sheet
    checks = [*best.checks, *best.requests]
    sheet.findings += [check.finding(chip) for check in checks]
    if best.moved:
        kept = sorted({violation.what for violation in at_first - _violations(checks)})
        reason = ", ".join(kept) or "a circuit that works"
        message = f"rounded {' and '.join(best.moved)} further, for the sake of: {reason}"
        sheet.findings.append(Finding(chip, "ok", message))
    return sheet


def _violations(checks: Iterable[Check]) -> set[_Violation]:
    return {
        _Violation(limit.what, "warning" if limit.warning else "broken")
        for limit, value, spread, _ in checks
        if value is not None and not all(map(limit.allows, (value, *spread)))
    }


def _cost(work: Worksheet, inherent: set[_Violation]) -> tuple[int, int, int, bool, float]:
    """A sort key: broken limits, unmet requests, warnings, whether any part moved, and how far."""
    statuses = [violation.status for violation in _violations(work.checks) - inherent]
    distance = sum(abs(math.log(part.standard / part.exact)) for part in work.sheet.parts.values())
    unmet = len(_violations(work.requests))
    return statuses.count("broken"), unmet, statuses.count("warning"), bool(work.moved), distance
