"""Rows of text cells, and how a text file is split into them."""

import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import dropwhile

from isl_drivers.errors import InputError

from ._cells import is_number

Test = Callable[[str], object]  # of a cell

# `//` or `#`. But `#` alone heads a column, `#1` is a channel and `#DIV/0!` a spreadsheet's error.
_COMMENT = re.compile(r"(?i)//|#(?![0-9]*$|[a-z/0]+[!?]$|n/a$)")
# One cell of spaced text. It is a quotation, `"[^"]*"`, or else a word, `\S+`, with any of:
#     `# Lv`          a comment mark before it
#     `Lv (cd/m2)`    a bracket after it
#     `2.5 mV`        a unit after its digits
_WORD = re.compile(r'"[^"]*"|(?:[#%] +)?\S+(?: +[(\[][^()\[\]]{0,40}[)\]]|(?<=\d) m?[V%](?!\S))?')
# Numbers with a separator still between them, such as `5;2`, which show that a split was wrong.
_NUMBERS_RUN_TOGETHER = re.compile(r"[-+0-9.eE]*[,;| ][-+0-9.eE,;| ]*")
# Each with its weight. Spaces split every title too, so they weigh less. Of equals the first wins.
_SEPARATORS = {"\t": 1, ";": 1, "|": 1, ",": 1, " ": 0.75}


class Row(dict[int, str]):
    """The text of each cell in a row, by its column from 0.

    Rows are equal if their cells are, wherever they stand in the file.

    Only filled cells are stored, as a sheet may have a note 16,000 columns to the right. So for
    `,A,,12` the row is `{1: "A", 3: "12"}`: its `len` is 2, `row[0]` is "" and `first` is "A".

    Quotation marks, and the `=` or `'` that stops a spreadsheet converting a cell, are removed.

    Attributes:
        number: From 1, as a spreadsheet or an editor shows it.
        is_turned: Whether it is really a column of the file, from a table that runs across.
        name: What a message calls it, such as `row 7`.
        text: The cells, with tabs between them.
        first: The first that is not empty.
        is_comment: Whether the row starts with `#` or `//`.
    """

    def __init__(self, number: int, cells: Iterable[tuple[int, str]], turned: bool = False) -> None:
        for column, cell in cells:
            if words := cell.removeprefix('="').strip('"').lstrip("'").split():
                self[column] = " ".join(words)
        self.number, self.is_turned = number, turned
        self.name = f"column {number}" if turned else f"row {number}"
        self.text = "\t".join(self.values())
        self.first = next(iter(self.values()), "")
        self.is_comment = bool(_COMMENT.match(self[0]))

    def __missing__(self, column: int) -> str:
        return ""

    def where(self, test: Test) -> tuple[int, ...]:
        """The columns whose cells pass a test."""
        return tuple(column for column, cell in self.items() if test(cell))

    def label(self, is_data: Test) -> str:
        """The word that the row starts with: `Count` in `Count,300`, but none in `,300`."""
        return "" if is_data(self[0]) else re.split(r"[\W\d]", self[0])[0]

    def error(self, message: str, hint: str) -> InputError:
        """An error that starts with the row's name."""
        return InputError(message, hint).at(self.name)


def transpose(rows: Sequence[Row], is_data: Test) -> list[Row]:
    """Turn columns into rows, without the titles. Row 3 of the result is the file's column 3."""
    # A title is at the top, starts with text, and is at most half as long as the longest row.
    longest, columns = max(map(len, rows)), defaultdict(list)
    for row in dropwhile(lambda row: len(row) <= longest / 2 and not is_data(row[0]), rows):
        for column, cell in row.items():
            columns[column].append((row.number - 1, cell))
    return [Row(column + 1, columns[column], turned=True) for column in sorted(columns)]


def choose_separator(lines: list[str], is_data: Test) -> str:
    """The separator that finds the most data in the first 30 lines, and in 100 of the others."""
    sample = lines[:30] + lines[30 :: len(lines) // 100 + 1]
    found = {each: sum(_data_found(line, each, is_data) for line in sample) for each in _SEPARATORS}
    return max(found, key=lambda separator: found[separator] * _SEPARATORS[separator])


def _data_found(line: str, separator: str, is_data: Test) -> int:
    """How many cells of data a separator finds in a line, up to two. A wrong one finds none."""
    if separator == " " and "\t" in line.strip():  # it would split at the tabs, and within cells
        return 0
    cells = [cell for row in split_rows([0], [line[:1000]], separator) for cell in row.values()]
    # Split at its commas, `1,5;2,5` has the numbers 1 and 5, but also the cell `5;2`.
    if any(_NUMBERS_RUN_TOGETHER.fullmatch(cell) and not is_data(cell) for cell in cells):
        return 0
    return min(len(list(filter(is_data, cells))), 2)


def split_rows(numbers: Sequence[int], lines: list[str], separator: str) -> Iterator[Row]:
    """The rows of some lines that have these numbers. A space as `separator` is any white space.

    Raises:
        InputError: A stray quotation mark has swallowed the rows below it.
    """
    if separator == " ":
        lines, separator = list(map(_tabs_for_spaces, lines)), "\t"
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    first = 0  # the index of the line on which the next row starts
    try:
        for cells in reader:
            # A quoted cell may run on over more lines, as a heading does, but not over numbers.
            for more in lines[first + 1 : reader.line_num]:
                if any(map(is_number, more.split(separator))):
                    raise csv.Error("a quotation mark is not closed")
            row = Row(numbers[first], enumerate(cells))
            if row.text.strip("-=_+:\t"):  # it is neither empty nor a drawn line
                yield row
            first = reader.line_num
    except csv.Error as error:
        raise InputError(f"row {numbers[first]}: {error}.", "Correct the row.") from None


def _tabs_for_spaces(line: str) -> str:
    """Put a tab between cells: at each gap or, in a line with no number, at any wide gaps alone.

    So `Grey level   Voltage` has two cells, as `Grey Voltage` has. `0.1   512 498` has three, as it
    is more likely to be two channels than one number with a space for thousands.
    """
    words, phrases = _WORD.findall(line), re.split(r"\s{2,}|\t", line.strip())
    return "\t".join(phrases if len(phrases) > 1 and not any(map(is_number, words)) else words)
