"""The result of a design: parts, what their standard values give, and the limits."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...errors import InputError
from ...messages import require, unknown
from ...units import format_si
from .. import divider
from ..limits import Finding, Limit
from ..series import SERIES

PMICS = ("ISL97649A", "ISL78419")

_SMALLEST, _LARGEST = 1e-15, 1e12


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


class Worksheet(Sheet):
    """A sheet that is being filled in."""

    def part(self, name: str, exact: float, unit: str, *, at_least: bool = False) -> float:
        """Add a part, and return the nearest standard value, or the next one up."""
        if self.series not in SERIES:
            raise unknown("series", self.series, SERIES)
        possible(_SMALLEST <= exact <= _LARGEST, f"{name} would be {format_si(exact, unit)}")
        eseries = require("eseries", "eseries")
        series = self.series if unit == "Ω" else "E24"
        find = eseries.find_greater_than_or_equal if at_least else eseries.find_nearest
        standard = float(find(eseries.ESeries[series], float(f"{exact:.9g}")))
        self.parts[name] = Part(exact, standard, unit, series)
        return standard

    def given(self, name: str, value: float, unit: str) -> float:
        self.parts[name] = Part(value, value, unit, "")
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
        self.results[name] = Figure(value, unit)
        return value

    def hold(self, limit: Limit, value: float) -> None:
        self.findings.append(limit.check(self.chip, value))

    def board_line(self, key: str, value: float, unit: str) -> None:
        spelled = format_si(value, unit, 6).replace(" ", "").removesuffix("Ω")
        self.board_lines.append(f'{key} = "{spelled}"')


def possible(condition: bool, reason: str) -> None:
    if not condition:
        raise InputError(f"impossible: {reason}.")


def positive(values: Mapping[str, float | None], *, or_zero: Collection[str] = ()) -> None:
    for name, value in values.items():
        if value is not None and not (value == 0 and name in or_zero):
            possible(value > 0, f"{name} must be above zero, not {value:g}")
            possible(_SMALLEST <= value <= _LARGEST, f"{name} cannot be {value:g}")


def one_of(chip: str, chips: Collection[str]) -> str:
    if chip.upper() not in chips:
        raise InputError(f"this design is not for the {chip}.", f"It is for {', '.join(chips)}.")
    return chip.upper()
