"""The report of what was read from a file, so that the user sees every choice that was made."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

_MOST_LISTED = 8


class UsedColumn(NamedTuple):
    """A column of a file that a reader took values from.

    Attributes:
        role: What it was read as: "channel", "value", "voltage", "light" or "time".
        number: Its position, from 1. This is a row number if the table runs across, and a channel
            number in a WAV file.
        heading: Its heading, or "" if it has none.
        unit: The unit that its values were read in, or "".
    """

    role: str
    number: int
    heading: str
    unit: str


class Source(NamedTuple):
    """Where in a file the values came from, and what was left out. `str()` gives it as one line.

    Attributes:
        path: The file.
        sheet: The name of the sheet, or None if the file is not a workbook.
        across: Whether the table runs across the page, so that its "columns" are the file's rows.
        columns: The columns that were used.
        left_out: Descriptions of the columns, rows and sheets that were not used, such as
            "row 20 (a summary)".
    """

    path: str
    sheet: str | None
    across: bool
    columns: tuple[UsedColumn, ...]
    left_out: tuple[str, ...]

    def __str__(self) -> str:
        used = [
            f"{column.role} from {column_name(column.number, column.heading, self.across)}"
            + (f" in {column.unit}" if column.unit else "")
            for column in self.columns
        ]
        sheet = "" if self.sheet is None else f", sheet {self.sheet!r}"
        left_out = f" Left out: {'; '.join(self.left_out)}." if self.left_out else ""
        return f"{self.path}{sheet}: {', '.join(used)}.{left_out}"

    def as_json(self) -> dict[str, object]:
        """The fields as a dictionary, as they appear under `sources` in a command's JSON."""
        return self._asdict() | {"columns": [column._asdict() for column in self.columns]}


def column_name(number: int, heading: str, across: bool) -> str:
    """Name a column for a message, such as `column 3 'Typ'`."""
    return f"{'row' if across else 'column'} {number}" + (f" {heading[:60]!r}" if heading else "")


def join_names(names: Sequence[str]) -> str:
    """Join names with commas. A long list is cut short, and ends like `and 12 more`."""
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def name_ranges(noun: str, numbers: Iterable[int]) -> str:
    """Name some rows or columns for a message, such as `rows 1-3, 7`."""
    runs: list[range] = []
    for number in sorted(set(numbers)):
        start = runs.pop().start if runs and runs[-1].stop == number else number
        runs.append(range(start, number + 1))
    names = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return f"{noun}{'s' if sum(map(len, runs)) > 1 else ''} {join_names(names)}"
