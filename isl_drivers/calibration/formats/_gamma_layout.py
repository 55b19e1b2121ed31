"""How a gamma table is laid out: down, across or side by side, and where its channels are."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from isl_drivers.chips.el5625 import CHANNELS, VCOM

from ._gamma_channels import Style, guess_channel, is_named, read_channel
from ._gamma_columns import ROW_NUMBER, holds_values, names_values
from ._gamma_values import is_value, unit_of
from .tables import Column, ColumnChoice, Heading, Row, Table, TableKind, Vocabulary, is_number

_CHANNEL = Vocabulary("channel channels chan ch kanal canal canale voie канал 通道 チャ 채널")
_NAME = Vocabulary("output out pin name ref reference tap symbol signal item parameter")
_LETTERED = Vocabulary(
    "pol polarity rev revision group bank grade colour color note* comment* remark*"
)
_MOST_PANELS = 5
_OPTION = "--channel-column"
_MOST_COLUMNS = 200  # looked at to tell what a row is


class Bank(NamedTuple):
    """A channel column and the columns that go with it. Tables side by side are several banks."""

    channel: Column
    others: list[Column]
    is_picked: bool  # the user named the channel column


def _names_channels(heading: Heading, *vocabularies: Vocabulary) -> bool:
    return any(map(heading.says, vocabularies)) and not names_values(heading)


def _is_header(row: Row) -> bool:
    if len(row.cells) < 2 or _names_entry(row) or _is_data(row) or _lists_channels(row):
        return False
    headings = [Heading.of(cell) for cell in row.cells[:_MOST_COLUMNS] if cell[-1] not in "!?"]
    has_channels = any(_names_channels(each, _CHANNEL, _NAME, ROW_NUMBER) for each in headings)
    return has_channels and any(map(names_values, headings))


def _is_data(row: Row) -> bool:
    cells = row.cells[:_MOST_COLUMNS]
    values = sum(map(is_value, cells))
    return values > 0 and any(read_channel(cell) and values > is_value(cell) for cell in cells)


def _is_picked_data(row: Row) -> bool:
    cells = row.cells[:_MOST_COLUMNS]
    return _is_data(row) or (any(map(is_number, cells)) and any(map(guess_channel, cells)))


def _names_entry(row: Row) -> bool:
    """`R (k)` is a heading, where `R (black)` is a channel."""
    first = row.cells[0]
    return is_named(first) and not (first.endswith(")") and Heading.of(first).unit)


def _rows_across(rows: Sequence[Row]) -> Sequence[Row]:
    """A row that lists channels, with the rows of values around it."""
    if any(_is_header(upper) and _is_data(lower) for upper, lower in pairwise(rows)):
        return []
    for index, row in enumerate(rows):
        if _lists_channels(row):
            above = [each for each in rows[:index] if len(each.cells) >= len(row.cells)]
            below = [each for each in rows[index + 1 :] if len(each.cells) > 1]
            # Under `No., A, B`, the channels run down the margin, and A and B are two panels.
            margin = [each for each in below if read_channel(each.cell(row.columns[0]))]
            is_down = not is_named(row.cells[0]) and 2 * len(margin) > len(below)
            has_values = any(is_value(cell) for each in above + below for cell in each.cells)
            is_across = has_values and not (is_down and len(row.cells) <= _MOST_PANELS)
            return [*above, row, *below] if is_across else []
    return []


def _lists_channels(row: Row) -> bool:
    cells = row.cells[:_MOST_COLUMNS]
    if not any(map(is_value, cells)):
        names = {cell for cell in cells if is_named(cell)}
        if len(names) > 1 and 2 * len(names) >= len(cells):
            return names != set("RGB")
    if len(cells) < 3 or is_named(cells[0]):
        return False
    channels = [read_channel(cell) for cell in cells[1:]]
    numbers = [each.number for each in channels if each and each.style is Style.NUMBER]
    is_counting = len(numbers) > 1 and all(b == a + 1 for a, b in pairwise(numbers))
    headed = _names_channels(Heading.of(cells[0]), _CHANNEL, _NAME, ROW_NUMBER)
    return is_counting and all(channels) and (headed or len(numbers) > len(CHANNELS) // 2)


def gamma_kind(*, channels_are_picked: bool) -> TableKind:
    is_data = _is_picked_data if channels_are_picked else _is_data
    return TableKind(_is_header, is_data, _rows_across, _names_entry)


def find_banks(table: Table, choice: ColumnChoice | None) -> list[Bank]:
    if choice is None:
        named = [column for column in table.columns if _holds_names(column)]
        numbered = _numbered_columns(table)
        starts = _side_by_side(table, named or numbered) or [_one_channel(table, named, numbered)]
    else:
        matching = table.matching(choice)
        starts = _side_by_side(table, matching) or [table.pick(choice, _OPTION)]
    edges = [-1, *(column.index for column in starts[1:]), table.columns[-1].index + 1]
    return [
        Bank(
            start,
            [c for c in table.columns if low <= c.index < high and c is not start],
            choice is not None,
        )
        for start, (low, high) in zip(starts, pairwise(edges), strict=True)
    ]


def _holds_names(column: Column) -> bool:
    """A column of revisions or grades holds letters too, but the same ones again and again."""
    names = [cell for cell in column.sample if is_named(cell)]
    is_lettered_otherwise = unit_of(column.heading) == "hex" or column.heading.says(_LETTERED)
    if is_lettered_otherwise or 2 * len(names) <= len(column.sample):
        return False
    return 3 * len(set(names)) > len(names) or column.heading.says(_CHANNEL)


def _numbered_columns(table: Table) -> list[Column]:
    """Those whose headings speak most clearly of channels."""
    for vocabulary in (_CHANNEL, _NAME, ROW_NUMBER):
        found = [
            column
            for column in table.columns
            if _names_channels(column.heading, vocabulary)
            and (vocabulary is _CHANNEL or any(map(read_channel, column.sample)))
        ]
        if found:
            return [column for column in found if column.heading.word_count == 1] or found
    return []


def _side_by_side(table: Table, columns: list[Column]) -> list[Column]:
    """`columns`, if each lists other channels in the same way and has values on its right."""
    if not 1 < len(columns) <= len(CHANNELS) + 1:
        return []
    listed = [{each for each in map(read_channel, column.sample) if each} for column in columns]
    channels = set().union(*listed)
    styles = {each.style for each in channels if each.name != VCOM}
    edges = [*(column.index for column in columns), table.columns[-1].index + 1]
    have_values = all(
        any(low < column.index < high and holds_values(column) for column in table.columns)
        for low, high in pairwise(edges)
    )
    are_apart = len(channels) == sum(map(len, listed))
    return columns if have_values and are_apart and len(styles) <= 1 else []


def _one_channel(table: Table, named: list[Column], numbered: list[Column]) -> Column:
    """Names win over a row number, and the chip's own names over a datasheet's labels."""
    longest = max(len(column.cells) for column in table.columns)
    full = [column for column in named if 2 * len(column.cells) >= longest]
    own = [column for column in full if _has_own_names(column)]
    are_bare_letters = not own and all(len(column.sample[0]) == 1 for column in full)
    headed = [
        column
        for column in numbered
        if column.heading.says(_CHANNEL)
        or (full and are_bare_letters and column.heading.says(_NAME))
    ]
    candidates = list(dict.fromkeys((own or full) + [c for c in headed if c not in full]))
    candidates = candidates or numbered or named or _unheaded(table)
    if candidates and candidates[0].heading.says(ROW_NUMBER) and candidates[0] not in headed + full:
        candidates += [c for c in table.columns if c not in candidates and _may_name_channels(c)]
    if not candidates or not all(_agree(table, candidates[0], each) for each in candidates[1:]):
        raise table.undecided("the channel", candidates, _OPTION)
    return candidates[0]


def _may_name_channels(column: Column) -> bool:
    """Each cell could be a different output, though under a heading or in a form not known."""
    channels = [guess_channel(cell) for cell in column.sample]
    outputs = [{each.output(first) if each else None for each in channels} for first in (0, 1)]
    are_distinct = any(len(each - {None}) >= max(len(channels) - 1, 2) for each in outputs)
    heading = column.heading
    return are_distinct and not (heading.unit or names_values(heading) or heading.says(_LETTERED))


def _has_own_names(column: Column) -> bool:
    """Letters, under a heading that vouches for them, or as OUTA."""
    channels = [each for each in map(read_channel, column.sample) if each]
    is_vouched = _names_channels(column.heading, _CHANNEL, _NAME) or len(column.sample[0]) > 1
    return is_vouched and not any(each.style is Style.LABEL for each in channels)


def _unheaded(table: Table) -> list[Column]:
    """With no heading to go by, the first of just two numeric columns."""
    numeric = [column for column in table.columns if column.is_numeric or holds_values(column)]
    counts = [
        column
        for column in table.columns
        if column.cells and read_channel(column.cells[0]) and not names_values(column.heading)
    ]
    return counts[:1] if len({*numeric, *counts}) == 2 else []


def _agree(table: Table, one: Column, other: Column) -> bool:
    """Whether two columns give each row the same output. Numbers may count from 0 or from 1."""
    pairs = [
        (guess_channel(row.cell(one.index)), guess_channel(row.cell(other.index)))
        for row in table.rows
    ]
    return any(
        all(
            a.output(ours) == b.output(theirs) or VCOM in (a.name, b.name)
            for a, b in pairs
            if a and b
        )
        for ours, theirs in ((1, 1), (1, 0), (0, 1), (0, 0))
    )
