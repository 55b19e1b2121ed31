"""An account of what was taken from a file, so that no choice is a silent one."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

_MOST_LISTED = 8


class UsedColumn(NamedTuple):
    role: str  # such as "channel" or "light"
    number: int  # from 1; the number of a row, in a table that runs across
    heading: str
    unit: str


class Source(NamedTuple):
    """Where in a file the values came from, and what else in it held values."""

    path: str
    sheet: str | None
    across: bool
    columns: tuple[UsedColumn, ...]
    left_out: tuple[str, ...]

    def __str__(self) -> str:
        used = [
            f"{each.role} from {column_name(each.number, each.heading, self.across)}"
            + (f" in {each.unit}" if each.unit else "")
            for each in self.columns
        ]
        sheet = "" if self.sheet is None else f", sheet {self.sheet!r}"
        left_out = f" Left out: {'; '.join(self.left_out)}." if self.left_out else ""
        return f"{self.path}{sheet}: {', '.join(used)}.{left_out}"

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | {"columns": [each._asdict() for each in self.columns]}


def column_name(number: int, heading: str, across: bool) -> str:
    return f"{'row' if across else 'column'} {number}" + (f" {heading[:60]!r}" if heading else "")


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def numbered(noun: str, numbers: Iterable[int]) -> str:
    """As in `rows 1-3, 7`."""
    runs: list[range] = []
    for number in sorted(set(numbers)):
        start = runs.pop().start if runs and runs[-1].stop == number else number
        runs.append(range(start, number + 1))
    names = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return f"{noun}{'s' if sum(map(len, runs)) > 1 else ''} {listed(names)}"
