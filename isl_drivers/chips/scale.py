"""Between register codes and physical units, within limits."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..errors import InputError
from ..units import Value, format_si, parse_value

_ROUNDING = 1e-6  # of a code
_MOST_OVERSHOOT = 0.1  # of the range


class Move(NamedTuple):
    code: int
    cut_short: bool = False  # it was a step, and stopped at an end of the range


class Scale:
    """The codes from `lowest` to `highest` that may be written, and what they are in `unit`."""

    def __init__(
        self,
        place: str,
        top: int,
        unit: str,
        equation: Callable[[float], float] | None,
        needs: str = "",
    ) -> None:
        """`equation` is linear. Without it there are only codes, for want of the keys `needs`."""
        self.top = top
        self.unit = unit
        self.lowest, self.highest = 0, top
        self._place = place
        self._equation = equation
        self._needs = needs
        self._bounds = (0.0, float(top))  # the limits as they were given, in fractional codes
        self._limited_by = ""

    @property
    def has_units(self) -> bool:
        return self._equation is not None

    def amount(self, code: float) -> float:
        """A code in `unit`."""
        if self._equation is None:
            raise self._refuse(
                f"values in {self.unit} need {self._needs}.",
                "Add what is missing, or work in codes.",
            )
        return self._equation(code)

    def allows(self, code: int) -> bool:
        return self.lowest <= code <= self.highest

    def nearest_allowed(self, code: int) -> int:
        return min(max(code, self.lowest), self.highest)

    def check(self, code: object) -> int:
        """`code`, if it may be written."""
        if not isinstance(code, int) or isinstance(code, bool):
            raise self._refuse(f"{code!r} is not a code.", "A code is a whole number.")
        if not self.allows(code):
            raise self._out_of_range(f"code {code}")
        return code

    def code(self, value: object) -> int:
        """The nearest code to an absolute value, if it may be written."""
        value = self.parse(value)
        if value.relative:
            raise self._refuse(f"{value} is a step, and an absolute value is needed here.")
        if not value.unit:
            return self.check(value.amount)
        exact = self._exact(value)
        low, high = self._bounds
        within = low - _ROUNDING <= exact <= high + _ROUNDING
        if not within and (value.unit == "%" or not self.allows(_round(exact))):
            raise self._out_of_range(str(value))
        return self.nearest_allowed(_round(exact))

    def step(self, present: int, value: Value) -> int:
        """Move by a relative value: at least one code, and no further than the ends."""
        return self.move(present, value).code

    def move(self, present: int, value: Value) -> Move:
        """Like `step`. A step in volts that goes far past an end is more likely a voltage."""
        codes = self.codes_in(value)
        moved = present + codes
        target = self.nearest_allowed(moved)
        if target != present and (target - present) * codes <= 0:
            raise self._out_of_range(f"code {moved}")
        overshoot = moved - target if codes > 0 else target - moved
        if value.unit == "V" and overshoot > (self.highest - self.lowest) * _MOST_OVERSHOOT:
            raise self._step_or_value(present, value)
        return Move(target, cut_short=target != moved)

    def whole_step(self, present: int, value: Value) -> int:
        """A step that is neither cut short, nor could be a voltage in range with its sign."""
        code, cut_short = self.move(present, value)
        as_voltage = self._exact(Value(abs(value.amount), "V")) if value.unit == "V" else None
        if cut_short or (as_voltage is not None and self.allows(_round(as_voltage))):
            raise self._step_or_value(present, value)
        return code

    def parse(self, raw: object) -> Value:
        """Read a value, and check that its unit suits this scale."""
        try:
            value = parse_value(raw)
        except InputError as error:
            error.at(self._place)
            raise
        if value.unit not in ("", self.unit):
            raise self._refuse(f"{value} has the wrong unit.", f"Give a code or {self.unit}.")
        if not abs(value.amount) < 1e30:
            raise self._out_of_range(str(value))
        if value.unit:
            self.amount(0)  # raises now, before any transfer, if the equation is missing
        return value

    def limit(self, minimum: object, maximum: object, source: str) -> None:
        """Narrow the range. Both limits are codes, or both are physical; None is no limit."""
        limits = [None if raw is None else self.parse(raw) for raw in (minimum, maximum)]
        given = [limit for limit in limits if limit is not None]
        if not given:
            return
        if len({limit.unit for limit in given}) > 1 or any(limit.relative for limit in given):
            raise self._refuse(f"{source} must both be plain codes, or both be in {self.unit}.")
        if not given[0].unit:
            for limit in given:
                self.check(limit.amount)
        elif self.per_code() < 0:
            limits.reverse()
        low = 0.0 if limits[0] is None else max(self._exact(limits[0]), 0.0)
        high = self.top if limits[1] is None else min(self._exact(limits[1]), self.top)
        lowest, highest = math.ceil(low - _ROUNDING), math.floor(high + _ROUNDING)
        if lowest > highest:
            raise self._refuse(f"{source} leave no code.", f"The chip gives {self._range()}.")
        self.lowest, self.highest, self._bounds = lowest, highest, (low, high)
        self._limited_by = source

    def reading(self, code: int | None) -> dict[str, int | float | None]:
        """A VCOM or gamma code as JSON gives it."""
        known = code is not None and self.has_units
        return {"code": code, "volts": round(self.amount(code or 0), 4) if known else None}

    def codes_in(self, step: Value) -> int:
        """The codes that a step moves by: one at least, unless it is zero."""
        codes = step.amount / self.per_code() if step.unit else step.amount
        return int(math.copysign(max(_round(abs(codes)), 1), codes)) if codes else 0

    def per_code(self) -> float:
        """What one code more adds, in `unit`."""
        slope = (self.amount(self.top) - self.amount(0)) / self.top
        if not slope:
            raise self._refuse(f"with these {self._needs}, every code gives the same output.")
        return slope

    def _exact(self, value: Value) -> float:
        return (value.amount - self.amount(0)) / self.per_code() if value.unit else value.amount

    def _range(self) -> str:
        codes = f"codes {self.lowest} to {self.highest}"
        if not self.has_units:
            return codes
        ends = sorted(self.amount(code) for code in (self.lowest, self.highest))
        return f"{format_si(ends[0], self.unit, 5)} to {format_si(ends[1], self.unit, 5)} ({codes})"

    def _step_or_value(self, present: int, value: Value) -> InputError:
        """A panel's label gives its VCOM with a sign, which here means a step."""
        moved = present + self.codes_in(value)
        fitting = self.nearest_allowed(moved) - present
        unsigned = f"{abs(value.amount):g}{value.unit}"
        outcome = "could be a voltage too" if self.allows(moved) else "leaves the range"
        return InputError(
            f"with its sign, {value} is a step from code {present}, which {outcome}.",
            f"Write {unsigned} for that value itself, or {fitting:+} for a step of that many "
            f"codes. The range is {self._range()}.",
            kind="out-of-range",
        ).at(self._place)

    def _out_of_range(self, what: str) -> InputError:
        reason = f", as set by {self._limited_by}" if self._limited_by else ""
        hint = f"The range is {self._range()}{reason}."
        return InputError(f"{what} is out of range.", hint, kind="out-of-range").at(self._place)

    def _refuse(self, message: str, hint: str = "") -> InputError:
        return InputError(message, hint).at(self._place)


def _round(codes: float) -> int:
    """Halves go up, whichever side of them floating point lands on."""
    return math.floor(codes + 0.5 + _ROUNDING)
