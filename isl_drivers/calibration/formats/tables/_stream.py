"""Reads a table of any length in one pass: its layout from the first lines, the rest in blocks."""

import codecs
import re
from collections import deque
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from isl_drivers.errors import InputError

from ._ambiguous import find_ambiguity
from ._cells import SAMPLE_ROWS, Grid, Row
from ._code_pages import decode_table
from ._kind import TableKind
from ._layout import body_rows
from ._read import choose_table, is_workbook, parse_row_range, read_grids
from ._table import Table
from ._text import split_rows

_HEAD_LINES = 2 * SAMPLE_ROWS  # the longest preamble, and as many rows again
_MOST_HEAD_BYTES = 20_000_000
_LONGEST_LINE = 1_000_000  # bytes
_NUMERIC = b"0123456789+-.eE,;|\t\n "
_ONE_NUMBER = re.compile(rb"\s*[-+]?[0-9]+(,[0-9]+)?([eE][-+]?[0-9]+)?\s*")


class Block(NamedTuple):
    """Some whole lines of a text file, not yet decoded. Each ends in a newline."""

    number: int  # of the first line, from 1
    data: bytes

    def cut(self, at: int) -> tuple["Block", "Block"]:
        """Split into two, after the line that holds the byte at index `at`."""
        end = self.data.find(b"\n", at) + 1
        first = self.data[:end]
        return Block(self.number, first), Block(self.number + first.count(b"\n"), self.data[end:])

    def lines(self) -> list[tuple[int, bytes]]:
        """The number and the text of each line that is not empty."""
        return [line for line in enumerate(self.data.split(b"\n"), self.number) if line[1]]


class TableStream:
    """A text file or workbook that is read once, from start to end, so that it may be a pipe.

    `find` gives the table in the *head*, which is the first 2,000 lines of text or all of a
    workbook. `rest` then gives the other lines, and `rows` splits them into cells.

    Args:
        chunks: The file's bytes, in pieces of any size but the first, which must show its type.
        sheet, rows, decimal: As for `read_table`.

    Attributes:
        rest: The lines after the head, as far as the end of `rows`.
        is_whole: Whether there are none.
    """

    def __init__(
        self, chunks: Iterator[bytes], sheet: str | None, rows: str | None, decimal: str | None
    ) -> None:
        self._sheet, self._decimal = sheet, decimal
        self._wanted = None if rows is None else parse_row_range(rows)
        self._lines: list[tuple[int, bytes]] = []
        self._workbook = b""
        self._above: list[Row] = []  # the last row of data so far, and the rows after it
        self.rest: Iterator[Block] = iter(())
        self.is_whole = True
        first = next(chunks, b"")
        if is_workbook(first):
            self._workbook = join_chunks(chain([first], chunks))
        else:
            self._read_head(_blocks(_as_bytes_of_ascii(first, chunks)))

    @property
    def may_be_one_column(self) -> bool:
        """Whether most lines are like `1,005`, which is two cells or has a decimal comma."""
        fitting = sum(bool(_ONE_NUMBER.fullmatch(line)) for _, line in self._lines)
        return 2 * fitting > len(self._lines) and b"," in self._lines[len(self._lines) // 2][1]

    def grids(self, kind: TableKind) -> list[Grid]:
        """Split the head into cells, in the way that suits a table of this `kind`."""
        if self._workbook:
            return read_grids(self._workbook, kind, self._sheet)
        delimiter = "\t" if self.may_be_one_column and self._has_decimal_commas() else None
        text = b"".join(line + b"\n" for _, line in self._lines)
        (grid,) = read_grids(text, kind, self._sheet, delimiter)
        rows = [row._replace(number=self._lines[row.number - 1][0]) for row in grid.rows]
        return [grid._replace(rows=rows)]

    def find(self, grids: list[Grid], kind: TableKind) -> Table:
        """The table in the head. It raises as `read_table` does."""
        table = choose_table(grids, kind, self._wanted, self._decimal)
        self._above = _from_last_data(table.grid.rows, kind)
        return table

    def rows(self, block: Block, table: Table, kind: TableKind) -> list[Row]:
        """Split the next lines of `rest` into more rows for the body of `table`.

        Raises:
            InputError: Another table starts among them.
        """
        split = split_rows(decode_table(block.data), table.grid.split_at, kind, block.number)
        rows = [row for row in split if not row.is_rule]
        if ambiguity := find_ambiguity(table, [], table.header_rows, self._above + rows, kind):
            raise ambiguity
        self._above = _from_last_data(self._above + rows, kind)
        return body_rows(rows, table.header_rows)

    def _has_decimal_commas(self) -> bool:
        """Whether lines such as `1,005` are surely one number each. No integer is written 005."""
        halves = [line.split(b",") for _, line in self._lines if _ONE_NUMBER.fullmatch(line)]
        is_padded = any(re.match(b"0[0-9]", cells[-1]) for cells in halves if cells[1:])
        is_steady = 10 * len({cells[0] for cells in halves}) < len(halves)
        return self._decimal == "comma" or (not self._decimal and is_padded and is_steady)

    def _read_head(self, blocks: Iterator[Block]) -> None:
        """Take the first wanted lines. Of those above them, keep any that could be a header."""
        wanted = self._wanted or range(1, 2**63)
        top: list[tuple[int, bytes]] = []
        nearest: deque[tuple[int, bytes]] = deque(maxlen=SAMPLE_ROWS)
        size = 0
        blocks = _until(blocks, wanted.stop)
        for block in blocks:
            is_above = block.number + block.data.count(b"\n") <= wanted.start
            if is_above and len(top) == SAMPLE_ROWS and not block.data.translate(None, _NUMERIC):
                continue
            for number, line in block.lines():
                if number >= wanted.start:
                    if len(self._lines) == _HEAD_LINES or size > _MOST_HEAD_BYTES:
                        unread = block.data.split(b"\n", number - block.number)[-1]
                        self.rest, self.is_whole = chain([Block(number, unread)], blocks), False
                        break
                    self._lines.append((number, line))
                    size += len(line)
                elif len(top) < SAMPLE_ROWS:
                    top.append((number, line))
                elif line.translate(None, _NUMERIC):
                    nearest.append((number, line))
            if not self.is_whole:
                break
        self._lines[:0] = [*top, *nearest]


def join_chunks(chunks: Iterator[bytes], most: int = 50_000_000) -> bytes:
    """All of a file that cannot be read in parts. Raises `InputError` beyond `most` bytes."""
    data = bytearray()
    for chunk in chunks:
        data += chunk
        if len(data) > most:
            raise InputError(f"the file is over {most / 1e6:g} MB.", "Shorten it, or save as CSV.")
    return bytes(data)


def _from_last_data(rows: list[Row], kind: TableKind) -> list[Row]:
    """The last row of data, and enough of the rows after it to find another header among them."""
    for index in reversed(range(len(rows))):
        if not rows[index].is_comment and kind.is_data(rows[index]):
            return [rows[index], *rows[index + 1 :][-50:]]
    return []


def _as_bytes_of_ascii(first: bytes, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Turn UTF-16 and UTF-32 into UTF-8. In any other encoding, numbers are already ASCII."""
    chunks = chain([first], chunks)
    if first.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in first[:2]:
        encoding = "utf-16-le" if first[0] else "utf-16-be"
    else:
        return chunks
    return (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace"))


def _blocks(chunks: Iterator[bytes]) -> Iterator[Block]:
    """Cut text at the ends of lines, and turn CRLF and CR into newlines."""
    number, unended, after_cr = 1, b"", False
    for chunk in chunks:
        data = unended + (chunk.removeprefix(b"\n") if after_cr else chunk)
        after_cr = chunk.endswith(b"\r")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = data.rfind(b"\n") + 1
        data, unended = data[:end], data[end:]
        if b"\0" in data or len(unended) > _LONGEST_LINE:
            raise _not_text()
        if data:
            yield Block(number, data)
        number += data.count(b"\n")
    if last := unended.rstrip(b"\x1a\0"):  # DOS's end-of-file mark, and padding
        if b"\0" in last:
            raise _not_text()
        yield Block(number, last + b"\n")


def _not_text() -> InputError:
    return InputError("this is not a text file of rows.", "Export it as CSV, one sample to a row.")


def _until(blocks: Iterator[Block], stop: int) -> Iterator[Block]:
    """The lines whose numbers are below `stop`."""
    for block in blocks:
        count = stop - block.number
        if count <= len(block.data) and count <= block.data.count(b"\n"):
            yield Block(block.number, b"\n".join(block.data.split(b"\n")[:count]) + b"\n")
            return
        yield block
