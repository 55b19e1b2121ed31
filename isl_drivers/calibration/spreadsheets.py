"""Tables as people keep them: CSV, TSV or xlsx, under a title, among other columns."""

import csv
import io
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ..errors import InputError
from ..files import PLAIN_FORMS, StrPath, decode, read_bytes, write_atomically
from ..messages import EXTRA, require

MOST_ROWS = 20_000

_MOST_COLUMNS = 100
_MOST_UNPACKED = 20_000_000
_DELIMITERS = "\t;,|"
_SPACES = " "
# "#1" is a channel and "#DIV/0!" a broken cell, so neither is a comment.
_REMARK = r"(?i)#(?![0-9]+$|[a-z/0]+[!?]$|n/a$)|```|(total|sum|average|mean):?$"
_UNIT_CELL = (
    r"(?i)[(\[]?(-*|%|m?v|(milli)?volts?|codes?|lsb|nits?|cd/m.{1,2}|a\.?u\.?|units?)[)\]]?"
)


class Row(NamedTuple):
    number: int  # as the spreadsheet or an editor shows it
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Table(NamedTuple):
    header: Row | None
    rows: list[Row]  # those below the header that are not empty, or comments


def words(cell: str) -> list[str]:
    """The words of a heading: `OutputVoltage_(mV)` has output, voltage and mv."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", cell).lower()
    return re.findall(r"[^\W\d_]+|[%#]", re.sub(r"(?<![a-z])m[ _-]v\b", "mv", spaced))


def check_not_split(row: Row, header: Row | None, decimal_columns: Iterable[int]) -> None:
    """An unquoted decimal comma in a comma-separated file makes one cell too many."""
    width = len(header.cells) if header else 2
    halves = any(
        row.cell(i).isdecimal() and row.cell(i + 1)[:1].isdecimal() for i in decimal_columns
    )
    if row.cell(width)[:1].isdecimal() or (halves and len(row.cells) > width):
        raise InputError(
            "there are more cells than headings, so a comma may have split a number.",
            "Give every column a heading, and use a decimal point or semicolons.",
        )


def read_table(
    path: StrPath,
    is_header: Callable[[Row], bool],
    is_data: Callable[[Row], bool],
    sheet: str | None,
) -> Table:
    """Find the table under its header. With no header, every row must be data."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted workbook.", "Save it as .xlsx or CSV.")
    is_workbook = data.startswith(b"PK\x03\x04")
    if sheet is not None and not is_workbook:
        raise InputError("a text file has no sheets.", "Leave out the sheet's name.")
    readings = _sheets(data, sheet) if is_workbook else _splittings(decode(data))
    tables = {name: _locate(rows, is_header, is_data) for name, rows in readings.items()}
    found = {name: table for name, table in tables.items() if table and table.rows}
    if not found:
        return Table(None, [])
    if is_workbook and len(found) > 1:
        raise InputError(
            f"the sheets {', '.join(found)} each hold a table.", "Name one with --sheet."
        )
    return max(
        found.values(), key=lambda table: (bool(table.header), sum(map(is_data, table.rows)))
    )


def table_bytes(path: StrPath, rows: Iterable[Sequence[object]]) -> bytes:
    """A table in the format that the name's ending asks for: .xlsx, .tsv, or else CSV."""
    ending = os.path.splitext(path)[1].lower()
    if ending in (".xls", ".ods"):
        raise InputError(f"cannot write {ending} files.", "End the name in .xlsx, .csv or .tsv.")
    if ending == ".xlsx":
        workbook, packed = require("openpyxl", EXTRA).Workbook(), io.BytesIO()
        for row in rows:
            workbook.active.append(row)
        workbook.save(packed)
        return packed.getvalue()
    text = io.StringIO()
    csv.writer(text, delimiter="\t" if ending == ".tsv" else ",", lineterminator="\n").writerows(
        rows
    )
    return text.getvalue().encode()


def write_table(path: StrPath, rows: Iterable[Sequence[object]]) -> None:
    write_atomically(path, table_bytes(path, rows))


def _locate(
    rows: list[Row], is_header: Callable[[Row], bool], is_data: Callable[[Row], bool]
) -> Table | None:
    rows = [row for row in rows if any(row.cells)]
    first_data = next((index for index, row in enumerate(rows) if is_data(row)), len(rows))
    headers = [index for index, row in enumerate(rows) if is_header(row)]
    # A title can read like a header, so take the last one that comes before the data.
    start = max(
        (index for index in headers if index < first_data), default=min(headers, default=-1)
    )
    header = rows[start] if start >= 0 else None
    body = [
        row
        for row in rows[start + 1 :]
        if not re.match(_REMARK, row.cells[0]) and not (header and row.cells == header.cells)
    ]
    if header is None:
        return Table(None, body) if body and all(map(is_data, body)) else None
    if body and all(re.fullmatch(_UNIT_CELL, cell) for cell in body[0].cells):
        headings = [f"{cell} {body[0].cell(i)}".strip() for i, cell in enumerate(header.cells)]
        if is_header(with_units := Row(header.number, headings)):
            return Table(with_units, body[1:])
    return Table(header, body)


def _splittings(text: str) -> dict[str, list[Row]]:
    """The text split at each delimiter that it could be using."""
    if text.count("\n") > MOST_ROWS:
        raise InputError(f"the table has over {MOST_ROWS:,} rows.")
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    delimiters = declared[1] if declared else [each for each in _DELIMITERS if each in text]
    text = "\n" + text[declared.end() :] if declared else text
    splittings = {}
    for delimiter in delimiters or _SPACES:
        try:
            reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            splittings[delimiter] = [Row(reader.line_num, list(map(_trim, row))) for row in reader]
        except (csv.Error, ValueError) as error:
            raise InputError(f"this is not a table: {error}.") from None
    return splittings


def _sheets(data: bytes, wanted: str | None) -> dict[str, list[Row]]:
    import zipfile

    openpyxl = require("openpyxl", EXTRA)
    try:
        if (
            sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > _MOST_UNPACKED
        ):
            raise InputError("the workbook unpacks to over 20 MB.", "Keep only the table's sheet.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            names = [each.title for each in book.worksheets]
            sheets = {
                each.title: list(_rows(each))
                for each in book.worksheets
                if (
                    each.title.lower() == wanted.lower()
                    if wanted
                    else each.sheet_state == "visible"
                )
            }
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything
        raise InputError(
            f"cannot read the workbook: {error}.", "Save it as .xlsx or CSV."
        ) from None
    if wanted and not sheets:
        raise InputError(f"there is no sheet {wanted!r}.", f"The sheets are {', '.join(names)}.")
    return sheets


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state them wrongly
    for number, cells in enumerate(sheet.iter_rows(max_col=_MOST_COLUMNS), 1):
        if number <= MOST_ROWS:
            yield Row(number, [_cell_text(cell) for cell in cells])
        elif any(cell.value is not None for cell in cells):
            raise InputError(f"the table has over {MOST_ROWS:,} rows.")
        elif number > 1 << 20:  # the last row that a worksheet can have
            return


def _cell_text(cell: Any) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else _trim(str(value))
    style = cell.number_format or ""
    if "%" in re.sub(r'"[^"]*"|\\.', "", style):
        return f"{value * 100:.12g}%"
    unit = re.search(r"(?i)(m?v)$", re.sub(r'["\\ ]', "", style))  # as in 0.00 "V"
    # An exponent, so that a number cannot be mistaken for one with a thousands mark.
    return (f"{value:.0f}" if value == int(value) else f"{value:.12e}") + (unit[1] if unit else "")


def _trim(cell: str) -> str:
    text = " ".join(cell.translate(PLAIN_FORMS).split())
    forced_text = re.fullmatch(r'="(.*)"|\'(.*?)\'?', text)  # ways to stop Excel converting a cell
    return (forced_text[1] or forced_text[2] or "") if forced_text else text
