"""Finding the table among the rows: below a title, under headings of one or more rows."""

import re
from collections import Counter
from collections.abc import Sequence

from ._ambiguous import WORD, find_ambiguous_column, heads_numbers
from ._cells import Grid, Row, transpose
from ._headings import Vocabulary
from ._kind import TableKind
from ._numbers import count_numbers, is_number, number_columns
from ._source import numbered
from ._table import Table
from ._units import is_unit, unit_named

_SAMPLE_ROWS = 1000
_MOST_HEADER_ROWS = 4
_SUMMARY = re.compile(r"(?i)(total|sum|average|mean):?")
_LIKE_A_UNIT = re.compile(r"(?i)[(\[].*[)\]]|-+|codes?|lsb|hex|dec|units?:?")
_LIMIT = Vocabulary("min* typ* nom* max* 最小 典型 標準 标准 最大")


def find_table(grid: Grid, kind: TableKind, wanted: range | None) -> Table | None:
    """`wanted` numbers the file's rows that hold the table. Its headings may be above them."""
    rows = [row for row in grid.rows if not row.is_rule]
    inside = rows if wanted is None else [row for row in rows if row.number in wanted]
    across = kind.rows_across([row for row in inside if not row.is_comment or kind.is_header(row)])
    if not across:
        return _find(grid, rows, kind, wanted, across=False)
    turned = transpose(across)
    if all(map(_is_unit, turned[-1].cells)):  # at the right, they still belong to the headings
        turned.insert(1, turned.pop())
    table = _find(grid, turned, kind, None, across=True)
    if table:
        taken = {row.number for row in across}
        others = [row for row in inside if row.number not in taken]
        table.title += [cell for row in others for cell in row.cells]
        if with_values := [row.number for row in others if count_numbers(row)]:
            table.left_out.append(f"{numbered('row', with_values)} (outside the table)")
    return table


def _find(
    grid: Grid, rows: list[Row], kind: TableKind, wanted: range | None, *, across: bool
) -> Table | None:
    skip = 0
    if wanted is not None:
        rows = [row for row in rows if row.number < wanted.stop]
        skip = sum(row.number < wanted.start for row in rows)
    first = _first_data(rows, skip, kind)
    if first is None:
        return None
    top, end = _header_rows(rows, skip, first, kind, grid.delimiter)
    header = _join(rows[top:end]) if top < end else None
    if header and grid.delimiter == " " and not across:
        header = _over_spaced_columns(header, rows[first : first + _SAMPLE_ROWS], kind)
    above = rows[: top if header else end]
    below = rows[max(end, skip) :]
    repeated = {row.cells for row in rows[top:end]}  # at each page break of a printout
    body = [row for row in below if not row.is_comment and row.cells not in repeated]
    table = Table(
        grid,
        header,
        [row for row in body if not _SUMMARY.fullmatch(row.cells[0])],
        is_known=bool(header and kind.is_header(header) and kind.is_data(rows[first])),
        across=across,
        title=[cell for row in above[-_SAMPLE_ROWS:] for cell in row.cells],
    )
    table.leave_out(
        [row for row in above[skip:] if _gives_a_value(row) and not row.is_comment],
        "above the table",
    )
    table.leave_out([row for row in body if _SUMMARY.fullmatch(row.cells[0])], "a summary")
    table.refusal = find_ambiguous_column(table, above[skip:], rows[top:end], below, kind)
    return table if table.rows else None


def _gives_a_value(row: Row) -> bool:
    """In a cell of its own, or as in the title `VCOM = 7.2 V`."""
    stated = (re.split("[=:]", cell)[-1].strip() for cell in row.cells)
    return bool(count_numbers(row)) or any(map(is_number, stated))


def _first_data(rows: list[Row], skip: int, kind: TableKind) -> int | None:
    """Where the body starts. A preamble can hold rows that look like data."""

    def is_data(index: int) -> bool:
        return not rows[index].is_comment and kind.is_data(rows[index])

    near = range(skip, min(skip + _SAMPLE_ROWS, len(rows)))
    data = [index for index in near if is_data(index)]
    header = next((index for index in near if kind.is_header(rows[index])), None)
    if not data:
        # With no data at all, the row under the header is where to say what is wrong.
        under = None if header in (None, len(rows) - 1) else (header or 0) + 1
        return next(filter(is_data, range(near.stop, len(rows))), under)
    if header is not None and header < data[-1]:
        return next(index for index in data if index > header)
    shapes = [number_columns(rows[index]) for index in data]
    at = shapes.index(Counter(shapes).most_common(1)[0][0])
    while at and data[at - 1] == data[at] - 1:
        if _heads_with_numbers(rows[data[at - 1]], rows[data[at]], kind):
            break
        at -= 1
    return data[at]


def _header_rows(
    rows: list[Row], skip: int, first: int, kind: TableKind, delimiter: str
) -> tuple[int, int]:
    """The rows of the header, as a slice. The body follows it, even where it is empty."""
    upwards = range(first - 1, -1, -1)
    data = rows[first]
    top = _known_header(rows, skip, first, kind, delimiter)
    if top is None:
        top = next((index for index in upwards if _could_head(rows[index], data, kind)), None)
    if top is None:
        # A damaged first row is not a title.
        start = first
        while start and (
            rows[start - 1].columns == data.columns or kind.names_entry(rows[start - 1])
        ):
            start -= 1
        return start, start
    end = top + 1
    while end < min(first, top + _MOST_HEADER_ROWS) and _continues(rows[end - 1], rows[end], data):
        end += 1
    while top and end - top < _MOST_HEADER_ROWS and _is_upper_row(rows[top - 1], rows[top], data):
        top -= 1
    return top, end


def _known_header(
    rows: list[Row], skip: int, first: int, kind: TableKind, delimiter: str
) -> int | None:
    """The nearest, as a title can read like one. It is not looked for past other headings."""
    has_own_headings = False
    for index in range(first - 1, -1, -1):
        row = rows[index]
        if has_own_headings and (kind.is_data(row) or index == skip - 1):
            return None
        if kind.is_header(row):
            return index
        is_continued = index > 0 and not count_numbers(rows[index - 1])
        if not (is_continued and _continues(rows[index - 1], row, rows[first])):
            has_own_headings |= heads_numbers(row, rows[first], kind, delimiter)
    return None


def _could_head(row: Row, data: Row, kind: TableKind) -> bool:
    if row.is_comment:
        return len(row.cells) - (row.cells[0] == "#") == len(data.cells) and not count_numbers(row)
    # A corner cell may be empty, but a lone cell at the margin is a title.
    is_title = len(row.cells) == 1 and row.columns[0] <= data.columns[0]
    is_entry = count_numbers(row) or kind.is_data(row) or kind.names_entry(row)
    return not (is_title or is_entry) or _heads_with_numbers(row, data, kind)


def _heads_with_numbers(row: Row, data: Row, kind: TableKind) -> bool:
    """As `Voltage, 450 nm, 550 nm` does."""
    is_word = WORD.match(row.cells[0]) and not kind.names_entry(row)
    return bool(is_word) and row.columns == data.columns and is_number(data.cells[0])


def _is_unit(cell: str) -> bool:
    return bool(_LIKE_A_UNIT.fullmatch(cell)) or is_unit(cell)


def _continues(upper: Row, lower: Row, data: Row) -> bool:
    """Whether `lower` holds the units or the subheadings of `upper`."""
    margin = data.columns[0]
    if count_numbers(lower) or lower.is_comment != upper.is_comment or lower.columns[-1] <= margin:
        return False
    lead = lower.cell(margin)
    over_numbers = (lower.cell(column) for column in number_columns(data))
    return lead in ("", upper.cell(margin)) or any(map(_is_unit, (lead, *over_numbers)))


def _is_upper_row(upper: Row, lower: Row, data: Row) -> bool:
    """Whether `upper` is more of the header, and not a title."""
    if count_numbers(upper) or upper.number + 1 != lower.number:
        return False
    if _LIMIT.found_in(lower.cell(upper.columns[0])):
        return True
    if len(upper.cells) < 2 or not _continues(upper, lower, data):
        return False
    margin = data.columns[0]
    lead = lower.cell(margin)
    return lead in ("", upper.cell(margin)) or all(map(_is_unit, lower.cells))


def _join(rows: Sequence[Row]) -> Row:
    """One heading for each column. One that is over Min is over Typ and Max as well."""
    headings = dict(rows[0].items())
    for row in rows[1:]:
        spanning = ""
        for column, cell in row.items():
            upper = headings.get(column, "")
            spanning = (upper or spanning) if _LIMIT.found_in(cell) else ""
            upper = upper or spanning
            if upper and unit_named(cell) and cell[0] not in "([":
                cell = f"({cell})"
            headings[column] = upper if cell in (upper, f"({upper})", "-") else f"{upper} {cell}"
    stripped = {column: text.strip() for column, text in headings.items()}
    return Row.of(rows[0].number, stripped, max(row.width for row in rows))


def _over_spaced_columns(header: Row, body: Sequence[Row], kind: TableKind) -> Row | None:
    """Nothing, if the spaces within headings hide which column each is over."""
    width = max((row.width for row in body if kind.is_data(row)), default=header.width)
    cells = header.cells[1:] if header.width > width and header.cells[0] == "#" else header.cells
    fitted = Row.of(header.number, dict(enumerate(cells[:width])))
    return fitted if len(cells) <= width or (width == 2 and kind.is_header(fitted)) else None
