"""Which output each row of a gamma table is for."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from isl_drivers.chips.el5625 import CHANNELS, VCOM, channel_name
from isl_drivers.errors import InputError

from .tables import Row, Table, is_number

_LONGEST = 40
_NUMBERED = re.compile(
    r"(?:ch(?:an(?:nel)?)?|out(?:put)?|#)?[ _]?([0-9]{1,3})(?:[.,]0{1,20})?(?:e\+?0?([01]))?"
)
_LABEL = re.compile(r"(?:v?[ _]?(?:gma|gam|gamma|gm|ref|\u03b3)|v[gr]?)[-_ ]?([0-9]{1,3})")
_PREFIX = re.compile(r"^(?:ch(?:annel)?|output|vout)[ _]?(?=.)")
_REMARK = re.compile(r"(?<=.) ?\((?:[^()]*)\)$|[*:]+$")  # as in `V1 (white)` or `V1*`
_ENDING = re.compile(r"(?:(?<![0-9.,])([0-9]{1,2})|(?:OUT|(?<![A-Za-z]))([A-R]))$")
_COMMON = re.compile(r"v[-_ ]?com[-_ ]?(?:dc|out)?|common(?: voltage)?")


class Style(Enum):
    NAME = auto()  # the chip's own: A, OUTA, VCOM
    LABEL = auto()  # a panel datasheet's: V1, GMA1
    NUMBER = auto()


class Channel(NamedTuple):
    style: Style
    name: str = ""
    number: int = 0

    def output(self, first: int) -> str | None:
        """A to R or VCOM, where A has the number `first`."""
        if self.style is Style.NAME:
            return self.name
        outputs = (*CHANNELS, VCOM) if self.style is Style.NUMBER else CHANNELS
        return outputs[self.number - first] if 0 <= self.number - first < len(outputs) else None


@lru_cache(maxsize=1024)
def read_channel(cell: str) -> Channel | None:
    if len(cell) > _LONGEST:
        return None
    text = cell.lower()
    if number := _NUMBERED.fullmatch(text):
        return Channel(Style.NUMBER, number=int(number[1]) * 10 ** int(number[2] or 0))
    text = _REMARK.sub("", text)
    if label := _LABEL.fullmatch(text):
        return Channel(Style.LABEL, number=int(label[1]))
    name = VCOM if _COMMON.fullmatch(text) else channel_name(_PREFIX.sub("", text))
    return Channel(Style.NAME, name) if name else None


def guess_channel(cell: str) -> Channel | None:
    """Also by the number or letter that ends any other name, such as `Sortie 3` or `GAMMA_C`."""
    if (channel := read_channel(cell)) or len(cell) > _LONGEST or is_number(cell):
        return channel
    if not (ending := _ENDING.search(cell)):
        return None
    if ending[1]:
        return Channel(Style.LABEL, number=int(ending[1]))
    return Channel(Style.NAME, ending[2])


def is_named(cell: str) -> bool:
    channel = read_channel(cell)
    return channel is not None and channel.style is not Style.NUMBER


class Entry(NamedTuple):
    """A row, and the column that names its channel. Tables side by side have several in a row."""

    row: Row
    column: int
    is_picked: bool  # by the user, who so vouches for names of any form

    @property
    def cell(self) -> str:
        return self.row.cell(self.column)

    @property
    def channel(self) -> Channel | None:
        return guess_channel(self.cell) if self.is_picked else read_channel(self.cell)


def name_entries(table: Table, entries: Sequence[Entry], first: int | None) -> dict[str, Entry]:
    """The entries by output. `first` is the number of channel A, if the user gave it."""
    channels = []
    for entry in entries:
        if (channel := entry.channel) is None:
            raise _not_a_channel(table, entry)
        channels.append(channel)
    firsts = {
        style: _first_number(table, style, entries, channels) if first is None else first
        for style in Style
    }
    named: dict[str, Entry] = {}
    for entry, channel in zip(entries, channels, strict=True):
        name = channel.output(firsts[channel.style])
        if name is None:
            raise _not_a_channel(table, entry)
        if name in named:
            raise InputError(
                f"channel {name} is in {table.place(named[name].row)} too.",
                "Remove one. Of two tables, pick one with --rows.",
            ).at(table.place(entry.row))
        if name != VCOM and channel.style is Style.NUMBER and _mentions_vcom(entry.row):
            raise InputError(
                f"the row says VCOM, but its number is that of channel {name}.",
                "Write VCOM in place of the number.",
            ).at(table.place(entry.row))
        named[name] = entry
    return named


def _mentions_vcom(row: Row) -> bool:
    return Channel(Style.NAME, VCOM) in map(read_channel, row.cells)


def _first_number(
    table: Table, style: Style, entries: Sequence[Entry], channels: Sequence[Channel]
) -> int:
    rows = {
        channel.number: entry.row
        for entry, channel in zip(entries, channels, strict=True)
        if channel.style is style
    }
    lowest = min(rows, default=0)
    if style is Style.LABEL:
        if lowest or max(rows, default=-1) < len(rows):
            return min(lowest, 1)
        raise InputError(
            "labels that start at 0 and have gaps could be grey levels.",
            "Use the letters A to R, or give --first-channel 0.",
        ).at(table.place(rows[lowest]))
    if lowest and not rows.keys() >= set(range(1, len(CHANNELS) + 1)):
        raise InputError(
            f"in a partial table, channel {lowest} could count from 0 or from 1.",
            "Use the letters A to R, or give --first-channel.",
        ).at(table.place(rows[lowest]))
    return lowest


def _not_a_channel(table: Table, entry: Entry) -> InputError:
    return InputError(
        f"{entry.cell[:_LONGEST]!r} is not a channel.",
        "Use A to R, V1 to V18, VCOM or numbers, or pick another column with --channel-column. "
        "A row that starts with # is skipped, as is any outside --rows.",
    ).at(table.place(entry.row))
