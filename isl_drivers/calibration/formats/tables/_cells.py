"""Rows of text cells, the form that text files and workbooks are both read into.

Empty cells and rows are not stored, so they cost neither time nor memory.
"""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from isl_drivers.errors import InputError
from isl_drivers.files import PLAIN_FORMS

SAMPLE_ROWS = 1000  # examined to find a file's layout; enough to get past an instrument's preamble

_SAMPLE_COLUMNS = 200
# "#1" is a channel and "#DIV/0!" a spreadsheet error, so neither starts a comment.
_COMMENT = re.compile(r"(?i)#(?![0-9]+$|[a-z/0]+[!?]$|n/a$)|```|//")
_RULE = re.compile(r":?[-=_+]{2,}:?")
_FORCED_TEXT = re.compile(r'="(.*)"|\'(.*?)\'?')  # ways to stop Excel converting a cell


class StoredNumber(str):
    """A cell that a workbook stores as a number. A point in it is always a decimal point."""


class UnsavedFormula(str):
    """A workbook cell with a formula whose result was not saved."""


class Row(NamedTuple):
    """The cells of one row that are not empty.

    Attributes:
        number: The row's number from 1, as a spreadsheet or an editor shows it.
        columns: The column index, from 0, of each of `cells`, in ascending order.
        cells: The text of each cell.
        width: How many cells the row has in the file, counting empty ones, as in `A,1,,`.
    """

    number: int
    columns: Sequence[int]
    cells: tuple[str, ...]
    width: int

    @classmethod
    def of(cls, number: int, cells: Mapping[int, str], width: int = 0) -> "Row":
        """Make a row from cells keyed by column index. Empty ones are dropped."""
        columns = tuple(sorted(column for column in cells if cells[column]))
        width = max(width, columns[-1] + 1) if columns else width
        return cls(number, columns, tuple(cells[at] for at in columns), width)

    def cell(self, column: int) -> str:
        """The text at a column index, or "" if that cell is empty."""
        at = bisect_left(self.columns, column)
        return self.cells[at] if at < len(self.cells) and self.columns[at] == column else ""

    def items(self) -> Iterator[tuple[int, str]]:
        """The column index and the text of each cell."""
        return zip(self.columns, self.cells, strict=True)

    @property
    def first_cells(self) -> tuple[str, ...]:
        """Enough cells to tell what the row is. The limit keeps a very wide row cheap."""
        return self.cells[:_SAMPLE_COLUMNS]

    @property
    def is_comment(self) -> bool:
        """Whether the row starts with `#`, `//` or a Markdown code fence."""
        return self.columns[0] == 0 and bool(_COMMENT.match(self.cells[0]))

    @property
    def is_rule(self) -> bool:
        """Whether the row is a drawn line, such as `----` under the headings."""
        return all(map(_RULE.fullmatch, self.cells))


class Grid(NamedTuple):
    """All the rows of a text file, or of one sheet of a workbook."""

    rows: list[Row]  # without the empty ones
    sheet: str | None = None
    split_at: str = ""  # the delimiter; one space for any run of them, and two for wider gaps

    @property
    def delimiter(self) -> str:
        """The character between cells: " " for any run of spaces, and "" in a workbook."""
        return self.split_at[:1]


def trim(cell: str) -> str:
    """Tidy a cell: plain ASCII for full-width forms, single spaces, and no `="..."` or `'`."""
    text = " ".join((cell if cell.isascii() else cell.translate(PLAIN_FORMS)).split())
    forced = text.startswith(("=", "'")) and _FORCED_TEXT.fullmatch(text)
    return (forced[1] or forced[2] or "") if forced else text


def transpose(rows: Iterable[Row]) -> list[Row]:
    """Turn columns into rows. Row 3 of the result is the file's column 3, and the reverse."""
    transposed: defaultdict[int, dict[int, str]] = defaultdict(dict)
    for row in rows:
        for column, cell in row.items():
            transposed[column + 1][row.number - 1] = cell
    return [Row.of(number, transposed[number]) for number in sorted(transposed)]


def too_many_rows(most_rows: int) -> InputError:
    return InputError(f"the table has over {most_rows:,} rows.", "Keep only the rows that count.")
