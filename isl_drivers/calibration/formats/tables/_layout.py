"""Finds the table among the rows of a file: where the title ends, the header, and the body.

The search starts from the first row of data, and works upwards to the header, which may take up
several rows. In this module `data` is that first row, and `first` is its index in `rows`. `skip` is
how many of `rows` lie above the range that the user gave with --rows.
"""

import re
from collections import Counter
from collections.abc import Sequence

from ._ambiguous import WORD, find_ambiguity, has_headings_for
from ._cells import SAMPLE_ROWS, Grid, Row, transpose
from ._headings import Vocabulary
from ._kind import TableKind
from ._numbers import count_numbers, is_number, number_columns
from ._source import name_ranges
from ._table import Table
from ._units import is_unit, unit_named

_MOST_HEADER_ROWS = 4
_SUMMARY = re.compile(r"(?i)(total|sum|average|mean):?")
_LIKE_A_UNIT = re.compile(r"(?i)[(\[].*[)\]]|-+|codes?|lsb|hex|dec|units?:?")
_MIN_TYP_MAX = Vocabulary("min* typ* nom* max* 最小 典型 標準 标准 最大")


def find_table(grid: Grid, kind: TableKind, wanted: range | None) -> Table | None:
    """Find the table in one sheet or text file, whether it runs down or across.

    Args:
        wanted: The numbers of the rows that hold the table, if the user gave them. The header may
            be above these rows.
    """
    rows = [row for row in grid.rows if not row.is_rule]
    inside = rows if wanted is None else [row for row in rows if row.number in wanted]
    across = kind.rows_across([row for row in inside if not row.is_comment or kind.is_header(row)])
    if not across:
        return _build_table(grid, rows, kind, wanted, across=False)
    transposed = transpose(across)
    if all(map(_is_unit_cell, transposed[-1].cells)):
        transposed.insert(1, transposed.pop())  # units at the far right belong to the header
    table = _build_table(grid, transposed, kind, None, across=True)
    if table:
        taken = {row.number for row in across}
        others = [row for row in inside if row.number not in taken]
        table.title += [cell for row in others for cell in row.cells]
        if with_values := [row.number for row in others if count_numbers(row)]:
            table.left_out.append(f"{name_ranges('row', with_values)} (outside the table)")
    return table


def _build_table(
    grid: Grid, rows: list[Row], kind: TableKind, wanted: range | None, *, across: bool
) -> Table | None:
    """Divide rows that run down, or have been transposed, into a title, a header and a body."""
    skip, given, rows = 0, rows, kind.drop_preamble(rows)
    if wanted is not None:
        rows = [row for row in rows if row.number < wanted.stop]
        skip = sum(row.number < wanted.start for row in rows)
    first = _first_data_row(rows, skip, kind)
    if first is None:
        return None
    top, end = _header_range(rows, skip, first, kind, grid.delimiter)
    header_rows = rows[top:end]
    header = _join_header(header_rows) if header_rows else None
    if header and grid.delimiter == " " and not across:
        header = _fit_spaced_header(header, rows[first : first + SAMPLE_ROWS], kind)
    above = rows[: top if header else end]
    below = rows[max(end, skip) :]
    body = body_rows(below, header_rows)
    table = Table(
        grid,
        header,
        [row for row in body if not _SUMMARY.fullmatch(row.cells[0])],
        has_known_header=bool(header and kind.is_header(header) and kind.is_data(rows[first])),
        across=across,
        title=[cell for row in above[-SAMPLE_ROWS:] for cell in row.cells],
        header_rows=header_rows,
    )
    kept = {row.number for row in rows}
    dropped = [r for r in given if r.number not in kept and (not wanted or r.number in wanted)]
    table.leave_out(list(filter(_states_a_value, dropped + above[skip:])), "above the table")
    table.leave_out([row for row in body if _SUMMARY.fullmatch(row.cells[0])], "a summary")
    table.ambiguity = find_ambiguity(table, above[skip:], header_rows, below, kind)
    return table if table.rows else None


def body_rows(rows: Sequence[Row], header_rows: Sequence[Row]) -> list[Row]:
    """The rows that are neither comments nor the header, which a printout repeats on each page."""
    repeated = {row.cells for row in header_rows}
    return [row for row in rows if not row.is_comment and row.cells not in repeated]


def _states_a_value(row: Row) -> bool:
    """Whether a row that is no comment has a number, in a cell or as in `VCOM = 7.2 V`."""
    stated = (re.split("[=:]", cell)[-1].strip() for cell in row.cells)
    return not row.is_comment and any(map(is_number, (*row.cells, *stated)))


def _first_data_row(rows: list[Row], skip: int, kind: TableKind) -> int | None:
    """The index at which the body starts. Rows of a preamble can look like data too."""

    def is_data(index: int) -> bool:
        return not rows[index].is_comment and kind.is_data(rows[index])

    near = range(skip, min(skip + SAMPLE_ROWS, len(rows)))
    indexes = list(filter(is_data, near))
    header = next((index for index in near if kind.is_header(rows[index])), None)
    if not indexes:
        # If there is no data further down either, start under the header. The reader can then say
        # what is wrong with that row.
        under_header = header + 1 if header is not None and header + 1 < len(rows) else None
        return next(filter(is_data, range(near.stop, len(rows))), under_header)
    if header is not None and header < indexes[-1]:
        return next(index for index in indexes if index > header)
    # With no known header, go to the first row whose numbers are in the most usual columns, and
    # from there up through the rows of data that adjoin it.
    shapes = [number_columns(rows[index]) for index in indexes]
    first = indexes[shapes.index(Counter(shapes).most_common(1)[0][0])]
    while first - 1 in indexes and not _is_header_with_numbers(rows[first - 1], rows[first], kind):
        first -= 1
    return first


def _header_range(
    rows: list[Row], skip: int, first: int, kind: TableKind, delimiter: str
) -> tuple[int, int]:
    """The start and end of the header in `rows`, equal if there is none. The body comes next."""
    data = rows[first]
    top = _nearest_known_header(rows, skip, first, kind, delimiter)
    if top is None:
        upwards = reversed(range(first))
        top = next((index for index in upwards if _could_be_header(rows[index], data, kind)), None)
    if top is None:
        # Keep damaged rows at the top in the body, or they would be dropped as a title.
        while first and (
            rows[first - 1].columns == data.columns or kind.has_label(rows[first - 1])
        ):
            first -= 1
        return first, first
    end = top + 1
    while end < min(first, top + _MOST_HEADER_ROWS) and _continues(rows[end - 1], rows[end], data):
        end += 1
    while top and end - top < _MOST_HEADER_ROWS and _is_upper_row(rows[top - 1], rows[top], data):
        top -= 1
    return top, end


def _nearest_known_header(
    rows: list[Row], skip: int, first: int, kind: TableKind, delimiter: str
) -> int | None:
    """The index of the nearest row above the data with headings that the reader knows.

    It is the nearest because a title can read like a header. Once the search has passed unknown
    headings, it stops at more data or at the top of the user's range, as a header beyond that
    belongs to another table.
    """
    passed_headings = False
    for index in reversed(range(first)):
        row = rows[index]
        if passed_headings and (kind.is_data(row) or index == skip - 1):
            return None
        if kind.is_header(row):
            return index
        is_under_text = index > 0 and not count_numbers(rows[index - 1])
        if not (is_under_text and _continues(rows[index - 1], row, rows[first])):
            passed_headings |= has_headings_for(row, rows[first], kind, delimiter)
    return None


def _could_be_header(row: Row, data: Row, kind: TableKind) -> bool:
    """Whether `row` has the shape of a header, though its words are not known."""
    if row.is_comment:
        return len(row.cells) - (row.cells[0] == "#") == len(data.cells) and not count_numbers(row)
    # A header's first cell may be empty, so a lone cell is a title only if it is at the margin.
    is_title = len(row.cells) == 1 and row.columns[0] <= data.columns[0]
    is_entry = count_numbers(row) or kind.is_data(row) or kind.has_label(row)
    return not (is_title or is_entry) or _is_header_with_numbers(row, data, kind)


def _is_header_with_numbers(row: Row, data: Row, kind: TableKind) -> bool:
    """Whether `row` starts with a word over a number, as `Voltage, 450 nm, 550 nm` does."""
    is_word = WORD.match(row.cells[0]) and not kind.has_label(row)
    return bool(is_word) and row.columns == data.columns and is_number(data.cells[0])


def _is_unit_cell(cell: str) -> bool:
    """Whether a cell could be in a row of units: a unit, a dash, `hex`, or anything in brackets."""
    return bool(_LIKE_A_UNIT.fullmatch(cell)) or is_unit(cell)


def _continues(upper: Row, lower: Row, data: Row) -> bool:
    """Whether `lower` holds the units or the subheadings of the header row `upper`."""
    margin = data.columns[0]
    if count_numbers(lower) or lower.is_comment != upper.is_comment or lower.columns[-1] <= margin:
        return False
    lead = lower.cell(margin)
    over_numbers = map(lower.cell, number_columns(data))
    return lead in ("", upper.cell(margin)) or any(map(_is_unit_cell, (lead, *over_numbers)))


def _is_upper_row(upper: Row, lower: Row, data: Row) -> bool:
    """Whether `upper`, the row above the header row `lower`, is more header and not a title."""
    if upper.number + 1 != lower.number:
        return False
    if count_numbers(upper):  # channels named `1` and `2`, over units that do not tell them apart
        are_alike = len(set(lower.cells)) < len(lower.cells) and all(map(is_unit, lower.cells))
        return are_alike and upper.columns == lower.columns and not is_number(upper.cells[0])
    if _MIN_TYP_MAX.found_in(lower.cell(upper.columns[0])):
        return True
    if len(upper.cells) < 2 or not _continues(upper, lower, data):
        return False
    margin = data.columns[0]
    return lower.cell(margin) in ("", upper.cell(margin)) or all(map(_is_unit_cell, lower.cells))


def _join_header(rows: Sequence[Row]) -> Row:
    """Join the rows of a header into one: `Voltage` over `mV` becomes `Voltage (mV)`.

    A heading over `Min` also applies to the `Typ` and `Max` on its right.
    """
    headings = dict(rows[0].items())
    for row in rows[1:]:
        spanning = ""
        for column, cell in row.items():
            upper = headings.get(column, "")
            spanning = (upper or spanning) if _MIN_TYP_MAX.found_in(cell) else ""
            upper = upper or spanning
            if upper and unit_named(cell) and cell[0] not in "([":
                cell = f"({cell})"
            headings[column] = upper if cell in (upper, f"({upper})", "-") else f"{upper} {cell}"
    stripped = {column: text.strip() for column, text in headings.items()}
    return Row.of(rows[0].number, stripped, max(row.width for row in rows))


def _fit_spaced_header(header: Row, body: Sequence[Row], kind: TableKind) -> Row | None:
    """Line up a header that was split at spaces with the columns of the body.

    Returns None if headings with spaces of their own hide which column each one belongs to.
    """
    width = max((row.width for row in body if kind.is_data(row)), default=header.width)
    cells = header.cells[1:] if header.width > width and header.cells[0] == "#" else header.cells
    fitted = Row.of(header.number, dict(enumerate(cells[:width])))
    return fitted if len(cells) <= width or (width == 2 and kind.is_header(fitted)) else None
