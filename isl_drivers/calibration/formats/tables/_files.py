"""From a path to the one table in it."""

import re

from isl_drivers.errors import InputError
from isl_drivers.files import StrPath, read_bytes

from ._code_pages import decode_table
from ._kind import TableKind
from ._layout import find_table
from ._source import listed
from ._table import Table
from ._text import split_text

_OLD_WORKBOOK, _ARCHIVE = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


def read_table(
    path: StrPath, kind: TableKind, *, sheet: str | None = None, rows: str | None = None
) -> Table | None:
    """The table of that `kind`, if there is one. `rows` is as in `14-23`, `14-` or `-23`."""
    wanted = None if rows is None else _row_numbers(rows)
    data = read_bytes(path, most=kind.limits.bytes)
    if data.startswith(_OLD_WORKBOOK):
        raise InputError("this is an old or encrypted workbook.", "Save it as .xlsx or CSV.")
    if data.startswith(_ARCHIVE):
        from ._workbook import read_sheets  # a text file needs no zip or XML library

        grids = read_sheets(data, sheet, kind.limits.rows)
    elif sheet is None:
        grids = [split_text(decode_table(data), kind)]
    else:
        raise InputError("a text file has no sheets.", "Leave out the sheet's name.")
    tables = [table for grid in grids if (table := find_table(grid, kind, wanted))]
    known = [table for table in tables if table.is_known]
    bare = [
        table for table in tables if len(tables) > 1 and all(map(kind.is_data, table.grid.rows))
    ]
    likeliest = known or bare or tables
    if len(likeliest) > 1:
        names = listed([str(table.grid.sheet) for table in likeliest])
        raise InputError(f"the sheets {names} each hold a table.", "Name one with --sheet.")
    if not likeliest:
        return None
    (table,) = likeliest
    if table.refusal:
        raise table.refusal
    if others := [f"sheet {each.grid.sheet!r}" for each in tables if each is not table]:
        table.left_out.append(listed(others))
    return table


def _row_numbers(text: str) -> range:
    if match := re.fullmatch(r" *([0-9]{0,9}) *(?:-|:|\.\.) *([0-9]{0,9}) *", text):
        numbers = range(int(match[1] or 1), int(match[2] or 10**9) + 1)
        if numbers:
            return numbers
    raise InputError(f"{text!r} is not a range of rows.", "Write it like 14-23, 14- or -23.")
