"""Reads gamma tables: files that give a code or a voltage for each EL5625 output.

The chip has 18 reference outputs, called channels A to R, and VCOM. A table gives them by name, by
number, or by a label such as `V1`, which numbers the references of the panel's source driver.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from isl_drivers.chips.el5625 import EL5625, OUTPUTS, VCOM, channel_name, out_of_order
from isl_drivers.errors import InputError
from isl_drivers.files import StrPath
from isl_drivers.messages import check_option, located

from ..analysis.channels import Numbering
from ..source import OnSource
from ._cells import is_number, says, unit_in
from ._gamma_values import Bank, could_hold_values, is_value
from ._rows import Row
from .tables import GAMMA_UNITS, Choice, Column, Kind, Table, check_options, prefer, read_table

# `3`, `ch3`, `Output 3` or `#3`. A program may have saved the number as `3.0` or `1.2e+01`.
_NUMBERED = re.compile(r"(?:ch\D{0,6}|out(?:put)?|#)?[ _]?(1?[0-9](?:\.0*|\.[0-9]0*e\+0[01])?)")
# `V1`, `VGMA1`, `Gamma 1`, `VREF_1` and the like.
_LABEL = re.compile(r"(?:v?[ _]?(?:gma|gam|gamma|gm|ref|\u03b3)|v[gr]?)[-_ ]?([0-9]{1,3})")
# What may stand around a name, as in `Channel A`, `V1 (white)` and `V1*`. `R (k)` is no channel.
_AROUND = re.compile(r"^(ch(annel)?|output|vout)[ _]?(?=.)|(?<=[0-9m]) ?\([^()]*\)$|[*:]+$")
# The number or the letter at the end of any name.
_ENDING = re.compile(r"(?<![0-9.,])([0-9]{1,2})$|(?:OUT|(?<![A-Za-z]))([A-R])$")


class GammaTable(NamedTuple):
    """A gamma table that has been read from a file and checked.

    Attributes:
        codes: The code for each channel in the file ("A" to "R", and "VCOM"), ready for
            `EL5625.set`.
        warnings: What is unusual but allowed, such as a table that is not monotonic.
    """

    codes: dict[str, int]
    warnings: list[str]


def read_gamma_table(
    path: StrPath,
    chip: EL5625,
    *,
    unit: str | None = None,
    first_channel: int | None = None,
    channels: Sequence[str] | None = None,
    sheet: str | None = None,
    rows: str | None = None,
    channel_column: Choice = None,
    value_column: Choice = None,
    on_source: OnSource | None = None,
) -> GammaTable:
    """Read a gamma table from a text or xlsx file, and check it. Nothing is sent to the chip.

    The options are needed only for a file that could be read in more than one way.

    Args:
        chip: The driver whose reference voltages and limits turn the values into codes.
        unit: "code", "V", "mV" or "hex". It applies to numbers that have no unit, and chooses among
            several value columns.
        first_channel: The number that stands for the first channel, 0 or 1.
        channels: The outputs that feed references such as `VGMA1` and `VGMA2`, in that order, as
            under [panel] in the board file: `["A-G", "L-R"]`. The default is A to R.
        sheet: The name of the sheet, in a workbook with several tables.
        rows: The rows that hold the table, such as "14-23", "14-" or "-23".
        channel_column: The column of channels, by its number from 1, its heading, or a word of its
            heading. Its cells may then be any names that end in a channel's number or letter.
        value_column: The column of values, given in the same way.
        on_source: Called with a `Source` that says what was used and what was left out.

    Raises:
        InputError: The file cannot be read, is ambiguous, or has a value that is out of range.
    """
    check_option("unit", unit, GAMMA_UNITS)
    parse = _channel if channel_column is None else _any_channel
    kind = Kind(lambda cell: is_value(cell) or bool(parse(cell)), _runs_across)
    codes: dict[str, int] = {}
    with located(path):
        table = read_table(path, kind, check_options(sheet, rows))
        banks = _find_banks(table, channel_column, value_column, unit or "")
        table.used.update({("channel", head): set() for head in banks})  # used, and in no unit
        listed = {parse(cell) for head in banks for cell in head.cells}
        numbering = Numbering(listed, first_channel, channels)
        for (head, bank), row in product(banks.items(), table.rows):
            written, channel = row[head.index], parse(row[head.index])
            has_value = any(is_value(row[column.index]) for column in [head, *bank.columns])
            with located(table.place(row.number)):
                if not channel and any(says(cell, "supply") for cell in row.values()):
                    table.left_out["a supply, not a gamma reference"].append(row.number)
                elif channel or has_value:  # with neither, it is a note or a gap in this bank
                    kinds = [word for word in ("channel", "reference") if says(head.heading, word)]
                    name = numbering.output(channel, written, kinds)
                    _check_meant(name, written, row, codes)
                    codes[name] = bank.code(chip, name, row)
        if not codes:
            raise InputError("the table has no channels.", "Pick them with --channel-column.")
    if on_source:
        on_source(table.source(path))
    reversals = ", ".join(out_of_order(codes))
    return GammaTable(codes, [f"the table is not monotonic at {reversals}."] if reversals else [])


@lru_cache(maxsize=1024)
def _channel(cell: str) -> str:
    """A channel in one spelling for each style: `A`, `VCOM`, `V1` or `1`. Other text is empty."""
    text = _AROUND.sub("", cell[:40].lower())
    if number := _NUMBERED.fullmatch(cell.lower()):
        return f"{float(number[1]):.0f}"
    if label := _LABEL.fullmatch(text):
        return f"V{int(label[1])}"
    return channel_name(re.sub("^v[-_ ]?com[-_ ]?(dc|out)?$|^common( voltage)?$", VCOM, text)) or ""


def _any_channel(cell: str) -> str:
    """Like `_channel`, but also go by the end of any name, as in `Sortie 3` or `GAMMA_C`."""
    ending = None if _channel(cell) or is_number(cell) else _ENDING.search(cell[-40:])
    return (ending[2] or f"V{int(ending[1])}") if ending else _channel(cell)


def _runs_across(rows: list[Row]) -> bool:
    """Whether one row lists more channels than there are rows with any.

    Such a row has no numbers, or else they count up from 0 or 1.
    """
    most, down = 0, 0
    for row in rows:
        channels = set(filter(None, map(_channel, row.values())))
        numbers = " ".join(filter(is_number, row.values()))
        if not numbers or numbers.startswith(("0 1 2", "1 2 3")):
            most = max(most, len(channels))
        down += bool(channels)
    return most > max(down, 1)


def _find_banks(table: Table, choice: Choice, value: Choice, unit: str) -> dict[Column, Bank]:
    """Each *bank* of values, by its *head*, which is the column of channels on its left.

    `A,12.6,J,7.2` has two banks, and most tables have one.

    Args:
        choice, value, unit: The user's --channel-column, --value-column and --unit.
    """
    heads = _channel_columns(table) if choice is None else table.matching(choice)
    if not _are_banks(table, heads):
        # Then they all describe one bank, as in `V8,L,7.2`, and one must be chosen. Only the
        # chip's own names under a clear heading are clearly meant.
        clearest = prefer(heads, lambda c: says(c.heading, "channel") and c.mostly(channel_name))
        heads = [table.choose("channel", choice, clearest)]
    beside = _divide(table, heads)

    # --value-column keeps only the banks that have such a column.
    picked = set(table.matching(value))
    kept = prefer(heads, lambda head: picked.intersection(beside[head]))
    return {head: Bank(table, beside[head], value, unit) for head in kept}


def _channel_columns(table: Table) -> list[Column]:
    """Those that list channels. Two may list the same ones, as in `Gamma 1,V1,12.6`.

    Only the last of those is kept, as it is the one that has the values on its right.
    """
    possible = prefer(list(filter(_could_list_channels, table.columns)), _is_clearly_channels)
    by_channels = {tuple(filter(None, map(_any_channel, c.cells))): c for c in possible}
    return list(by_channels.values())


def _are_banks(table: Table, heads: list[Column]) -> bool:
    """Whether there are 1 to 19 of these columns of channels, and each has values of its own."""
    groups = _divide(table, heads).values() if 0 < len(heads) <= len(OUTPUTS) else []
    return bool(groups) and all(any(map(could_hold_values, columns)) for columns in groups)


def _divide(table: Table, heads: list[Column]) -> dict[Column, list[Column]]:
    """Give each other column to the nearest of `heads` on its left, or else to the first."""
    beside, head = {head: list[Column]() for head in heads}, heads[0]
    for column in table.columns:
        if column in beside:
            head = column
        else:
            beside[head].append(column)
    return beside


def _could_list_channels(column: Column) -> bool:
    """Whether a column has no unit, and most cells could be channels, few of them the same."""
    is_other = unit_in(column.heading) or column.cell_unit or says(column.heading, "not-channel")
    is_varied = 3 * len(set(column.cells)) > len(column.cells)
    return column.mostly(_any_channel) and is_varied and not is_other


def _is_clearly_channels(column: Column) -> bool:
    has_names = column.mostly(lambda cell: _channel(cell)[:1].isalpha())
    return has_names or says(column.heading, "channel")


def _check_meant(name: str, written: str, row: Row, codes: dict[str, int]) -> None:
    """Refuse a row that may not be meant for the output `name`, given the `codes` so far."""
    # `3,VCOM,7.0` numbers its rows, and does not mean channel C.
    if name != VCOM and written.isdecimal() and VCOM in map(_channel, row.values()):
        raise InputError(f"the row says VCOM, but {written} is {name}.", "Write VCOM in its place.")
    # A footer `N,12` counts the twelve rows above it. The channel N would come after M.
    if written == "N" and "M" not in codes and str(len(codes)) in row.values():
        raise InputError("this N could be the count of the rows.", "Give --rows, or write OUTN.")
    if name in codes:
        raise InputError(f"channel {name} comes twice.", "Give --rows or --channel-column.")
