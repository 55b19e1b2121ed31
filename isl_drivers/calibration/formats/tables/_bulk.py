"""Parses thousands of lines at once, if they differ only in their numbers.

This is the fast way through a long table, and it reports no errors. It declines whatever is
unusual, which the caller then reads cell by cell.
"""

import re
from collections.abc import Sequence

from ...extras import Array, np

_IN_NUMBERS = b"0123456789+-.eE "
_TO_PATTERN = bytes.maketrans(b"123456789-E", b"000000000+e")
# The pattern of a number: its sign, whole digits and decimals, and its exponent's sign and digits.
_PATTERN = re.compile(rb" *(\+?)(0+)\.?(0*)(?:e(\+?)(0{1,3}))? *")
_EXACT_DIGITS, _EXACT_POWER = 15, 22  # the most that a float holds with no rounding


def parse_columns(data: bytes, delimiter: str, columns: Sequence[int], mark: str) -> Array | None:
    """The numbers in some columns of text, with a row for each column, or None to decline.

    Args:
        data: Whole lines, none of them empty.
        delimiter: One character. A space stands for any run of spaces and tabs.
        columns: Their indexes, from 0.
        mark: The decimal mark. Anything but a comma means a point.
    """
    if mark == ",":
        if b"." in data:  # which would mark thousands
            return None
        data = _with_decimal_points(data, delimiter)
    if b'"' in data and not _has_quoted_delimiter(data, delimiter):
        data = data.replace(b'"', b"")
    if (pattern := _common_line(data.translate(_TO_PATTERN))) and delimiter != " ":
        numbers = _parse_fixed_width(data, pattern, delimiter, columns)
        if numbers is not None:
            return numbers
    # Without their numbers the lines must all be the same, so none has a word or a cell too many.
    if b'"' in data or not _common_line(data.translate(None, _IN_NUMBERS)):
        return None
    lines = data.decode("latin-1").split("\n")[:-1]
    if not lines[0].strip():
        return None
    try:
        if delimiter == " ":  # only by reading every column does NumPy count them
            numbers = np.loadtxt(lines, comments=None, ndmin=2)[:, columns]
        else:
            numbers = np.loadtxt(
                lines, comments=None, ndmin=2, delimiter=delimiter, usecols=columns
            )
    except (ValueError, IndexError, TypeError):
        return None
    return numbers.T if len(numbers) == len(lines) else None


def _with_decimal_points(data: bytes, delimiter: str) -> bytes:
    if delimiter != ",":
        return data.replace(b",", b".")
    parts = data.split(b'"')  # between commas, only a quoted cell can have a decimal comma
    parts[1::2] = [part.replace(b",", b".") for part in parts[1::2]]
    return b'"'.join(parts)


def _has_quoted_delimiter(data: bytes, delimiter: str) -> bool:
    """Whether dropping the quotation marks would change the cells."""
    marks = data.translate(None, bytes(set(range(256)) - {*b'"\n', *delimiter.encode()}))
    return b'"' in marks.replace(b'""', b"")


def _common_line(data: bytes) -> bytes:
    """The line that `data` repeats, with its newline, or nothing if its lines differ."""
    first = data[: data.find(b"\n") + 1]
    return first if first and data == first * (len(data) // len(first)) else b""


def _parse_fixed_width(
    data: bytes, pattern: bytes, delimiter: str, columns: Sequence[int]
) -> Array | None:
    """Parse lines whose digits all stand in the same places, as most oscilloscopes write them.

    The text is then a matrix of digits, and arithmetic on it is several times as fast as `loadtxt`.
    """
    text = np.frombuffer(data, np.uint8).reshape(-1, len(pattern))
    cells = pattern[:-1].split(delimiter.encode())

    def integers(sign: range, digits: Sequence[int]) -> Array:
        values = np.zeros(len(text))
        for place in digits:
            values *= 10
            values += text[:, place] - ord("0")
        return np.where(text[:, sign[0]] == ord("-"), -values, values) if sign else values

    parsed = []
    for column in columns:
        start = sum(len(cell) + 1 for cell in cells[:column])
        end = start + len(cells[column]) if column < len(cells) else start
        if not (match := _PATTERN.fullmatch(pattern, start, end)):
            return None
        sign, whole, decimals, power_sign, power = (range(*match.span(n)) for n in range(1, 6))
        powers = integers(power_sign, power).astype(int) - len(decimals)
        if len(whole) + len(decimals) > _EXACT_DIGITS or abs(powers).max() > _EXACT_POWER:
            return None
        values = integers(sign, [*whole, *decimals])
        scales = np.array([float(10**n) for n in range(_EXACT_POWER + 1)])[abs(powers)]
        parsed.append(np.where(powers < 0, values / scales, values * scales))
    return np.array(parsed)
