"""Detects rows that hold two tables, and a title that may have been taken for the header.

Either would make a reader load half a table, or the wrong columns, with no sign of a mistake.
"""

import re
from collections import Counter
from collections.abc import Sequence

from isl_drivers.errors import InputError

from ._cells import Row
from ._headings import Heading
from ._kind import TableKind
from ._numbers import count_numbers, is_number, number_columns
from ._table import Table

# Text that starts with a letter, except what instruments write in place of a number.
WORD = re.compile(r"(?i)(?!n/?a$|nan$|inf|null$|none$|over|err)[^\W\d]")

_FEWEST_ROWS = 2  # with numbers in the same columns, for rows above a header to count as a table


def has_headings_for(row: Row, data: Row, kind: TableKind, delimiter: str) -> bool:
    """Whether `row` has words, in any language, over the numbers in the row `data`.

    This is what tells a header from a caption, which stays at the margin.
    """
    if row.is_comment or count_numbers(row) or kind.is_data(row) or kind.has_label(row):
        return False
    is_at_the_margin = row.columns[-1] <= data.columns[0]
    shares_a_cell = not set(row.items()).isdisjoint(data.items())
    if is_at_the_margin or shares_a_cell:
        return False
    names_units = row.columns == data.columns and any(Heading.of(c).unit for c in row.cells[1:])
    if kind.is_header(row) or names_units:
        return True
    if delimiter == " " and (len(row.cells) < 3 or row.columns != data.columns):
        return False  # spaces split a caption into several cells too
    over_numbers = (row.cell(at) for at in number_columns(data) if at > data.columns[0])
    return any(WORD.match(cell.lstrip("([")) for cell in over_numbers)


def find_ambiguity(
    table: Table, above: Sequence[Row], header: Sequence[Row], below: Sequence[Row], kind: TableKind
) -> InputError | None:
    """Return an error if the rows in and around `table` can be read in two ways.

    Args:
        above: The rows above the header.
        header: The rows of the header, not yet joined.
        below: The rows under the header, including comments.
    """
    first = next(filter(kind.is_data, table.rows), None)
    if first is None:
        return None
    if earlier := _table_above(above, first, kind):
        return InputError(
            f"{table.place(*earlier)} and the table from {table.place(first)} are two tables, or "
            "two parts of one.",
            "Put them under one header, or pick one with --rows.",
        )
    row = _second_header(header, below, kind, table.grid.delimiter)
    if row is None:
        return None
    if row.number > first.number:
        return InputError(
            f"{table.place(row)}: a second table starts here, under other headings.",
            "Keep one in the file, or pick one with --rows. If the row is a note, remove it.",
        )
    return InputError(
        f"{table.place(header[0])} and {table.place(row)} could each be the header.",
        "Remove the one that is not, or start --rows at the lower if that is the one.",
    )


def _table_above(above: Sequence[Row], first: Row, kind: TableKind) -> list[Row]:
    """The rows above the header that form a table of their own. `first` is the first under it."""

    def is_entry(row: Row) -> bool:
        """False for a row of a preamble, which starts with a setting's name: `Range, 0, 5`."""
        lead = row.cells[0]
        lone_cells = (Row.of(row.number, {0: cell}) for cell in row.first_cells)
        return is_number(lead) or lead == first.cells[0] or any(map(kind.has_label, lone_cells))

    data = [row for row in above if not row.is_comment and kind.is_data(row) and is_entry(row)]
    shapes = Counter(map(number_columns, data))
    repeated = next((shape for shape in shapes if shapes[shape] >= _FEWEST_ROWS), None)
    return [row for row in data if number_columns(row) == repeated]


def _second_header(
    header: Sequence[Row], below: Sequence[Row], kind: TableKind, delimiter: str
) -> Row | None:
    """The first row with other headings, under which the columns or their units may differ."""
    text_rows: list[Row] = []  # since the last row of data
    # Only a header of one row could be a title. Otherwise, text before the first data is a remark.
    is_checking = len(header) == 1
    for row in below:
        if row.is_comment or not any(map(is_number, row.cells)):
            text_rows.append(row)
        elif (text_rows or not is_checking) and kind.is_data(row):
            for text in text_rows if is_checking else ():
                has_headings = has_headings_for(text, row, kind, delimiter)
                is_header = has_headings or _is_commented_header(text, header, kind)
                if is_header and not any(_repeats(text, known, row) for known in header):
                    return text
            text_rows, is_checking = [], True
    return None


def _is_commented_header(row: Row, header: Sequence[Row], kind: TableKind) -> bool:
    """Whether `row` is a header behind a #, like the first one, as when two files were joined."""
    is_alike = bool(header) and header[0].is_comment and header[0].columns == row.columns
    return is_alike and row.is_comment and kind.is_header(row)


def _repeats(row: Row, header: Row, data: Row) -> bool:
    """Whether `row` has the same headings as `header`, ignoring case.

    The heading over the names in `data` may differ, as `Positive` and `Negative` do.
    """
    ignored = None if is_number(data.cells[0]) else data.columns[0]

    def headings(source: Row) -> dict[int, str]:
        return {at: cell.casefold() for at, cell in source.items() if at != ignored}

    return headings(row) == headings(header)
