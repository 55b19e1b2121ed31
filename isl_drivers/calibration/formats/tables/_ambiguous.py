"""Signs that rows hold two tables, or that a title was taken for the header."""

import re
from collections import Counter
from collections.abc import Sequence

from isl_drivers.errors import InputError

from ._cells import Row
from ._headings import Heading
from ._kind import TableKind
from ._numbers import count_numbers, is_number, number_columns
from ._table import Table

WORD = re.compile(r"(?i)(?!n/?a$|nan$|inf|null$|none$|over|err)[^\W\d]")

_FEWEST_ROWS = 2  # of one form above a header, to be a table and not a preamble
_MOST_COLUMNS = 200  # looked at to tell what a row is


def heads_numbers(row: Row, data: Row, kind: TableKind, delimiter: str) -> bool:
    """Whether `row` has words over the numbers of `data`, in any language. A caption has not."""
    if row.is_comment or count_numbers(row) or kind.is_data(row) or kind.names_entry(row):
        return False
    is_at_the_margin = row.columns[-1] <= data.columns[0]
    is_like_its_neighbour = not set(row.items()).isdisjoint(data.items())
    if is_at_the_margin or is_like_its_neighbour:
        return False
    names_units = row.columns == data.columns and any(Heading.of(c).unit for c in row.cells[1:])
    if kind.is_header(row) or names_units:
        return True
    if delimiter == " " and (len(row.cells) < 3 or row.columns != data.columns):
        return False  # spaces split a caption too
    over_numbers = (row.cell(at) for at in number_columns(data) if at > data.columns[0])
    return any(WORD.match(cell.lstrip("([")) for cell in over_numbers)


def find_ambiguous_column(
    table: Table, above: Sequence[Row], header: Sequence[Row], below: Sequence[Row], kind: TableKind
) -> InputError | None:
    """The refusal that `table` needs, if any. The rows are those around its header, and of it."""
    first = next(filter(kind.is_data, table.rows), None)
    if first is None:
        return None
    if earlier := _table_above(above, first, kind):
        return InputError(
            f"{table.place(*earlier)} and the table from {table.place(first)} are two tables, or "
            "two parts of one.",
            "Put them under one header, or pick one with --rows.",
        )
    row = _other_header(header, below, kind, table.grid.delimiter)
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
    def is_entry(row: Row) -> bool:
        """A preamble's rows start with the name of a setting, as in `Range, 0, 5`."""
        lead = row.cells[0]
        cells = (Row.of(row.number, {0: cell}) for cell in row.cells[:_MOST_COLUMNS])
        return is_number(lead) or lead == first.cells[0] or any(map(kind.names_entry, cells))

    data = [row for row in above if not row.is_comment and kind.is_data(row) and is_entry(row)]
    for shape, count in Counter(map(number_columns, data)).items():
        if count >= _FEWEST_ROWS:
            return [row for row in data if number_columns(row) == shape]
    return []


def _other_header(
    header: Sequence[Row], below: Sequence[Row], kind: TableKind, delimiter: str
) -> Row | None:
    """Below other headings, the columns may hold other things in other units."""
    waiting: list[Row] = []  # since the last row of data
    # A header with a row of units is no title, so what comes next is a remark.
    is_looking = len(header) == 1
    for row in below:
        if row.is_comment or not any(map(is_number, row.cells)):
            waiting.append(row)
        elif (waiting or not is_looking) and kind.is_data(row):
            for each in waiting if is_looking else ():
                is_header = heads_numbers(each, row, kind, delimiter) or _is_commented_header(
                    each, header, kind
                )
                if is_header and not any(_repeats(each, known, row) for known in header):
                    return each
            waiting, is_looking = [], True
    return None


def _is_commented_header(row: Row, header: Sequence[Row], kind: TableKind) -> bool:
    """As in two files that were joined, each with its headings behind a #."""
    is_alike = bool(header) and header[0].is_comment and header[0].columns == row.columns
    return is_alike and row.is_comment and kind.is_header(row)


def _repeats(row: Row, header: Row, data: Row) -> bool:
    """The corner over the names may differ, as `Positive` and `Negative` do."""
    if row.columns == header.columns and row.cells == header.cells:
        return True
    corner = -1 if is_number(data.cells[0]) else data.columns[0]
    ours, theirs = (
        {at: cell.casefold() for at, cell in each.items() if at != corner} for each in (row, header)
    )
    return ours == theirs
