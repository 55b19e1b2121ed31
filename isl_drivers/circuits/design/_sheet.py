"""The result of a design: parts, what their standard values give, and the limits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...units import format_si
from .. import divider
from ..findings import Check, Finding, Limit
from ..limits import Spread
from ..series import neighbours
from ._request import LARGEST, SMALLEST, possible

# The standard values to try on each side of an exact one. The first may be within the spread of
# the chip and the resistors, and a part much further off would not be what was asked for.
_REACH = {"E24": 2, "E96": 4}


class Part(NamedTuple):
    exact: float
    standard: float
    unit: str
    series: str  # empty for a value that was given


class Figure(NamedTuple):
    value: float
    unit: str


@dataclass
class Sheet:
    chip: str
    series: str = "E96"  # for resistors; capacitors are E24
    parts: dict[str, Part] = field(default_factory=dict)
    results: dict[str, Figure] = field(default_factory=dict)  # with the standard values
    findings: list[Finding] = field(default_factory=list)
    board_lines: list[str] = field(default_factory=list)


class Worksheet:
    """A sheet that is being filled in, for one way of rounding its parts.

    `ranks` says which standard value a part takes, from 0 for the first choice, which is the
    default. With None, no part is rounded.
    """

    def __init__(
        self, chip: str, series: str, tolerance: float, ranks: Mapping[str, int] | None
    ) -> None:
        self.chip = chip
        self.tolerance = tolerance
        self.checks: list[Check] = []
        self.movable: dict[str, range] = {}  # the ranks that a part may take, if it may move
        self.sheet = Sheet(chip, series)
        self._ranks = ranks

    def part(
        self,
        name: str,
        exact: float,
        unit: str,
        *,
        least: float | None = None,
        movable: bool = True,
    ) -> float:
        """Add a part. Its first choice is the nearest standard value, or the next from `least`."""
        possible(SMALLEST <= exact <= LARGEST, f"{name} would be {format_si(exact, unit)}")
        series = self.sheet.series if unit == "Ω" else "E24"
        if least is None:
            under, over = neighbours(series, exact, _REACH[series])
            choices = sorted(under + over, key=lambda each: abs(each - exact))
        else:
            under, over = neighbours(series, least, _REACH[series])
            choices = over + under
        standard = exact if self._ranks is None else choices[self._ranks.get(name, 0)]
        self.sheet.parts[name] = Part(exact, standard, unit, series)
        if movable:
            self.movable[name] = range(len(choices))
        return standard

    def given(self, name: str, value: float, unit: str) -> float:
        self.sheet.parts[name] = Part(value, value, unit, "")
        return value

    def divider(
        self, reference: float, voltage: float, r_lower: float | None, total: float, stem: str = ""
    ) -> tuple[float, float]:
        """R_upper and R_lower for a voltage, adding up to about `total` unless R_lower is given."""
        possible(voltage > reference, f"{voltage:g} V is not above the {reference:g} V reference")
        if r_lower is None:
            lower = self.part(f"{stem}r_lower", total * reference / voltage, "Ω")
        else:
            lower = self.given(f"{stem}r_lower", r_lower, "Ω")
        upper = self.part(f"{stem}r_upper", lower * divider.ratio_for(reference, voltage), "Ω")
        return upper, lower

    def result(self, name: str, value: float, unit: str) -> float:
        self.sheet.results[name] = Figure(value, unit)
        return value

    def spread(self, name: str, spread: Spread, unit: str) -> Spread:
        """Add how far the result `name` can stray."""
        self.result(f"{name}_lowest", spread.low, unit)
        self.result(f"{name}_highest", spread.high, unit)
        return spread

    def hold(self, limit: Limit, value: float, spread: Iterable[float] = ()) -> None:
        """Add a limit. Rounding makes room for `spread`, if `value` is within the limit."""
        self.checks.append(Check(limit, value, tuple(spread)))

    def board_line(self, key: str, value: float, unit: str) -> None:
        spelled = format_si(value, unit, 6).replace(" ", "").removesuffix("Ω")
        self.sheet.board_lines.append(f'{key} = "{spelled}"')
