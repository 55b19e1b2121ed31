"""Goes down a table's block, and makes sure that no row is lost or misplaced on the way.

`Layout` has said where the block starts. Here is what becomes of each kind of row under that:

    Channel,Volts
    A,12.6              data, for a reader to take
    # checked           passed over, as the same headings again would be
    Negative side       a caption: left out, and the user is told
    B;12.2              refused: it has another separator
    C,11,2              refused: a decimal comma has moved its cells
    Channel,Code        refused: the rows under it are another table
    D,1601
    Mean,11.9           a summary: left out
    Checked by,AB       a footnote, as no data follows it: left out
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from ._cells import COMMA_NUMBER, unit_named
from ._layout import Layout
from ._rows import Row

_ANY_SEPARATOR = re.compile("[;,|= ]+|(?<=[A-Za-z])[.:] ?")  # as in `B.11.83` or `B: 11.83`


class Block:
    """Checks the rows of a table against its layout.

    Args:
        above: The rows over the block. Data there is refused, and titles are left out.

    Attributes:
        left_out: The numbers of the rows that were left out, by the reason. A reader adds those
            that it leaves out.
    """

    def __init__(self, layout: Layout, above: list[Row]) -> None:
        self.layout = layout
        self.left_out: defaultdict[str, list[int]] = defaultdict(list)
        # A row of text in the block. It is a footnote unless data follows, and then it is refused.
        self._stray_text: Row | None = None

        for row in (row for row in above if row not in layout.heading_rows):
            if self._is_misplaced_data(row):
                message = "the row has another separator, or belongs to another table."
                raise row.error(message, "Correct it, or pick a table with --rows.")
            self.left_out["above the table"].append(row.number)

    def data_rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Those that have data. A long capture comes in parts, and each call goes on from the last.

        Raises:
            InputError: Another table starts, or a row has another separator.
        """
        for row in rows:
            if row.first.lower().rstrip(":") in ("total", "sum", "average", "mean"):
                self.left_out["a summary"].append(row.number)
            elif row.where(self.layout.is_data) and not row.is_comment:
                if self._stray_text:
                    message = "a second table starts here, or the row has no value."
                    raise self._stray_text.error(message, "Remove it, or pick a table with --rows.")
                yield row
            elif self._is_misplaced_data(row):
                raise row.error("the row has another separator.", "Correct it.")
            elif not self._is_comment_or_repeat(row):
                self.left_out["only text"].append(row.number)
                # It is no mere caption if it passes the first column, or is in a value's place.
                if max(row.keys()) > self.layout.left or row[self.layout.right]:
                    self._stray_text = self._stray_text or row

    def _is_misplaced_data(self, row: Row) -> bool:
        """Whether a row that the block does not take has data that would be lost.

        `VCOM,7.2`    starts with two cells of data, above the headings
        `1;0.5`       is one cell of text among commas, but all data at its own separator
        `25 C`        is only a title: its C is a unit, and no channel
        """
        cells = list(row.values())[:2] if len(row) > 1 else _ANY_SEPARATOR.split(row.text)
        return len(cells) > 1 and all(map(self.layout.is_data, cells)) and not unit_named(cells[-1])

    def _is_comment_or_repeat(self, row: Row) -> bool:
        """Whether a row of text is the same headings again, or a mere comment.

        Some programs write their headings as comments, and then a comment could be more of them.
        """
        headings = self.layout.heading_rows
        return row in headings or (row.is_comment and not any(own.is_comment for own in headings))

    def check_aligned(self, row: Row, column: int) -> None:
        """Refuse a row whose cells may have slipped into or out of a column.

        Between commas, a decimal comma adds a cell. Between spaces, an empty cell takes one away.
        """
        layout, hint = self.layout, "Give each row a cell for each heading, and no more."
        if layout.separator == ",":
            # `A,12,8` has a cell too many for `Pin,Volts`. Under `Pin,Volts,Note` its note is 8.
            has_extra = layout.headings and max(row.keys()) not in layout.headings
            pair, first_note = f"{row[column]},{row[column + 1]}", row[layout.width]
            if (has_extra or first_note.isdecimal()) and COMMA_NUMBER.fullmatch(pair):
                raise row.error(f"a comma may have split {pair}.", hint)
        elif layout.separator == " " and layout.width > 2:
            # Under `Pin Min Typ Max Unit`, the row `V2 11.9 12.0 V` could lack any of the three.
            without_units = row.where(lambda cell: unit_named(cell).quantity != "voltage")
            if len(without_units) < layout.width:
                raise row.error("a number is missing.", hint)
