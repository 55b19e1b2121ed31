"""A table that has been found: its columns, how a user picks one, and their values."""

import re
from array import array
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from isl_drivers.errors import InputError

from ._cells import Grid, Row
from ._headings import Heading, Vocabulary
from ._numbers import count_numbers, decimal_mark, is_number, read_number, split_number
from ._source import Source, UsedColumn, column_name, listed, numbered
from ._units import Unit, is_unit, unit_named

ColumnChoice = int | str  # a number from 1, or a heading

_SAMPLE_CELLS = 1000
_WHOLE = re.compile(r"[-+]?[0-9]+")
_FRACTION = re.compile(r"[0-9]+([eE][-+]?[0-9]+)? ?(%|m?V)?")
_REMARKS = Vocabulary("note notes comment* remark* bemerkung* kommentar* remarque* nota notas")


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    heading: Heading
    cells: list[str]  # those that hold something

    @cached_property
    def sample(self) -> list[str]:
        """Cells from all along the column, which are enough to tell what it is."""
        return self.cells[:: len(self.cells) // _SAMPLE_CELLS + 1]

    @cached_property
    def is_numeric(self) -> bool:
        return 2 * sum(map(is_number, self.sample)) > len(self.sample)

    @cached_property
    def rough_values(self) -> list[float]:
        """The sample's numbers, with any doubtful mark guessed: enough to compare two columns."""
        mark = decimal_mark(self.sample)
        return [
            read_number(cell, mark or ("," if "," in cell else "."))[0]
            for cell in self.sample
            if split_number(cell)
        ]

    def used_as(self, role: str, unit: str = "") -> UsedColumn:
        return UsedColumn(role, self.index + 1, self.heading.text, unit)


class Numbers(NamedTuple):
    values: Sequence[float]  # one for each row
    units: Sequence[Unit | None]  # of the cell itself, or in a column of units beside it


@dataclass
class Table:
    """In a table that runs `across`, the rows here are the file's columns."""

    grid: Grid
    header: Row | None
    rows: list[Row]
    is_known: bool  # its headings are ones that the reader knows
    across: bool = False
    title: list[str] = field(default_factory=list)  # the cells above it
    left_out: list[str] = field(default_factory=list)
    refusal: InputError | None = None  # for when this is the table that is to be read

    @cached_property
    def captions(self) -> list[str]:
        """The text that has a row to itself, within the table or under it."""
        return [row.cells[0] for row in self.rows if len(row.cells) == 1]

    @cached_property
    def columns(self) -> list[Column]:
        """Those with a heading or a cell."""
        headings = dict(self.header.items()) if self.header else {}
        cells: defaultdict[int, list[str]] = defaultdict(list, {at: [] for at in headings})
        for row in self.rows:
            for index, cell in row.items():
                cells[index].append(cell)
        return [Column(at, Heading.of(headings.get(at, "")), cells[at]) for at in sorted(cells)]

    def place(self, *rows: Row) -> str:
        return numbered("column" if self.across else "row", (row.number for row in rows))

    def names(self, columns: Sequence[Column]) -> str:
        return listed([column_name(c.index + 1, c.heading.text, self.across) for c in columns])

    def matching(self, choice: ColumnChoice) -> list[Column]:
        """By number, or else by the whole heading, or else by a part of it."""
        text = " ".join(str(choice).split())
        if re.fullmatch("[0-9]{1,9}", text):
            if found := [each for each in self.columns if each.index + 1 == int(text)]:
                return found
            return [each for each in self.columns if each.heading.text == text]
        part = re.compile(rf"(?i)(?<![a-z0-9]){re.escape(text)}(?![a-z0-9])")
        return (
            [each for each in self.columns if each.heading.text == text]
            or [each for each in self.columns if each.heading.text.lower() == text.lower()]
            or [each for each in self.columns if text and part.search(each.heading.text)]
        )

    def pick(self, choice: ColumnChoice, option: str) -> Column:
        found = self.matching(choice)
        if not found:
            raise InputError(
                f"there is no column {choice!r}.",
                f"Give {option} one of {self.names(self.columns)}.",
            )
        if len(found) > 1:
            raise self.undecided(repr(choice), found, option)
        return found[0]

    def undecided(self, what: str, columns: Sequence[Column], option: str) -> InputError:
        """The error for a choice that only the user can make."""
        return InputError(
            f"cannot tell which is {what}: {self.names(columns or self.columns)}.",
            f"Pick one with {option}, by its heading or its number.",
        )

    def leave_out(self, rows: Sequence[Row], why: str) -> None:
        if rows:
            self.left_out.append(f"{self.place(*rows)} ({why})")

    def numbers(self, column: Column, rows: Sequence[Row], mark: str = "") -> Numbers:
        """With no decimal `mark` given, the column's own is used, or else the other columns'."""
        mark = mark or decimal_mark(column.sample) or self._decimal_mark
        values, units = array("d"), []
        has_unit_column = any(
            each.index == column.index + 1 and each.cells and all(map(is_unit, each.sample))
            for each in self.columns
        )
        for row in rows:
            try:
                value, unit = read_number(row.cell(column.index), mark)
            except InputError as error:
                error.at(f"{self.place(row)}, {self.names([column])}")
                raise
            values.append(value)
            beside = unit_named(row.cell(column.index + 1)) if has_unit_column else None
            units.append(unit or beside)
        return Numbers(values, units)

    @cached_property
    def _decimal_mark(self) -> str:
        return decimal_mark(cell for column in self.columns for cell in column.sample)

    def check_aligned(self, rows: Sequence[Row], fractional: Collection[Column]) -> None:
        """Refuse a row whose cells may have slipped into other columns."""
        if self.across or not rows:
            return
        if self.grid.delimiter == ",":
            width = self.header.width if self.header else min(row.width for row in rows)
            used = [column.index for column in fractional]
            spilled = [column.index for column in fractional if self._spills(column)]
            for row in rows:
                suspects = row.columns if row.cell(width)[:1].isdecimal() else used
                if row.width <= width and any(_is_split(row, index) for index in spilled):
                    raise InputError(
                        "a whole number has digits for its note, so a comma may have split it.",
                        "Use a decimal point or semicolons.",
                    ).at(self.place(row))
                if row.width > width and any(_is_split(row, index) for index in suspects):
                    raise InputError(
                        "there are more cells than headings, so a comma may have split a number.",
                        "Give every column a heading, and use a decimal point or semicolons.",
                    ).at(self.place(row))
        elif self.grid.delimiter == " ":
            most = max(map(count_numbers, rows))
            widest = max(row.width for row in rows)
            for row in rows:
                if most > 2 and row.width < widest and count_numbers(row) < most:
                    raise InputError(
                        "a number is missing, and spaces do not show from which column.",
                        "Put a - in its place, or separate the cells with commas.",
                    ).at(self.place(row))

    def _spills(self, column: Column) -> bool:
        """Whether the decimals of small numbers may have gone into a column of notes."""
        notes = (each for each in self.columns if each.heading.says(_REMARKS))
        are_whole = all(cell.isdecimal() and len(cell) < 3 for cell in column.sample)
        return are_whole and any(each.index == column.index + 1 for each in notes)

    def source(self, path: str, used: Sequence[UsedColumn]) -> Source:
        taken = {each.number - 1 for each in used}
        others = [
            column
            for column in self.columns
            if column.index not in taken and any(map(is_number, column.sample))
        ]
        left_out = [self.names(others)] if others else []
        return Source(path, self.grid.sheet, self.across, tuple(used), (*left_out, *self.left_out))


def _is_split(row: Row, index: int) -> bool:
    return bool(_WHOLE.fullmatch(row.cell(index)) and _FRACTION.fullmatch(row.cell(index + 1)))
