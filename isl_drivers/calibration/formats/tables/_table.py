"""A table that has been found in a file: its columns, how a user picks one, and their numbers."""

import os
import re
from array import array
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from isl_drivers.errors import InputError
from isl_drivers.files import StrPath

from ._cells import Grid, Row
from ._headings import Heading, Vocabulary
from ._numbers import count_numbers, decimal_mark, is_number, read_number, split_number
from ._source import Source, UsedColumn, column_name, join_names, name_ranges
from ._units import Unit, is_unit, unit_named

ColumnChoice = int | str  # a column's number from 1, its heading, or a word of its heading

_SAMPLE_CELLS = 1000
# What a number with a decimal comma leaves in two cells, when a CSV file does not quote it.
_WHOLE_PART = re.compile(r"[-+]?[0-9]+")
_DECIMAL_PART = re.compile(r"[0-9]+([eE][-+]?[0-9]+)? ?(%|m?V)?")
_NOTES = Vocabulary("note notes comment* remark* bemerkung* kommentar* remarque* nota notas")


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table's body."""

    index: int  # from 0
    heading: Heading
    cells: list[str]  # without the empty ones

    @cached_property
    def sample(self) -> list[str]:
        """Up to 1,000 evenly spaced cells, which are enough to tell what the column holds."""
        return self.cells[:: len(self.cells) // _SAMPLE_CELLS + 1]

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most of the sample is numbers."""
        return 2 * sum(map(is_number, self.sample)) > len(self.sample)

    @cached_property
    def mark(self) -> str:
        """The decimal mark that the sample shows, or ""."""
        return decimal_mark(self.sample)

    @cached_property
    def sample_values(self) -> list[float]:
        """The numbers in the sample, for comparing columns. An unclear decimal mark is guessed."""
        return [
            read_number(cell, self.mark or ("," if "," in cell else "."))[0]
            for cell in self.sample
            if split_number(cell)
        ]


class Numbers(NamedTuple):
    """The numbers in a column as they are written, with one item for each row."""

    values: Sequence[float]
    units: Sequence[Unit | None]  # from the cell itself, or from a column of units on its right

    def scaled(self, default: Unit | None) -> Sequence[float]:
        """The values in base units, such as seconds or volts. `default` is for those with none."""
        factor = default.factor if default else 1
        pairs = zip(self.values, self.units, strict=True)
        return array("d", (value * (unit.factor if unit else factor) for value, unit in pairs))


@dataclass
class Table:
    """The header and the body of a table, with notes on what else the file holds.

    Attributes:
        grid: The sheet or text file that it was found in.
        header: The headings, joined into one row, or None if there are none.
        rows: The body, without comments, summaries or repeats of the header.
        has_known_header: Whether the reader knows the headings, and there is data under them.
        across: Whether it runs across the page. It has then been transposed, so that `rows` are
            the file's columns. Messages still use the file's own rows and columns.
        title: The cells above it. For a table that runs across, also those of the other rows.
        header_rows: The rows that were joined to make `header`.
        used: The columns that have been read so far.
        left_out: Descriptions of the rows and sheets that have been passed over so far.
        ambiguity: The error to raise if this table is chosen. It is kept until then, as an unclear
            layout on a sheet that is not used does no harm.
        given_mark: The decimal mark that the user gave, or "".
    """

    grid: Grid
    header: Row | None
    rows: list[Row]
    has_known_header: bool
    across: bool
    title: list[str]
    header_rows: Sequence[Row] = ()
    used: list[UsedColumn] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    ambiguity: InputError | None = None
    given_mark: str = ""

    @cached_property
    def captions(self) -> list[str]:
        """The text of each row that has only one cell."""
        return [row.cells[0] for row in self.rows if len(row.cells) == 1]

    @cached_property
    def columns(self) -> list[Column]:
        """The columns that have a heading or any cell, from left to right."""
        headings = dict(self.header.items()) if self.header else {}
        cells: defaultdict[int, list[str]] = defaultdict(list, {at: [] for at in headings})
        for row in self.rows:
            for index, cell in row.items():
                cells[index].append(cell)
        return [Column(at, Heading.of(headings.get(at, "")), cells[at]) for at in sorted(cells)]

    @cached_property
    def mark(self) -> str:
        """The decimal mark that the whole table shows, or ""."""
        return decimal_mark(cell for column in self.columns for cell in column.sample)

    def mark_in(self, column: Column, likely: str = "") -> str:
        """A column's decimal mark: the user's, or else its own, `likely`, or the whole table's."""
        return self.given_mark or column.mark or likely or self.mark

    def unit_in_cells(self, column: Column) -> Unit | None:
        """The first unit that is written with a column's numbers, or in a column on their right."""
        rows = [row for row in self.rows[:_SAMPLE_CELLS] if is_number(row.cell(column.index))]
        return next(filter(None, self.numbers(column, rows).units), None)

    def place(self, *rows: Row) -> str:
        """Say where rows are in the file, such as `rows 3-11`."""
        return name_ranges("column" if self.across else "row", (row.number for row in rows))

    def names(self, *columns: Column) -> str:
        """Name columns for a message, such as `column 2 'Min', column 4 'Max'`."""
        return join_names([column_name(c.index + 1, c.heading.text, self.across) for c in columns])

    def error_at(self, row: Row, message: str, hint: str) -> InputError:
        """An error that starts with the place of `row` in the file."""
        return InputError(message, hint).at(self.place(row))

    def ambiguous(self, what: str, columns: Sequence[Column], option: str) -> InputError:
        """The error for when any of `columns` could be `what`, and `option` must say which."""
        return InputError(
            f"cannot tell which is {what}: {self.names(*columns or self.columns)}.",
            f"Pick one with {option}, by its heading or its number.",
        )

    def matching(self, choice: ColumnChoice) -> list[Column]:
        """The columns that `choice` fits: by number, else by whole heading, else by a word."""
        text = " ".join(str(choice).split())
        exact = [column for column in self.columns if column.heading.text == text]
        if re.fullmatch("[0-9]{1,9}", text):
            return [column for column in self.columns if column.index + 1 == int(text)] or exact
        word = re.compile(rf"(?i)(?<![a-z0-9]){re.escape(text)}(?![a-z0-9])")
        return (
            exact
            or [column for column in self.columns if column.heading.text.lower() == text.lower()]
            or [column for column in self.columns if text and word.search(column.heading.text)]
        )

    def pick(self, choice: ColumnChoice | None, option: str) -> Column | None:
        """The column that the user chose with `option`, or None if the option was not given.

        Raises:
            InputError: The choice fits no column, or several.
        """
        if choice is None:
            return None
        found = self.matching(choice)
        if not found:
            hint = f"Give {option} one of {self.names(*self.columns)}."
            raise InputError(f"there is no column {choice!r}.", hint)
        if len(found) > 1:
            raise self.ambiguous(repr(choice), found, option)
        return found[0]

    def mark_used(self, column: Column, role: str, unit: str = "") -> None:
        """Note for the `Source` that `column` was read, as what, and in which unit."""
        self.used.append(UsedColumn(role, column.index + 1, column.heading.text, unit))

    def leave_out(self, rows: Sequence[Row], why: str) -> None:
        """Note for the `Source` that `rows` were not used. They are not removed."""
        if rows:
            self.left_out.append(f"{self.place(*rows)} ({why})")

    def numbers(self, column: Column, rows: Sequence[Row], likely_mark: str = "") -> Numbers:
        """Parse the cells that `rows` have in `column`.

        The decimal mark is that of `mark_in`.

        Raises:
            InputError: A cell is empty or not a number, or its comma could be read in two ways.
        """
        mark = self.mark_in(column, likely_mark)
        values, units = array("d"), []
        has_unit_column = any(
            other.index == column.index + 1 and other.cells and all(map(is_unit, other.sample))
            for other in self.columns
        )
        for row in rows:
            try:
                value, unit = read_number(row.cell(column.index), mark)
            except InputError as error:
                error.at(f"{self.place(row)}, {self.names(column)}")
                raise
            values.append(value)
            beside = unit_named(row.cell(column.index + 1)) if has_unit_column else None
            units.append(unit or beside)
        return Numbers(values, units)

    def check_aligned(self, rows: Sequence[Row], fractional: Collection[Column]) -> None:
        """Raise `InputError` for a row whose cells may have slipped into other columns.

        Between commas, `12,8` becomes two cells. Between spaces, a missing number leaves no gap.

        Args:
            fractional: The columns to be read whose numbers may have decimals.
        """
        if self.across or not rows:
            return
        if self.grid.delimiter == ",":
            self._check_decimal_commas(rows, fractional)
        elif self.grid.delimiter == " ":
            most_numbers = max(map(count_numbers, rows))
            widest = max(row.width for row in rows)
            for row in rows:
                if most_numbers > 2 and row.width < widest and count_numbers(row) < most_numbers:
                    raise self.error_at(
                        row,
                        "a number is missing, and spaces do not show from which column.",
                        "Put a - in its place, or separate the cells with commas.",
                    )

    def _check_decimal_commas(self, rows: Sequence[Row], fractional: Collection[Column]) -> None:
        width = self.header.width if self.header else min(row.width for row in rows)
        indexes = [column.index for column in fractional]
        # Decimals that land in an empty column of notes do not make the row too wide. So small
        # whole numbers on the left of such a column are checked in rows of the usual width too.
        notes = {column.index for column in self.columns if column.heading.says(_NOTES)}
        before_notes = [
            column.index
            for column in fractional
            if column.index + 1 in notes
            and all(cell.isdecimal() and len(cell) < 3 for cell in column.sample)
        ]
        for row in rows:
            if row.width <= width and _may_be_split(row, before_notes):
                raise self.error_at(
                    row,
                    "the note after a whole number is digits, so a comma may have split a number.",
                    "Use a decimal point or semicolons.",
                )
            # If the first extra cell starts with a digit, any column may have been split.
            suspects = row.columns if row.cell(width)[:1].isdecimal() else indexes
            if row.width > width and _may_be_split(row, suspects):
                raise self.error_at(
                    row,
                    "there are more cells than headings, so a comma may have split a number.",
                    "Give every column a heading, and use a decimal point or semicolons.",
                )

    def source(self, path: StrPath) -> Source:
        """Report what was used. Every other column that has a number is listed as left out."""
        taken = {column.number - 1 for column in self.used}
        others = [
            column
            for column in self.columns
            if column.index not in taken and any(map(is_number, column.sample))
        ]
        left_out = (self.names(*others), *self.left_out) if others else tuple(self.left_out)
        return Source(os.fspath(path), self.grid.sheet, self.across, tuple(self.used), left_out)


def _may_be_split(row: Row, indexes: Sequence[int]) -> bool:
    """Whether any of these cells and the next could be the halves of a number such as `12,8`."""
    pairs = ((row.cell(at), row.cell(at + 1)) for at in indexes)
    return any(_WHOLE_PART.fullmatch(a) and _DECIMAL_PART.fullmatch(b) for a, b in pairs)
