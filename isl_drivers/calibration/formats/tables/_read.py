"""Opens a file and returns the one table in it."""

import re
from collections.abc import Collection

from isl_drivers.errors import InputError
from isl_drivers.files import StrPath, read_bytes
from isl_drivers.messages import unknown

from ._cells import Grid
from ._code_pages import decode_table
from ._kind import TableKind
from ._layout import find_table
from ._numbers import DECIMAL_MARKS
from ._source import join_names
from ._table import Table
from ._text import split_text

# The first bytes of an xls file or an encrypted xlsx file, and of a plain xlsx file.
_OLD_WORKBOOK, _ZIP_ARCHIVE = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


def check_option(what: str, value: str | None, allowed: Collection[str]) -> None:
    """Raise `InputError` if an option was given and is not one of the `allowed` values."""
    if value not in (None, *allowed):
        raise unknown(what, value, allowed)


def read_table(
    path: StrPath, kind: TableKind, sheet: str | None, rows: str | None, decimal: str | None = None
) -> Table:
    """Find the table of this `kind` in a text file or an xlsx workbook.

    Args:
        sheet: The name of the sheet to read. By default, all visible sheets are searched.
        rows: The rows that hold the table, such as "14-23", "14-" or "-23".
        decimal: A key of `DECIMAL_MARKS`, if the user said which mark is the decimal one.

    Raises:
        InputError: The file cannot be read, or holds no such table, or more than one.
    """
    wanted = None if rows is None else parse_row_range(rows)
    return choose_table(read_grids(read_bytes(path), kind, sheet), kind, wanted, decimal)


def is_workbook(data: bytes) -> bool:
    """Whether a file starts like a workbook, old or new."""
    return data.startswith((_OLD_WORKBOOK, _ZIP_ARCHIVE))


def read_grids(
    data: bytes, kind: TableKind, sheet: str | None, delimiter: str | None = None
) -> list[Grid]:
    """Split a text file, or each wanted sheet of a workbook, into rows of cells."""
    if data.startswith(_OLD_WORKBOOK):
        raise InputError("this is an old or encrypted workbook.", "Save it as .xlsx or CSV.")
    if data.startswith(_ZIP_ARCHIVE):
        from ._workbook import read_sheets  # a text file needs no zip or XML library

        return read_sheets(data, sheet, kind.most_rows)
    if sheet is not None:
        raise InputError("a text file has no sheets.", "Leave out the sheet's name.")
    return [split_text(decode_table(data), kind, delimiter)]


def choose_table(
    grids: list[Grid], kind: TableKind, wanted: range | None, decimal: str | None
) -> Table:
    """The one table of this `kind` in the `wanted` rows of the grids."""
    tables = [table for grid in grids if (table := find_table(grid, kind, wanted))]
    if not tables:
        raise InputError(f"there is no {kind.name} in it.", kind.hint)
    table = _choose_sheet(tables, kind) if len(tables) > 1 else tables[0]
    if table.ambiguity:
        raise table.ambiguity
    table.given_mark = DECIMAL_MARKS.get(decimal or "", "")
    return table


def _choose_sheet(tables: list[Table], kind: TableKind) -> Table:
    """Prefer the sheet with known headings, and then the one that holds nothing but data."""
    known = [table for table in tables if table.has_known_header]
    only_data = [table for table in tables if all(map(kind.is_data, table.grid.rows))]
    candidates = known or only_data or tables
    if len(candidates) > 1:
        names = join_names([str(table.grid.sheet) for table in candidates])
        raise InputError(f"the sheets {names} each hold a table.", "Name one with --sheet.")
    chosen = candidates[0]
    others = [f"sheet {table.grid.sheet!r}" for table in tables if table is not chosen]
    chosen.left_out.append(join_names(others))
    return chosen


def parse_row_range(text: str) -> range:
    """The numbers of the rows that `--rows` names."""
    match = re.fullmatch(r" *([0-9]{0,9}) *(?:-|:|\.\.) *([0-9]{0,9}) *", text)
    if match and (numbers := range(int(match[1] or 1), int(match[2] or 10**9) + 1)):
        return numbers
    raise InputError(f"{text!r} is not a range of rows.", "Write it like 14-23, 14- or -23.")
