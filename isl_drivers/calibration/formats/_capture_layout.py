"""Recognises a table of samples, and chooses its columns of time and light."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from isl_drivers.errors import InputError

from ._capture_settings import has_values_under_names, names_the_rate
from .tables import (
    Column,
    ColumnChoice,
    Heading,
    Quantity,
    Row,
    Table,
    TableKind,
    TableStream,
    Vocabulary,
    count_numbers,
    is_number,
    is_unit,
    number_columns,
)

TIME_OPTION, LIGHT_OPTION = "--time-column", "--light-column"

_MOST_ROWS = 1_100_000  # more than a workbook can have
_SAMPLE_ROWS = 2000  # examined to find the layout
_TIME = Vocabulary("time* t x second* zeit temps tiempo 时间 時間")
_SIGNAL = Vocabulary("ch* volt* signal light lum* lv ampl* value photo*")
_LIKE_A_VALUE = re.compile(r"[-+(]?\.?[0-9]")  # such as `1e-3`, `10X` or a date
_NAME = re.compile(r"[^\W\d]+")


class Columns(NamedTuple):
    """The columns of a capture.

    Attributes:
        time: The times or the numbers of the samples, or None if there are neither.
        light: The samples.
        full: All that have a number in most rows.
    """

    time: Column | None
    light: Column
    full: list[Column]


def find_samples(stream: TableStream) -> tuple[Table, TableKind]:
    """Find the table of samples. It has one column only if most rows do not have two numbers."""
    kind = _table_kind(2)
    grids = stream.grids(kind)
    if not any(_has_several_columns(grid.rows[-_SAMPLE_ROWS:]) for grid in grids):
        kind = _table_kind(1)
        grids = stream.grids(kind)
    return stream.find(grids, kind), kind


def _has_several_columns(rows: list[Row]) -> bool:
    return 2 * sum(count_numbers(row) > 1 for row in rows) > len(rows)


def _table_kind(columns: int) -> TableKind:
    """How to recognise a table of samples that has at least this many numeric columns."""

    def is_data(row: Row) -> bool:
        # An oscilloscope's settings may stand on the left of the samples, or on their right.
        ends_in_numbers = len(row.cells) >= columns and all(map(is_number, row.cells[-columns:]))
        return ends_in_numbers or (is_number(row.cell(0)) and count_numbers(row) >= columns)

    hint = "It needs a column of light, with one sample to a row."
    return TableKind(
        "waveform", hint, _is_header, is_data, drop_preamble=_drop_preamble, most_rows=_MOST_ROWS
    )


def _is_header(row: Row) -> bool:
    return not count_numbers(row) and any(_is_time(Heading.of(cell)) for cell in row.cells)


def _is_time(heading: Heading) -> bool:
    return heading.quantity is Quantity.TIME or heading.says(_TIME)


def _drop_preamble(rows: list[Row]) -> list[Row]:
    """Remove the settings above the samples.

    One such as `Horizontal Units,s` would pass for a header, and `Record Length,1000` for a sample.
    """
    head = rows[:_SAMPLE_ROWS]
    shapes = Counter(filter(None, map(number_columns, head)))
    if not shapes:
        return rows
    usual = shapes.most_common(1)[0][0]
    typical = [row for row in head if number_columns(row) == usual][-1]

    def is_sample(row: Row) -> bool:
        return is_number(row.cell(usual[0])) and not is_named(row, typical, usual[0])

    first = next(index for index, row in enumerate(head) if is_sample(row))
    above, samples = rows[:first], rows[first:]
    header = 0  # how many of the last rows above are the header, though they may hold numbers
    if first > 1 and has_values_under_names(*above[-2:]):
        words = {at: cell for at, cell in above[-1].items() if not is_number(cell)}
        above[-1:] = [Row.of(above[-1].number, words, above[-1].width)] if words else []
    elif above and above[-1].columns == typical.columns and not names_the_rate(above[-1].cells[0]):
        header = 2 if all(map(is_unit, above[-1].cells)) else 1
    settings = [
        at for at, row in enumerate(above[: max(len(above) - header, 0)]) if _is_setting(row)
    ]
    if not settings:
        return above + samples
    # A header may come first, with a row for each of its channels' settings under it.
    top = above[: settings[0]]
    below = above[settings[-1] + 1 :]
    is_on_top = not any(map(_is_header, below)) and any(
        _is_header(row)
        and _is_time(Heading.of(row.cell(usual[0])))
        and row.columns == typical.columns
        for row in top
    )
    return (top if is_on_top else below) + samples


def is_named(row: Row, sample: Row, first_column: int) -> bool:
    """Whether a row starts with a word that a known `sample` does not, as `Count,300` does.

    Args:
        first_column: The index at which the samples' numbers start. From 3 on, there is room for
            a setting on their left, so the word says nothing of the row.
    """
    name, usual = (_NAME.match(each.cell(0)) for each in (row, sample))
    return first_column < 3 and name is not None and not (usual and usual[0] == name[0])


def _is_setting(row: Row) -> bool:
    has_name = _NAME.match(row.cells[0]) and not row.is_comment
    return bool(has_name) and any(map(_LIKE_A_VALUE.match, row.cells[1:]))


def find_columns(
    table: Table,
    time_choice: ColumnChoice | None,
    light_choice: ColumnChoice | None,
    *,
    has_rate: bool,
    is_whole: bool,
) -> Columns:
    """Choose the time column and the light column.

    Args:
        has_rate: Whether the user gave the rate, so that no times are wanted.
        is_whole: Whether `table` is all of the capture. In just the start of a fast one, the light
            may rise as steadily as the time.
    """
    if any(c.heading.text.lower() == "time" and _wanders(c) for c in table.columns[1:2]):
        # The header starts with a label of its own, so each heading is over the wrong column.
        table.columns = [replace(column, heading=Heading.of("")) for column in table.columns]
    # A column with only a few numbers holds the instrument's settings.
    full = [c for c in table.columns if c.is_numeric and 2 * len(c.cells) > len(table.rows)]
    light = table.pick(light_choice, LIGHT_OPTION)
    time = table.pick(time_choice, TIME_OPTION)
    if light and not any(map(is_number, light.cells)):
        hint = f"Pick another with {LIGHT_OPTION}."
        raise InputError(f"{table.names(light)} has no numbers.", hint)
    if time and not has_rate and not any(map(is_number, time.cells)):
        hint = f"Pick another with {TIME_OPTION}. With no times, give --rate."
        raise InputError(f"{table.names(time)} has no numbers.", hint)
    if not (time or has_rate) and (len(full) > 1 or (light and light not in full)):
        time = _time_column(table, [column for column in full if column is not light], is_whole)
    light = light or _light_column(table, [c for c in full if c is not time], is_whole)
    if light is time:
        raise table.ambiguous("the light", full, LIGHT_OPTION)
    return Columns(None if has_rate else time, light, full)


def _time_column(table: Table, columns: list[Column], is_whole: bool) -> Column | None:
    """The column headed as a time, or else the one that rises. Times win over sample numbers."""
    headed = [column for column in columns if _is_time(column.heading)]
    found = headed or [column for column in columns if _rises(column) and not _is_signal(column)]
    if not (headed or is_whole) and len(found) == len(columns) == 2:
        return found[0]  # if that is wrong, the times will soon fall
    found = [column for column in found if not is_sample_number(column)] or found
    if len(found) > 1:
        error = table.ambiguous("the time", found, TIME_OPTION)
        error.hint += " With no times, give --rate."
        raise error
    return found[0] if found else None


def _light_column(table: Table, columns: list[Column], is_whole: bool) -> Column:
    """The only column that could not be a time, or else the only one headed as a signal."""

    def is_clock(column: Column) -> bool:
        if is_whole or not _rises(column):
            return _rises(column)
        if len(columns) == 1 or _is_signal(column) or column.heading.says(_SIGNAL):
            return False
        is_strict = all(a < b for a, b in pairwise(column.sample_values))
        return column.index == 0 or (is_strict and all(map(str.isdecimal, column.sample)))

    if len(columns) == 1 and _wanders(columns[0]):
        return columns[0]
    others = [column for column in columns if not (_is_time(column.heading) or is_clock(column))]
    found = [column for column in others if column.heading.says(_SIGNAL)] or others
    if not columns:
        raise InputError(
            f"no column has samples of the light: {table.names(*table.columns)}.",
            f"Export the sensor's channel too. If it is one of these, pick it with {LIGHT_OPTION}.",
        )
    if len(found) != 1:
        raise table.ambiguous("the light", others, LIGHT_OPTION)
    return found[0]


def _is_signal(column: Column) -> bool:
    """Whether a column's unit rules out a time or a sample number, which may be in counts."""
    return column.heading.quantity not in (None, Quantity.TIME, Quantity.SIGNAL)


def _rises(column: Column) -> bool:
    values = column.sample_values
    return len(values) > 1 and values == sorted(values) and values[0] < values[-1]


def _wanders(column: Column) -> bool:
    """Whether a column often falls, as no column of times does, even one of several sweeps."""
    falls = sum(b < a for a, b in pairwise(column.sample_values))
    return 10 * falls > len(column.sample_values)


def is_sample_number(column: Column) -> bool:
    """Whether a column starts with whole numbers that count up in ones."""
    first = [cell for cell in column.cells[:_SAMPLE_ROWS] if is_number(cell)][:3]
    is_whole = all(re.fullmatch("-?[0-9]+", cell) for cell in first)
    return is_whole and all(int(b) - int(a) == 1 for a, b in pairwise(first))
