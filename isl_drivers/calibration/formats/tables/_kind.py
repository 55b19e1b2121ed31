"""What the shared table code needs to know about one type of table."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ._cells import Row


class TableKind(NamedTuple):
    """How to recognise one type of table, such as a gamma table, among the rows of a file.

    Attributes:
        name: What an error calls it.
        hint: What to tell the user when a file has no such table.
        is_header: Whether a row has headings that the reader knows.
        is_data: Whether a row looks like an entry of the table.
        rows_across: Given the file's rows, returns those of a table that runs across the page, or
            nothing if it runs down.
        has_label: Whether a row starts with the name of an entry, such as a channel. Such a row is
            never taken for a header or a title, even if its value is missing.
        drop_preamble: Given the file's rows, returns them without an instrument's settings.
        most_rows: The most rows that are accepted, not counting empty ones.
    """

    name: str
    hint: str
    is_header: Callable[[Row], bool]
    is_data: Callable[[Row], bool]
    rows_across: Callable[[Sequence[Row]], Sequence[Row]] = lambda _: []
    has_label: Callable[[Row], bool] = lambda _: False
    drop_preamble: Callable[[list[Row]], list[Row]] = lambda rows: rows
    most_rows: int = 20_000
