"""Reads the samples of a capture, a block of rows at a time."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from isl_drivers.errors import InputError

from ..extras import Array, np
from ._capture_layout import Columns, is_named
from .tables import (
    Block,
    Row,
    Table,
    TableKind,
    TableStream,
    Unit,
    is_number,
    name_ranges,
    parse_columns,
)

_OUT_OF_RANGE = 1e30  # an oscilloscope writes about 9.9E37 for a sample that is off its scale
_SMALLEST_BLOCK = 4096  # bytes; below this it is as quick to read each cell
_MOST_LEFT_OUT = 1_000_000  # rows


class Samples(NamedTuple):
    """Some samples of a capture.

    Attributes:
        rows: The number of each sample's row in the file.
        numbers: A row of times in seconds, if the file has any, and then a row of the light.
    """

    rows: Sequence[int]
    numbers: Array


class SampleReader:
    """Reads every row of a capture, whether it is in the head of the file or deep in the rest.

    One set of rules decides what a row is, in `_read_rows`. The fast parser is given only lines
    that are like one which those rules have just accepted.

    Args:
        units: Those of the times, if there are any, and of the light, for cells that name none.
    """

    def __init__(
        self,
        stream: TableStream,
        table: Table,
        kind: TableKind,
        columns: Columns,
        units: Sequence[Unit | None],
    ) -> None:
        self._stream, self._table, self._kind, self._units = stream, table, kind, units
        self._time, self._light = columns.time, columns.light
        self._used = [column for column in (columns.time, columns.light) if column]
        self._first_column = min(column.index for column in (*columns.full, columns.light))
        self._last: Row | None = None  # the last sample that was read cell by cell
        self._factors: list[float] = []  # that its numbers were multiplied by
        self._text: Row | None = None  # the first text since then, in a file with no times
        self._left_out: defaultdict[str, array[int]] = defaultdict(lambda: array("q"))

    def __iter__(self) -> Iterator[Samples]:
        """Give all the samples, and then note in the table which rows were left out.

        Raises:
            InputError: A sample is off the scale or not a number, or another table begins.
        """
        for samples in self._read_all():
            if samples.rows:
                is_off_scale = (abs(samples.numbers) > _OUT_OF_RANGE).any(axis=0)
                if is_off_scale.any():
                    raise _out_of_range(samples.rows[int(is_off_scale.argmax())])
                yield samples
        for why, numbers in self._left_out.items():
            self._table.left_out.append(f"{name_ranges('row', numbers)} ({why})")

    def _read_all(self) -> Iterator[Samples]:
        yield self._read_rows(self._table.rows)
        for block in self._stream.rest:
            yield from self._read_block(block)

    def _read_block(self, block: Block) -> Iterator[Samples]:
        """Parse a block at once. If it has an odd line, halve it until that line is found."""
        data, rows = block.data, None
        if b"\n\n" in data or data.startswith(b"\n"):
            lines = block.lines()
            if not lines:
                return
            rows = [number for number, _ in lines]
            data = b"\n".join([line for _, line in lines]) + b"\n"
        marks = {self._table.mark_in(column) for column in self._used}
        indexes = [column.index for column in self._used]
        delimiter = self._table.grid.delimiter
        numbers = parse_columns(data, delimiter, indexes, marks.pop()) if len(marks) == 1 else None
        if numbers is not None:
            places = rows or range(block.number, block.number + numbers.shape[1])
            first, block = block.cut(places[0] - block.number)
            yield (checked := self._read_cells(first))
            if checked.rows:
                yield Samples(places[1:], numbers[:, 1:] * np.array(self._factors)[:, None])
                return
        elif len(block.data) > _SMALLEST_BLOCK:
            first, second = block.cut(len(block.data) // 2)
            if second.data:
                yield from self._read_block(first)
                yield from self._read_block(second)
                return
        yield self._read_cells(block)

    def _read_cells(self, block: Block) -> Samples:
        return self._read_rows(self._stream.rows(block, self._table, self._kind))

    def _read_rows(self, rows: Sequence[Row]) -> Samples:
        table, before = self._table, [self._last] if self._last else []
        rows = [row for row in rows if self._is_sample(row)]
        table.check_aligned([*before, *rows], self._used)
        pairs = zip(self._used, self._units, strict=True)
        columns = [(table.numbers(column, rows), unit) for column, unit in pairs]
        if rows:
            units = (numbers.units[-1] or unit for numbers, unit in columns)
            self._factors = [unit.factor if unit else 1 for unit in units]
        scaled = [numbers.scaled(unit) for numbers, unit in columns]
        return Samples([row.number for row in rows], np.array(scaled))

    def _is_sample(self, row: Row) -> bool:
        """Whether a row holds a sample. Any other is noted as left out, or is refused.

        Text in place of a sample, such as `∞`, means that it was off the scale, and skipping it
        would flatten the wave. With no times, text above or below all the samples is a caption.
        """
        cell = row.cell(self._light.index)
        if not cell:
            why = "no sample"
        elif self._time and not is_number(row.cell(self._time.index)):
            why = "no time"
        elif is_number(cell) and (self._time or not self._is_named(row)):
            if self._text:
                raise _out_of_range(self._text.number)
            self._last = row
            return True
        elif self._time:
            raise _out_of_range(row.number)
        else:
            why, self._text = "no sample", self._text or (self._last and row)
        self._left_out[why].append(row.number)
        if len(self._left_out[why]) > _MOST_LEFT_OUT:
            message = f"over {_MOST_LEFT_OUT:,} rows have {why}."
            raise InputError(message, "Check the columns, or pick a part with --rows.")
        return False

    def _is_named(self, row: Row) -> bool:
        """With no times, only its name tells a footer such as `Count,300` from a sample."""
        rows = self._table.rows
        return is_named(row, self._last or rows[len(rows) // 2], self._first_column)


def _out_of_range(row: int) -> InputError:
    return InputError(
        f"row {row} has no value for the light, so the record may be clipped.",
        "Widen the range of the input, or pick a part with --rows.",
    )
