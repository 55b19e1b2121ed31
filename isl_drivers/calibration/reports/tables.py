"""Writes gamma tables and other rows of values, as CSV, TSV or xlsx."""

import csv
import io
import os
import re
from collections.abc import Iterable, Mapping, Sequence

from isl_drivers.chips.el5625 import EL5625
from isl_drivers.errors import InputError
from isl_drivers.files import StrPath, check_output, write_atomically
from isl_drivers.messages import EXTRA, require

from ..formats.sheets import WORKBOOK_STARTS

_GAMMA_HEADINGS = ("channel", "code", "volts")


def check_gamma_path(path: StrPath, force: bool) -> None:
    """Raise now what `write_gamma_table` would raise for this path."""
    check_table_path(path, "a gamma table", _GAMMA_HEADINGS, force)


def write_gamma_table(
    path: StrPath, chip: EL5625, codes: Mapping[str, int | None], *, force: bool = False
) -> None:
    """Write a gamma table that `read_gamma_table` can read back.

    Args:
        path: The file to write. It is a workbook if the name ends in .xlsx, TSV if it
            ends in .tsv, and otherwise CSV.
        chip: If its reference voltages are known, each row has volts as well as a code.
        codes: The code for each channel. A channel whose code is None is left out.
        force: Replace any file, and not only a table that this has written.

    Raises:
        InputError: A channel, a code or the path is not valid.
        HardwareError: The file cannot be written, or a workbook needs openpyxl and it is missing.
    """
    check_gamma_path(path, force)
    rows: list[tuple[object, ...]] = [_GAMMA_HEADINGS]
    known = chip.resolve({name: code for name, code in codes.items() if code is not None})
    rows += [(name, *chip.scale_of(name).reading(code).values()) for name, code in known.items()]
    write_table(path, rows if chip.scale.has_units else [row[:2] for row in rows])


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


def check_table_path(path: StrPath, kind: str, headings: Sequence[str], force: bool) -> None:
    """Refuse a table file that could not or should not be written, before the work that fills it.

    Args:
        kind: What the table is, such as "a gamma table".
        headings: Its first row. An earlier output starts with two of them or more, and no others.
    """

    def is_own(data: bytes) -> bool:
        found = _first_row(data)
        return len(found) > 1 and found == list(headings[: len(found)])

    check_output(path, kind, is_own, force=force)
    table_bytes(path, [])


def _first_row(data: bytes) -> list[str]:
    """The first row of a text file, or of a workbook's sheet if that is its only one."""
    if not data.startswith(WORKBOOK_STARTS):
        return re.split("[,\t]", data.partition(b"\n")[0].decode(errors="replace").strip())
    from ..formats.workbook import Workbook

    try:
        book = Workbook(data)
        (sheet,) = book.sheets
        return list(next(book.rows(sheet)).values())
    except Exception:  # a damaged archive can raise nearly anything
        return []
