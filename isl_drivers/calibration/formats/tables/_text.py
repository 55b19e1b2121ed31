"""Splits a text file into rows of cells, after working out its delimiter."""

import csv
import io
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from isl_drivers.errors import InputError

from ._cells import SAMPLE_ROWS, Grid, Row, too_many_rows, trim
from ._kind import TableKind
from ._numbers import is_number
from ._units import is_unit

_DELIMITERS = "\t;,|"
_SPACE, _GAP = " ", "  "  # as delimiters: any white space, and two or more spaces or a tab
# Text in quotation marks, text in brackets, or a run with no spaces.
_WORD = re.compile(r'"([^"]*)"|(\([^()]{0,40}\)|\[[^\[\]]{0,40}\]|\S+)')
_NUMBERS_RUN_TOGETHER = re.compile(r"[-+0-9.eE]*[,;| ][-+0-9.eE,;| ]*")


def split_text(text: str, kind: TableKind, delimiter: str | None = None) -> Grid:
    """Split text at the delimiter that makes its first rows look most like a table of this `kind`.

    A first line such as `sep=;`, which is Excel's way to name the delimiter, is obeyed. Failing
    that, so is `delimiter`.
    """
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiter = "\n" + text[declared.end() :], declared[1]
    elif delimiter is None:
        delimiter = _best_delimiter(text, kind)
    rows = list(islice(split_rows(text, delimiter, kind), kind.most_rows + 1))
    if len(rows) > kind.most_rows:
        raise too_many_rows(kind.most_rows)
    return Grid(rows, split_at=delimiter)


def split_rows(text: str, delimiter: str, kind: TableKind, start: int = 1) -> Iterator[Row]:
    """The rows of the text that are not empty. `start` is the number of its first line."""
    if delimiter in (_SPACE, _GAP):
        rows = _spaced_rows(text, delimiter, start)
    else:
        rows = _csv_rows(text, delimiter, kind, start)
    return (row for row in rows if row.cells)


class _Score(NamedTuple):
    """How well a delimiter fits. Scores compare as tuples, so a known header counts first."""

    has_known_header: bool
    clean_rows: int  # rows of data in which no cell still holds several numbers


def _best_delimiter(text: str, kind: TableKind) -> str:
    scores = {mark: _score(text, mark, kind) for mark in _DELIMITERS if mark in text}
    spaces = {mark: _score(text, mark, kind) for mark in (_GAP, _SPACE) if mark in text}
    # Spaces also split every title and note, so they must give over twice as many clean rows.
    to_beat = 2 * max((score.clean_rows for score in scores.values()), default=0)
    scores |= {mark: score for mark, score in spaces.items() if score.clean_rows > to_beat}
    return max(scores, key=scores.__getitem__, default=_SPACE)


def _score(text: str, delimiter: str, kind: TableKind) -> _Score:
    try:
        sample = list(islice(split_rows(text, delimiter, kind), SAMPLE_ROWS))
    except InputError:  # if no other delimiter does better, this is raised again
        return _Score(False, 1)
    data = kind.rows_across(sample) or filter(kind.is_data, sample)
    clean = sum(not any(map(_holds_several_numbers, row.cells)) for row in data)
    return _Score(bool(clean) and any(map(kind.is_header, sample)), clean)


def _holds_several_numbers(cell: str) -> bool:
    return bool(_NUMBERS_RUN_TOGETHER.fullmatch(cell)) and not is_number(cell)


def _row(number: int, texts: list[str]) -> Row:
    cells = tuple(map(trim, texts))
    if all(cells):
        return Row(number, _first_columns(len(cells)), cells, len(cells))
    return Row.of(number, dict(enumerate(cells)), len(cells))


@lru_cache(maxsize=16)
def _first_columns(count: int) -> tuple[int, ...]:
    """The indexes 0 to `count` - 1, cached so that all the rows of a table share one tuple."""
    return tuple(range(count))


def _lines(text: str) -> Iterator[str]:
    """Iterate over lines. This reads from bytes, as a StringIO holds four for each character."""
    return io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="\n")


def _csv_rows(text: str, delimiter: str, kind: TableKind, start: int) -> Iterator[Row]:
    try:
        reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
        number = start
        for cells in reader:
            last = start + reader.line_num - 1
            if last > number:  # a quoted cell ran over several lines
                _check_quotes(number, cells, delimiter, kind)
            yield _row(last, cells)
            number = last + 1
    except InputError:  # which is a ValueError too
        raise
    except (csv.Error, TypeError, ValueError) as error:
        raise InputError(f"this is not a table: {error}.", "Save it as CSV or .xlsx.") from None


def _check_quotes(number: int, cells: list[str], delimiter: str, kind: TableKind) -> None:
    """Refuse a cell with rows of data inside it, which is what a stray quotation mark makes."""
    inner_lines = (line for cell in cells for line in cell.split("\n")[1:])
    if any(kind.is_data(_row(number, line.split(delimiter))) for line in inner_lines):
        raise InputError(
            f"row {number}: a quotation mark is not closed on this row.", "Close or remove it."
        )


def _spaced_rows(text: str, delimiter: str, start: int) -> Iterator[Row]:
    for number, line in enumerate(_lines(text), start):
        words = _words(line)
        phrases = re.split(r"\s{2,}|\t", line.strip())
        # A heading may contain single spaces, but numbers may be only one space apart. So a line
        # with no numbers is split at its wider gaps, if it has any.
        by_gaps = delimiter == _GAP or (len(phrases) > 1 and not any(map(is_number, words)))
        yield _row(number, phrases if by_gaps else words)


def _words(line: str) -> list[str]:
    """Split at spaces, but keep a unit with its heading or its number: `Lv (cd/m2)`, `2.5 V`."""
    words: list[str] = []
    for quoted, word in _WORD.findall(line):
        is_bracketed = word.startswith(("(", "["))
        can_join = words and len(words[-1]) < 80
        if can_join and (is_bracketed or (is_unit(word) and is_number(f"{words[-1]} {word}"))):
            words[-1] += f" {word}"
        else:
            words.append(quoted or word)
    return words
