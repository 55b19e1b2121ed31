"""Holding a value against a limit, and saying how it went."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..units import format_si

_SLACK = 1e-9  # so that floating point cannot move a value that is on a limit off it
_NEEDS = ": needs "


class Finding(NamedTuple):
    subject: str
    status: str  # "ok", "warning", "broken" or "unchecked"
    message: str
    fix: str = ""
    value: float | None = None
    low: float | None = None
    high: float | None = None
    unit: str = ""
    source: str = ""


class Limit(NamedTuple):
    what: str
    low: float | None
    high: float | None
    unit: str
    source: str
    warning: str = ""  # if given, going beyond the limit has this effect and is no failure
    fix: str = ""  # the next step when it is broken
    above: bool = False  # the value may not be on `low`
    below: bool = False  # nor on `high`

    def allows(self, value: float) -> bool:
        slack = abs(value) * _SLACK
        if self.low is not None and (
            value - slack <= self.low if self.above else value + slack < self.low
        ):
            return False
        return self.high is None or (
            value + slack < self.high if self.below else value - slack <= self.high
        )

    def check(self, subject: str, value: float, spread: Iterable[float] = ()) -> Finding:
        """`spread` is what tolerances can make of `value`. The worst of them all is held."""
        worst = min((value, *spread), key=self._margin)
        status, fix = "ok", ""
        if not self.allows(worst):
            status, fix = ("warning", self.warning) if self.warning else ("broken", self.fix)
        # A value that is just beyond a limit must not be rounded onto it.
        looks_allowed = self.allows(float(f"{worst:.4g}"))
        digits = 7 if status != "ok" and looks_allowed else 4
        nominal, at_worst = (format_si(each, self.unit, digits) for each in (value, worst))
        amount = nominal if nominal == at_worst else f"{nominal}, and {at_worst} at worst"
        message = f"{self.what} is {amount}; {self._bounds()}"
        return Finding(
            subject, status, message, fix, worst, self.low, self.high, self.unit, self.source
        )

    def unchecked(self, subject: str, needs: Iterable[str]) -> Finding:
        message = f"{self.what}{_NEEDS}{', '.join(needs)}"
        return Finding(
            subject, "unchecked", message, "", None, self.low, self.high, self.unit, self.source
        )

    def _margin(self, value: float) -> float:
        over_low = float("inf") if self.low is None else value - self.low
        under_high = float("inf") if self.high is None else self.high - value
        return min(over_low, under_high)

    def _bounds(self) -> str:
        bounds = []
        if self.low is not None:
            bounds.append(f"{'above' if self.above else 'min'} {format_si(self.low, self.unit)}")
        if self.high is not None:
            bounds.append(f"{'below' if self.below else 'max'} {format_si(self.high, self.unit)}")
        return ", ".join(bounds)


class Check(NamedTuple):
    """A limit, and the value to hold against it or what is needed to know that."""

    limit: Limit
    value: float | None = None
    spread: Sequence[float] = ()
    needs: Sequence[str] = ()

    def finding(self, subject: str) -> Finding:
        if self.value is None:
            return self.limit.unchecked(subject, self.needs)
        return self.limit.check(subject, self.value, self.spread)


def fold_unchecked(findings: Sequence[Finding]) -> list[Finding]:
    """The findings with each subject's unchecked ones made one, in the place of the first."""
    folded, seen = [], set()
    for finding in findings:
        if finding.status != "unchecked":
            folded.append(finding)
        elif finding.subject not in seen:
            seen.add(finding.subject)
            alike = [
                each
                for each in findings
                if (each.subject, each.status) == (finding.subject, "unchecked")
            ]
            folded.append(finding if len(alike) == 1 else _as_one(alike))
    return folded


def _as_one(unchecked: Sequence[Finding]) -> Finding:
    wanting = [each.message for each in unchecked if _NEEDS in each.message]
    parts = [each.message for each in unchecked if _NEEDS not in each.message]
    if len(wanting) > 1:
        needs = [need for each in wanting for need in each.partition(_NEEDS)[2].split(", ")]
        wanting = [f"{len(wanting)} limits need {', '.join(dict.fromkeys(needs))}"]
    return Finding(unchecked[0].subject, "unchecked", "; ".join(wanting + parts))
