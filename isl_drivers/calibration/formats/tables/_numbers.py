"""Parses the number in a cell, which may have a decimal comma, thousands marks and a unit."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from isl_drivers.errors import InputError

from ._cells import Row, StoredNumber, UnsavedFormula
from ._units import Unit, unit_named

DECIMAL_MARKS = {"point": ".", "comma": ","}

_LONGEST = 64  # characters in a number
# The usual case, which `float` can read as it stands.
_PLAIN = re.compile(r"[-+]?[0-9]{1,20}(?:\.[0-9]{0,30})?(?:[eE][-+]?[0-9]{1,3})?")
# The digits are either in groups of three with one mark between them (`1.234,5`, `12 800`), or
# ungrouped with an optional decimal mark.
_NUMBER = re.compile(
    r"""(?P<sign>[-+−–]?)\ ?
    (?P<digits>
        [1-9][0-9]{0,2}(?P<group>[ '\u2019.,])[0-9]{3}(?:(?P=group)[0-9]{3})*
        (?:(?!(?P=group))[.,][0-9]+)?(?![0-9])
      | [0-9]+(?:\.[0-9]*|,[0-9]+)? | [.,][0-9]+
    )
    (?P<exponent>[eE][-+]?[0-9]{1,3})?\ ?(?P<unit>[^-+0-9.,\s].*)?""",
    re.VERBOSE,
)
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


class NumberParts(NamedTuple):
    """A number as it is written, split into its parts."""

    sign: str  # "-" or ""
    digits: str  # with their decimal and thousands marks
    exponent: str  # such as "e-3", or ""
    unit: Unit | None
    is_ambiguous: bool  # its one mark could be for decimals or thousands, as in 1,038

    @property
    def decimal_mark(self) -> str:
        """The decimal mark that this number implies, or "" if it implies neither.

        A mark that comes twice is for thousands, so `1.234.567` implies a decimal comma.
        """
        marks = [char for char in self.digits if char in ".,"]
        if self.is_ambiguous or not marks:
            return ""
        return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def split_number(cell: str) -> NumberParts | None:
    """Split a cell into the parts of a number. Returns None for other text, or an unknown unit."""
    match = _NUMBER.fullmatch(cell) if len(cell) <= _LONGEST else None
    if not match:
        return None
    sign, digits, _, exponent, suffix = match.groups("")
    unit = unit_named(suffix) if suffix else None
    if suffix and not unit:
        return None
    is_clear = exponent or isinstance(cell, StoredNumber) or not _AMBIGUOUS.fullmatch(digits)
    return NumberParts("" if sign in "+" else "-", digits, exponent, unit, not is_clear)


def is_number(cell: str) -> bool:
    """Whether a cell is a number. A formula with no result counts, so that it gets reported."""
    return bool(_PLAIN.fullmatch(cell) or split_number(cell)) or isinstance(cell, UnsavedFormula)


def count_numbers(row: Row) -> int:
    return sum(map(is_number, row.cells))


def number_columns(row: Row) -> tuple[int, ...]:
    """The column indexes at which a row has numbers."""
    return tuple(column for column, cell in row.items() if is_number(cell))


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark that the cells imply, or "" if none implies one, or they disagree."""
    typed = (cell for cell in cells if not isinstance(cell, StoredNumber))
    marks = {number.decimal_mark for cell in typed if (number := split_number(cell))} - {""}
    return marks.pop() if len(marks) == 1 else ""


def read_number(cell: str, mark: str) -> tuple[float, Unit | None]:
    """Parse a cell. Returns its number, and the unit that is written after it, if any.

    Args:
        mark: The decimal mark to assume in an ambiguous number such as `1,038`. With "", a point
            is taken for the decimal mark and a comma is refused.

    Raises:
        InputError: The cell is not a number, or has an ambiguous comma.
    """
    if mark != "," and _PLAIN.fullmatch(cell):
        return float(cell), None
    if isinstance(cell, UnsavedFormula):
        raise InputError(
            f"the formula {cell[:_LONGEST]} has no saved result.",
            "Open the workbook in a spreadsheet program, and save it again.",
        )
    number = split_number(cell)
    if number is None:
        raise InputError(
            f"{cell[:_LONGEST]!r} is not a number." if cell else "a cell is empty.",
            "Correct it, start the row with # to skip it, or name the table's rows with --rows.",
        )
    if number.is_ambiguous and not mark and "," in number.digits:
        raise InputError(
            f"the comma in {cell!r} could mark decimals or thousands.",
            "Say which mark is the decimal one: --decimal comma, or --decimal point.",
        )
    decimal = (mark or ".") if number.is_ambiguous else number.decimal_mark
    digits = re.sub(f"[^0-9{decimal}]", "", number.digits).replace(",", ".")
    return float(number.sign + digits + number.exponent), number.unit
