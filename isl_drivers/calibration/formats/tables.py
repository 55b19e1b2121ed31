"""The table in a file: its rows and columns, how a column is chosen, and how its cells are read."""

import os
import re
from collections.abc import Callable, Iterable
from itertools import islice, pairwise
from typing import NamedTuple

from isl_drivers.errors import InputError
from isl_drivers.files import StrPath
from isl_drivers.messages import check_option, located

from ..source import Source, UsedColumn, column_name, listed, row_names
from ._block import Block
from ._cells import Unit, data_unit, decimal_mark, is_number, number_in, read_number, says, unit_in
from ._layout import Layout
from ._rows import Row, Test, transpose

Choice = int | str | None  # a column's number from 1, its heading, or a word of its heading

# What the readers' options may be.
DECIMAL_MARKS = {"point": ".", "comma": ","}
GAMMA_UNITS = ("code", "V", "mV", "hex", "binary")  # "code" is decimal
TIME_UNITS = ("s", "ms", "us", "ns")

INSPECTED = 2000  # the first rows, from which the columns are told apart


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


class Options:
    """The options that every reader has, checked. The arguments are as the user wrote them.

    Attributes:
        sheet: The name of the workbook's sheet.
        rows: The numbers of the rows that hold the table. Its headings may be above them.
        mark: Its decimal mark, or "".
    """

    def __init__(self, sheet: str | None, rows: str | None, decimal: str | None = None) -> None:
        check_option("decimal mark", decimal, DECIMAL_MARKS)
        self.sheet, self.mark = sheet, DECIMAL_MARKS.get(decimal or "", "")
        # `14-23`, `14:23` or `14..23`. An open end is beyond any file.
        ends = re.fullmatch(r" *0*([0-9]{0,9}) *(?:-|:|\.\.) *([0-9]{0,9}) *", rows or "-")
        self.rows = range(int(ends[1] or 1), int(ends[2] or 10**11) + 1) if ends else range(0)
        if not self.rows:
            raise InputError(f"{rows!r} is not a range of rows.", "Write it as 14-23, 14- or -23.")


class Column:
    """One column of a table.

    Args:
        mark: The decimal mark, or "" if that is not known.
        typical: A typical row of the table.

    Attributes:
        index: Its place, from 0.
        name: What a message calls it, such as `column 3 'Typ'`.
        cells: Those of the first 2,000 rows that are not empty: enough to tell what it holds.
        is_varied: False if it mostly repeats a few labels, such as a lot number or a revision.
        values: Their numbers, for comparing columns.
        steps: The change from each of `values` to the next.
        cell_unit: The first unit that a cell has after its number.
        unit: That of its bare numbers: the heading's, or else `cell_unit`, or else one in the next
            column. A reader sets this, and `mark`, if an option or a setting says otherwise.
        read_in: The names of the units that its cells have been read in, to tell the user.
    """

    def __init__(self, index: int, heading: str, cells: list[str], mark: str, typical: Row) -> None:
        self.index, self.heading, self.cells, self.mark = index, heading, cells, mark
        self.name = column_name(index + 1, heading, typical.is_turned)
        self.is_varied = len(set(cells)) > len(cells) / 3
        numbers = list(filter(None, map(number_in, cells)))
        self.values = [number.value(mark) for number in numbers]
        self.steps = [after - before for before, after in pairwise(self.values)]
        self.cell_unit = next((number.unit for number in numbers if number.unit), Unit())
        self.unit = unit_in(heading) or self.cell_unit or data_unit(typical[index + 1])
        self.read_in: set[str] = set()

    def says(self, *topics: str) -> bool:
        """Whether its heading has a word of these lists, or its unit measures one of these things.

        `Luminance` and `L (nit)` both say "light".
        """
        return says(self.heading, *topics) or self.unit.quantity in topics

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
        separator: What stood between the cells. A workbook's count as tabs.

    Attributes:
        texts: The rows of the file or the sheet that have any text in them.
        across: Whether it runs across the page. It has then been turned, so that `rows` are the
            file's columns. Messages still use the file's own rows and columns.
        layout: Where its block starts, and its headings.
        block: What checks its rows, and keeps the list of those that were left out.
        rows: Those of the block that have data.
        columns: Those that have a heading or any cell, from left to right.
        remarks: The `texts` that are not its headings: titles, notes and settings.

    Raises:
        InputError: There is no table of this `kind`, or more than one.
    """

    def __init__(self, found: Iterable[Row], kind: Kind, options: Options, separator: str) -> None:
        self._options = options
        all_rows = list(islice(found, kind.most_rows + 1))
        if len(all_rows) > kind.most_rows or any(len(row) > 20_000 for row in all_rows):
            message = f"it has over {kind.most_rows:,} rows or 20,000 columns."
            raise InputError(message, "Keep only those that count.")
        self.texts = [row for row in all_rows if not all(map(is_number, row.values()))]

        # The block must be in the rows that the user wants, but its headings may be above them.
        wanted = [row for row in all_rows if row.number in options.rows and not row.is_comment]
        if not any(row.where(kind.is_data) for row in wanted):
            raise InputError("there is no table in it.", "Check the file, and any --rows.")

        # A table that runs across is turned, headings and all. From here on it runs down.
        self.across = kind.runs_across(wanted)
        if self.across:
            all_rows = wanted = transpose(wanted, kind.is_data)

        # From the top come any titles, then the headings, and then the block with its comments.
        self.layout = Layout(all_rows, wanted, kind.is_data, separator)
        self.block = Block(self.layout, [row for row in wanted if row.number < self.layout.start])
        in_block = range(max(self.layout.start, wanted[0].number), wanted[-1].number + 1)
        self.rows = list(self.block.data_rows(row for row in all_rows if row.number in in_block))
        self.columns = self._make_columns(options.mark)

        # Over a lone column, a setting such as `Decimation: 2` passes for a heading. It is both.
        self.remarks = [r for r in self.texts if r not in self.layout.heading_rows or len(r) == 1]

    def _make_columns(self, given_mark: str) -> list[Column]:
        """The columns, with the user's decimal mark, or else the one that their cells show."""
        headings, rows = self.layout.headings, self.rows[:INSPECTED]
        mark = given_mark or decimal_mark([cell for row in rows for cell in row.values()])
        if not mark and self.layout.separator != ";" and not any("," in row.text for row in rows):
            mark = "."  # nothing hints at decimal commas

        cells: dict[int, list[str]] = {index: [] for index in headings}
        for row in rows:
            for index, cell in row.items():
                cells.setdefault(index, []).append(cell)
        typical = self.layout.typical
        return [Column(at, headings.get(at, ""), cells[at], mark, typical) for at in sorted(cells)]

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
        message = f"cannot tell which is {wanted}: {listed(c.name for c in found or self.columns)}."
        raise InputError(message, f"Pick one with --{role}-column, by its heading or its number.")

    def read(self, row: Row, column: Column) -> float:
        """Check that a row's cells are in line, and read one. An error says which it is."""
        self.block.check_aligned(row, column.index)
        with located(f"{row.name}, {column.name}"):
            return column.read(row)

    def check_remarks(self, topic: str, doubt: str, hint: str) -> None:
        """Refuse the table if a remark has a word of this list in `words.toml`.

        Args:
            doubt: What such a remark would mean, such as "the codes are hex".
        """
        for row in self.remarks:
            if says(row.text, topic):
                raise InputError(f"row {row.number} suggests that {doubt}.", hint)

    def source(self, path: StrPath, roles: dict[Column, str]) -> Source:
        """Report the columns that were used, each in its role, and what was left out."""
        units = {column: " and ".join(sorted(column.read_in)) for column in roles}
        used = tuple(UsedColumn(roles[c], c.index + 1, c.heading, units[c]) for c in roles)
        unused = [
            c.name for c in self.columns if c not in roles and (c.values or is_number(c.heading))
        ]
        left_out = [listed(unused)] if unused else []
        for reason, numbers in self.block.left_out.items():
            left_out.append(f"{row_names(numbers, self.across)} ({reason})")
        return Source(os.fspath(path), self._options.sheet, self.across, used, tuple(left_out))
