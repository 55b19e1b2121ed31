"""Parsing and formatting of values with units, the same in files and on the command line."""

import math
import re
from typing import NamedTuple

from .errors import InputError

_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "µ": "u", "\u03bc": "u", "\u2126": "Ω"})
_EXPONENTS = {"p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "meg": 6}
_PREFIXES = {-12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M"}
_UNIT_SPELLINGS = {
    "V": ("volts", "volt", "v"),
    "Ω": ("ohms", "ohm", "ω", "r"),
    "C": ("°c", "c"),
    "C/W": ("°c/w", "c/w", "k/w"),
}
_EXAMPLES = {
    "V": "3.3V",
    "A": "20mA",
    "Ω": "68k or 4k7",
    "F": "100nF",
    "H": "10uH",
    "Hz": "600kHz",
    "s": "300ms",
    "%": "40%",
    "V/us": "1.5V/us",
}
_MAX_LENGTH = 64
_CODE = r"0[xX][0-9a-fA-F]+|0[bB][01]+|[0-9]+"
_NUMBER = r"([0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE]([-+]?[0-9]{1,2}))?\s*(\S*)"
_LETTER_AS_POINT = r"([0-9]+)([pnumkrvMKRV])([0-9]+)\s*(\S*)"  # 4k7, 3V3


class Value(NamedTuple):
    """A value for a setting: a register code, or an amount with a unit.

    Attributes:
        amount: The code, or the number of volts, amperes or percent.
        unit: "V", "A" or "%". It is empty for a code.
        relative: True for a step from the present value. `amount` then carries the step's sign.
    """

    amount: float
    unit: str = ""
    relative: bool = False

    def __str__(self) -> str:
        sign = "+" if self.relative and self.amount >= 0 else ""
        return sign + (format_si(self.amount, self.unit, 6) if self.unit else str(self.amount))


def parse_value(raw: object) -> Value:
    """Parse a setting: a code (`140`, `0x8c`), an amount (`3.9V`, `40%`) or a step (`+5`, `10%-`).

    Args:
        raw: Text, an integer code, or a `Value`, which is returned as it is.

    Raises:
        InputError: It is none of these. A decimal with no unit, such as `3.9`, is refused too.
    """
    if isinstance(raw, Value):
        return raw
    if isinstance(raw, int) and not isinstance(raw, bool) and abs(raw) < 1 << 64:
        return Value(raw)
    text = _as_text(raw)
    sign = ""
    if text.startswith(("+", "-")):
        sign, text = text[0], text[1:].strip()
    elif text.endswith(("+", "-")):
        sign, text = text[-1], text[:-1].strip()
    direction = -1 if sign == "-" else 1
    if re.fullmatch(_CODE, text):
        return Value(direction * int(text, 10 if text.isdigit() else 0), "", bool(sign))
    if (bare := _parse_amount(text, "")) is not None and not text[-1].isalpha():
        raise InputError(
            f"{raw!r} is neither a code nor a value with a unit.",
            f"Write a code as a whole number ({round(bare)}), or add the unit ({text}V, {text}%).",
        )
    for unit in ("V", "A", "%"):
        amount = _parse_amount(text, unit, unit_required=True)
        if amount is not None:
            return Value(direction * amount, unit, bool(sign))
    raise InputError(
        f"cannot read the value {raw!r}.",
        "Write a code (140, 0x8c), a value with its unit (3.9V, 15.7mA, 40%) or a step (+5, 10%-).",
    )


def parse_quantity(raw: object, unit: str) -> float:
    """Parse a physical quantity, such as `68k`, `4k7` or `100nF`, and return it with no prefix.

    Args:
        raw: Text or a number. It may leave out the unit, and may have a decimal comma.
        unit: The unit of the result, such as "V", "Ω" or "Hz".

    Raises:
        InputError: It is not a value in that unit, or its comma could also mark thousands.
    """
    text = _as_text(raw)
    direction = -1 if text.startswith("-") else 1
    amount = _parse_amount(text[1:].strip() if text.startswith(("+", "-")) else text, unit)
    if amount is None:
        what, example = (
            f"a value in {unit}" if unit else "a plain number",
            _EXAMPLES.get(unit, "25"),
        )
        raise InputError(f"cannot read {raw!r} as {what}.", f"Write it like {example}.")
    return direction * amount


def format_si(amount: float, unit: str, digits: int = 4) -> str:
    """Format an amount with an SI prefix, such as `35.29 kΩ`.

    Args:
        amount: The value in `unit`, with no prefix.
        unit: "%", "C", "C/W" and "" take no prefix, and "V/s" is shown as V/us.
        digits: The number of significant digits.
    """
    if unit == "V/s":
        return f"{amount / 1e6:.{digits}g} V/us"
    amount = float(f"{amount:.{digits}g}")
    exponent = 0
    if amount and math.isfinite(amount) and unit not in ("", "%", "C", "C/W"):
        exponent = min(max(math.floor(math.log10(abs(amount)) / 3) * 3, -12), 6)
    return f"{amount / 10**exponent:.{digits}g} {_PREFIXES[exponent]}{unit}".strip()


def _as_text(raw: object) -> str:
    if isinstance(raw, bool) or not isinstance(raw, str | int | float):
        raise InputError(f"expected a number or a value with a unit, not a {type(raw).__name__}.")
    if (isinstance(raw, int) and abs(raw) >= 1 << 64) or len(str(raw)) > _MAX_LENGTH:
        raise InputError(f"the value is too long: {_MAX_LENGTH} characters or 64 bits at most.")
    return str(raw).translate(_LOOKALIKES).strip()


def _parse_amount(text: str, unit: str, *, unit_required: bool = False) -> float | None:
    """Parse unsigned `text` as an amount in `unit`. Returns None if it is not one."""
    if match := re.fullmatch(_LETTER_AS_POINT, text):
        text = f"{match[1]}.{match[3]}{match[2]}{match[4]}"
    match = re.fullmatch(_NUMBER, text)
    if not match:
        return None
    number, written_exponent, suffix = match.groups()
    spellings = _UNIT_SPELLINGS.get(unit, (unit.lower(),))
    spelling = next((name for name in spellings if suffix.lower().endswith(name)), "")
    prefix = suffix[: len(suffix) - len(spelling)]
    # M is mega for a frequency and milli for the rest. Only ohms can be either, so case decides.
    mega = prefix.lower() == "m" if unit == "Hz" else unit == "Ω" and prefix == "M"
    exponent = 6 if mega else _EXPONENTS.get(prefix.lower())
    if exponent is None or (unit_required and not spelling) or (prefix and unit in ("", "%")):
        return None
    could_be_thousands = exponent < 0 or (exponent == 0 and unit in ("Ω", "Hz"))
    if could_be_thousands and "," in number and re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", number):
        raise InputError(
            f"the comma in {text!r} could mark decimals or thousands.",
            f"Write {number.replace(',', '')}{suffix} or {number.replace(',', '.')}{suffix}.",
        )
    return float(f"{number.replace(',', '.')}e{int(written_exponent or 0) + exponent}")
