"""Says where in a file a value was found, for errors, for a command's text and for its JSON."""

from collections.abc import Callable, Collection, Iterable
from itertools import groupby, islice
from typing import NamedTuple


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
        left_out: Descriptions of the columns and rows that were not used, such as
            "row 20 (a summary)".
    """

    path: str
    sheet: str | None
    across: bool
    columns: tuple[UsedColumn, ...]
    left_out: tuple[str, ...]

    def __str__(self) -> str:
        used = [
            f"{role} from {column_name(number, heading, self.across)}"
            + (f" in {unit}" if unit else "")
            for role, number, heading, unit in self.columns
        ]
        sheet = "" if self.sheet is None else f", sheet {self.sheet!r}"
        left_out = f" Left out: {'; '.join(self.left_out)}." if self.left_out else ""
        return f"{self.path}{sheet}: {', '.join(used)}.{left_out}"

    def as_json(self) -> dict[str, object]:
        """The fields as a dictionary, as they appear under `sources` in a command's JSON."""
        return self._asdict() | {"columns": [column._asdict() for column in self.columns]}


OnSource = Callable[[Source], object]  # what a reader calls, to say where it found its values


def column_name(number: int, heading: str, across: bool) -> str:
    """Name a column for a message, such as `column 3 'Typ'`."""
    return f"{'row' if across else 'column'} {number}" + (f" {heading[:60]!r}" if heading else "")


def row_names(numbers: Collection[int], across: bool) -> str:
    """Name rows for a message, such as `rows 1-3, 7`. Across the page, they are columns."""
    # Along a run of consecutive numbers, each is as far from its position as the next.
    groups = groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0])
    runs = ([number for _, number in group] for _, group in groups)
    names = (f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
    return f"{'column' if across else 'row'}{'s' if len(numbers) > 1 else ''} {listed(names)}"


def listed(names: Iterable[str]) -> str:
    """Join names with commas. A long list is cut short."""
    first = list(islice(names, 9))
    return ", ".join(first[:8]) + (" and more" if first[8:] else "")
