"""Reads a capture of any length in one pass: its layout from the top, and the rest in blocks."""

import io
import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain

from isl_drivers.errors import InputError
from isl_drivers.files import decode_blocks, read_rest

from ..analysis.capture import Samples
from ..extras import Array, np
from ._cells import is_number
from ._rows import Row, TextLine, split_rows
from .tables import INSPECTED, WORKBOOK_STARTS, Column, Kind, Options, Table

MOST_WHOLE = 50_000_000  # bytes, of a file that cannot be read in parts

_CAPTURE = Kind(is_number, lambda _: False, 1_100_000)
_ONE_OR_TWO = re.compile(r"\s*([-+]?[0-9]{1,20}),[0-9]+([eE][-+]?[0-9]+)?\s*")
_OFF_SCALE = 1e30  # an oscilloscope writes about 9.9E37 for a sample that is off its scale

_Block = tuple[Sequence[int], list[str]]  # the numbers of some lines, and their texts
_Roles = dict[str, Column]  # the time's, if there is one, and then the light's


def read_layout(file: io.BufferedReader, options: Options) -> tuple[Table, Iterator[_Block]]:
    """The table in a workbook or in the first lines of text, and the lines that are left."""
    if file.peek().startswith(WORKBOOK_STARTS):
        return Table(read_rest(file, MOST_WHOLE), _CAPTURE, options), iter(())
    lines, rest = _opening(_blocks(file, options.rows.stop), options.rows)
    separator = "\t" if _is_one_column(lines, options) else ""  # which leaves its commas alone
    return Table(lines, _CAPTURE, options._replace(separator=separator)), rest


def _opening(blocks: Iterator[_Block], wanted: range) -> tuple[list[TextLine], Iterator[_Block]]:
    """The lines that show the layout, and the blocks after them.

    With `--rows 50000-`, those are three parts of the file:

        lines 1 to 1,000             where an instrument writes its settings
        the text before line 50,000  up to 1,000 lines, as the nearest headings may be among them
        lines from 50,000 on         until there are `INSPECTED` with the first part, or 4 MB
    """
    kept, characters = list[TextLine](), 0
    between: deque[TextLine] = deque(maxlen=1000)
    for numbers, lines in blocks:
        for at, (number, line) in enumerate(zip(numbers, lines, strict=True)):
            if len(kept) == INSPECTED or characters > 4_000_000:
                return sorted([*kept, *between]), chain([(numbers[at:], lines[at:])], blocks)
            if number in wanted or number <= 1000:
                kept.append((number, line))
                characters += len(line)
            elif not re.match(r"\W*[0-9]", line):
                between.append((number, line[:10_000]))
    return sorted([*kept, *between]), blocks


def _is_one_column(lines: list[TextLine], options: Options) -> bool:
    """Whether most rows are like `1,005`, and that is the number 1.005, not time 1 and light 5."""
    pairs = list(filter(None, (_ONE_OR_TWO.fullmatch(text) for _, text in lines)))
    if 2 * len(pairs) <= len(lines):
        return False  # most rows are not like that
    if options.mark:  # the user has said
        return options.mark == ","
    if len({int(pair[1]) for pair in pairs}) == len(pairs):
        return False  # the parts before the commas all differ, as times do
    if any(re.search(r"^\t|,0\d", pair[0]) for pair in pairs):
        return True  # a tab is the separator already, or a second number would start with 0
    if len(Table(lines, _CAPTURE, options).layout.headings) > 1:
        return False  # read as two columns, it has two headings
    hint = "Give --decimal comma for one, or --decimal point for two."
    raise InputError(f"a row such as {pairs[0][0]!r} could be one number or two.", hint)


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


def read_samples(table: Table, columns: _Roles, blocks: Iterable[_Block]) -> Iterator[Samples]:
    """The samples of the table, and then of the `blocks`, in seconds and volts.

    One set of rules decides what a row is, in `_read_rows`. NumPy is given only lines that differ
    in nothing but their digits from one which those rules have just accepted.

    Raises:
        InputError: A sample is off the scale or not a number, or another table begins.
    """
    yield _read_rows(table, columns, table.rows)
    for numbers, lines in (block for block in blocks if block[1]):
        # Read each block's first line by the rules. If they accept it, NumPy may take the rest.
        first = list(split_rows([(numbers[0], lines[0])], table.separator))
        yield (sample := _read_rows(table, columns, table.entries(first)))
        if sample.rows and (values := _parse_in_bulk(table, columns.values(), lines)) is not None:
            factors = [table.read(first[0], columns[role], role)[1] for role in columns]
            yield Samples(numbers[1:], (values[1:] * factors).T)
        else:
            rest = list(zip(numbers, lines, strict=True))[1:]
            yield _read_rows(table, columns, table.entries(split_rows(rest, table.separator)))
        if sum(map(len, table.left_out.values())) > 1_000_000:
            raise InputError("over a million rows have no sample.", "Pick a part with --rows.")


def _parse_in_bulk(table: Table, columns: Collection[Column], lines: list[str]) -> Array | None:
    """The numbers in some lines, or None if anything about them is unusual."""
    text, separator, at = "\n".join(lines), table.separator, [each.index for each in columns]
    # Without their numbers, all the lines must be the same: `1.5,2` and `-3,4e2` are both `,`.
    skeleton = f"{text}\n".encode().translate(None, b"0123456789+-.eE ")
    marks = set(map(table.mark_in, columns))
    is_alike = skeleton == skeleton[: skeleton.find(b"\n") + 1] * len(lines)
    if not is_alike or (marks != {"."} and "." in text):  # the point may mark thousands
        return None
    # NumPy needs decimal points. Between commas, only a quoted cell has a decimal one: `"1,5",2`.
    if marks == {","}:
        lines = re.sub(r',(?=\d[^,\n]*")' if separator == "," else ",", ".", text).split("\n")
    try:
        if separator == " ":  # only by reading every column does NumPy count them
            values = np.loadtxt(lines, ndmin=2)[:, at]
        else:
            values = np.loadtxt(lines, delimiter=separator, usecols=at, ndmin=2, quotechar='"')
    except (ValueError, IndexError):
        return None
    return values if len(values) == len(lines) and abs(values).max() < _OFF_SCALE else None


def _read_rows(table: Table, columns: _Roles, rows: Iterable[Row]) -> Samples:
    """Read rows cell by cell. Text in place of a sample means that it was off the scale."""
    layout, light_at, samples = table.layout, columns["light"].index, {}
    for row in rows:
        # With no times, only its label tells a footer such as `Count,300` from a sample. But a
        # Tektronix has its settings in the first three columns, so there a label tells nothing.
        if time := columns.get("time"):
            is_sample = is_number(row[time.index])
        else:
            is_sample = light_at > 2 or layout.label(row) == layout.label(layout.entry)
        if not (is_sample and row[light_at]):
            table.left_out["no sample"].append(row.number)
            continue
        has_light = is_number(row[light_at])
        cells = [table.read(row, columns[role], role) for role in columns] if has_light else []
        if not has_light or any(abs(value) > _OFF_SCALE for value, _ in cells):
            message = "there is no value for the light, so the record may be clipped."
            raise table.error(row, message, "Widen the range of the input, or give --rows.")
        samples[row.number] = [value * factor for value, factor in cells]
    return Samples(list(samples), np.array(list(samples.values())).T)
