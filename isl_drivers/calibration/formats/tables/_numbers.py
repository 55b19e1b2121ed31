"""Numbers in cells, with either decimal mark, thousands marks and a unit."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from isl_drivers.errors import InputError

from ._cells import Row, StoredNumber, UnsavedFormula
from ._units import Unit, unit_named

DECIMAL_MARKS = {"point": ".", "comma": ","}

_LONGEST = 64
_PLAIN = re.compile(r"[-+]?[0-9]{1,20}(?:\.[0-9]{0,30})?(?:[eE][-+]?[0-9]{1,3})?")
_NUMBER = re.compile(
    r"""(?P<sign>[-+−–]?)\ ?
    (?P<digits>
        [1-9][0-9]{0,2}(?P<group>[ '\u2019.,])[0-9]{3}(?:(?P=group)[0-9]{3})*
        (?:(?!(?P=group))[.,][0-9]+)?(?![0-9])
      | [0-9]+(?:\.[0-9]*|,[0-9]+)? | [.,][0-9]+
    )
    (?P<power>[eE][-+]?[0-9]{1,3})?\ ?(?P<unit>[^-+0-9.,\s].*)?""",
    re.VERBOSE,
)
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


class Spelling(NamedTuple):
    sign: str
    digits: str  # with their marks
    power: str
    unit: Unit | None
    is_ambiguous: bool  # as 1,038 is

    @property
    def decimal_mark(self) -> str:
        """The mark that this number shows to be the decimal one, if it does."""
        marks = [each for each in self.digits if each in ".,"]
        if self.is_ambiguous or not marks:
            return ""
        return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def split_number(cell: str) -> Spelling | None:
    match = _NUMBER.fullmatch(cell) if len(cell) <= _LONGEST else None
    if not match:
        return None
    sign, digits, _, power, suffix = match.groups("")
    unit = unit_named(suffix) if suffix else None
    if suffix and not unit:
        return None
    is_sure = bool(power) or isinstance(cell, StoredNumber) or not _EITHER_WAY.fullmatch(digits)
    return Spelling("" if sign in "+" else "-", digits, power, unit, not is_sure)


def is_number(cell: str) -> bool:
    """Or a formula that should have given one."""
    return bool(_PLAIN.fullmatch(cell) or split_number(cell)) or isinstance(cell, UnsavedFormula)


def count_numbers(row: Row) -> int:
    return sum(map(is_number, row.cells))


def number_columns(row: Row) -> tuple[int, ...]:
    return tuple(column for column, cell in row.items() if is_number(cell))


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark of the cells that show one, or nothing if none does or they differ."""
    typed = (cell for cell in cells if not isinstance(cell, StoredNumber))
    marks = {number.decimal_mark for cell in typed if (number := split_number(cell))} - {""}
    return marks.pop() if len(marks) == 1 else ""


def read_number(cell: str, mark: str) -> tuple[float, Unit | None]:
    """A cell's number and its own unit. The decimal `mark` settles one such as 1,038."""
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
    digits = "".join(
        "." if each == decimal else each
        for each in number.digits
        if each == decimal or each.isdigit()
    )
    return float(number.sign + digits + number.power), number.unit
