"""Gets from a user's file and options to its `Table`, whether the file is text or a workbook."""

from itertools import islice

from isl_drivers.errors import InputError
from isl_drivers.files import StrPath, decode, read_bytes

from ..source import listed
from ._rows import Row, choose_separator, split_rows
from .tables import Kind, Options, Table

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx, and xls or encrypted xlsx


def read_table(path: StrPath, kind: Kind, options: Options) -> Table:
    """The table of this `kind` in a text file or a workbook of up to 1 MB."""
    if (data := read_bytes(path)).startswith(WORKBOOK_STARTS):
        return workbook_table(data, kind, options)
    lines = enumerate(decode(data).split("\n"), 1)
    return text_table({number: line for number, line in lines if line}, kind, options)


def text_table(lines: dict[int, str], kind: Kind, options: Options, separator: str = "") -> Table:
    """The table in numbered lines, split at this `separator` or else at the one that suits them."""
    if options.sheet is not None:
        raise InputError("a text file has no sheets.", "Leave out --sheet.")
    separator = separator or choose_separator(list(lines.values()), kind.is_data)
    return Table(split_rows(list(lines), list(lines.values()), separator), kind, options, separator)


def workbook_table(data: bytes, kind: Kind, options: Options) -> Table:
    """The table on the sheet that the options name, or else on the only one that has any.

    `options.sheet` is left as that sheet's name.
    """
    from .workbook import Workbook  # a text file needs no zip or XML library

    try:
        book = Workbook(data)
        names = [n for n in book.sheets if not options.sheet or n.lower() == options.sheet.lower()]
        sheets = {name: list(islice(book.rows(name), kind.most_rows + 1)) for name in names}
    except Exception as error:  # a damaged archive can raise nearly anything
        hint = "Save it from a spreadsheet program, as .xlsx with no password or as CSV."
        raise InputError(f"cannot read the workbook: {error}.", hint) from None
    found = [name for name in names if _has_a_table(sheets[name], kind)] or names
    if len(found) != 1:
        message = f"cannot tell which sheet has the table: {listed(found or book.sheets)}."
        raise InputError(message, "Name one of them with --sheet.")
    options.sheet = found[0]
    return Table(sheets[options.sheet], kind, options, separator="\t")


def _has_a_table(rows: list[Row], kind: Kind) -> bool:
    """Whether any row has data in two cells or more, which a title with a number has not."""
    return any(len(row.where(kind.is_data)) > 1 for row in rows)
