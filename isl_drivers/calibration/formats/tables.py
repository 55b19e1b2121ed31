"""The table in a file: its rows and columns, how a column is chosen, and how its cells are read."""

import os
import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from isl_drivers.errors import InputError
from isl_drivers.files import StrPath

from ..source import Source, UsedColumn, column_name, listed, row_names
from ._cells import Unit, data_unit, decimal_mark, number_in, read_number, says, unit_in
from ._layout import Layout
from ._rows import Row, Test, transpose

Choice = int | str | None  # a column's number from 1, its heading, or a word of its heading

INSPECTED = 2000  # the first rows, from which the columns are told apart

_MOST_COLUMNS = 20_000


class Kind(NamedTuple):
    """How to recognise one kind of table.

    Attributes:
        is_data: Whether a cell belongs in the block of numbers.
        runs_across: Whether some rows hold a table whose headings are on its left.
        most_rows: How many rows it may have.
    """

    is_data: Test
    runs_across: Callable[[list[Row]], bool]
    most_rows: int = 20_000

    def has_data(self, row: Row) -> bool:
        """Whether a row has data in two cells or more, which a title with a number has not."""
        return len(row.where(self.is_data)) > 1


class Options(NamedTuple):
    """The options that every reader has. `sheets.check_options` makes them.

    Attributes:
        sheet: The name of the workbook's sheet.
        rows: The numbers of the rows that hold the table. Its headings may be above them.
        mark: Its decimal mark, or "".
    """

    sheet: str | None
    rows: range
    mark: str


class Column:
    """One column of a table.

    Args:
        mark: Its decimal mark, or "" if that is not known.
        typical: A typical row of the table.

    Attributes:
        index: Its place, from 0.
        cells: Those of the first 2,000 rows that are not empty: enough to tell what it holds.
        is_varied: False if it mostly repeats a few labels, such as a lot number or a revision.
        values: Their numbers, for comparing columns.
        steps: The change from each of `values` to the next.
        cell_unit: The first unit that a cell has after its number.
        unit: That of its bare numbers: the heading's, or else `cell_unit`, or else one in the next
            column. A reader sets this, and `mark`, if an option or a setting says otherwise.
        read_in: What the `Source` says that its cells were read in: mostly the names of units.
    """

    def __init__(self, index: int, heading: str, cells: list[str], mark: str, typical: Row) -> None:
        self.index, self.heading, self.cells, self.mark = index, heading, cells, mark
        self.is_varied = len(set(cells)) > len(cells) / 3
        numbers = list(filter(None, map(number_in, cells)))
        self.values = [number.value(mark) for number in numbers]
        self.steps = [after - before for before, after in pairwise(self.values)]
        self.cell_unit = next((number.unit for number in numbers if number.unit), Unit())
        self.unit = unit_in(heading) or self.cell_unit or data_unit(typical[index + 1])
        self.read_in: set[str] = set()

    def mostly(self, test: Test) -> bool:
        """Whether over half of the cells pass a test."""
        return len(list(filter(test, self.cells))) > len(self.cells) / 2

    def read(self, row: Row) -> float:
        """A row's number in this column, times the factor of its unit: 0.005 for `5 mV`.

        Raises:
            InputError: It is no number, or its decimal mark or its unit is in doubt.
        """
        number, unit = read_number(cell := row[self.index]), self.unit_for(row)
        if not self.mark and len(set(number.by_mark.values())) > 1:
            hint = "Say which mark is the decimal one: --decimal comma, or --decimal point."
            raise InputError(f"the mark in {cell!r} could be for decimals or thousands.", hint)
        value = number.value(self.mark)
        is_other_quantity = self.unit and self.unit.quantity != unit.quantity  # `5 ms` among volts
        is_bare_among_units = self.cell_unit and not number.unit  # `0.5` among cells like `50%`
        if value and (is_other_quantity or is_bare_among_units):  # 0 is the same in any unit
            raise InputError("its unit is not like the column's.", "Spell them alike.")
        self.read_in.add(unit.name)
        return value * unit.factor

    def unit_for(self, row: Row) -> Unit:
        """The unit of a row's number: the one after it, or in the next cell, or else `unit`."""
        unit = read_number(row[self.index]).unit or data_unit(row[self.index + 1]) or self.unit
        # `2 V` under the heading `Vpp` is still peak to peak.
        return (data_unit(f"{unit.name}pp") or unit) if self.unit.is_peak_to_peak else unit


def prefer(columns: list[Column], test: Callable[[Column], object]) -> list[Column]:
    """The columns that pass a test, or all of them if none does.

    A reader narrows its choice by several of these in turn, from the surest sign to the least.
    """
    return list(filter(test, columns)) or columns


class Table:
    """The one table among the rows of a file.

    A reader picks its columns with `choose`, and calls `read` for each of the `rows`. Then `source`
    says what was used.

    Args:
        separator: What stood between the cells, if the file is text.

    Attributes:
        all_rows: Those of the file or the sheet.
        across: Whether it runs across the page. It has then been transposed, so that `rows` are
            the file's columns. Messages still use the file's own rows and columns.
        layout: Where its block and its headings are.
        rows: Those of the block that have data.
        columns: Those that have a heading or any cell, from left to right.
        remarks: The other rows of the file, apart from the headings: titles, notes and settings.
        left_out: The numbers of the rows that were passed over, by the reason. A reader adds those
            that it passes over.

    Raises:
        InputError: There is no table of this `kind`, or more than one.
    """

    def __init__(self, found: Iterable[Row], kind: Kind, options: Options, separator: str) -> None:
        self._sheet, self.separator = options.sheet, separator
        self.left_out: defaultdict[str, list[int]] = defaultdict(list)
        self._texts_above: deque[Row] = deque(maxlen=50)  # see `data_rows`

        self.all_rows = around = list(islice(found, kind.most_rows + 1))
        if len(around) > kind.most_rows or any(len(row) > _MOST_COLUMNS for row in around):
            message = f"it has over {kind.most_rows:,} rows or {_MOST_COLUMNS:,} columns."
            raise InputError(message, "Keep only those that count.")

        # The block must be in the `wanted` rows, but its headings may be in any `around` them.
        wanted = [row for row in around if row.number in options.rows and not row.is_comment]
        if not any(row.where(kind.is_data) for row in wanted):
            raise InputError("there is no table in it.", "Check the file, and any --rows.")

        # A table that runs across is turned, headings and all. From here on it runs down.
        self.across = kind.runs_across(wanted)
        if self.across:
            around = wanted = transpose(wanted, kind.is_data)

        # From the top come any titles, then the headings, and then the block.
        self.layout = Layout(around, wanted, kind.is_data, separator)
        self._check_titles([row for row in wanted if row.number < self.layout.start], kind)
        block = range(max(self.layout.start, wanted[0].number), wanted[-1].number + 1)
        self.rows = list(self.data_rows(row for row in around if row.number in block))
        self.columns = list(self._make_columns(options.mark))

        # A table that was turned takes no row of the file for itself, so any may hold a remark.
        taken = {row.number for row in self.rows + self.layout.heading_rows}
        self.remarks = [row for row in self.all_rows if self.across or row.number not in taken]

    def _check_titles(self, rows: list[Row], kind: Kind) -> None:
        """Refuse another table above this one, and note any other number there as left out."""
        # A row of another table starts with data and has more, as `1,2` does but `Run,2` does not.
        others = [row.number for row in rows if kind.is_data(row.first) and kind.has_data(row)]
        if len(others) > 1:
            message = f"{self.place(*others)} and the rows under them are two tables."
            raise InputError(message, "Put them under one header, or pick one with --rows.")
        for row in rows:
            pieces = re.split(" *[\t=:;] *", row.text)  # so that `VCOM = 7.2 V` has a number
            if any(map(number_in, pieces)) and row not in self.layout.heading_rows:
                self.left_out["above the table"].append(row.number)

    def data_rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Go on down the block, and yield the rows that have data and are no comment or summary.

        Text at the end is a footnote, but text with data under it may start another table. So it
        waits in `_texts_above` for the next row of data. A long capture comes in parts, so that row
        may come in a later call.

        Raises:
            InputError: Another table starts, or a row of data has another separator than the rest.
        """
        for row in rows:
            if row.first.lower().rstrip(":") in ("total", "sum", "average", "mean"):
                self.left_out["a summary"].append(row.number)
            elif row.is_comment or not row.where(self.layout.is_data):
                if all(map(self.layout.is_data, re.split("[;,| ]+", row.text))):  # such as `1;0.5`
                    raise self.error(row, "the row has another separator.", "Correct it.")
                self._texts_above.append(row)
            else:
                while self._texts_above:
                    if self.layout.starts_a_table(text := self._texts_above.popleft(), below=row):
                        message = "a second table starts here, or the row has no value."
                        raise self.error(text, message, "Remove it, or pick a table with --rows.")
                yield row

    def _make_columns(self, given_mark: str) -> Iterator[Column]:
        """The columns. Each has the user's decimal mark, or the one that it or the table shows."""
        headings, rows = self.layout.headings, self.rows[:INSPECTED]
        cells: dict[int, list[str]] = {index: [] for index in headings}
        for row in rows:
            for index, cell in row.items():
                cells.setdefault(index, []).append(cell)

        # Where no cell shows the mark, it is a point, unless commas or semicolons hint otherwise.
        may_be_comma = self.separator == ";" or any("," in row.text for row in rows)
        shown = decimal_mark([cell for row in rows for cell in row.values()])
        usual = shown or ("" if may_be_comma else ".")
        for index in sorted(cells):
            mark = given_mark or decimal_mark(cells[index]) or usual
            yield Column(index, headings.get(index, ""), cells[index], mark, self.layout.typical)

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

    def read(self, row: Row, column: Column) -> float:
        """Check that a row's cells are in line, and read one. An error says which it is."""
        try:
            self.layout.check_aligned(row, column.index)
            return column.read(row)
        except InputError as error:
            raise error.at(f"{self.place(row.number)}, {self.names(column)}") from None

    def check_remarks(self, topic: str, doubt: str, hint: str) -> None:
        """Refuse the table if a remark has a word of this list in `words.toml`.

        Args:
            doubt: What such a remark would mean, such as "the codes are hex".
        """
        for row in self.remarks:
            if says(row.text, topic):
                raise InputError(f"row {row.number} suggests that {doubt}.", hint)

    def place(self, *numbers: int) -> str:
        """Say where rows are in the file, such as `rows 1-3, 7`."""
        return row_names(numbers, self.across)

    def names(self, *columns: Column) -> str:
        """Name columns for a message, such as `column 2 'Min', column 4 'Max'`."""
        return listed(column_name(c.index + 1, c.heading, self.across) for c in columns)

    def error(self, row: Row, message: str, hint: str) -> InputError:
        """An error that starts with the place of `row` in the file."""
        return InputError(message, hint).at(self.place(row.number))

    def source(self, path: StrPath, roles: dict[Column, str]) -> Source:
        """Report the columns that were used, each in its role, and what was left out."""
        units = {column: " and ".join(sorted(column.read_in)) for column in roles}
        used = tuple(UsedColumn(roles[c], c.index + 1, c.heading, units[c]) for c in roles)
        unused = [column for column in self.columns if column.values and column not in roles]
        left_out = [self.names(*unused)] if unused else []
        left_out += [f"{self.place(*rows)} ({reason})" for reason, rows in self.left_out.items()]
        return Source(os.fspath(path), self._sheet, self.across, used, tuple(left_out))
