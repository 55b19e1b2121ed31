"""Finds the table among the rows of a file: the block of numbers, and the headings above it.

A *datum* is a cell that belongs in the block: a number or, in a gamma table, a channel. An *entry*
is a row of the block. The first column in which it has a datum is the *margin*.
"""

import re
from collections import Counter
from collections.abc import Sequence
from statistics import mode

from ._cells import is_number, says, unit_in, unit_named
from ._rows import Row, Test

# What stands under a heading, as part of it: a bracket, a coding, Min, Typ or Max, or nothing.
_SUBHEADING = re.compile(r"(?i)[(\[].*[)\]]|codes?|lsb|hex|dec|(min|typ|nom|max)\w*\.?|sequence|-*")


def width(row: dict[int, str]) -> int:
    """How many columns a row covers, without any headings of notes and units on its right."""
    return 1 + max((at for at, text in row.items() if not says(text, "notes")), default=0)


class Layout:
    """How a table lies in the rows of a file, going by the commonest kind of entry.

    Args:
        rows: All the rows.
        inside: Those that may be entries. At least one has a datum.
        is_datum: Whether a cell is a datum.
        is_spaced: Whether only spaces separate the cells, so that they split a title as well.

    Attributes:
        entry: The first of the commonest entries.
        columns: Those in which it has a datum.
        heading_rows: The rows that hold the headings, from the top down.
        headings: The heading of each column. `Voltage` over `mV` has become `Voltage (mV)`.
        start: The number of the first row that is neither a title nor a heading.
    """

    def __init__(self, rows: list[Row], inside: list[Row], is_datum: Test, is_spaced: bool) -> None:
        self._is_datum, self._is_spaced = is_datum, is_spaced
        counts = Counter(shapes := list(map(self.data_columns, inside)))
        self.columns = max(counts, key=lambda shape: counts[shape] * len(shape))
        self._margin = self.columns[0]
        alike = [row for row, shape in zip(inside, shapes, strict=True) if shape == self.columns]
        usual = mode(map(self.label, alike))
        self.entry = next(row for row in alike if self.label(row) == usual)
        above = [row for row in rows if row.number < self.entry.number]
        self.heading_rows = self._find_headings(above)
        self.headings = _join(self.heading_rows)
        # With no headings, a damaged entry at the top must not pass for a title.
        first = next(r for r in rows if is_datum(r[self._margin]) or r.keys() == self.entry.keys())
        self.start = self.heading_rows[-1].number + 1 if self.heading_rows else first.number

    def data_columns(self, row: Row) -> tuple[int, ...]:
        """The columns in which a row has a datum."""
        return tuple(column for column, cell in row.items() if self._is_datum(cell))

    def label(self, row: Row) -> str:
        """The word that a row starts with, if any. It tells `Count,300` from the sample `,300`."""
        return "" if self._is_datum(row[0]) else re.split(r"[\W\d]", row[0])[0]

    def starts_a_table(self, row: Row, entry: Row) -> bool:
        """Whether a row of text heads the next `entry`, and is not just the headings again.

        The heading over a margin of names may differ, as `Positive` and `Negative` do. A comment
        counts only if the table's own headings are one.
        """
        corner = {} if is_number(entry[self._margin]) else {self._margin: ""}
        own, *known = (_lower_case(each) | corner for each in (row, *self.heading_rows))
        is_remark = row.is_comment and not any(each.is_comment for each in self.heading_rows)
        return self._stands_over(row, self.data_columns(entry)) and not (own in known or is_remark)

    def _stands_over(self, row: Row, columns: Sequence[int]) -> bool:
        """Whether a row could head these columns of data. A title does not go past the first."""
        fits = not self._is_spaced or columns[-1] < width(row) <= len(self.entry)
        is_over = any(columns[0] < at <= columns[-1] for at in row)
        if len(columns) == 1:  # where `Offset (mV),0` is a setting
            is_over = columns[0] in row and not (len(row) == 2 and is_number(row[columns[0] + 1]))
        return fits and is_over and not self._is_datum(row[columns[0]])

    def _find_headings(self, above: list[Row]) -> list[Row]:
        """The nearest row that stands over the numbers, and any above it that it goes on from."""
        found: list[Row] = []
        for row in reversed(above):
            # A row with numbers is a damaged entry, unless it is like `Time (ms),1,2`.
            heads_a_number = row[self._margin] and is_number(self.entry[self._margin])
            is_entry = any(is_number(row[at]) for at in self.columns) and not heads_a_number
            is_heading = self._stands_over(row, self.columns) and not is_entry
            if found and not (is_heading and len(found) < 4 and self._goes_on(row, found[0])):
                break
            if is_heading:
                found.insert(0, row)
        return found

    def _goes_on(self, upper: Row, lower: Row) -> bool:
        """Whether `upper` is more of the headings, and not a title or a setting.

        It is if it heads a group of columns, or if `lower` cannot be all there is: a row of units,
        a comment, or one with numbers or with no heading of its own at the margin.
        """
        # A group's heading leaves the margin empty or, over Min, Typ and Max, has their unit.
        has_limits = says(lower.text, "typical-or-most")
        is_group = unit_in(upper.text) if has_limits else not upper[self._margin]
        corner, *beyond = (lower[at] for at in self.columns)  # the corner is over the margin
        are_units = all(_SUBHEADING.fullmatch(c) or unit_named(c) for c in [corner, *beyond])
        is_part = are_units or corner in ("", upper[self._margin]) or any(map(is_number, beyond))
        return bool(is_group or is_part or lower.is_comment)


def _lower_case(row: Row) -> dict[int, str]:
    return {column: cell.lower() for column, cell in row.items()}


def _join(rows: list[Row]) -> dict[int, str]:
    """Join rows of headings. A group's heading also applies to the columns on its right."""
    headings: dict[int, str] = {}
    for row in rows:
        group = ""
        for column, cell in row.items():
            group = headings.get(column, group)
            is_unit = group and unit_named(cell) and cell[0] not in "(["
            headings[column] = f"{group} ({cell})" if is_unit else f"{group} {cell}".strip()
    return headings
