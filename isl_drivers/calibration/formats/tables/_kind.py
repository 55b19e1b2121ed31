"""What a reader tells the shared steps about its tables."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from isl_drivers.files import SIZE_LIMIT

from ._cells import Row


class Limits(NamedTuple):
    bytes: int = SIZE_LIMIT
    rows: int = 20_000


class TableKind(NamedTuple):
    """How a reader knows its tables."""

    is_header: Callable[[Row], bool]  # with headings that it knows
    is_data: Callable[[Row], bool]
    rows_across: Callable[[Sequence[Row]], Sequence[Row]]  # of a table that lies on its side
    names_entry: Callable[[Row], bool] = lambda _: False  # so it is no header, whatever it lacks
    limits: Limits = Limits()
