"""The codes and voltages in the cells of a gamma table."""

import re
from itertools import product
from statistics import median

from isl_drivers.chips.scale import Scale
from isl_drivers.errors import InputError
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

UNITS = ("code", "V", "mV", "hex")
CODE_UNITS = ("code", "hex", "binary")
SOME_VOLTAGE = "voltage"  # a heading's, where it does not say volts or millivolts

HEX = Vocabulary("hex hexa* 十六进制 十六進")

_MOST_VOLTS = 20  # a bare voltage below this is not in millivolts
_HEX_MARK = re.compile(r"(?i)[(\[](h|0x|base ?16)[)\]]|_h$|16 ?[进進]")
_BINARY = Vocabulary("bin binary 二进制")
_CODE = Vocabulary("code codes lsb counts dec decimal codigo codice код 代码 コード 코드")
_LIKELY_CODE = Vocabulary("dac data")
_MARKED_HEX = re.compile(r"(?i)\+?(?:0x|\$)([0-9a-f]{1,16})|([0-9a-f]{2,16})h")
_DECORATED = re.compile(
    r"""\(([0-9.,]+)\)(\ ?m?V)?                      # (12.2) V
      | ([0-9.,]+\ ?m?V)\ ?±\ ?[0-9.,]+\ ?(?:m?V|%)  # 12.2 V ± 50 mV
      | ([0-9.,]+)\ ?±\ ?[0-9.,]+(\ ?V)?             # 12.2 ± 0.1 V""",
    re.VERBOSE,
)
_PADDED_BITS = re.compile("(?=.*1.)[01]{11}")
_DIGITS = {"hex": re.compile("[0-9a-fA-F]{1,16}"), "binary": re.compile("[01]{1,16}")}


def unit_of(heading: Heading) -> str:
    """One of `UNITS`, "binary" or `SOME_VOLTAGE`; or nothing, if the heading does not say."""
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


def _without_decoration(cell: str) -> str:
    """Datasheets add a tolerance, or put a value that is not final in brackets."""
    match = _DECORATED.fullmatch(cell) if len(cell) < 40 else None
    return "".join(match.groups("")) if match else cell


def is_value(cell: str) -> bool:
    """Bare hex counts if it has a digit, since FACE is a word and A a channel."""
    is_bare_hex = _DIGITS["hex"].fullmatch(cell) and not cell.isalpha()
    return is_number(_without_decoration(cell)) or bool(is_bare_hex or _MARKED_HEX.fullmatch(cell))


def are_alike(one: Column, other: Column) -> bool:
    """Whether two columns could be versions of the same values."""
    return _are_close(one.rough_values, other.rough_values)


def are_alike_in_any_unit(one: Column, other: Column, scale: Scale) -> bool:
    """As `are_alike`, though one may be in volts and the other in millivolts or codes."""

    def in_volts(column: Column) -> list[list[float]]:
        values = column.rough_values
        if max(values, default=0) < _MOST_VOLTS:
            return [values]
        as_codes = [list(map(scale.amount, values))] if scale.has_units else []
        return [[value / 1000 for value in values], *as_codes]

    pairs = product(in_volts(one), in_volts(other))
    return are_alike(one, other) or any(_are_close(*pair, 1.1) for pair in pairs)


def _are_close(ours: list[float], theirs: list[float], ratio: float = 1.25) -> bool:
    if not (ours and theirs):
        return False
    if len(ours) != len(theirs):
        return min(theirs) / ratio <= median(ours) <= max(theirs) * ratio
    close = sum(b / ratio <= a <= b * ratio for a, b in zip(ours, theirs, strict=True))
    return 2 * close >= len(ours)


def can_only_be_volts(column: Column) -> bool:
    """Codes are whole, millivolts are larger and shares are smaller. 1.974 may be a code."""
    numbers = column.rough_values
    is_fractional = any(not number.is_integer() for number in numbers)
    return is_fractional and 2.048 < max(numbers) < _MOST_VOLTS


def read_value(cell: str, heading: str, fallback: str) -> tuple[Value, str]:
    """A cell's value, and the unit that it was read in: its own, its heading's or `fallback`."""
    cell = _without_decoration(cell)
    base = heading if heading in UNITS or heading in CODE_UNITS else fallback
    if marked := _MARKED_HEX.fullmatch(cell):
        if heading in ("V", "mV"):
            raise _mixed(cell)
        return Value(int(marked[1] or marked[2], 16)), "hex"
    number = split_number(cell)
    if base in _DIGITS and not isinstance(cell, UnsavedFormula) and not (number and number.unit):
        if not _DIGITS[base].fullmatch(digits := cell.replace(" ", "")):
            raise InputError(f"{cell[:40]!r} is not a {base} code.", "Keep the column as text.")
        return Value(int(digits, 16 if base == "hex" else 2)), base
    is_bare_hex = bool(_DIGITS["hex"].fullmatch(cell)) and not cell.isdecimal()
    if is_bare_hex and base == "hex":  # such as 12C, which also reads as degrees
        return Value(int(cell, 16)), base
    if is_bare_hex and base not in ("V", "mV") and is_value(cell):
        raise InputError(f"{cell!r} is not a decimal code.", "For hex, give --unit hex.")
    if base == "code" and _PADDED_BITS.fullmatch(cell):
        raise InputError(f"{cell!r} is not a decimal code.", "For binary, put bin in the heading.")
    is_foreign = number and number.unit and number.unit.name not in UNITS
    if is_foreign or not is_number(cell):
        raise InputError(
            f"{cell[:40]!r} is not a code or a voltage.", "Write it like 1974, 0x7b6 or 12.6V."
        )
    amount, own_unit = read_number(cell, "," if "," in cell else ".")
    if own_unit and heading in CODE_UNITS:
        raise _mixed(cell)
    unit = own_unit.name if own_unit else base
    if not unit and heading == SOME_VOLTAGE and amount < _MOST_VOLTS:
        unit = "V"
    if not unit:
        raise InputError(
            f"{cell!r} has no unit.", "Put code, V or mV in the header, or give it with --unit."
        )
    if number and number.is_ambiguous:
        amount = _with_thousands(amount, cell, unit)
    if unit != "code":
        return Value(amount / 1000 if unit == "mV" else amount, "V"), unit
    if not amount.is_integer():
        raise InputError(f"{cell!r} is not a code.", "A code is a whole number.")
    return Value(int(amount)), unit


def _with_thousands(amount: float, cell: str, unit: str) -> float:
    """Three digits after a mark are thousands: a step is several mV, and a code is whole."""
    if unit == "code" and amount in (1, 2):
        raise InputError(f"the mark in {cell} could be for decimals or thousands.", "Leave it out.")
    most = {"code": 3, "mV": _MOST_VOLTS}.get(unit, 0)
    return float(round(amount * 1000)) if amount < most else amount


def _mixed(cell: str) -> InputError:
    return InputError(f"{cell!r} mixes a code with a voltage.", "Correct the cell or its heading.")
