"""Recognises a gamma table, and finds the column that names its channels.

The table may run down or across, or be cut into parts that stand side by side.
"""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

from isl_drivers.chips.el5625 import CHANNELS, VCOM

from ._gamma_channels import Style, guess_channel, is_channel_name, read_channel
from ._gamma_columns import ROW_NUMBER, holds_values, names_values
from ._gamma_values import is_value, unit_of
from .tables import Column, ColumnChoice, Heading, Row, Table, TableKind, Vocabulary, is_number

_CHANNEL = Vocabulary("channel channels chan ch kanal canal canale voie канал 通道 チャ 채널")
_NAME = Vocabulary("output out pin name ref reference tap symbol signal item parameter")
# Headings that a channel column may have, from the clearest to the vaguest.
_CHANNEL_HEADINGS = (_CHANNEL, _NAME, ROW_NUMBER)
# Headings of columns whose letters are not channels.
_OTHER_LETTERS = Vocabulary(
    "pol polarity rev revision group bank grade colour color note* comment* remark*"
)
_MOST_PANEL_COLUMNS = 5  # in a header such as `No., A, B`, whose letters are panels
_OPTION = "--channel-column"


class ColumnGroup(NamedTuple):
    """A channel column and the columns that go with it. Tables side by side are a group each."""

    channel: Column
    others: list[Column]


def _names_channels(heading: Heading, *vocabularies: Vocabulary) -> bool:
    """Whether a heading has one of these words and is not about values, as `Output (V)` is."""
    return heading.says(*vocabularies) and not names_values(heading)


def _is_header(row: Row) -> bool:
    """Whether a row has a heading for channels and a heading for values."""
    if len(row.cells) < 2 or _starts_with_channel(row) or _is_data(row) or _lists_channels(row):
        return False
    # A spreadsheet's errors, such as #VALUE! and #NAME?, are not headings.
    headings = [Heading.of(cell) for cell in row.first_cells if cell[-1] not in "!?"]
    has_channels = any(_names_channels(heading, *_CHANNEL_HEADINGS) for heading in headings)
    return has_channels and any(map(names_values, headings))


def _is_data(row: Row) -> bool:
    """Whether a row has a channel in one cell and a value in another."""
    cells = row.first_cells
    values = sum(map(is_value, cells))
    return values > 0 and any(read_channel(cell) and values > is_value(cell) for cell in cells)


def _is_data_with_any_name(row: Row) -> bool:
    """Like `_is_data`, but any name that ends in a channel's number or letter will do."""
    cells = row.first_cells
    return _is_data(row) or (any(map(is_number, cells)) and any(map(guess_channel, cells)))


def _starts_with_channel(row: Row) -> bool:
    """`R (black)` is a channel with a remark, but `R (k)` is a heading with a unit."""
    first = row.cells[0]
    return is_channel_name(first) and not (first.endswith(")") and Heading.of(first).unit)


def _rows_across(rows: Sequence[Row]) -> Sequence[Row]:
    """If the table runs across, the row that lists the channels and the rows around it."""
    if any(_is_header(upper) and _is_data(lower) for upper, lower in pairwise(rows)):
        return []
    for index, row in enumerate(rows):
        if _lists_channels(row):
            above = [other for other in rows[:index] if len(other.cells) >= len(row.cells)]
            below = [other for other in rows[index + 1 :] if len(other.cells) > 1]
            # Under `No., A, B`, the channels run down the margin, and A and B are two panels.
            in_margin = [other for other in below if read_channel(other.cell(row.columns[0]))]
            is_down = not is_channel_name(row.cells[0]) and 2 * len(in_margin) > len(below)
            has_values = any(is_value(cell) for other in above + below for cell in other.cells)
            is_across = has_values and not (is_down and len(row.cells) <= _MOST_PANEL_COLUMNS)
            return [*above, row, *below] if is_across else []
    return []


def _lists_channels(row: Row) -> bool:
    """Whether a row is mostly channel names, or is a heading and then numbers that count up."""
    cells = row.first_cells
    if not any(map(is_value, cells)):
        names = set(filter(is_channel_name, cells))
        if len(names) > 1 and 2 * len(names) >= len(cells):
            return names != set("RGB")  # those three are colours
    if len(cells) < 3 or is_channel_name(cells[0]):
        return False
    channels = [read_channel(cell) for cell in cells[1:]]
    numbers = [channel.number for channel in channels if channel and channel.style is Style.NUMBER]
    is_counting = len(numbers) > 1 and all(b == a + 1 for a, b in pairwise(numbers))
    has_heading = _names_channels(Heading.of(cells[0]), *_CHANNEL_HEADINGS)
    return is_counting and all(channels) and (has_heading or len(numbers) > len(CHANNELS) // 2)


_HINT = (
    "It needs channels (A to R, V1 to V18, VCOM or numbers), each with a code or a voltage. For "
    "channels with other names, give --channel-column."
)
GAMMA_TABLE = TableKind(
    "gamma table", _HINT, _is_header, _is_data, _rows_across, _starts_with_channel
)
# For when the user picks the channel column, which may then hold names such as `Sortie 3`.
GAMMA_TABLE_ANY_NAMES = GAMMA_TABLE._replace(is_data=_is_data_with_any_name)


def find_groups(table: Table, choice: ColumnChoice | None) -> list[ColumnGroup]:
    """Find the channel column, or one for each table if several stand side by side.

    Args:
        choice: The channel column, if the user picked one.

    Raises:
        InputError: It is not clear which column names the channels.
    """
    with_names = list(filter(_holds_names, table.columns))
    by_heading = _headed_as_channels(table)
    candidates = (with_names or by_heading) if choice is None else table.matching(choice)
    if 1 < len(candidates) <= len(CHANNELS) + 1:
        groups = _group_columns(table, candidates)
        if _are_side_by_side(groups):
            return groups
    channel = table.pick(choice, _OPTION) or _choose_channel_column(table, with_names, by_heading)
    return _group_columns(table, [channel])


def _group_columns(table: Table, starts: list[Column]) -> list[ColumnGroup]:
    """Give each channel column the columns up to the next. The first also has those on its left."""
    edges = [0, *(column.index for column in starts[1:]), table.columns[-1].index + 1]
    return [
        ColumnGroup(start, [c for c in table.columns if low <= c.index < high and c is not start])
        for start, (low, high) in zip(starts, pairwise(edges), strict=True)
    ]


def _holds_names(column: Column) -> bool:
    """Whether most cells of a column are channel names, such as `A` or `V1`."""
    names = list(filter(is_channel_name, column.sample))
    has_other_letters = unit_of(column.heading) == "hex" or column.heading.says(_OTHER_LETTERS)
    if has_other_letters or 2 * len(names) <= len(column.sample):
        return False
    # Revisions and grades are letters too, but the same few come again and again.
    return 3 * len(set(names)) > len(names) or column.heading.says(_CHANNEL)


def _headed_as_channels(table: Table) -> list[Column]:
    """The columns whose headings most clearly mean channels. One-word headings are preferred."""
    for vocabulary in _CHANNEL_HEADINGS:
        found = [column for column in table.columns if _names_channels(column.heading, vocabulary)]
        if vocabulary is not _CHANNEL:  # a vaguer heading needs a channel under it
            found = [column for column in found if any(map(read_channel, column.sample))]
        if found:
            return [column for column in found if column.heading.is_one_word] or found
    return []


def _are_side_by_side(groups: list[ColumnGroup]) -> bool:
    """Whether each group lists different channels, in one style, and has values on their right."""
    per_group = [set(filter(None, map(read_channel, group.channel.sample))) for group in groups]
    channels = set().union(*per_group)
    styles = {channel.style for channel in channels if channel.name != VCOM}
    on_right = [[c for c in others if c.index > start.index] for start, others in groups]
    have_values = all(any(map(holds_values, columns)) for columns in on_right)
    are_disjoint = len(channels) == sum(map(len, per_group))
    return have_values and are_disjoint and len(styles) <= 1


def _choose_channel_column(
    table: Table, with_names: list[Column], by_heading: list[Column]
) -> Column:
    """Choose the channel column of a single table.

    The chip's own names (`OUTA`) win over a datasheet's labels (`V1`), and both win over a row
    number. If several columns are still possible, they must give every row the same output.

    Args:
        with_names: The columns whose cells are channel names.
        by_heading: The columns whose headings suggest channels. They may hold plain numbers.
    """
    longest = max(len(column.cells) for column in table.columns)
    filled = [column for column in with_names if 2 * len(column.cells) >= longest]
    chip_names = list(filter(_holds_chip_names, filled))
    # Bare letters are weak evidence, so a column headed `Output` or `Pin` must agree with them.
    are_bare_letters = filled and not chip_names and all(len(c.sample[0]) == 1 for c in filled)
    vocabularies = [_CHANNEL, _NAME] if are_bare_letters else [_CHANNEL]
    headed = [column for column in by_heading if column.heading.says(*vocabularies)]
    candidates = (chip_names or filled) + [column for column in headed if column not in filled]
    candidates = candidates or by_heading or with_names or _first_of_two_numeric(table)
    # A row number is the weakest evidence, so any column that might be channels must agree with it.
    best = candidates[0] if candidates else None
    if best and best.heading.says(ROW_NUMBER) and best not in headed + filled:
        candidates += [c for c in table.columns if c not in candidates and _may_name_channels(c)]
    if not best or not all(_agree(table, best, other) for other in candidates[1:]):
        raise table.ambiguous("the channel", candidates, _OPTION)
    return best


def _may_name_channels(column: Column) -> bool:
    """Whether nearly every cell could be a different output, whatever its spelling."""
    channels = list(filter(None, map(guess_channel, column.sample)))
    outputs = [{channel.output(first) for channel in channels} - {None} for first in (0, 1)]
    heading = column.heading
    is_ruled_out = heading.unit or names_values(heading) or heading.says(_OTHER_LETTERS)
    return max(map(len, outputs)) >= max(len(column.sample) - 1, 2) and not is_ruled_out


def _holds_chip_names(column: Column) -> bool:
    """Whether a column has names such as `OUTA`, or bare letters under a heading for channels."""
    channels = filter(None, map(read_channel, column.sample))
    is_clear = _names_channels(column.heading, _CHANNEL, _NAME) or len(column.sample[0]) > 1
    return is_clear and not any(channel.style is Style.LABEL for channel in channels)


def _first_of_two_numeric(table: Table) -> list[Column]:
    """With no heading to go by, the first of exactly two numeric columns is the channel."""
    numeric = [column for column in table.columns if column.is_numeric or holds_values(column)]
    not_values = [column for column in table.columns if not names_values(column.heading)]
    possible = [column for column in not_values if column.cells and read_channel(column.cells[0])]
    return possible[:1] if len({*numeric, *possible}) == 2 else []


def _agree(table: Table, one: Column, other: Column) -> bool:
    """Whether two columns give each row the same output. Each may count from 0 or from 1."""
    cells = [(row.cell(one.index), row.cell(other.index)) for row in table.rows]
    pairs = [(guess_channel(a), guess_channel(b)) for a, b in cells]
    comparable = [(a, b) for a, b in pairs if a and b and VCOM not in (a.name, b.name)]
    return any(
        all(a.output(first_a) == b.output(first_b) for a, b in comparable)
        for first_a, first_b in product((0, 1), repeat=2)
    )
