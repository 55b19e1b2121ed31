"""Files of gamma channels and their values."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from isl_drivers.chips import EL5625
from isl_drivers.chips.el5625 import out_of_order
from isl_drivers.errors import InputError
from isl_drivers.files import StrPath
from isl_drivers.messages import located, unknown

from ._gamma_channels import Entry, is_named, name_entries, read_channel
from ._gamma_columns import OPTION, ValueColumn, find_unit_column, find_values, picked_values
from ._gamma_layout import Bank, find_banks, gamma_kind
from ._gamma_values import CODE_UNITS, UNITS, is_value, read_value, unit_of
from .spreadsheets import write_table
from .tables import (
    Column,
    ColumnChoice,
    Heading,
    Row,
    Source,
    Table,
    UsedColumn,
    count_numbers,
    read_table,
)

__all__ = ["UNITS", "GammaTable", "read_gamma_table", "write_gamma_table"]

_SUPPLY = re.compile(r"(?i)[ad]?v_?(dd|cc|ss|ee)[ad]?|h_?avdd|v_?(g[hl]|on|off|ref_?[hl]?)|a?gnd")
_SHORTEST_CAPTION = 5  # anything shorter may be a mistyped channel


class GammaTable(NamedTuple):
    codes: dict[str, int]  # ready for `EL5625.set`
    warnings: list[str]


def read_gamma_table(
    path: StrPath,
    chip: EL5625,
    *,
    unit: str | None = None,
    first_channel: int | None = None,
    sheet: str | None = None,
    rows: str | None = None,
    channel_column: ColumnChoice | None = None,
    value_column: ColumnChoice | None = None,
    on_source: Callable[[Source], object] | None = None,
) -> GammaTable:
    """Read and check a table for `chip`. Nothing is sent.

    `unit` is for numbers that have none, and picks among several value columns. `first_channel`
    is the number of channel A, 0 or 1. `rows` is as in "14-23", and a column is a heading or a
    number from 1. `on_source` is told what was used, and what was left out.
    """
    if unit not in (None, *UNITS):
        raise unknown("unit", unit, UNITS)
    with located(os.fspath(path)):
        kind = gamma_kind(channels_are_picked=channel_column is not None)
        table = read_table(path, kind, sheet=sheet, rows=rows)
        if table is None:
            raise InputError(
                "there is no gamma table in it.",
                "It needs channels (A to R, V1 to V18, VCOM or numbers), each with a code or a "
                "voltage. For channels with other names, give --channel-column.",
            )
        readers = _bank_readers(table, chip, find_banks(table, channel_column), value_column, unit)
        entries = [entry for reader in readers.values() for entry in reader.entries()]
        codes = {}
        for name, entry in name_entries(table, entries, first_channel).items():
            with located(table.place(entry.row)):
                codes[name] = readers[entry.column].code(chip, name, entry.row)
        if not codes:
            raise InputError("the table has no channels.", "Pick them with --channel-column.")
    if on_source:
        used = [column for reader in readers.values() for column in reader.used()]
        on_source(table.source(os.fspath(path), used))
    strays = out_of_order(codes)
    return GammaTable(
        codes, [f"the table is not monotonic at {', '.join(strays)}."] if strays else []
    )


def write_gamma_table(path: StrPath, chip: EL5625, codes: Mapping[str, int | None]) -> None:
    """Write the channels that are known, as .csv, .tsv or .xlsx."""
    rows: list[tuple[object, ...]] = [("channel", "code", "volts")]
    known = chip.resolve({name: code for name, code in codes.items() if code is not None})
    rows += [(name, *chip.scale.reading(code).values()) for name, code in known.items()]
    write_table(path, rows if chip.scale.has_units else [row[:2] for row in rows])


def _bank_readers(
    table: Table, chip: EL5625, banks: list[Bank], choice: ColumnChoice | None, unit: str | None
) -> dict[int, "_BankReader"]:
    """By channel column. A choice of value column leaves out the banks that it is not in."""
    matching = [] if choice is None else table.matching(choice)
    readers = {}
    for bank in banks:
        picked = [column for column in bank.others if column in matching]
        if len(picked) > 1:
            raise table.undecided(repr(choice), picked, OPTION)
        if choice is None:
            values = find_values(table, bank.others, unit, chip.scale)
        elif picked:
            values = picked_values(table, picked[0], bank.others, unit)
        else:
            continue
        readers[bank.channel.index] = _BankReader(table, bank, values, unit)
    if not readers:
        others = [column for bank in banks for column in bank.others]
        raise InputError(
            f"there is no value column {choice!r}.", f"Give {OPTION} one of {table.names(others)}."
        )
    return readers


class _BankReader:
    def __init__(
        self, table: Table, bank: Bank, values: list[ValueColumn], unit: str | None
    ) -> None:
        self._table, self._channel, self._values, self._unit = table, bank.channel, values, unit
        self._is_picked = bank.is_picked
        self._unit_column = find_unit_column(bank.others)
        self._units_read: defaultdict[Column, set[str]] = defaultdict(set)

    def entries(self) -> list[Entry]:
        """The rows that should each name a channel."""
        kept, supplies, captions = [], [], []
        for row in self._table.rows:
            label = row.cell(self._channel.index)
            cells = [cell for each in self._values if (cell := row.cell(each.column.index))]
            is_shifted = bool(label or cells) and any(map(is_named, row.cells))
            has_value = any(map(is_value, cells)) or (is_shifted and count_numbers(row) > 0)
            if not read_channel(label) and any(map(_SUPPLY.fullmatch, row.cells)):
                supplies.append(row)
            elif has_value or read_channel(label) or 0 < len(label) < _SHORTEST_CAPTION:
                kept.append(row)
            elif label or cells or not any(map(read_channel, row.cells)):
                captions.append(row)
        self._table.leave_out(supplies, "a supply, not a gamma reference")
        self._table.leave_out(captions, "no channel and no value")
        self._check_for_a_count(kept)
        fractional = [each.column for each in self._values if each.unit not in CODE_UNITS]
        self._table.check_aligned(kept, fractional)
        return [Entry(row, self._channel.index, self._is_picked) for row in kept]

    def code(self, chip: EL5625, name: str, row: Row) -> int:
        filled = [each for each in self._values if row.cell(each.column.index)]
        if not filled:
            raise InputError(f"channel {name} has no value.", "Give it one, or remove the row.")
        values, row_unit = [], self._row_unit(row)
        for column, heading, fallback in filled:
            try:
                value, unit = read_value(row.cell(column.index), heading, row_unit or fallback)
            except InputError as error:
                if len(self._values) > 1:
                    error.hint += f" Or pick one of {self._names()} with {OPTION}."
                raise
            self._units_read[column].add(unit)
            values.append(value)
        if not chip.scale.has_units:  # volts beside a code are then only a remark
            values = [value for value in values if not value.unit] or values
        codes = {chip.resolve({name: value})[name] for value in values}
        if len(codes) > 1:
            cells = " and ".join(row.cell(each.column.index) for each in filled[:8])
            raise InputError(
                f"{cells} give different codes: {sorted(codes)[:8]}.",
                f"Pick one of {self._names()} with {OPTION}, or by its unit with --unit.",
            )
        return codes.pop()

    def used(self) -> list[UsedColumn]:
        values = [
            column.used_as("value", " and ".join(sorted(units)))
            for column, units in self._units_read.items()
        ]
        return [self._channel.used_as("channel"), *values]

    def _check_for_a_count(self, rows: list[Row]) -> None:
        """A footer's `N` is how many rows there are, unless it follows channel M."""
        labels = [row.cell(self._channel.index).upper() for row in rows]
        if labels[-1:] == ["N"] and "M" not in labels and str(len(rows) - 1) in rows[-1].cells:
            raise InputError(
                "this N could be a channel, or the count of the rows above.",
                "Leave it out with --rows, or write OUTN.",
            ).at(self._table.place(rows[-1]))

    def _names(self) -> str:
        return self._table.names([each.column for each in self._values])

    def _row_unit(self, row: Row) -> str:
        column = self._unit_column
        if column is None:
            return ""
        cell = row.cell(column.index)
        if not cell and len(column.cells) == 1 and not self._unit:
            cell = column.cells[0]  # a merged cell, once it is saved as text
        if not cell.strip("-"):
            return ""
        if (unit := unit_of(Heading.of(cell))) not in UNITS:
            raise unknown("unit", cell, UNITS)
        return unit
