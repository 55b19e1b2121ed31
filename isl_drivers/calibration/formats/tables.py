"""The table in a file: its columns, how one is chosen, and how its cells are read."""

import os
import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from isl_drivers.errors import InputError
from isl_drivers.files import StrPath, decode, read_bytes
from isl_drivers.messages import check_option

from ..source import Source, UsedColumn, column_name, listed, row_names
from ._cells import Unit, decimal_mark, is_number, meanings, read_number, says, unit_in, unit_named
from ._layout import Layout
from ._rows import Row, TextLine, choose_separator, split_rows, transpose

Choice = int | str | None  # a column's number from 1, its heading, or a word of its heading
Content = bytes | list[TextLine]  # a workbook's bytes, or lines of text

# What the readers' options may be.
DECIMAL_MARKS = {"point": ".", "comma": ","}
GAMMA_UNITS = ("code", "V", "mV", "hex")  # "code" is decimal
TIME_UNITS = ("s", "ms", "us", "ns")

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx, and xls or encrypted xlsx

INSPECTED = 2000  # the first rows, from which the columns are told apart

_MOST_COLUMNS = 20_000
_HOW_TO_ALIGN = "Give each row a cell for each heading, and no more."
_SPLIT_NUMBER = re.compile(r"[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)? ?(%|m?V)?")


class Kind(NamedTuple):
    """How to recognise one kind of table.

    Attributes:
        is_datum: Whether a cell belongs in the block of numbers.
        runs_across: Whether rows hold a table in which each entry is a column.
        most_rows: How many rows it may have.
    """

    is_datum: Callable[[str], bool]
    runs_across: Callable[[list[Row]], bool]
    most_rows: int = 20_000

    def has_data(self, row: Row) -> bool:
        """Whether a row has two data or more, which a title with one number in it has not."""
        return sum(map(self.is_datum, row.values())) > 1


class Column:
    """One column of a table.

    Attributes:
        index: Its place, from 0.
        cells: Those of the first 2,000 entries that are not empty: enough to tell what it holds.
        mark: The user's decimal mark, or else the one that the cells show, or "". A reader sets it
            if the unit settles it.
        values: Their numbers, for comparing columns. An unclear `1,038` is the smaller one, 1.038.
        steps: The change from each of `values` to the next.
        cell_unit: The first unit that a cell has after its number.
        unit: That of its bare numbers: the heading's, or else `cell_unit`, or else the one beside
            the table's first entry. A reader sets it if an option or a setting says otherwise.
    """

    def __init__(self, index: int, layout: Layout, cells: list[str], mark: str) -> None:
        self.index, self.heading, self.cells = index, layout.headings.get(index, ""), cells
        self.mark = mark or decimal_mark(cells)
        numbers = [number for number in map(meanings, cells) if number[0]]
        self.values = [each.get(self.mark, min(each.values(), key=abs)) for each, _ in numbers]
        self.steps = [after - before for before, after in pairwise(self.values)]
        self.cell_unit = next((unit for _, unit in numbers if unit), Unit())
        self.unit = unit_in(self.heading) or self.cell_unit or _unit_beside(layout.entry, self)

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether over half of the cells pass a test."""
        return 2 * len(list(filter(test, self.cells))) > len(self.cells)


def _unit_beside(row: Row, column: Column) -> Unit:
    """The unit in the next cell of a row. A letter such as C or K is more likely a name."""
    unit = unit_named(row[column.index + 1])
    return Unit() if unit.quantity == "other" else unit


def prefer(columns: list[Column], test: Callable[[Column], object]) -> list[Column]:
    """The columns that pass a test, or all of them if none does.

    A reader narrows its choice by several of these in turn, from the surest sign to the least.
    """
    return list(filter(test, columns)) or columns


class Options(NamedTuple):
    """What is known of a table before it is read. `check_options` makes them from the user's.

    Attributes:
        rows: The numbers of the rows that hold it. Its headings may be above them.
        mark: Its decimal mark, or "".
        separator: What stands between its cells, or "".
    """

    sheet: str | None
    rows: range
    mark: str
    separator: str = ""


class Table:
    """The one table in a file.

    A reader goes through four steps. It picks its columns with `choose`, and corrects their `unit`
    or `mark` where it knows better. It then calls `read` for each of the `rows`, and notes any that
    it passes over in `left_out`. Last, `source` says what was used.

    Attributes:
        across: Whether it runs across the page. It has then been transposed, so that `rows` are
            the file's columns. Messages still use the file's own rows and columns.
        all_rows: Those of the file or the sheet.
        layout: Where in them the table and its headings are.
        rows: Its entries.
        columns: Those that have a heading or any cell, from left to right.
        remarks: The other rows of the file, apart from the headings: titles, notes and settings.
        used: For the `Source`: what a column has been read in, by its role and the column. That
            is mostly a unit's name. `read` fills it, and so does a reader that parses cells itself.
        left_out: Likewise: the numbers of the rows that have been passed over, by the reason.

    Raises:
        InputError: There is no table of this `kind`, or more than one.
    """

    def __init__(self, content: Content, kind: Kind, options: Options) -> None:
        self.sheet, self.separator, self.all_rows = _split(content, kind, options)
        self.used: defaultdict[tuple[str, Column], set[str]] = defaultdict(set)
        self.left_out: defaultdict[str, list[int]] = defaultdict(list)
        self._text_rows: deque[Row] = deque(maxlen=50)  # those since the last entry
        self._find_entries(kind, options.rows)
        self._make_columns(options.mark)

    def _find_entries(self, kind: Kind, numbers: range) -> None:
        """Set `across`, `layout`, `rows` and `remarks`, from the rows that have these numbers."""
        around = self.all_rows  # where the headings may be
        inside = [row for row in around if row.number in numbers and not row.is_comment]
        if not any(kind.is_datum(cell) for row in inside for cell in row.values()):
            raise InputError("there is no table in it.", "Check the file, and any --rows.")
        self.across = kind.runs_across(inside)
        if self.across:
            around = inside = transpose(inside, kind.is_datum)
        self.layout = Layout(around, inside, kind.is_datum, self.separator == " ")

        # The entries run from the headings to the last row that may hold the table.
        self._check_title([row for row in inside if row.number < self.layout.start], kind)
        body = range(max(self.layout.start, inside[0].number), inside[-1].number + 1)
        self.rows = list(self.entries(row for row in around if row.number in body))

        # Across, the table takes no row of the file for itself, so any may hold a remark.
        taken = {row.number for row in self.rows + self.layout.heading_rows}
        self.remarks = [row for row in self.all_rows if self.across or row.number not in taken]

    def _check_title(self, rows: list[Row], kind: Kind) -> None:
        """Refuse another table above this one, and note any other number there as left out."""
        # A row of another table starts with a datum and has more, as `1,2` does but `Run,2` not.
        entries = [row.number for row in rows if kind.is_datum(row.first) and kind.has_data(row)]
        if len(entries) > 1:
            message = f"{self.place(*entries)} and the rows under them are two tables."
            raise InputError(message, "Put them under one header, or pick one with --rows.")
        for row in [row for row in rows if row not in self.layout.heading_rows]:
            if any(map(is_number, re.split(" *[\t=:] *", row.text))):
                self.left_out["above the table"].append(row.number)

    def _make_columns(self, given_mark: str) -> None:
        """Set `columns` from the first entries, and see what they show of the decimal mark."""
        cells = {at: list[str]() for at in self.layout.headings}  # these count even if empty
        for index, cell in (item for row in self.rows[:INSPECTED] for item in row.items()):
            cells.setdefault(index, []).append(cell)
        self.columns = [Column(at, self.layout, cells[at], given_mark) for at in sorted(cells)]

        # Where no cell shows the decimal mark, it is a point, unless commas or semicolons hint not.
        sample = [cell for column in self.columns for cell in column.cells]
        may_be_comma = self.separator == ";" or any("," in cell for cell in sample)
        self._common_mark = decimal_mark(sample) or ("" if may_be_comma else ".")

    def entries(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The next rows of the body that have data, and are neither comments nor summaries.

        A long capture comes in blocks, with a call for each. A row of text cannot be judged until
        the entry below it is known, so such rows wait in `_text_rows`, from call to call.

        Raises:
            InputError: Other headings stand between two of them.
        """
        for row in rows:
            if row.first.lower().rstrip(":") in ("total", "sum", "average", "mean"):
                self.left_out["a summary"].append(row.number)
            elif row.is_comment or not self.layout.data_columns(row):
                self._text_rows.append(row)
            else:
                while self._text_rows:
                    if self.layout.starts_a_table(text := self._text_rows.popleft(), row):
                        message = "a second table starts here, or the row has no value."
                        raise self.error(text, message, "Remove it, or pick a table with --rows.")
                yield row

    def mentions(self, topic: str) -> bool:
        """Whether a title or a note has a word of this list in `words.toml`."""
        return any(says(row.text, topic) for row in self.remarks)

    def place(self, *numbers: int) -> str:
        """Say where rows are in the file, such as `rows 1-3, 7`."""
        return row_names(numbers, self.across)

    def names(self, *columns: Column) -> str:
        """Name columns for a message, such as `column 2 'Min', column 4 'Max'`."""
        return listed(column_name(c.index + 1, c.heading, self.across) for c in columns)

    def error(self, row: Row, message: str, hint: str) -> InputError:
        """An error that starts with the place of `row` in the file."""
        return InputError(message, hint).at(self.place(row.number))

    def matching(self, choice: Choice) -> list[Column]:
        """The columns that the user's choice fits: by number, by whole heading, or by a word."""
        if choice is None:
            return []
        word = re.compile(rf"(?i)(?<![a-z0-9]){re.escape(str(choice))}(?![a-z0-9])")
        by_number = [column for column in self.columns if str(column.index + 1) == str(choice)]
        found = by_number or [column for column in self.columns if word.search(column.heading)]
        found = prefer(found, lambda column: word.fullmatch(column.heading))
        return prefer(found, lambda column: column.heading == choice)

    def choose(self, role: str, choice: Choice, possible: list[Column]) -> Column:
        """The column that `--ROLE-column` chose, or else the only one that is `possible`."""
        found = possible if choice is None else self.matching(choice)
        if len(found) == 1:
            return found[0]
        wanted = f"the {role} column" if choice is None else repr(choice)
        message = f"cannot tell which is {wanted}: {self.names(*found or self.columns)}."
        raise InputError(message, f"Pick one with --{role}-column, by its heading or its number.")

    def mark_in(self, column: Column) -> str:
        """A column's decimal mark: its own, or else the whole table's."""
        return column.mark or self._common_mark

    def read(self, row: Row, column: Column, role: str) -> tuple[float, float]:
        """A cell's number, and the factor of its unit: the one after it, or else the column's.

        Args:
            role: What it is read as, for the `Source`.

        Raises:
            InputError: It is no number, or its unit is of another kind than the column's. A bare
                0.5 among percentages could be a half, or half a percent.
        """
        try:
            self.check_aligned(row, column)
            value, own = read_number(row[column.index], self.mark_in(column))
            unit = own or _unit_beside(row, column) or column.unit
            is_other_quantity = column.unit and column.unit.quantity != unit.quantity  # ms for V
            is_bare_among_units = column.cell_unit and not own  # `0.5` among cells like `50%`
            if value and (is_other_quantity or is_bare_among_units):  # 0 is the same in any unit
                raise InputError("its unit is not like the column's.", "Spell them alike.")
        except InputError as error:
            raise error.at(f"{self.place(row.number)}, {self.names(column)}") from None
        if "pp" in column.unit.name:  # `2 V` under the heading `Vpp` is still peak to peak
            unit = unit_named(f"{unit.name}pp") or unit
        self.used[role, column].add(unit.name)
        return value, unit.factor

    def amount(self, row: Row, column: Column, role: str) -> float:
        """Like `read`, but the number times its factor: 0.005 for `5 mV`."""
        value, factor = self.read(row, column, role)
        return value * factor

    def check_aligned(self, row: Row, column: Column) -> None:
        """Refuse a row whose cells may have slipped into or out of a column.

        Between commas, `12,8` becomes two cells. Between spaces, a missing number leaves no gap.
        """
        # Too many: the row goes past the last heading, or has digits in the first column of notes.
        is_past_headings = self.layout.headings and max(row.keys()) > max(self.layout.headings)
        is_long = is_past_headings or row[self.layout.width].isdecimal()
        pair = f"{row[column.index]},{row[column.index + 1]}"
        if self.separator == "," and is_long and _SPLIT_NUMBER.fullmatch(pair):
            raise InputError(f"a comma may have split {pair}.", _HOW_TO_ALIGN)

        # Too few, not counting a unit such as `V`. With just two columns, none can slip unseen.
        is_filled = (unit_named(cell).quantity != "voltage" for cell in row.values())
        if self.separator == " " and self.layout.width > max(2, sum(is_filled)):
            raise InputError("a number is missing.", _HOW_TO_ALIGN)

    def source(self, path: StrPath) -> Source:
        """Report the columns that were used, and what was left out."""
        units = {key: " and ".join(sorted(names)) for key, names in self.used.items()}
        read = [UsedColumn(role, c.index + 1, c.heading, units[role, c]) for role, c in units]
        used = {column for _, column in self.used}
        unused = self.names(*(c for c in self.columns if c not in used and c.values))
        rows = [f"{self.place(*at)} ({why})" for why, at in self.left_out.items() if at]
        left_out = tuple(filter(None, [unused, *rows]))
        return Source(os.fspath(path), self.sheet, self.across, tuple(read), left_out)


def _split(content: Content, kind: Kind, options: Options) -> tuple[str | None, str, list[Row]]:
    """The name of the sheet or else the separator of the text, and the rows."""
    sheet, separator = options.sheet, options.separator
    if isinstance(content, bytes):
        sheet, rows = _choose_sheet(content, sheet, kind)
    elif sheet is None:
        separator = separator or choose_separator(content, kind.is_datum)
        rows = list(islice(split_rows(content, separator), kind.most_rows + 1))
    else:
        raise InputError("a text file has no sheets.", "Leave out --sheet.")
    if len(rows) > kind.most_rows or any(len(row) > _MOST_COLUMNS for row in rows):
        message = f"it has over {kind.most_rows:,} rows or {_MOST_COLUMNS:,} columns."
        raise InputError(message, "Keep only those that count.")
    return sheet, separator, rows


def _choose_sheet(data: bytes, wanted: str | None, kind: Kind) -> tuple[str, list[Row]]:
    """The name and rows of the `wanted` sheet, or else of the only one that has a table."""
    from .workbook import Workbook  # a text file needs no zip or XML library

    try:
        book = Workbook(data)
        names = [name for name in book.sheets if name.lower() == (wanted or name).lower()]
        sheets = {name: list(islice(book.rows(name), kind.most_rows + 1)) for name in names}
    except Exception as error:  # a damaged archive can raise nearly anything
        hint = "Save it from a spreadsheet program, as .xlsx with no password or as CSV."
        raise InputError(f"cannot read the workbook: {error}.", hint) from None
    found = [name for name in sheets if any(map(kind.has_data, sheets[name]))] or list(sheets)
    if len(found) != 1:
        message = f"cannot tell which sheet has the table: {listed(found or book.sheets)}."
        raise InputError(message, "Name one of them with --sheet.")
    return found[0], sheets[found[0]]


def check_options(sheet: str | None, rows: str | None, decimal: str | None = None) -> Options:
    """Check the options that every reader has."""
    check_option("decimal mark", decimal, DECIMAL_MARKS)
    ends = re.fullmatch(r" *([0-9]{0,9}) *(?:-|:|\.\.) *([0-9]{0,9}) *", rows or "-")
    if ends and (numbers := range(int(ends[1] or 1), int(ends[2] or 10**11) + 1)):
        return Options(sheet, numbers, DECIMAL_MARKS.get(decimal or "", ""))
    raise InputError(f"{rows!r} is not a range of rows.", "Write it like 14-23, 14- or -23.")


def read_table(path: StrPath, kind: Kind, options: Options) -> Table:
    """Find the table of this `kind` in a text file or a workbook of up to 1 MB."""
    if (data := read_bytes(path)).startswith(WORKBOOK_STARTS):
        return Table(data, kind, options)
    lines = enumerate(decode(data).split("\n"), 1)
    return Table([(number, text) for number, text in lines if text], kind, options)
