"""Parses the codes and voltages in a gamma table's cells, and compares columns of them."""

import re
from itertools import product
from statistics import median

from isl_drivers.errors import InputError
from isl_drivers.scale import Scale
from isl_drivers.units import Value

from .tables import (
    VOLTAGE,
    Column,
    Heading,
    UnsavedFormula,
    Vocabulary,
    is_number,
    read_number,
    split_number,
)

UNITS = ("code", "V", "mV", "hex")  # those that --unit takes; "code" is decimal
CODE_UNITS = ("code", "hex", "binary")
SOME_VOLTAGE = "voltage"  # the unit of a heading that does not say whether it is V or mV

HEX = Vocabulary("hex hexa* 十六进制 十六進")

_MOST_VOLTS = 20  # a voltage with no unit that is below this cannot be in millivolts
_HEX_MARK = re.compile(r"(?i)[(\[](h|0x|base ?16)[)\]]|_h$|16 ?[进進]")
_BINARY = Vocabulary("bin binary 二进制")
_CODE = Vocabulary("code codes lsb counts dec decimal codigo codice код 代码 コード 코드")
_LIKELY_CODE = Vocabulary("dac data")  # weaker: "DAC voltage" is a voltage
_MARKED_HEX = re.compile(r"(?i)\+?(?:0x|\$)([0-9a-f]{1,16})|([0-9a-f]{2,16})h")  # 0x7B6, $7B6, 7B6h
_DATASHEET_NOTATION = re.compile(
    r"""\(([0-9.,]+)\)(\ ?m?V)?                      # (12.2) V
      | ([0-9.,]+\ ?m?V)\ ?±\ ?[0-9.,]+\ ?(?:m?V|%)  # 12.2 V ± 50 mV
      | ([0-9.,]+)\ ?±\ ?[0-9.,]+(\ ?V)?             # 12.2 ± 0.1 V""",
    re.VERBOSE,
)
# One of the EL5625's 11-bit codes in binary, other than 0 and 1, which read the same in decimal.
_ELEVEN_BITS = re.compile("(?=.*1.)[01]{11}")
_DIGITS = {"hex": re.compile("[0-9a-fA-F]{1,16}"), "binary": re.compile("[01]{1,16}")}


def unit_of(heading: Heading) -> str:
    """The unit that a heading gives: one of `UNITS`, "binary", `SOME_VOLTAGE`, or "" for none."""
    if heading.unit and heading.unit.name in UNITS:
        return heading.unit.name
    if heading.says(HEX) or _HEX_MARK.search(heading.text):
        return "hex"
    if heading.says(_BINARY):
        return "binary"
    if heading.says(_CODE):
        return "code"
    if heading.says(VOLTAGE):
        return SOME_VOLTAGE
    return "code" if heading.says(_LIKELY_CODE) else ""


def _strip_notation(cell: str) -> str:
    """Remove a datasheet's tolerance, or the brackets that mark a value as provisional."""
    match = _DATASHEET_NOTATION.fullmatch(cell) if len(cell) < 40 else None
    return "".join(match.groups("")) if match else cell


def is_value(cell: str) -> bool:
    """Whether a cell is a number or hex. Bare hex needs a digit: FACE is a word, A a channel."""
    is_bare_hex = _DIGITS["hex"].fullmatch(cell) and not cell.isalpha()
    return is_number(_strip_notation(cell)) or bool(is_bare_hex or _MARKED_HEX.fullmatch(cell))


def are_alike(one: Column, other: Column) -> bool:
    """Whether two columns could be versions of the same values, such as `Typ` and `Max`."""
    return _are_close(one.sample_values, other.sample_values)


def are_alike_in_any_unit(one: Column, other: Column, scale: Scale) -> bool:
    """Like `are_alike`, but each column may be in volts, millivolts or codes.

    `scale` turns codes into volts. Once converted, values must be within 10%, and not 25%.
    """

    def in_volts(column: Column) -> list[list[float]]:
        """The column in volts, once for each unit that it could be in."""
        values = column.sample_values
        if max(values, default=0) < _MOST_VOLTS:
            return [values]
        as_codes = [list(map(scale.amount, values))] if scale.has_units else []
        return [[value / 1000 for value in values], *as_codes]

    pairs = product(in_volts(one), in_volts(other))
    return are_alike(one, other) or any(_are_close(*pair, 1.1) for pair in pairs)


def _are_close(ours: list[float], theirs: list[float], ratio: float = 1.25) -> bool:
    """Whether at least half of the pairs are within `ratio` of each other.

    Lists of different lengths cannot be paired, so our median is compared with their range.
    """
    if not (ours and theirs):
        return False
    if len(ours) != len(theirs):
        return min(theirs) / ratio <= median(ours) <= max(theirs) * ratio
    close = sum(b / ratio <= a <= b * ratio for a, b in zip(ours, theirs, strict=True))
    return 2 * close >= len(ours)


def can_only_be_volts(column: Column) -> bool:
    """Whether a column with no unit must be in volts.

    It must if it has a fraction, which rules out codes, and its largest number is between 2.048
    and 20. Millivolts would be larger. Smaller numbers could be fractions of full scale, or codes
    (0 to 2047) with a thousands mark, as in 1.974 for 1974.
    """
    numbers = column.sample_values
    is_fractional = any(not number.is_integer() for number in numbers)
    return is_fractional and 2.048 < max(numbers) < _MOST_VOLTS


def read_value(cell: str, heading_unit: str, fallback: str) -> tuple[Value, str]:
    """Parse a cell as a code or a voltage. Returns the value, and the unit that it was read in.

    The unit is the cell's own, or else `heading_unit` (from `unit_of`), or else `fallback`.
    `SOME_VOLTAGE` gives way to `fallback`. If there is none, it means volts for a number under 20.

    Raises:
        InputError: The cell is not a value, has no unit, or contradicts its heading.
    """
    cell = _strip_notation(cell)
    unit = fallback if heading_unit in ("", SOME_VOLTAGE) else heading_unit
    if marked := _MARKED_HEX.fullmatch(cell):
        if heading_unit in ("V", "mV"):
            raise _code_and_voltage(cell)
        return Value(int(marked[1] or marked[2], 16)), "hex"
    is_bare_hex = _DIGITS["hex"].fullmatch(cell) and not cell.isdecimal()
    number = split_number(cell)
    # In a column of hex, 12C is a code, though it also reads as a temperature.
    has_own_unit = number and number.unit and not (is_bare_hex and unit == "hex")
    if unit in _DIGITS and not has_own_unit and not isinstance(cell, UnsavedFormula):
        if not _DIGITS[unit].fullmatch(digits := cell.replace(" ", "")):
            raise InputError(f"{cell[:40]!r} is not a {unit} code.", "Keep the column as text.")
        return Value(int(digits, 16 if unit == "hex" else 2)), unit
    if is_bare_hex and unit not in ("V", "mV") and is_value(cell):
        raise InputError(f"{cell!r} is not a decimal code.", "For hex, give --unit hex.")
    if unit == "code" and _ELEVEN_BITS.fullmatch(cell):
        raise InputError(f"{cell!r} is not a decimal code.", "For binary, put bin in the heading.")
    return _read_decimal(cell, heading_unit, unit)


def _read_decimal(cell: str, heading_unit: str, unit: str) -> tuple[Value, str]:
    """Parse a decimal code or a voltage. `unit` applies if the cell has none of its own."""
    number = split_number(cell)
    has_other_unit = number and number.unit and number.unit.name not in UNITS
    if has_other_unit or not is_number(cell):
        hint = "Write it like 1974, 0x7b6 or 12.6V."
        raise InputError(f"{cell[:40]!r} is not a code or a voltage.", hint)
    amount, own_unit = read_number(cell, "," if "," in cell else ".")
    if own_unit and heading_unit in CODE_UNITS:
        raise _code_and_voltage(cell)
    unit = own_unit.name if own_unit else unit
    if not unit and heading_unit == SOME_VOLTAGE and amount < _MOST_VOLTS:
        unit = "V"
    if not unit:
        hint = "Put code, V or mV in the header, or give it with --unit."
        raise InputError(f"{cell!r} has no unit.", hint)
    if number and number.is_ambiguous:
        amount = _with_thousands(amount, cell, unit)
    if unit != "code":
        return Value(amount / 1000 if unit == "mV" else amount, "V"), unit
    if not amount.is_integer():
        raise InputError(f"{cell!r} is not a code.", "A code is a whole number.")
    return Value(int(amount)), unit


def _with_thousands(amount: float, cell: str, unit: str) -> float:
    """Settle a number such as `12.800` or `1,974`, whose `amount` was read as having decimals.

    Under 20 mV the point or comma marks thousands instead, as one step of the chip is several
    millivolts. So it does in a code under 3, as codes are whole and end at 2047. The codes 1.000
    and 2.000 could be either, and raise `InputError`.
    """
    if unit == "code" and amount in (1, 2):
        raise InputError(f"the mark in {cell} could be for decimals or thousands.", "Leave it out.")
    most = {"code": 3, "mV": _MOST_VOLTS}.get(unit, 0)
    return float(round(amount * 1000)) if amount < most else amount


def _code_and_voltage(cell: str) -> InputError:
    return InputError(f"{cell!r} mixes a code with a voltage.", "Correct the cell or its heading.")
