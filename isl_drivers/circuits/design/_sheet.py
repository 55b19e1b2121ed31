"""A design's result (`Sheet`), and the `Worksheet` on which it is worked out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...units import format_si
from .. import divider, limits, rules
from ..findings import Check, Finding, Limit
from ..limits import Reference, Spread
from ..series import neighbours
from ..tolerance import extremes
from ._validation import LARGEST, SMALLEST, ensure

# How many standard values to try on each side of an exact one. One step may not clear the
# variation of the chip and the resistors, and many steps would stray too far from the request.
_REACH = {"E24": 2, "E96": 4}

REQUEST = "the request"  # the source of a limit that the caller set, and not a datasheet

Divider = tuple[float, float]  # R_upper and R_lower, in ohms


class Part(NamedTuple):
    """A resistor or a capacitor of a design."""

    exact: float  # what the equations call for, in `unit`
    standard: float  # the value to fit, in `unit`
    unit: str  # "Ω" or "F"
    series: str  # "E24" or "E96"; empty for a value that the caller gave


class Figure(NamedTuple):
    """A calculated result of a design."""

    value: float  # in `unit`, with no prefix; a percentage if that is "%"
    unit: str  # such as "V"; empty for a count


@dataclass
class Sheet:
    """The result of a design.

    Attributes:
        chip: The chip that it is for.
        series: The standard series of its resistors. Capacitors are always E24.
        parts: The resistors and capacitors, by name.
        results: What the circuit gives with the standard values, by name.
        findings: How it compares with each limit.
        board_lines: Lines of TOML that describe it in a board file's `[devices.NAME]` table.
        settings_lines: Those for `[settings.NAME]`, which set the chip as the design assumes.
    """

    chip: str
    series: str = "E96"
    parts: dict[str, Part] = field(default_factory=dict)
    results: dict[str, Figure] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    board_lines: list[str] = field(default_factory=list)
    settings_lines: list[str] = field(default_factory=list)


class Worksheet:
    """A `Sheet` that is being filled in, for one choice of standard values.

    The methods that add a part or a result return its value, for use in the next equation.

    Args:
        ranks: Which standard value each part takes, by name. 0, the default, is its first choice, 1
            its second, and so on. With None, no part is rounded.
    """

    def __init__(
        self, chip: str, series: str, tolerance: float, ranks: Mapping[str, int] | None
    ) -> None:
        self.chip = chip
        self.tolerance = tolerance
        self.checks: list[Check] = []
        self.requests: list[Check] = []  # that what was asked for can be set, with standard values
        self.movable: dict[str, range] = {}  # the ranks to try, for each part that has a choice
        self.sheet = Sheet(chip, series)
        self.moved = [name for name, rank in (ranks or {}).items() if rank]  # off its first choice
        self._ranks = ranks

    def part(
        self, name: str, exact: float, unit: str, *, least: float = 0, movable: bool = True
    ) -> float:
        """Add a part, rounded to a standard value.

        Args:
            least: If given, the first choice is the next standard value from this one up. Otherwise
                it is the one nearest to `exact`.
            movable: False to always take the first choice.
        """
        ensure(SMALLEST <= exact <= LARGEST, f"{name} would be {format_si(exact, unit)}")
        series = self.sheet.series if unit == "Ω" else "E24"
        under, over = neighbours(series, least or exact, _REACH[series])
        choices = over + under if least else sorted(under + over, key=lambda x: abs(x - exact))
        standard = exact if self._ranks is None else choices[self._ranks.get(name, 0)]
        self.sheet.parts[name] = Part(exact, standard, unit, series)
        if movable:
            self.movable[name] = range(len(choices))
        return standard

    def given(self, name: str, ohms: float) -> float:
        """Add a resistor whose value the caller chose."""
        self.sheet.parts[name] = Part(ohms, ohms, "Ω", "")
        return ohms

    def divider(
        self, reference: float, voltage: float, r_lower: float | None, total: float, stem: str = ""
    ) -> Divider:
        """Add a divider from `voltage` down to `reference` volts. Returns (R_upper, R_lower).

        Args:
            r_lower: The lower resistor in ohms, or None to choose it.
            total: What the two should then add up to, in ohms.
            stem: A prefix for the parts' names.
        """
        ensure(voltage > reference, f"{voltage:g} V is not above the {reference:g} V reference")
        if r_lower is None:
            lower = self.part(f"{stem}r_lower", total * reference / voltage, "Ω")
        else:
            lower = self.given(f"{stem}r_lower", r_lower)
        upper = self.part(f"{stem}r_upper", lower * divider.ratio_for(reference, voltage), "Ω")
        return upper, lower

    def top_voltage(self, name: str, pin: Reference, resistors: Divider) -> tuple[float, Spread]:
        """Add the volts at the top of a divider on `pin`, and their worst-case range."""

        def top(reference: float, bias: float, r_upper: float, r_lower: float) -> float:
            return divider.top_voltage(reference, r_upper, r_lower) + bias * r_upper

        volts = self.result(name, divider.top_voltage(pin.typical, *resistors), "V")
        spread = extremes(top, pin.spread, (-pin.bias, pin.bias), *map(self.range_of, resistors))
        return volts, self.spread(name, spread, "V")

    def range_of(self, ohms: float) -> Spread:
        """What a resistor may really be, given its tolerance."""
        return Spread(ohms * (1 - self.tolerance), ohms * (1 + self.tolerance))

    def result(self, name: str, value: float, unit: str) -> float:
        self.sheet.results[name] = Figure(value, unit)
        return value

    def spread(self, name: str, spread: Spread, unit: str) -> Spread:
        """Add the worst-case range of the result `name`, as `name_lowest` and `name_highest`."""
        self.result(f"{name}_lowest", spread.low, unit)
        self.result(f"{name}_highest", spread.high, unit)
        return spread

    def check(
        self, limit: Limit, value: float | None, spread: Sequence[float] = (), needs: str = ""
    ) -> None:
        """Add a limit to check.

        Args:
            value: The nominal value, or None if it depends on an argument that was not given.
            spread: Its worst-case values. If `value` is within the limit, the parts are rounded
                to keep these within it too.
            needs: The name of that argument.
        """
        self.checks.append(Check(limit, value, spread, [needs]))

    def check_pmic(self, limit: Limit, value: float, spread: Sequence[float] = ()) -> None:
        """Like `check`, for a limit that both PMICs have. It cites this one's datasheet."""
        self.check(limits.pmic(self.chip, limit), value, spread)

    def check_keys(self, keys: Mapping[str, float], **spreads: Spread) -> None:
        """Add what `islctl check` would test in a board file with these keys, at the worst case.

        Args:
            spreads: The range of any key that is not exact.
        """
        self.checks += [each for each in rules.checks(self.chip, keys, spreads) if not each.needs]

    def board_line(self, key: str, value: float, unit: str) -> None:
        """Add a line for the board file, such as `r_set = "36.5k"`."""
        self.sheet.board_lines.append(_line(key, value, unit))

    def settings_line(self, key: str, value: float, unit: str) -> None:
        """Add a line for the board file's settings, such as `current = "20mA"`."""
        self.sheet.settings_lines.append(_line(key, value, unit))


def _line(key: str, value: float, unit: str) -> str:
    spelled = format_si(value, unit, 6).replace(" ", "").removesuffix("Ω")
    return f'{key} = "{spelled}"'
