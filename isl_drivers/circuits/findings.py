"""Checking a value against a limit, and the `Finding` that reports the result."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..units import format_si

_SLACK = 1e-9  # relative; a value this close to a limit is on it, despite floating-point error


class Finding(NamedTuple):
    """The result of one check by `islctl check`, `design` or `doctor`.

    Attributes:
        subject: What was checked, such as a device's name.
        status: "ok", "warning", "broken", or "unchecked" if something needed is not known.
        message: What was found.
        fix: What to do about it or, for some warnings, what its effect is. It may be empty.
        value: The worst-case value that was checked, in `unit`, if there is one.
        low: The lower limit in `unit`, if there is one.
        high: The upper limit in `unit`, if there is one.
        unit: Such as "V". With "%", the three numbers are percentages.
        source: Where the limit comes from, such as a datasheet's section.
        needs: The inputs that are missing, if that is why it is unchecked.
    """

    subject: str
    status: str
    message: str
    fix: str = ""
    value: float | None = None
    low: float | None = None
    high: float | None = None
    unit: str = ""
    source: str = ""
    needs: tuple[str, ...] = ()


class Limit(NamedTuple):
    """The range that a quantity must stay in.

    Attributes:
        what: The quantity's name, for messages.
        low: The lower bound in `unit`, or None.
        high: The upper bound in `unit`, or None.
        source: Where the limit comes from.
        warning: If given, a value outside the range is only a warning, and this is its advice.
        fix: The advice for when the limit is broken.
        above: The value must be strictly above `low`.
        below: The value must be strictly below `high`.
    """

    what: str
    low: float | None
    high: float | None
    unit: str
    source: str
    warning: str = ""
    fix: str = ""
    above: bool = False
    below: bool = False

    def allows(self, value: float) -> bool:
        """Whether the value is within the limit."""
        slack = abs(value) * _SLACK
        most, least = value + slack, value - slack
        if self.low is not None and (least <= self.low if self.above else most < self.low):
            return False
        return self.high is None or (most < self.high if self.below else least <= self.high)

    def check(self, subject: str, value: float, spread: Iterable[float] = ()) -> Finding:
        """Check a value, and report on the worst case.

        Args:
            value: The nominal value.
            spread: Other values that it can take, given the tolerances.
        """
        worst = min((value, *spread), key=self._margin)
        status, fix = "ok", ""
        if not self.allows(worst):
            status, fix = ("warning", self.warning) if self.warning else ("broken", self.fix)
        # A value that is just beyond a limit must not be rounded onto it.
        looks_allowed = self.allows(float(f"{worst:.4g}"))
        digits = 7 if status != "ok" and looks_allowed else 4
        nominal, at_worst = (format_si(number, self.unit, digits) for number in (value, worst))
        amount = nominal if nominal == at_worst else f"{nominal}, and {at_worst} at worst"
        message = f"{self.what} is {amount}; {self._bounds()}"
        return Finding(
            subject, status, message, fix, worst, self.low, self.high, self.unit, self.source
        )

    def unchecked(self, subject: str, needs: Sequence[str]) -> Finding:
        """The finding for when the value is unknown. `needs` names the inputs that are missing."""
        message = f"{self.what}: needs {', '.join(needs)}"
        bounds = self.low, self.high, self.unit, self.source
        return Finding(subject, "unchecked", message, "", None, *bounds, tuple(needs))

    def _margin(self, value: float) -> float:
        """The distance to the nearer bound. It is negative outside the range."""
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
    """A limit and the value to check against it, not yet turned into a `Finding`.

    Attributes:
        value: None if it is unknown.
        spread: Other values that it can take, given the tolerances.
        needs: The inputs that are missing, for when `value` is None.
    """

    limit: Limit
    value: float | None = None
    spread: Sequence[float] = ()
    needs: Sequence[str] = ()

    def finding(self, subject: str) -> Finding:
        if self.value is None:
            return self.limit.unchecked(subject, self.needs)
        return self.limit.check(subject, self.value, self.spread)


def fold_unchecked(findings: Sequence[Finding]) -> list[Finding]:
    """Merge each subject's unchecked findings into one, which takes the place of the first."""
    groups: dict[str | int, list[Finding]] = {}
    for index, finding in enumerate(findings):
        key = finding.subject if finding.status == "unchecked" else index
        groups.setdefault(key, []).append(finding)
    return [group[0] if len(group) == 1 else _merge(group) for group in groups.values()]


def _merge(unchecked: Sequence[Finding]) -> Finding:
    messages = [finding.message for finding in unchecked]
    lacking = [finding for finding in unchecked if finding.needs]
    if len(lacking) > 1:
        needs = dict.fromkeys(need for finding in lacking for need in finding.needs)
        others = [finding.message for finding in unchecked if not finding.needs]
        messages = [f"{len(lacking)} limits need {', '.join(needs)}", *others]
    return Finding(unchecked[0].subject, "unchecked", "; ".join(messages))
