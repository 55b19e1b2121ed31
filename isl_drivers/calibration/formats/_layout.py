"""Finds the table among the rows of a file: the block of numbers, and the headings above it.

A *datum* is a cell that belongs in the block: a number or, in a gamma table, a channel. An *entry*
is a row of the block. The first column in which it has a datum is the *margin*, and the heading
over that is the *corner*.

    Gamma of panel 7            a title, which does not go past the margin
    Channel,Voltage,Code        the headings, of which `Channel` is the corner
    ,(V),(hex)                  more of them
    A,12.6,7B6                  an entry, with three data
"""

import re
from collections import Counter
from itertools import dropwhile
from statistics import mode

from ._cells import is_number, says, unit_in, unit_named
from ._rows import Row, Test

# What stands under a heading, as part of it: a bracket, a coding, Min, Typ or Max, or nothing.
_SUBHEADING = re.compile(r"(?i)[(\[].*[)\]]|codes?|lsb|hex|dec|(min|typ|nom|max)\w*\.?|sequence|-*")


def _width(row: dict[int, str]) -> int:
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
        shape: The columns in which it has a datum.
        heading_rows: The rows that hold the headings, from the top down.
        headings: The heading of each column. `Voltage` over `mV` has become `Voltage (mV)`.
        width: How many columns the table has, before any notes or units.
        start: The number of the first row that is neither a title nor a heading.
    """

    def __init__(self, rows: list[Row], inside: list[Row], is_datum: Test, is_spaced: bool) -> None:
        self._is_datum, self._is_spaced = is_datum, is_spaced

        # A row's shape is the columns in which it has data. The table has the most data in all.
        counts = Counter(shapes := list(map(self.data_columns, inside)))
        self.shape = max(counts, key=lambda shape: counts[shape] * len(shape))
        self._margin = self.shape[0]

        # A setting may have that shape too, as `Rate,1000` has over samples like `,0.5`. But then
        # it has another label than most such rows.
        alike = [row for row, shape in zip(inside, shapes, strict=True) if shape == self.shape]
        usual_label = mode(map(self.label, alike))
        self.entry = next(row for row in alike if self.label(row) == usual_label)

        self.heading_rows = self._find_headings(rows)
        self.headings = _join(self.heading_rows)
        self.width = _width(self.headings) if self.headings else self.shape[-1] + 1

        # With no headings, a damaged entry at the top must not pass for a title. So the
        # table starts at the first row with a datum in the margin, or with an entry's cells filled.
        first = next(r for r in rows if is_datum(r[self._margin]) or r.keys() == self.entry.keys())
        self.start = self.heading_rows[-1].number + 1 if self.heading_rows else first.number

    def data_columns(self, row: Row) -> tuple[int, ...]:
        """The columns in which a row has a datum."""
        return tuple(column for column, cell in row.items() if self._is_datum(cell))

    def label(self, row: Row) -> str:
        """The word that a row starts with, if any. It tells `Count,300` from the sample `,300`."""
        return "" if self._is_datum(row[0]) else re.split(r"[\W\d]", row[0])[0]

    def starts_a_table(self, row: Row, entry: Row) -> bool:
        """Whether a row of text in the middle of the block is a new table's headings.

        It is not if it only repeats the table's own headings, or if it is a comment and they are
        not. `entry` is the next entry below it.
        """
        # Over names the corner is not compared, so `Negative,Volts` repeats `Positive,Volts`.
        ignored = None if is_number(entry[self._margin]) else self._margin
        is_repeat = _wording(row, ignored) in [_wording(own, ignored) for own in self.heading_rows]
        is_remark = row.is_comment and not any(own.is_comment for own in self.heading_rows)
        return self._stands_over(row, self.data_columns(entry)) and not (is_repeat or is_remark)

    def _stands_over(self, row: Row, columns: tuple[int, ...]) -> bool:
        """Whether a row could be the headings of these columns of data, and not a title.

        over            headings         a title or a setting
        `0.5,12`        `Volts,Light`    `Run 7`
        `0.5`           `Light`          `Offset,0`
        `0.5 12`        `Volts Light`    `Panel 7 after an hour`
        """
        if len(columns) > 1:  # a title is one cell, so headings must reach past the first column
            is_over = any(columns[0] < at <= columns[-1] for at in row)
        else:  # any cell over a lone column will do, but `Offset,0` is a setting
            is_over = columns[0] in row and not (len(row) == 2 and is_number(row[columns[0] + 1]))
        # Spaces split a title too. So there, headings must cover the data, and go no further.
        is_as_wide = not self._is_spaced or columns[-1] < _width(row) <= len(self.entry)
        return is_over and is_as_wide and not self._is_datum(row[columns[0]])

    def _find_headings(self, rows: list[Row]) -> list[Row]:
        """Go up to the nearest row of headings, and then take up to three more that belong to it.

        Any other row above is a title or a setting, as `Operator,AB` is over `Volts,Light`.
        In `Run 7 / Time,Light / (s),(V)`, the nearest is the last. It has only units, so it is
        completed by the second. That is enough by itself, so the first is a title.
        """
        upwards = [row for row in reversed(rows) if row.number < self.entry.number]
        from_nearest = list(dropwhile(lambda row: not self._could_be_headings(row), upwards))
        found = from_nearest[:1]
        for upper in from_nearest[1:4]:
            belongs = self._heads_groups(upper, found[0]) or self._completes(upper, found[0])
            if not (belongs and self._could_be_headings(upper)):
                break
            found.insert(0, upper)
        return found

    def _could_be_headings(self, row: Row) -> bool:
        """Whether a row stands over the data, and is not an entry with a damaged cell.

        Headings have numbers only if they name a margin of numbers, as `Time,1,2` over `0.1,5,6`.
        `n/a,4,5` names nothing.
        """
        corner, has_numbers = row[self._margin], any(is_number(row[at]) for at in self.shape)
        names_the_margin = is_number(self.entry[self._margin]) and not says(corner, "damaged")
        return self._stands_over(row, self.shape) and (names_the_margin or not has_numbers)

    def _heads_groups(self, upper: Row, lower: Row) -> bool:
        """Whether `upper` has headings for groups of the columns that `lower` names.

        `Symbol,Value (V) / Symbol,Min,Typ,Max`     it gives Min, Typ and Max their unit
        `,Positive,Negative / Grey,Volts,Volts`     over any others, it leaves the corner empty
        """
        if says(lower.text, "typical-or-most"):
            return bool(unit_in(upper.text))
        return not upper[self._margin]

    def _completes(self, upper: Row, lower: Row) -> bool:
        """Whether `lower` is not enough by itself, so that `upper` must be the rest of it.

        `Time,Light / (s),(V)`                  it has only units
        `Time,Light / ,probe A`                 it has no corner of its own
        `Time,Light / # sensor 2,raw`           it is a comment
        `X,CH1,Increment / Sequence,Volt,1e-4`  it has the value of a setting that is named above
        """
        corner, *others = (lower[at] for at in self.shape)
        only_units = all(_SUBHEADING.fullmatch(c) or unit_named(c) for c in [corner, *others])
        no_corner = corner in ("", upper[self._margin])
        return only_units or no_corner or lower.is_comment or any(map(is_number, others))


def _wording(row: Row, ignored: int | None) -> dict[int, str]:
    """A row's cells in lower case, without the one in the column `ignored`."""
    return {column: cell.lower() for column, cell in row.items() if column != ignored}


def _join(rows: list[Row]) -> dict[int, str]:
    """Join rows of headings. A group's heading also applies to the columns on its right.

    So `Symbol,Value (V)` over `,Min,Typ` gives `Symbol`, `Value (V) Min` and `Value (V) Typ`.
    """
    headings: dict[int, str] = {}
    for row in rows:
        group = ""
        for column, cell in row.items():
            group = headings.get(column, group)
            is_unit = group and unit_named(cell) and cell[0] not in "(["
            headings[column] = f"{group} ({cell})" if is_unit else f"{group} {cell}".strip()
    return headings
