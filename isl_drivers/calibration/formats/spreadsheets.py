"""Writes rows of values as CSV, TSV or xlsx."""

import csv
import io
import os
from collections.abc import Iterable, Sequence

from isl_drivers.errors import InputError
from isl_drivers.files import StrPath, check_writable, write_atomically
from isl_drivers.messages import EXTRA, require


def table_bytes(path: StrPath, rows: Iterable[Sequence[object]]) -> bytes:
    """Encode rows as a workbook if `path` ends in .xlsx, TSV if in .tsv, and otherwise CSV.

    Raises:
        InputError: The path ends in .xls or .ods.
    """
    ending = os.path.splitext(path)[1].lower()
    if ending in (".xls", ".ods"):
        raise InputError(f"cannot write {ending} files.", "End the name in .xlsx, .csv or .tsv.")
    if ending == ".xlsx":
        workbook, packed = require("openpyxl", EXTRA).Workbook(), io.BytesIO()
        for row in rows:
            workbook.active.append(row)
        workbook.save(packed)
        return packed.getvalue()
    text, delimiter = io.StringIO(), "\t" if ending == ".tsv" else ","
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def write_table(path: StrPath, rows: Iterable[Sequence[object]]) -> None:
    """Write rows to a file atomically, in the format that `table_bytes` chooses."""
    write_atomically(path, table_bytes(path, rows))


def check_table_path(path: StrPath) -> None:
    """Refuse a table file that could not be written, before the measurement that would fill it."""
    check_writable(path)
    table_bytes(path, [])
