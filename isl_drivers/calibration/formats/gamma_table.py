"""Reads gamma tables: files that give a code or a voltage for each EL5625 output.

The chip has 18 reference outputs, called channels A to R, and VCOM. A table gives them by name, by
number, or by a label such as `V1`, which numbers the references of the panel's source driver.

A column of channels and the values beside it are a *bank*. Most tables have one, but rows such as
`A,12.6,J,7.2` make two. This file finds the banks and their channels, and `_gamma_values` reads
their values.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from isl_drivers.chips.el5625 import EL5625, OUTPUTS, VCOM, channel_name, out_of_order
from isl_drivers.errors import InputError
from isl_drivers.files import StrPath
from isl_drivers.messages import check_option, located

from ..analysis.channels import Numbering
from ..source import OnSource
from ._cells import is_number, says, unit_in
from ._gamma_values import Bank, could_hold_values, is_value
from ._rows import Row, Test
from .sheets import GAMMA_UNITS, check_options, read_table
from .tables import Choice, Column, Kind, Table, prefer

# `3`, `ch3`, `output 3` or `#3`. A program may have saved the number as `3.0` or `1.2e+01`.
_NUMBERED = re.compile(r"(?:ch\D{0,6}|out(?:put)?|#)?[ _]?(1?[0-9](?:\.0*|\.[0-9]0*e\+0[01])?)")
# `v1`, `vgma1`, `gamma 1`, `vref_1` and the like.
_LABEL = re.compile(r"(?:v?[ _]?(?:gma|gam|gamma|gm|ref|\u03b3)|v[gr]?)[-_ ]?([0-9]{1,3})")
# What may stand around a name, as in `channel a`, `v1 (white)` and `v1*`. `r (k)` is no channel.
_AROUND = re.compile(r"^(ch(annel)?|output|vout)[ _]?(?=.)|(?<=[0-9m]) ?\([^()]*\)$|[*:]+$")
# The number or the letter at the end of any name.
_ENDING = re.compile(r"(?<![0-9.,])(?P<number>[0-9]{1,2})$|(?:OUT|(?<![A-Za-z]))(?P<letter>[A-R])$")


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
    kind = Kind(lambda cell: is_value(cell) or parse(cell), _runs_across)
    with located(path):
        table = read_table(path, kind, check_options(sheet, rows))
        banks = _find_banks(table, channel_column, value_column, unit or "")
        listed = {parse(cell) for column in banks for cell in column.cells}
        numbering = Numbering(listed, first_channel, channels)

        codes: dict[str, int] = {}
        for column, bank in banks.items():
            # The heading says whether a bare 8 is the chip's output or the panel's reference.
            headed_as = [word for word in ("channel", "reference") if says(column.heading, word)]
            for row in _rows_to_load(table, column, bank, parse):
                written = row[column.index]
                with located(table.place(row.number)):
                    name = numbering.output(parse(written), written, headed_as)
                    _check_meant(name, written, row, codes)
                    codes[name] = bank.code(chip, name, row)
        if not codes:
            raise InputError("the table has no channels.", "Pick them with --channel-column.")
    if on_source:
        values = {column: "value" for bank in banks.values() for column in bank.values}
        on_source(table.source(path, dict.fromkeys(banks, "channel") | values))
    reversals = ", ".join(out_of_order(codes))
    return GammaTable(codes, [f"the table is not monotonic at {reversals}."] if reversals else [])


@lru_cache(maxsize=1024)
def _channel(cell: str) -> str:
    """The channel in a cell, in the spelling that `Numbering` takes, or "" for other text.

    `ch 3`, `#3`            `3`     a plain number
    `VGMA3`, `V3 (white)`   `V3`    a reference
    `OUTC`, `Channel C`     `C`     an output, as `VCOM` is too
    """
    if number := _NUMBERED.fullmatch(cell.lower()):
        return f"{float(number[1]):.0f}"
    name = _AROUND.sub("", cell[:40].lower())
    if label := _LABEL.fullmatch(name):
        return f"V{int(label[1])}"
    return VCOM if says(name, "vcom") else channel_name(name) or ""


def _any_channel(cell: str) -> str:
    """Like `_channel`, but also go by the end of any name, as in `Sortie 3` or `GAMMA_C`."""
    if _channel(cell) or is_number(cell) or not (ending := _ENDING.search(cell[-40:])):
        return _channel(cell)
    return ending["letter"] or f"V{int(ending['number'])}"


def _runs_across(rows: list[Row]) -> bool:
    """Whether one row lists more channels than there are rows that have any."""
    across = [len(set(map(_channel, row.values())) - {""}) for row in rows if _could_be_list(row)]
    down = sum(1 for row in rows if row.where(_channel))
    return max(across, default=0) > max(down, 1)


def _could_be_list(row: Row) -> bool:
    """Whether a row has no numbers, or ones that count up. Other small ones are values."""
    numbers = " ".join(filter(is_number, row.values()))
    return not numbers or numbers.startswith(("0 1 2", "1 2 3"))


def _find_banks(table: Table, channel: Choice, value: Choice, unit: str) -> dict[Column, Bank]:
    """Each bank, by its column of channels. The last three arguments are the user's options."""
    possible = prefer(list(filter(_could_list_channels, table.columns)), _clearly_lists_channels)
    listing = possible if channel is None else table.matching(channel)

    # Each starts a bank, if each has values beside it, as in `A,12.6,J,7.2`.
    beside = _divide(table, listing) if 0 < len(listing) <= len(OUTPUTS) else {}
    have_values = [any(map(could_hold_values, columns)) for columns in beside.values()]

    # If not, they describe one bank, as in `V8,L,7.2`, and one must be chosen. Only the chip's own
    # names, under a clear heading, win without --channel-column.
    if not beside or not all(have_values):
        clearest = prefer(listing, lambda c: says(c.heading, "channel") and c.mostly(channel_name))
        beside = _divide(table, [table.choose("channel", channel, clearest)])

    # --value-column keeps only the banks that have such a column. If none has, `Bank` says so.
    kept = prefer(list(beside), lambda column: set(beside[column]) & set(table.matching(value)))
    return {column: Bank(table, beside[column], value, unit) for column in kept}


def _could_list_channels(column: Column) -> bool:
    """Whether a column has no unit, and most cells could be channels, few of them the same."""
    is_other = unit_in(column.heading) or column.cell_unit or says(column.heading, "not-channel")
    return column.mostly(_any_channel) and column.is_varied and not is_other


def _clearly_lists_channels(column: Column) -> bool:
    """Whether a column is headed so, or has names. Numbers alone may only count the rows.

    In `Gamma 1,V1,12.6` both have names, but the first is headed as a mere description.
    """
    has_names = column.mostly(lambda cell: _channel(cell) and not _channel(cell).isdecimal())
    return says(column.heading, "channel") or (has_names and not says(column.heading, "prose"))


def _divide(table: Table, listing: list[Column]) -> dict[Column, list[Column]]:
    """Give each other column to the nearest of `listing` on its left, or else to the first."""
    beside: dict[Column, list[Column]] = {channels: [] for channels in listing}
    nearest = listing[0]
    for column in table.columns:
        if column in beside:
            nearest = column
        else:
            beside[nearest].append(column)
    return beside


def _rows_to_load(table: Table, channels: Column, bank: Bank, parse: Test) -> Iterator[Row]:
    """The rows in which a bank has a channel or a value, apart from supplies such as AVDD.

    A row with neither is a note, or a gap in this bank.
    """
    for row in table.rows:
        has_channel = parse(row[channels.index])
        if not has_channel and any(says(cell, "supply") for cell in row.values()):
            table.left_out["a supply, not a gamma reference"].append(row.number)
        elif has_channel or any(is_value(row[column.index]) for column in [channels, *bank.values]):
            yield row


def _check_meant(name: str, written: str, row: Row, codes: dict[str, int]) -> None:
    """Refuse a row that may not be meant for the output `name`, given the `codes` so far."""
    # `3,VCOM,7.0` numbers its rows, and does not mean channel C.
    if name != VCOM and written.isdecimal() and VCOM in map(_channel, row.values()):
        raise InputError(f"the row says VCOM, but {written} is {name}.", "Write VCOM in its place.")
    # Statistics under a table may have a row `N,12`, for its twelve rows. Channel N would follow M.
    if written == "N" and "M" not in codes and str(len(codes)) in row.values():
        raise InputError("this N could be the count of the rows.", "Give --rows, or write OUTN.")
    if name in codes:
        raise InputError(f"channel {name} comes twice.", "Give --rows or --channel-column.")
