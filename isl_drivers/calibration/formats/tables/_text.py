"""The cells of a text file, whatever separates them."""

import csv
import io
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from isl_drivers.errors import InputError

from ._cells import Grid, Row, too_long, trim
from ._kind import TableKind
from ._numbers import is_number
from ._units import is_unit

_DELIMITERS = "\t;,|"
_SPACE, _GAP = " ", "  "
_SAMPLE_ROWS = 1000  # enough to get past an instrument's preamble
_WORD = re.compile(r'"([^"]*)"|(\([^()]{0,40}\)|\[[^\[\]]{0,40}\]|\S+)')
_NUMBERS_RUN_TOGETHER = re.compile(r"[-+0-9.eE]*[,;| ][-+0-9.eE,;| ]*")


def split_text(text: str, kind: TableKind) -> Grid:
    """Split at the delimiter under which the start of the text is most like a table."""
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiter = "\n" + text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text, kind)
    rows = list(islice(_rows(text, delimiter, kind), kind.limits.rows + 1))
    if len(rows) > kind.limits.rows:
        raise too_long(kind.limits.rows)
    return Grid(rows, delimiter=delimiter[0])


class _Likeness(NamedTuple):
    has_known_header: bool
    clean_rows: int  # that split into data


def _delimiter(text: str, kind: TableKind) -> str:
    scores = {each: _likeness(text, each, kind) for each in _DELIMITERS if each in text}
    spaces = {each: _likeness(text, each, kind) for each in (_GAP, _SPACE) if each in text}
    # Spaces split any title and any note, so they must do much better to be believed.
    to_beat = 2 * max((score.clean_rows for score in scores.values()), default=0)
    scores |= {each: score for each, score in spaces.items() if score.clean_rows > to_beat}
    return max(scores, key=scores.__getitem__, default=_SPACE)


def _likeness(text: str, delimiter: str, kind: TableKind) -> _Likeness:
    try:
        sample = list(islice(_rows(text, delimiter, kind), _SAMPLE_ROWS))
    except InputError:  # if no other delimiter does better, this is raised again
        return _Likeness(False, 1)
    data = kind.rows_across(sample) or filter(kind.is_data, sample)
    clean = sum(not any(map(_is_unsplit, row.cells)) for row in data)
    return _Likeness(bool(clean) and any(map(kind.is_header, sample)), clean)


def _is_unsplit(cell: str) -> bool:
    return bool(_NUMBERS_RUN_TOGETHER.fullmatch(cell)) and not is_number(cell)


def _rows(text: str, delimiter: str, kind: TableKind) -> Iterator[Row]:
    if delimiter in (_SPACE, _GAP):
        records = _spaced(text, delimiter)
    else:
        records = _delimited(text, delimiter, kind)
    return (row for number, cells in records if (row := _row(number, cells)).cells)


def _row(number: int, texts: list[str]) -> Row:
    cells = tuple(map(trim, texts))
    if all(cells):
        return Row(number, _first_columns(len(cells)), cells, len(cells))
    return Row.of(number, {at: cell for at, cell in enumerate(cells) if cell}, len(cells))


@lru_cache(maxsize=16)
def _first_columns(count: int) -> tuple[int, ...]:
    """Shared between rows, as a waveform has a million alike."""
    return tuple(range(count))


def _lines(text: str) -> Iterator[str]:
    """One at a time, from bytes: a StringIO would hold four bytes for each character."""
    return io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="\n")


def _delimited(text: str, delimiter: str, kind: TableKind) -> Iterator[tuple[int, list[str]]]:
    try:
        reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
        number = 1
        for cells in reader:
            if reader.line_num > number:
                _check_quotes(number, cells, delimiter, kind)
            yield reader.line_num, cells
            number = reader.line_num + 1
    except (csv.Error, TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"this is not a table: {error}.", "Save it as CSV or .xlsx.") from None


def _check_quotes(number: int, cells: list[str], delimiter: str, kind: TableKind) -> None:
    """A stray quotation mark would take the rows after it into one cell."""
    inner_lines = (line for cell in cells for line in cell.split("\n")[1:])
    if any(kind.is_data(_row(number, line.split(delimiter))) for line in inner_lines):
        raise InputError(
            f"row {number}: a quotation mark takes in the rows below it.", "Close or remove it."
        )


def _spaced(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(_lines(text), 1):
        words = _words(line)
        phrases = re.split(r"\s{2,}|\t", line.strip())
        # Headings have spaces of their own, where numbers may be only one space apart.
        by_gaps = delimiter == _GAP or (len(phrases) > 1 and not any(map(is_number, words)))
        yield number, phrases if by_gaps else words


def _words(line: str) -> list[str]:
    """Split at spaces, but leave a unit with its heading or its number."""
    words: list[str] = []
    for quoted, word in _WORD.findall(line):
        is_bracketed = word.startswith(("(", "["))
        can_join = bool(words) and len(words[-1]) < 80
        if can_join and (is_bracketed or (is_unit(word) and is_number(f"{words[-1]} {word}"))):
            words[-1] += f" {word}"
        else:
            words.append(quoted or word)
    return words
