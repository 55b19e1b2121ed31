"""Finds the table among the rows of a file: the block of numbers, and the headings above it.

A cell is *data* if it belongs in the block: a number or, in a gamma table, a channel. The heading
over the first column of data is the *corner*.

    Gamma of panel 7            a title, as it does not reach past the first column
    Channel,Voltage,Code        the headings, of which `Channel` is the corner
    ,(V),(hex)                  more of them
    A,12.6,7B6                  a row with data in three columns
"""

import re
from statistics import mode

from isl_drivers.errors import InputError

from ._cells import is_number, number_in, says, unit_in, unit_named
from ._rows import Row, Test

_SPLIT_NUMBER = re.compile(r"[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)? ?(%|m?V)?")  # such as `12,8 V`


class Layout:
    """How a table lies in the rows of a file.

    One row is taken as typical of the block, and every other row is judged by comparing it to that.

    Args:
        rows: All the rows.
        wanted: Those that the block may be in. At least one has data.
        is_data: Whether a cell is data.
        separator: What stands between the cells of a text file.

    Attributes:
        typical: The first row of the commonest kind.
        data_columns: Those in which it has data, from 0.
        heading_rows: The rows that hold the headings, from the top down.
        headings: The heading of each column. `Voltage` over `mV` has become `Voltage (mV)`.
        width: How many columns the table has, before any of notes or units. As columns count from
            0, that is also the index of its first note.
        start: The number of the first row that is neither a title nor a heading.
    """

    def __init__(self, rows: list[Row], wanted: list[Row], is_data: Test, separator: str) -> None:
        self.is_data, self._separator = is_data, separator
        self.typical = _typical_row(wanted, is_data)
        self.data_columns = self.typical.where(is_data)
        self._first = self.data_columns[0]
        self.heading_rows = self._find_headings(rows)
        self.headings = _join(self.heading_rows)
        self.width = _width(self.headings) if self.headings else self.data_columns[-1] + 1
        self.start = self._find_start(rows)

    def _find_headings(self, rows: list[Row]) -> list[Row]:
        """Go up to the nearest row of headings, and take up to three more that belong to it.

        Any other row above is a title or a setting, as `Operator,AB` is over `Volts,Light`.
        """
        found: list[Row] = []
        for row in reversed([row for row in rows if row.number < self.typical.number]):
            if self._could_be_headings(row) and (not found or self._belong_together(row, found[0])):
                found.insert(0, row)
            elif found:
                break
        return found[-4:]

    def _could_be_headings(self, row: Row) -> bool:
        """Whether a row stands over the data, and is not itself a row of data with a damaged cell.

        Over a block of numbers, headings may be numbers too, if they are whole or if the corner has
        a unit: `Time,1,2` or `Time (ms),3.9,4.1`. But `n/a,4,5` and `low,0.1,0.2` are damaged data.
        """
        corner, numbers = row[self._first], self._numbers(row)
        if self.is_data(corner) or not self._stands_over(row, self.data_columns):
            return False
        # In a gamma table the first column has channels, so there any number makes a row data.
        heads_numbers = is_number(self.typical[self._first]) and not says(corner, "damaged")
        are_labels = bool(unit_in(corner)) or all(number.is_integer() for number in numbers)
        return not numbers or (heads_numbers and are_labels)

    def _numbers(self, row: Row) -> list[float]:
        """Those that a row has in the columns of data."""
        return [number.value(".") for at in self.data_columns if (number := number_in(row[at]))]

    def _stands_over(self, row: Row, columns: tuple[int, ...]) -> bool:
        """Whether a row has the shape of headings for these columns of data, and not of a title.

        over            headings         a title or a setting
        `0.5,12`        `Volts,Light`    `Run 7`
        `0.5`           `Light`          `Offset,0`
        `0.5 12`        `Volts Light`    `Panel 7 after an hour`
        """
        first, last = columns[0], columns[-1]
        # Spaces split a title too, but then its words stop short of the data or run on past it.
        if self._separator == " " and (_width(row) <= last or _width(row) > len(self.typical)):
            return False
        if first == last:
            is_setting = len(row) == 2 and is_number(row[first + 1])
            return first in row and not is_setting
        return any(first < column <= last for column in row)

    def _belong_together(self, upper: Row, lower: Row) -> bool:
        """Whether two rows are one set of headings, as one of them is not enough by itself."""
        if all(says(lower[at], "subheading") or unit_named(lower[at]) for at in self.data_columns):
            return True  # `Time,Light / (s),(V)`: the lower has only units
        if lower[self._first] in ("", upper[self._first]):
            return True  # `Time,Light / ,probe A`: it has no corner of its own
        if lower.is_comment or self._numbers(lower):
            return True  # `Time,Light / # raw,probe A` or `Time,Light / Range,10` only adds notes
        if says(lower.text, "typical-or-most"):
            return bool(unit_in(upper.text))  # `Item,Value (V) / Symbol,Min,Typ,Max`
        return not upper[self._first]  # `,Positive,Negative / Grey,Volts,Volts`

    def _find_start(self, rows: list[Row]) -> int:
        """The number of the row under the headings, or else of the first that looks like data.

        A damaged row at the top must not pass for a title. So it is enough that a row starts with
        data, or that it fills the same cells as the typical one.
        """
        if self.heading_rows:
            return self.heading_rows[-1].number + 1
        filled = self.typical.keys()
        return next(r.number for r in rows if self.is_data(r[self._first]) or r.keys() == filled)

    def starts_a_table(self, text: Row, below: Row) -> bool:
        """Whether a row of text inside the block is the headings of the next row of data, `below`.

        It is not if it only repeats this table's headings, or if it is a comment and they are not.
        """
        is_remark = text.is_comment and not any(own.is_comment for own in self.heading_rows)
        is_new = text not in self.heading_rows and not is_remark
        return is_new and self._stands_over(text, below.where(self.is_data))

    def check_aligned(self, row: Row, column: int) -> None:
        """Refuse a row whose cells may have slipped into or out of a column."""
        hint = "Give each row a cell for each heading, and no more."
        if self._separator == ",":
            # `A,12,8` has a cell too many for `Pin,Volts`. Under `Pin,Volts,Note` its note is 8.
            is_long = self.headings and max(row.keys()) > max(self.headings)
            pair, note = f"{row[column]},{row[column + 1]}", row[self.width]
            if (is_long or note.isdecimal()) and _SPLIT_NUMBER.fullmatch(pair):
                raise InputError(f"a comma may have split {pair}.", hint)
        elif self._separator == " " and self.width > 2:
            # Under `Pin Min Typ Max Unit`, the row `V2 11.9 12.0 V` could lack any of the three.
            filled = row.where(lambda cell: unit_named(cell).quantity != "voltage")
            if len(filled) < self.width:
                raise InputError("a number is missing.", hint)


def _typical_row(rows: list[Row], is_data: Test) -> Row:
    """The first row that has its data in the usual columns, and starts with the usual label.

    The label tells the setting `Rate,1000` from samples such as `,0.5`.
    """
    by_columns: dict[tuple[int, ...], list[Row]] = {}
    for row in rows:
        by_columns.setdefault(row.where(is_data), []).append(row)
    # The usual columns are those that hold the most data in all.
    alike = by_columns[max(by_columns, key=lambda each: len(each) * len(by_columns[each]))]
    usual_label = mode(row.label(is_data) for row in alike)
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
        above = ""
        for column, cell in row.items():
            above = headings.get(column, above)
            needs_brackets = above and unit_named(cell) and cell[0] not in "(["
            headings[column] = f"{above} ({cell})" if needs_brackets else f"{above} {cell}".strip()
    return headings
