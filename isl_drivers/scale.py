"""Conversion between a register's codes and a physical unit, with the limits that apply."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .errors import InputError
from .messages import located
from .units import Value, format_si, parse_value

_ROUNDING = 1e-6  # the allowance for floating-point error, in codes
_MOST_OVERSHOOT = 0.1  # how far a step in volts may pass an end, as a fraction of the range


class Move(NamedTuple):
    """The code that a value leads to."""

    code: int
    cut_short: bool = False  # it was a step, and stopped at an end of the range


class Scale:
    """The codes that may be written to a register, and what each is in a physical unit.

    A *value* is what a user gives: a code (`140`), an amount (`"3.9V"`), or either with a sign,
    which makes it a step (`"+20mV"`). After an @ the sign is the amount's own, so `"@-1.5V"` is a
    negative voltage. Every error raised here is an `InputError`.

    Args:
        place: How error messages name the device.
        top: The register's highest code.
        unit: "V", "A" or "%".
        equation: Gives the amount in `unit` for a code, and must be linear. With None, only codes
            can be used.
        needs: The board file keys that the equation depends on, for error messages.
        signed: Whether amounts can be negative. If so, `"-1.5V"` needs no @ where no step is
            allowed, as in a limit.

    Attributes:
        lowest: The lowest code that may be written. It is 0 until `limit` raises it.
        highest: The highest. It is `top` until `limit` lowers it.
    """

    def __init__(
        self,
        place: str,
        top: int,
        unit: str,
        equation: Callable[[float], float] | None,
        needs: str = "",
        *,
        signed: bool = False,
    ) -> None:
        self.top = top
        self.unit = unit
        self.lowest, self.highest = 0, top
        self._place = place
        self._equation = equation
        self._needs = needs
        self._signed = signed
        self._bounds = (0.0, float(top))  # the limits as they were given, in fractional codes
        self._limited_by = ""

    @property
    def has_units(self) -> bool:
        """Whether codes can be converted to and from `unit`."""
        return self._equation is not None

    def amount(self, code: float) -> float:
        """What a code gives, in `unit`. It raises unless `has_units`."""
        if self._equation is None:
            raise self._refuse(
                f"values in {self.unit} need {self._needs}.",
                "Add what is missing, or work in codes.",
            )
        return self._equation(code)

    def allows(self, code: int) -> bool:
        """Whether a code is within the limits."""
        return self.lowest <= code <= self.highest

    def nearest_allowed(self, code: int) -> int:
        """`code`, or the nearer limit if it is outside them."""
        return min(max(code, self.lowest), self.highest)

    def check(self, code: object) -> int:
        """Return `code` if it is a whole number within the limits, and raise otherwise."""
        if not isinstance(code, int) or isinstance(code, bool):
            raise self._refuse(f"{code!r} is not a code.", "A code is a whole number.")
        if not self.allows(code):
            raise self._out_of_range(f"code {code}")
        return code

    def code(self, value: object) -> int:
        """The nearest code to a value. It raises for a step, or a value outside the limits."""
        value = self._parse_absolute(value)
        if value.relative:
            raise self._refuse(f"{value} is a step, and an absolute value is needed here.")
        if not value.unit:
            return self.check(value.amount)
        exact = self._exact_code(value)
        low, high = self._bounds
        within = low - _ROUNDING <= exact <= high + _ROUNDING
        # Just past a limit, a value still counts if it rounds to an allowed code. 100.1% does not.
        if not within and (value.unit == "%" or not self.allows(_round(exact))):
            raise self._out_of_range(str(value))
        return self.nearest_allowed(_round(exact))

    def move(self, present: int, value: Value) -> Move:
        """Step from the code `present`, stopping at a limit, and say whether it stopped there.

        It raises if a step in volts passes a limit by more than a tenth of the range, as that is
        more likely a voltage with a sign, or if it is itself a negative voltage in range. From
        outside the limits, it raises unless the step is towards them.
        """
        if self._is_negative(value) and self.allows(_round(self._exact_code(value))):
            raise self._ambiguous_step(present, value)
        codes = self.codes_in(value)
        moved = present + codes
        target = self.nearest_allowed(moved)
        # From outside the limits, the nearest allowed code can lie in the wrong direction.
        if target != present and (target - present) * codes <= 0:
            raise self._out_of_range(f"code {moved}")
        overshoot = moved - target if codes > 0 else target - moved
        if value.unit == "V" and overshoot > (self.highest - self.lowest) * _MOST_OVERSHOOT:
            raise self._ambiguous_step(present, value)
        return Move(target, cut_short=target != moved)

    def whole_step(self, present: int, value: Value) -> int:
        """The code that `move` leads to, but strict enough for a store.

        It raises if the step stops at a limit, or if without its sign it is a voltage in range.
        """
        code, cut_short = self.move(present, value)
        unsigned = Value(abs(value.amount), value.unit)
        if cut_short or (value.unit == "V" and self.allows(_round(self._exact_code(unsigned)))):
            raise self._ambiguous_step(present, value)
        return code

    def parse(self, raw: object) -> Value:
        """Parse a value. It raises if that is malformed, or in a unit that cannot be used here."""
        is_marked = isinstance(raw, str) and raw.startswith("@")
        with located(self._place):
            value = parse_value(str(raw)[1:] if is_marked else raw)
        if is_marked:
            value = value._replace(relative=False)
        if value.unit not in ("", self.unit):
            raise self._refuse(f"{value} has the wrong unit.", f"Give a code or {self.unit}.")
        if not abs(value.amount) < 1e30:
            raise self._out_of_range(str(value))
        if value.unit:
            self.amount(0)  # raises now, before any transfer, if the equation is missing
        return value

    def limit(self, minimum: object, maximum: object, source: str) -> None:
        """Narrow the range of codes that may be written.

        Args:
            minimum: A code, an amount in `unit`, or None for no limit.
            maximum: Likewise. It raises if one is a code and the other an amount, or if no code
                lies between them.
            source: What sets these limits, for error messages.
        """
        limits = [None if raw is None else self._parse_absolute(raw) for raw in (minimum, maximum)]
        given = [limit for limit in limits if limit is not None]
        if not given:
            return
        if any(limit.relative for limit in given):
            raise self._refuse(f"{source} cannot be steps.", "Leave out the sign.")
        if len({limit.unit for limit in given}) > 1:
            raise self._refuse(f"{source} must both be plain codes, or both be in {self.unit}.")
        if not given[0].unit:
            for limit in given:
                self.check(limit.amount)
        elif self.per_code() < 0:
            limits.reverse()  # the lowest voltage is then the highest code
        low, high = self._bounds
        low = low if limits[0] is None else max(self._exact_code(limits[0]), low)
        high = high if limits[1] is None else min(self._exact_code(limits[1]), high)
        lowest, highest = math.ceil(low - _ROUNDING), math.floor(high + _ROUNDING)
        if lowest > highest:
            raise self._refuse(
                f"{source} leave no code.", f"The chip's range is {self._range_text()}."
            )
        self.lowest, self.highest, self._bounds = lowest, highest, (low, high)
        self._limited_by = source

    def reading(self, code: int | None) -> dict[str, int | float | None]:
        """A VCOM or gamma code for JSON, as `{"code", "volts"}`. What is unknown is None."""
        volts = round(self.amount(code), 4) if code is not None and self.has_units else None
        return {"code": code, "volts": volts}

    def codes_in(self, step: Value) -> int:
        """The signed number of codes that a step moves by: at least one, unless it is zero."""
        codes = step.amount / self.per_code() if step.unit else step.amount
        return int(math.copysign(max(_round(abs(codes)), 1), codes)) if codes else 0

    def per_code(self) -> float:
        """What one more code adds, in `unit`. It may be negative, and it raises if it is zero."""
        slope = (self.amount(self.top) - self.amount(0)) / self.top
        if not slope:
            raise self._refuse(f"with these {self._needs}, every code gives the same output.")
        return slope

    def _parse_absolute(self, raw: object) -> Value:
        """`parse`, where no step is allowed. On a signed scale, "-1.5V" is then that voltage."""
        value = self.parse(raw)
        return value._replace(relative=False) if self._is_negative(value) else value

    def _is_negative(self, value: Value) -> bool:
        """Whether a value such as -1.5 V could be a negative amount on this scale."""
        return self._signed and bool(value.unit) and value.amount < 0

    def _exact_code(self, value: Value) -> float:
        """The code for an absolute value, before rounding."""
        return (value.amount - self.amount(0)) / self.per_code() if value.unit else value.amount

    def _range_text(self) -> str:
        codes = f"codes {self.lowest} to {self.highest}"
        if not self.has_units:
            return codes
        ends = sorted(self.amount(code) for code in (self.lowest, self.highest))
        return f"{format_si(ends[0], self.unit, 5)} to {format_si(ends[1], self.unit, 5)} ({codes})"

    def _ambiguous_step(self, present: int, value: Value) -> InputError:
        """The error for a step that may be meant as a voltage, as panel labels give VCOM a sign."""
        moved = present + self.codes_in(value)
        fitting = self.nearest_allowed(moved) - present
        itself = f"{abs(value.amount):g}{value.unit}"
        if self._is_negative(value) and min(map(self.amount, (self.lowest, self.highest))) < 0:
            itself = f"@-{itself}"
        outcome = "could be a voltage too" if self.allows(moved) else "leaves the range"
        return self._refuse(
            f"with its sign, {value} is a step from code {present}, which {outcome}.",
            f"Write {itself} for that value itself, or {fitting:+} for a step of that many "
            f"codes. The range is {self._range_text()}.",
            kind="out-of-range",
        )

    def _out_of_range(self, what: str) -> InputError:
        reason = f", as set by {self._limited_by}" if self._limited_by else ""
        hint = f"The range is {self._range_text()}{reason}."
        return self._refuse(f"{what} is out of range.", hint, kind="out-of-range")

    def _refuse(self, message: str, hint: str = "", kind: str = "") -> InputError:
        return InputError(message, hint, kind=kind).at(self._place)


def _round(codes: float) -> int:
    """Round to the nearest code. Halves go up, whichever side of them floating point lands on."""
    return math.floor(codes + 0.5 + _ROUNDING)
