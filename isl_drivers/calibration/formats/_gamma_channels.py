"""Works out which output of the EL5625 each row of a gamma table is for.

A gamma table is a user's spreadsheet or text file with a code or a voltage for each output. The
chip has 18 reference outputs, called channels A to R, and VCOM.
"""

import re
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from isl_drivers.chips.el5625 import CHANNELS, VCOM, channel_name
from isl_drivers.errors import InputError

from .tables import Column, Row, Table, is_number

_LONGEST = 40  # characters in a channel's name
# `3`, `ch3`, `Output 3` or `#3`. A program may have saved the number as `3.0` or `1.2e+01`.
_NUMBERED = re.compile(
    r"(?:ch(?:an(?:nel)?)?|out(?:put)?|#)?[ _]?([0-9]{1,3})(?:[.,]0{1,20})?(?:e\+?0?([01]))?"
)
# `V1`, `VG1`, `GMA1`, `VGMA1`, `VREF1` and the like.
_LABEL = re.compile(r"(?:v?[ _]?(?:gma|gam|gamma|gm|ref|\u03b3)|v[gr]?)[-_ ]?([0-9]{1,3})")
_PREFIX = re.compile(r"^(?:ch(?:annel)?|output|vout)[ _]?(?=.)")
_REMARK = re.compile(r"(?<=.) ?\((?:[^()]*)\)$|[*:]+$")  # as in `V1 (white)` or `V1*`
# The number or the lone letter at the end of any name.
_ENDING = re.compile(r"(?:(?<![0-9.,])([0-9]{1,2})|(?:OUT|(?<![A-Za-z]))([A-R]))$")
_COMMON = re.compile(r"v[-_ ]?com[-_ ]?(?:dc|out)?|common(?: voltage)?")


class Style(Enum):
    """How a table writes a channel."""

    NAME = auto()  # the chip's own name: A, OUTA, VCOM
    LABEL = auto()  # a label from a panel's datasheet: V1, GMA1
    NUMBER = auto()  # a plain number, which may count from 0 or from 1


class Channel(NamedTuple):
    """A channel as a table writes it."""

    style: Style
    name: str = ""  # for Style.NAME
    number: int = 0  # for the other styles

    def output(self, first: int) -> str | None:
        """The output, "A" to "R" or "VCOM", if A has the number `first`. None if out of range.

        As a plain number, VCOM follows R: it is 19 if A is 1. No label, such as `V19`, means VCOM.
        """
        if self.style is Style.NAME:
            return self.name
        outputs = (*CHANNELS, VCOM) if self.style is Style.NUMBER else CHANNELS
        return outputs[self.number - first] if 0 <= self.number - first < len(outputs) else None


@lru_cache(maxsize=1024)
def read_channel(cell: str) -> Channel | None:
    """Parse a cell that has one of the known spellings of a channel, or return None."""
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
    """Like `read_channel`, but also go by the end of any name, as in `Sortie 3` or `GAMMA_C`."""
    if (channel := read_channel(cell)) or len(cell) > _LONGEST or is_number(cell):
        return channel
    if not (ending := _ENDING.search(cell)):
        return None
    if ending[1]:
        return Channel(Style.LABEL, number=int(ending[1]))
    return Channel(Style.NAME, ending[2])


def is_channel_name(cell: str) -> bool:
    """Whether a cell gives a channel by name or by label, and not as a plain number."""
    channel = read_channel(cell)
    return channel is not None and channel.style is not Style.NUMBER


class Entry(NamedTuple):
    """A row that should give one channel. With tables side by side, a row has several entries."""

    row: Row
    column: Column  # the channel column
    label: str  # the row's cell in that column, in any `Style`


def assign_outputs(
    table: Table, entries: Sequence[Entry], first: int | None, any_names: bool
) -> dict[str, Entry]:
    """Key the entries by the output that each is for: "A" to "R", or "VCOM".

    Args:
        first: The number of channel A, if the user gave it.
        any_names: Whether to accept any name that ends in a channel's number or letter. That is
            safe only if the user picked the column.

    Raises:
        InputError: A label is not a channel, a channel comes twice, or the numbering is unclear.
    """
    parse = guess_channel if any_names else read_channel
    parsed = []
    rows: dict[Style, dict[int, Row]] = {style: {} for style in Style}  # by channel number
    for entry in entries:
        if (channel := parse(entry.label)) is None:
            raise _not_a_channel(table, entry)
        parsed.append((entry, channel))
        rows[channel.style][channel.number] = entry.row
    firsts = {
        style: _first_number(table, style, rows[style]) if first is None else first
        for style in Style
    }
    outputs: dict[str, Entry] = {}
    for entry, channel in parsed:
        name = channel.output(firsts[channel.style])
        if name is None:
            raise _not_a_channel(table, entry)
        if name in outputs:
            raise table.error_at(
                entry.row,
                f"channel {name} is in {table.place(outputs[name].row)} too.",
                "Remove one. Of two tables, pick one with --rows.",
            )
        says_vcom = Channel(Style.NAME, VCOM) in map(read_channel, entry.row.cells)
        if says_vcom and name != VCOM and channel.style is Style.NUMBER:
            raise table.error_at(
                entry.row,
                f"the row says VCOM, but its number is that of channel {name}.",
                "Write VCOM in place of the number.",
            )
        outputs[name] = entry
    return outputs


def _first_number(table: Table, style: Style, rows: dict[int, Row]) -> int:
    """Work out whether channel A is 0 or 1, from the `rows` in one style, keyed by their numbers.

    Labels count from 1 unless there is a `V0`. Plain numbers count from 0 if there is a 0, and from
    1 if all of 1 to 18 are there. For `Style.NAME`, or with no rows, the result is not used.

    Raises:
        InputError: Plain numbers fit neither rule. Or labels start at 0 and have gaps, as in `V0`,
            `V16`, `V255`: those may number the picture's grey levels, and not the outputs.
    """
    lowest = min(rows, default=0)
    if style is Style.LABEL:
        if not lowest and max(rows, default=-1) >= len(rows):
            raise table.error_at(
                rows[lowest],
                "labels that start at 0 and have gaps could be grey levels.",
                "Use the letters A to R, or give --first-channel 0.",
            )
    elif lowest and not rows.keys() >= set(range(1, len(CHANNELS) + 1)):
        raise table.error_at(
            rows[lowest],
            f"in a partial table, channel {lowest} could count from 0 or from 1.",
            "Use the letters A to R, or give --first-channel.",
        )
    return min(lowest, 1)


def _not_a_channel(table: Table, entry: Entry) -> InputError:
    return table.error_at(
        entry.row,
        f"{entry.label[:_LONGEST]!r} is not a channel.",
        "Use A to R, V1 to V18, VCOM or numbers, or pick another column with --channel-column. "
        "A row that starts with # is skipped, as is any outside --rows.",
    )
