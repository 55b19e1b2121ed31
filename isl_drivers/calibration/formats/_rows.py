"""Rows of text cells, and how a text file is split into them."""

import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import dropwhile

from isl_drivers.errors import InputError

from ._cells import is_number

TextLine = tuple[int, str]  # its number from 1, and its text
Test = Callable[[str], bool]  # of a cell

# `#` alone heads a column, `#1` is a channel and `#DIV/0!` a spreadsheet's error.
_COMMENT = re.compile(r"(?i)#(?![0-9]*$|[a-z/0]+[!?]$|n/a$)|//")
# Between spaces, a cell is a word. It keeps a comment mark before it, and a bracket or a unit after
# it: `# Lv (cd/m2)`, `2.5 V`.
_WORD = re.compile(r'"[^"]*"|(?:[#%] +)?\S+(?: +[(\[][^()\[\]]{0,40}[)\]]|(?<=\d) m?[V%](?!\S))?')
_NUMBERS_RUN_TOGETHER = re.compile(r"[-+0-9.eE]*[,;| ][-+0-9.eE,;| ]*")
# Spaces also split every title and note, so they count for less. Among equals the first wins.
_SEPARATOR_WEIGHTS = {"\t": 1, ";": 1, "|": 1, ",": 1, " ": 0.75}


class Row(dict[int, str]):
    """The text of each cell in a row, by its column from 0. An empty cell is "", and is not stored.

    Quotation marks, and the `=` or `'` that stops a spreadsheet converting a cell, are removed.

    Attributes:
        number: From 1, as a spreadsheet or an editor shows it.
        text: The cells, with tabs between them.
        first: The first that is not empty.
        is_comment: Whether the row starts with `#` or `//`.
    """

    def __init__(self, number: int, cells: Iterable[tuple[int, str]]) -> None:
        for column, cell in cells:
            if text := " ".join(cell.removeprefix('="').strip('"').lstrip("'").split()):
                self[column] = text
        self.number, self.text = number, "\t".join(self.values())
        self.first = next(iter(self.values()), "")
        self.is_comment = bool(_COMMENT.match(self[0]))

    def __missing__(self, column: int) -> str:
        return ""


def transpose(rows: Sequence[Row], is_datum: Test) -> list[Row]:
    """Turn columns into rows, without the titles. Row 3 of the result is the file's column 3."""
    # A title is at the top, starts with text, and is at most half as long as the longest row.
    longest, columns = max(map(len, rows)), defaultdict(list)
    for row in dropwhile(lambda row: 2 * len(row) <= longest and not is_datum(row[0]), rows):
        for column, cell in row.items():
            columns[column].append((row.number - 1, cell))
    return [Row(column + 1, columns[column]) for column in sorted(columns)]


def choose_separator(lines: Sequence[TextLine], is_datum: Test) -> str:
    """The separator that gives the most data, counting up to two in a row."""
    # The first 30 lines, and about 100 more from all through the file.
    sample = [text[:1000] for _, text in [*lines[:30], *lines[30 :: len(lines) // 100 + 1]]]

    def score(separator: str) -> float:
        # Spaces would split a line at its tabs too, and between the words of its other cells.
        fair = [text for text in sample if separator != " " or "\t" not in text.strip()]
        total = 0
        for row in (row for text in fair for row in split_rows([(0, text)], separator)):
            texts = [cell for cell in row.values() if not is_datum(cell)]
            # Split at its commas, `1,5;2,5` leaves the cell `5;2`, so that row counts for nothing.
            if not any(map(_NUMBERS_RUN_TOGETHER.fullmatch, texts)):
                total += min(len(row) - len(texts), 2)
        return total * _SEPARATOR_WEIGHTS[separator]

    return max(_SEPARATOR_WEIGHTS, key=score)


def split_rows(lines: Sequence[TextLine], separator: str) -> Iterator[Row]:
    """The rows of some lines. A `separator` of one space stands for any white space.

    Raises:
        InputError: A stray quotation mark has swallowed the rows below it.
    """
    texts = (_tabs_for_spaces(text) if separator == " " else text for _, text in lines)
    delimiter, start = separator.replace(" ", "\t"), 0
    reader = csv.reader((f"{text}\n" for text in texts), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            # A quoted cell may run over lines, as a heading does, but not take in numbers.
            swallowed = separator.join(text for _, text in lines[start + 1 : reader.line_num])
            if swallowed and any(map(is_number, swallowed.split(separator))):
                raise csv.Error("a quotation mark is not closed")
            if (row := Row(lines[start][0], enumerate(cells))).text.strip("-=_+:\t"):
                yield row  # which is neither empty nor a drawn line
            start = reader.line_num
    except csv.Error as error:
        raise InputError(f"row {lines[start][0]}: {error}.", "Correct the row.") from None


def _tabs_for_spaces(line: str) -> str:
    """Put a tab between cells. In a line of text, wide gaps are the only ones, if it has any.

    So `Grey level   Voltage` has two cells, while `0 12.6  V` and `Grey Voltage` split at each gap.
    """
    words, phrases = _WORD.findall(line), re.split(r"\s{2,}|\t", line.strip())
    return "\t".join(phrases if len(phrases) > 1 and not any(map(is_number, words)) else words)
