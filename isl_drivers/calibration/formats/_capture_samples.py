"""Reads a capture of any length in one pass: its layout from the top, and the rest in blocks.

`read_opening` makes a `Table` of the first lines, so that the caller can choose its columns. Then
`read_samples` reads that table, and goes on through the file. `_read_rows` alone decides what a row
means. NumPy is only a quicker way to read more rows of a form that it has just accepted.
"""

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, pairwise

from isl_drivers.errors import InputError
from isl_drivers.files import Lines, numbered_lines, read_rest

from ..analysis.capture import Samples
from ..extras import Array, np
from ._cells import COMMA_NUMBER, is_number, number_in
from ._rows import Row, split_rows
from .sheets import WORKBOOK_STARTS, text_table, workbook_table
from .tables import INSPECTED, Column, Kind, Options, Table

MOST_WHOLE = 50_000_000  # bytes, of a file that cannot be read in parts

_CAPTURE = Kind(is_data=is_number, runs_across=lambda rows: False, most_rows=1_100_000)
_OFF_SCALE = 1e30  # an oscilloscope writes about 9.9E37 for a sample that is off its scale


def read_opening(file: io.BufferedReader, options: Options) -> tuple[Table, Iterator[Lines]]:
    """The table in a workbook or in the first lines of text, and the lines that are left."""
    if file.peek().startswith(WORKBOOK_STARTS):
        return workbook_table(read_rest(file, MOST_WHOLE), _CAPTURE, options), iter(())
    lines, rest = _opening(numbered_lines(file, options.rows.stop), options.rows)
    # A lone column is split at tabs, which leaves its decimal commas alone.
    separator = "\t" if _is_one_column(list(lines.values()), options.mark) else ""
    return text_table(lines, _CAPTURE, options, separator), rest


def _opening(blocks: Iterator[Lines], wanted: range) -> tuple[dict[int, str], Iterator[Lines]]:
    """The first 2,000 of the `wanted` lines by their numbers, and the blocks after them.

    With `--rows 50000-`, the settings and the headings are still needed, but not the samples. So
    above the `wanted` lines, one is kept only if it is unlike the line before it.
    """
    kept: dict[int, str] = {}
    room = 4_000_000  # characters, which only very long lines use up
    for numbers, lines in blocks:
        for at, (before, line) in enumerate(pairwise(["", *lines])):
            if numbers[at] >= wanted.start + INSPECTED or room < 0:
                # What is left of this block goes back in front of the others.
                return kept, chain([(numbers[at:], lines[at:])], blocks)
            if numbers[at] in wanted or not _are_alike([before, line]):
                kept[numbers[at]] = line
                room -= len(line)
    return kept, blocks


def _is_one_column(lines: list[str], mark: str) -> bool:
    """Whether most rows are like `1,005`, and that is the number 1.005, not time 1 and light 5."""
    pairs = list(filter(COMMA_NUMBER.fullmatch, lines))
    if len(pairs) <= len(lines) / 2:
        return False  # most rows are not like that
    if mark:
        return mark == ","  # the user has said
    if len({int(pair.partition(",")[0]) for pair in pairs}) == len(pairs):
        return False  # the parts before the commas all differ, as times do
    if any(re.search(r"^\t|,0\d", pair) for pair in pairs):
        return True  # it is one cell after a tab, or has `,05`, and no number is written 05
    if (start := lines.index(pairs[0])) and "," in lines[start - 1]:
        return False  # the line above them has two headings
    hint = "Give --decimal comma for one, or --decimal point for two."
    raise InputError(f"a row such as {pairs[0]!r} could be one number or two.", hint)


def read_samples(table: Table, columns: list[Column], rest: Iterable[Lines]) -> Iterator[Samples]:
    """The samples of the table, and then of the `rest` of the file, in seconds and volts.

    Args:
        columns: The times, if there are any, and then the light.

    Raises:
        InputError: A sample is off the scale or not a number, or another table begins.
    """
    yield _read_rows(table, columns, table.rows)
    for lines in rest:
        yield _read_lines(table, columns, lines)
        if sum(map(len, table.block.left_out.values())) > 1_000_000:
            raise InputError("over a million rows have no sample.", "Pick a part with --rows.")


def _read_lines(table: Table, columns: list[Column], lines: Lines) -> Samples:
    """Read many lines at once with NumPy if that is safe, and otherwise cell by cell.

    It is safe if the first is a sample, and the others differ from it only in their digits. To find
    that out, the first is read by itself. `Source` names a row only once, so that does no harm.
    """
    (numbers, texts), separator = lines, table.layout.separator
    first = list(table.block.data_rows(split_rows(numbers[:1], texts[:1], separator)))
    starts_with_a_sample = len(_read_rows(table, columns, first).rows) == 1
    if starts_with_a_sample and _are_alike(texts):
        with suppress(ValueError, IndexError):  # NumPy has met an odd cell, so go cell by cell
            values = _parse_in_bulk(separator, columns, texts)
            if len(values) == len(texts) and abs(values).max() < _OFF_SCALE:
                factors = [column.unit_for(first[0]).factor for column in columns]
                return Samples(numbers, (values * factors).T)
    return _read_rows(table, columns, table.block.data_rows(split_rows(numbers, texts, separator)))


def _are_alike(lines: list[str]) -> bool:
    """Whether lines are the same without their numbers: `1.5,2` and `-3,4e2` are both `,`.

    For speed, the numbers are deleted from all of the lines at once.
    """
    bare = ("\n".join(lines) + "\n").encode().translate(None, b"0123456789+-.eE ")
    first_line = bare[: bare.find(b"\n") + 1]
    return bare == first_line * len(lines)


def _parse_in_bulk(separator: str, columns: list[Column], lines: list[str]) -> Array:
    """The numbers in some lines, with a row for each. Raises `ValueError` if any is in doubt."""
    indexes, mark = [column.index for column in columns], columns[0].mark
    if mark != "." and "." in "".join(lines):
        raise ValueError("a point may mark thousands")
    if mark == ",":
        # NumPy needs points. Between commas, a decimal one is before a closing quote: `"1,5",2`.
        decimal_comma = r',(?=\d[^,\n]*")' if separator == "," else ","
        lines = re.sub(decimal_comma, ".", "\n".join(lines)).split("\n")
    if separator == " ":  # with `usecols`, NumPy would not notice a row that lacks a cell
        return np.loadtxt(lines, ndmin=2)[:, indexes]
    return np.loadtxt(lines, delimiter=separator, usecols=indexes, ndmin=2, quotechar='"')


def _read_rows(table: Table, columns: list[Column], rows: Iterable[Row]) -> Samples:
    """Read rows cell by cell. A row with no time or no light is left out.

    Raises:
        InputError: The light is off the scale, or has text such as `OVER` in its place.
    """
    *times, light = columns
    samples = {}
    for row in rows:
        if not (row[light.index] and _is_sample(table, row, times, light)):
            table.block.left_out["no sample"].append(row.number)
            continue
        numbers = [number_in(row[column.index]) for column in columns]
        if not all(number and abs(number.value(".")) < _OFF_SCALE for number in numbers):
            message = "there is no value for the light, so the record may be clipped."
            raise row.error(message, "Widen the range of the input, or give --rows.")
        samples[row.number] = [table.read(row, column) for column in columns]
    return Samples(list(samples), np.array(list(samples.values())).T)


def _is_sample(table: Table, row: Row, times: list[Column], light: Column) -> bool:
    """Whether a row is a sample, and not a footer or a setting.

    If the capture has a column of `times`, a sample has one. If not, a sample starts with the same
    word as the typical row, or with none. That tells `Count,300` from `,0.5`.
    """
    if times:
        return is_number(row[times[0].index])
    # But a Tektronix has its settings in the first three columns, so there a label tells nothing.
    return light.index >= 3 or row.label(is_number) == table.layout.typical.label(is_number)
