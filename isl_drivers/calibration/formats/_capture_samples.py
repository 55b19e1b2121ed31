"""Reads a capture of any length in one pass: its layout from the top, and the rest in blocks."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from isl_drivers.errors import InputError
from isl_drivers.files import decode_blocks, read_rest

from ..analysis.capture import Samples
from ..extras import Array, np
from ._cells import is_number
from ._rows import Row, split_rows
from .sheets import WORKBOOK_STARTS, text_table, workbook_table
from .tables import INSPECTED, Column, Kind, Options, Table

MOST_WHOLE = 50_000_000  # bytes, of a file that cannot be read in parts

_CAPTURE = Kind(is_number, lambda _: False, 1_100_000)
_ONE_OR_TWO = re.compile(r"\s*[-+]?[0-9]{1,20},[0-9]+([eE][-+]?[0-9]+)?\s*")
_OFF_SCALE = 1e25  # an oscilloscope writes 9.9E37, in any unit, for a sample that is off its scale

_Block = tuple[Sequence[int], list[str]]  # the numbers of some lines, and their texts


def read_opening(file: io.BufferedReader, options: Options) -> tuple[Table, Iterator[_Block]]:
    """The table in a workbook or in the first lines of text, and the lines that are left."""
    if file.peek().startswith(WORKBOOK_STARTS):
        return workbook_table(read_rest(file, MOST_WHOLE), _CAPTURE, options), iter(())
    lines, rest = _opening(_blocks(file, options.rows.stop), options.rows)
    # A lone column is split at tabs, which leaves its decimal commas alone.
    separator = "\t" if _is_one_column(list(lines.values()), options.mark) else ""
    return text_table(lines, _CAPTURE, options, separator), rest


def _opening(blocks: Iterator[_Block], wanted: range) -> tuple[dict[int, str], Iterator[_Block]]:
    """The first 2,000 lines or 4 MB by their numbers, and the blocks after them.

    With `--rows 50000-` they are the first 1,000, where an instrument writes its settings, and
    1,000 from line 50,000 on. A line between those may be the headings, so it is kept too if it
    differs from the one before in more than its numbers.
    """
    kept, characters = dict[int, str](), 0
    for numbers, lines in blocks:
        for at, (number, line) in enumerate(zip(numbers, lines, strict=True)):
            has_enough = len(kept) >= INSPECTED and number >= wanted.start + INSPECTED // 2
            if has_enough or characters > 4_000_000:
                return kept, chain([(numbers[at:], lines[at:])], blocks)
            if number in wanted or number <= 1000 or not _are_alike([lines[at - 1], line]):
                kept[number] = line
                characters += len(line)
    return kept, blocks


def _is_one_column(lines: list[str], mark: str) -> bool:
    """Whether most rows are like `1,005`, and that is the number 1.005, not time 1 and light 5."""
    pairs = list(filter(_ONE_OR_TWO.fullmatch, lines))
    if len(pairs) <= len(lines) / 2:
        return False  # most rows are not like that
    if mark:
        return mark == ","  # the user has said
    if len({int(pair.partition(",")[0]) for pair in pairs}) == len(pairs):
        return False  # the parts before the commas all differ, as times do
    if any(re.search(r"^\t|,0\d", pair) for pair in pairs):
        return True  # a tab is the separator already, or a second number would start with 0
    if (start := lines.index(pairs[0])) and "," in lines[start - 1]:
        return False  # the line above them has two headings
    hint = "Give --decimal comma for one, or --decimal point for two."
    raise InputError(f"a row such as {pairs[0]!r} could be one number or two.", hint)


def _blocks(file: io.BufferedReader, stop: int) -> Iterator[_Block]:
    """The lines that are not empty, before line `stop`."""
    start, size = 1, 0
    for text in decode_blocks(file):
        if (size := size + len(text)) > 10e9:  # only so that an endless pipe ends
            raise InputError("the file is over 10 GB.", "Pick a part with --rows.")
        lines = text.removesuffix("\n").split("\n")[: stop - start]
        numbers: Sequence[int] = range(start, start + len(lines))
        start += len(lines)
        if not all(lines):
            numbers = [number for number, line in zip(numbers, lines, strict=True) if line]
            lines = list(filter(None, lines))
        yield numbers, lines
        if start >= stop:
            return


def read_samples(table: Table, columns: list[Column], rest: Iterable[_Block]) -> Iterator[Samples]:
    """The samples of the table, and then of the `rest` of the file, in seconds and volts.

    Args:
        columns: The times, if there are any, and then the light.

    Raises:
        InputError: A sample is off the scale or not a number, or another table begins.
    """
    yield _read_rows(table, columns, table.rows)
    for block in rest:
        yield _read_block(table, columns, block)
        if sum(map(len, table.left_out.values())) > 1_000_000:
            raise InputError("over a million rows have no sample.", "Pick a part with --rows.")


def _read_block(table: Table, columns: list[Column], block: _Block) -> Samples:
    """Read many lines at once with NumPy if that is safe, and otherwise cell by cell.

    It is safe if `_read_rows` takes the first for a sample, and the others differ only in digits.
    """
    (numbers, lines), separator = block, table.separator
    first = list(table.data_rows(split_rows(numbers[:1], lines[:1], separator)))
    if _read_rows(table, columns, first).rows and _are_alike(lines):
        values = _parse_in_bulk(separator, columns, lines)
        if len(values) == len(lines) and abs(values).max() < _OFF_SCALE:
            factors = [column.unit_for(first[0]).factor for column in columns]
            return Samples(numbers, (values * factors).T)
    return _read_rows(table, columns, table.data_rows(split_rows(numbers, lines, separator)))


def _are_alike(lines: list[str]) -> bool:
    """Whether lines are the same without their numbers: `1.5,2` and `-3,4e2` are both `,`."""
    bare = "\n".join([*lines, ""]).encode().translate(None, b"0123456789+-.eE ")
    return bare == bare[: bare.find(b"\n") + 1] * len(lines)


def _parse_in_bulk(separator: str, columns: list[Column], lines: list[str]) -> Array:
    """The numbers in some lines, with a row for each line, or no rows if NumPy cannot be sure."""
    indexes, marks = [column.index for column in columns], {column.mark for column in columns}
    if marks != {"."} and "." in (text := "\n".join(lines)):  # the point may mark thousands
        return np.zeros(0)
    # NumPy needs decimal points. Between commas, only a quoted cell has a decimal one: `"1,5",2`.
    if marks == {","}:
        lines = re.sub(r',(?=\d[^,\n]*")' if separator == "," else ",", ".", text).split("\n")
    try:
        if separator == " ":  # only by reading every column does NumPy count them
            return np.loadtxt(lines, ndmin=2)[:, indexes]
        return np.loadtxt(lines, delimiter=separator, usecols=indexes, ndmin=2, quotechar='"')
    except (ValueError, IndexError):
        return np.zeros(0)


def _read_rows(table: Table, columns: list[Column], rows: Iterable[Row]) -> Samples:
    """Read rows cell by cell. Text in place of the light means that it was off the scale."""
    light, samples = columns[-1], {}
    for row in rows:
        if not (row[light.index] and _is_sample(table, columns, row)):
            table.left_out["no sample"].append(row.number)
            continue
        values = [table.read(row, c) for c in columns] if is_number(row[light.index]) else [np.inf]
        if max(map(abs, values)) > _OFF_SCALE:
            message = "there is no value for the light, so the record may be clipped."
            raise table.error(row, message, "Widen the range of the input, or give --rows.")
        samples[row.number] = values
    return Samples(list(samples), np.array(list(samples.values())).T)


def _is_sample(table: Table, columns: list[Column], row: Row) -> bool:
    """Whether a row has a time or, if none has, the usual label, which `Count,300` has not."""
    if len(columns) == 2:
        return is_number(row[columns[0].index])
    # But a Tektronix has its settings in the first three columns, so there a label tells nothing.
    return columns[0].index >= 3 or row.label(is_number) == table.layout.typical.label(is_number)
