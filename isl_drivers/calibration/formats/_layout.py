"""Finds the table among the rows of a file: the block of numbers, and the headings above it.

A cell is *data* if it belongs in the block: a number or, in a gamma table, a channel.

    Gamma of panel 7            a title, as it does not reach past the first column
    Channel,Voltage,Code        the headings
    ,(V),(hex)                  more of them, as these would not do alone
    A,12.6,7B6                  the typical row, with data in three columns
    B,12.2,76B
"""

from collections import Counter

from ._cells import is_number, says, unit_in, unit_named
from ._rows import Row, Test


class Layout:
    """Where a table's block starts, and what its columns are headed.

    Args:
        rows: All the rows.
        wanted: Those that the block may be in. At least one has data.
        is_data: Whether a cell is data.
        separator: What stands between the cells.

    Attributes:
        typical: The first row of the commonest kind, by which the other rows are judged.
        data_columns: Those in which it has data, from 0.
        left, right: The first and the last of those.
        heading_rows: The rows that hold the headings, from the top down.
        headings: The heading of each column. `Voltage` over `mV` has become `Voltage (mV)`.
        width: How many columns the table has, before any of notes or units.
        start: The number of the first row that is neither a title nor a heading.
    """

    def __init__(self, rows: list[Row], wanted: list[Row], is_data: Test, separator: str) -> None:
        self.is_data, self.separator = is_data, separator
        self.typical = _typical_row(wanted, is_data)
        self.data_columns = self.typical.where(is_data)
        self.left, self.right = self.data_columns[0], self.data_columns[-1]
        above = [row for row in rows if row.number < self.typical.number]
        self.heading_rows = self._find_headings(above)
        self.headings = _join(self.heading_rows)
        self.width = _width(self.headings) if self.headings else self.right + 1
        self.start = self._find_start(rows)

    def _find_headings(self, above: list[Row]) -> list[Row]:
        """The nearest row of text over the data, and up to three more that belong to it."""
        # Go up to the lowest row of headings. Nothing is left if there is none.
        while above and not self._could_be_lowest(above[-1]):
            above.pop()
        # Then go on up, for as long as each row belongs to the one under it.
        found = above[-1:]
        for upper in reversed(above[-4:-1]):
            if not (self._stands_over_data(upper) and self._belong_together(upper, found[0])):
                break
            found.insert(0, upper)
        return found

    def _could_be_lowest(self, row: Row) -> bool:
        """Whether a row could be the lowest of the headings: it stands over the data, and is text.

        With a number there, it is damaged data such as `n/a,0.1`, or a setting such as `Range,10`.
        """
        has_number = any(self.is_data(self.typical[column]) for column in row.where(is_number))
        return self._stands_over_data(row) and not has_number

    def _stands_over_data(self, row: Row) -> bool:
        """Whether a row has the shape of this block's headings, and not of a title or of data.

        Over            headings         a title or a setting
        `0.5 12`        `Volts Light`    `Panel 7 after an hour`
        `0.5`           `Light`          `Offset,0`
        `0.5,12`        `Volts,Light`    `Run 7`
        """
        if self.is_data(row[self.left]):
            return False
        # Spaces split a title too, but its words stop short of the data or run on past the row.
        if self.separator == " " and (_width(row) <= self.right or _width(row) > len(self.typical)):
            return False
        if self.left == self.right:
            is_setting = len(row) == 2 and is_number(row[self.left + 1])
            return self.left in row and not is_setting
        return any(self.left < column <= self.right for column in row)

    def _belong_together(self, upper: Row, lower: Row) -> bool:
        """Whether two rows are one set of headings, as one of them would not do alone.

        If not, the upper is a setting, as `Operator,AB` is over `Volts,Light`.
        """
        if not lower[self.left] or not upper[self.left]:
            return True  # `Time,Light` over `,probe A`, or `,Plus,Minus` over `Grey,Volts,Volts`
        if lower.is_comment:
            return True  # `Time,Light` over `# raw,probe A`
        if says(lower.text, "typical-or-most") and unit_in(upper.text):
            return True  # `Item,Value (V)` over `Symbol,Min,Typ,Max`
        cells = [lower[column] for column in self.data_columns]  # `Time,Light` over `(s),(V)`
        return all(unit_named(cell) or says(cell, "subheading") for cell in cells)

    def _find_start(self, rows: list[Row]) -> int:
        """The number of the row under the headings, or else of the first that looks like data.

        A damaged row at the top must not pass for a title. So it is enough that a row starts with
        data, or that it fills the same cells as the typical one.
        """
        if self.heading_rows:
            return self.heading_rows[-1].number + 1
        filled = self.typical.keys()
        return next(r.number for r in rows if self.is_data(r[self.left]) or r.keys() == filled)


def _typical_row(rows: list[Row], is_data: Test) -> Row:
    """The first row that has its data in the usual columns, and starts with the usual label.

    The label tells the setting `Rate,1000` from samples such as `,0.5`.
    """
    rows_with = Counter(row.where(is_data) for row in rows)
    # The usual columns are those that hold the most data in all: their count, times their rows.
    usual_columns = max(rows_with, key=lambda columns: len(columns) * rows_with[columns])
    alike = [row for row in rows if row.where(is_data) == usual_columns]
    [(usual_label, _)] = Counter(row.label(is_data) for row in alike).most_common(1)
    return next(row for row in alike if row.label(is_data) == usual_label)


def _width(row: dict[int, str]) -> int:
    """How many columns a row covers, without any headings of notes and units on its right."""
    return 1 + max((column for column in row if not says(row[column], "notes")), default=0)


def _join(rows: list[Row]) -> dict[int, str]:
    """Join rows of headings. A group's heading also applies to the columns on its right.

    So `Symbol,Value (V)` over `,Min,Typ` gives `Symbol`, `Value (V) Min` and `Value (V) Typ`.
    """
    headings: dict[int, str] = {}
    for row in rows:
        group = ""
        for column, cell in row.items():
            group = headings.get(column, group)  # with none above, it keeps the one on its left
            needs_brackets = group and unit_named(cell) and cell[0] not in "(["
            headings[column] = f"{group} ({cell})" if needs_brackets else f"{group} {cell}".strip()
    return headings
