"""Rows of cells. An empty cell is not kept, so it costs neither time nor memory."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from isl_drivers.errors import InputError
from isl_drivers.files import PLAIN_FORMS

# "#1" is a channel and "#DIV/0!" a broken cell, so neither is a comment.
_COMMENT = re.compile(r"(?i)#(?![0-9]+$|[a-z/0]+[!?]$|n/a$)|```|//")
_RULE = re.compile(r":?[-=_+]{2,}:?")
_FORCED_TEXT = re.compile(r'="(.*)"|\'(.*?)\'?')  # ways to stop Excel converting a cell


class StoredNumber(str):
    """A cell that a workbook holds as a number, so that its point is surely a decimal one."""


class UnsavedFormula(str):
    """A formula in a workbook that was written without its result."""


class Row(NamedTuple):
    number: int  # as the spreadsheet or an editor shows it
    columns: Sequence[int]  # of the cells that hold something, ascending from 0
    cells: tuple[str, ...]
    width: int  # with the empty cells that a text file spells out

    @classmethod
    def of(cls, number: int, cells: Mapping[int, str], width: int = 0) -> "Row":
        columns = tuple(sorted(column for column in cells if cells[column]))
        last = columns[-1] if columns else -1
        return cls(number, columns, tuple(cells[each] for each in columns), max(width, last + 1))

    def cell(self, column: int) -> str:
        at = bisect_left(self.columns, column)
        return self.cells[at] if at < len(self.cells) and self.columns[at] == column else ""

    def items(self) -> Iterator[tuple[int, str]]:
        return zip(self.columns, self.cells, strict=True)

    @property
    def is_comment(self) -> bool:
        return self.columns[0] == 0 and bool(_COMMENT.match(self.cells[0]))

    @property
    def is_rule(self) -> bool:
        """A line drawn under headings."""
        return all(map(_RULE.fullmatch, self.cells))


class Grid(NamedTuple):
    """A sheet of a workbook, or a text file."""

    rows: list[Row]  # none is empty
    sheet: str | None = None
    delimiter: str = ""  # a space for any run of spaces, and empty in a workbook


def trim(cell: str) -> str:
    text = " ".join((cell if cell.isascii() else cell.translate(PLAIN_FORMS)).split())
    forced = text.startswith(("=", "'")) and _FORCED_TEXT.fullmatch(text)
    return (forced[1] or forced[2] or "") if forced else text


def transpose(rows: Iterable[Row]) -> list[Row]:
    """Columns as rows. Both keep the numbers that they have in the file."""
    turned: defaultdict[int, dict[int, str]] = defaultdict(dict)
    for row in rows:
        for column, cell in row.items():
            turned[column + 1][row.number - 1] = cell
    return [Row.of(number, turned[number]) for number in sorted(turned)]


def too_long(most_rows: int) -> InputError:
    return InputError(f"the table has over {most_rows:,} rows.", "Keep only the rows that count.")
