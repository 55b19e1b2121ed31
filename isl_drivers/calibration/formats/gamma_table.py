"""Reads and writes gamma tables: files that give a code or a voltage for each EL5625 output."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from isl_drivers.chips.el5625 import EL5625, out_of_order
from isl_drivers.errors import InputError
from isl_drivers.files import StrPath
from isl_drivers.messages import located, unknown

from ._gamma_channels import Entry, assign_outputs, is_channel_name, read_channel
from ._gamma_columns import VALUE_OPTION, ValueColumn, find_unit_column, find_value_columns
from ._gamma_layout import GAMMA_TABLE, GAMMA_TABLE_ANY_NAMES, ColumnGroup, find_groups
from ._gamma_values import CODE_UNITS, UNITS, is_value, read_value, unit_of
from .spreadsheets import write_table
from .tables import (
    Column,
    ColumnChoice,
    Heading,
    Row,
    Source,
    Table,
    check_option,
    count_numbers,
    read_table,
)

__all__ = ["UNITS", "GammaTable", "read_gamma_table", "write_gamma_table"]

# Rails that a panel's datasheet lists beside the gamma voltages: AVDD, VGH, VREF, GND and so on.
_SUPPLY = re.compile(r"(?i)[ad]?v_?(dd|cc|ss|ee)[ad]?|h_?avdd|v_?(g[hl]|on|off|ref_?[hl]?)|a?gnd")
_SHORTEST_CAPTION = 5  # characters; anything shorter may be a mistyped channel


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
    sheet: str | None = None,
    rows: str | None = None,
    channel_column: ColumnChoice | None = None,
    value_column: ColumnChoice | None = None,
    on_source: Callable[[Source], object] | None = None,
) -> GammaTable:
    """Read a gamma table from a text or xlsx file, and check it. Nothing is sent to the chip.

    The options are needed only for a file that could be read in more than one way.

    Args:
        chip: The driver whose reference voltages and limits turn the values into codes.
        unit: "code", "V", "mV" or "hex". It applies to numbers that have no unit, and chooses among
            several value columns.
        first_channel: The number that stands for channel A, 0 or 1.
        sheet: The name of the sheet, in a workbook with several tables.
        rows: The rows that hold the table, such as "14-23", "14-" or "-23".
        channel_column: The column of channels, by its number from 1, its heading, or a word of its
            heading. Its cells may then be any names that end in a channel's number or letter.
        value_column: The column of values, given in the same way.
        on_source: Called with a `Source` that says what was used and what was left out.

    Raises:
        InputError: The file cannot be read, is ambiguous, or has a value that is out of range.
    """
    check_option("unit", unit, UNITS)
    any_names = channel_column is not None
    with located(os.fspath(path)):
        table = read_table(path, GAMMA_TABLE_ANY_NAMES if any_names else GAMMA_TABLE, sheet, rows)
        groups = find_groups(table, channel_column)
        readers = _group_readers(table, chip, groups, value_column, unit)
        entries = [entry for reader in readers.values() for entry in reader.entries()]
        codes = {}
        for name, entry in assign_outputs(table, entries, first_channel, any_names).items():
            with located(table.place(entry.row)):
                codes[name] = readers[entry.column].code(chip, name, entry.row)
        if not codes:
            raise InputError("the table has no channels.", "Pick them with --channel-column.")
    for reader in readers.values():
        reader.mark_used()
    if on_source:
        on_source(table.source(path))
    reversals = ", ".join(out_of_order(codes))
    return GammaTable(codes, [f"the table is not monotonic at {reversals}."] if reversals else [])


def write_gamma_table(path: StrPath, chip: EL5625, codes: Mapping[str, int | None]) -> None:
    """Write a gamma table that `read_gamma_table` can read back.

    Args:
        path: The file to write or replace. It is a workbook if the name ends in .xlsx, TSV if it
            ends in .tsv, and otherwise CSV.
        chip: If its reference voltages are known, each row has volts as well as a code.
        codes: The code for each channel. A channel whose code is None is left out.

    Raises:
        InputError: A channel, a code or the path is not valid.
        HardwareError: The file cannot be written, or a workbook needs openpyxl and it is missing.
    """
    rows: list[tuple[object, ...]] = [("channel", "code", "volts")]
    known = chip.resolve({name: code for name, code in codes.items() if code is not None})
    rows += [(name, *chip.scale_of(name).reading(code).values()) for name, code in known.items()]
    write_table(path, rows if chip.scale.has_units else [row[:2] for row in rows])


def _group_readers(
    table: Table,
    chip: EL5625,
    groups: list[ColumnGroup],
    choice: ColumnChoice | None,
    unit: str | None,
) -> dict[Column, "_GroupReader"]:
    """A reader for each group, keyed by its channel column.

    If the user chose a value column, the groups that have no such column are skipped.
    """
    matching = [] if choice is None else table.matching(choice)
    readers = {}
    for group in groups:
        picked = [column for column in group.others if column in matching]
        if len(picked) > 1:
            raise table.ambiguous(repr(choice), picked, VALUE_OPTION)
        if picked or choice is None:
            values = find_value_columns(table, group.others, picked, unit, chip.scale)
            readers[group.channel] = _GroupReader(table, group, values, unit)
    if not readers:
        names = table.names(*(column for group in groups for column in group.others))
        hint = f"Give {VALUE_OPTION} one of {names}."
        raise InputError(f"there is no value column {choice!r}.", hint)
    return readers


class _GroupReader:
    """Reads the rows of one channel column and its value columns. `unit` is the user's option."""

    def __init__(
        self, table: Table, group: ColumnGroup, values: list[ValueColumn], unit: str | None
    ) -> None:
        self._table, self._channel, self._values, self._unit = table, group.channel, values, unit
        self._names = table.names(*(value.column for value in values))
        self._unit_column = find_unit_column(group.others)
        self._units_read: defaultdict[Column, set[str]] = defaultdict(set)

    def entries(self) -> list[Entry]:
        """The rows that should each give a channel. Supply rails and captions are left out.

        A row that may be a damaged entry is kept, so that it is refused and not silently dropped.
        """
        entries, supplies, captions = [], [], []
        for row in self._table.rows:
            label = row.cell(self._channel.index)
            cells = [cell for value in self._values if (cell := row.cell(value.column.index))]
            is_filled = label or cells
            # A channel's name and a number count in any column, as the cells may have slipped.
            may_be_shifted = is_filled and any(map(is_channel_name, row.cells))
            has_value = any(map(is_value, cells)) or (may_be_shifted and count_numbers(row))
            if not read_channel(label) and any(map(_SUPPLY.fullmatch, row.cells)):
                supplies.append(row)
            elif has_value or read_channel(label) or 0 < len(label) < _SHORTEST_CAPTION:
                entries.append(Entry(row, self._channel, label))
            elif is_filled or not any(map(read_channel, row.cells)):  # else it is another group's
                captions.append(row)
        self._table.leave_out(supplies, "a supply, not a gamma reference")
        self._table.leave_out(captions, "no channel and no value")
        self._check_for_row_count(entries)
        fractional = [value.column for value in self._values if value.unit not in CODE_UNITS]
        self._table.check_aligned([entry.row for entry in entries], fractional)
        return entries

    def code(self, chip: EL5625, name: str, row: Row) -> int:
        """The code that `row` gives channel `name`. If it has several values, they must agree."""
        filled = [value for value in self._values if row.cell(value.column.index)]
        if not filled:
            raise InputError(f"channel {name} has no value.", "Give it one, or remove the row.")
        values, row_unit = [], self._row_unit(row)
        for column, heading_unit, fallback in filled:
            try:
                value, unit = read_value(row.cell(column.index), heading_unit, row_unit or fallback)
            except InputError as error:
                if len(self._values) > 1:
                    error.hint += f" Or pick one of {self._names} with {VALUE_OPTION}."
                raise
            self._units_read[column].add(unit)
            values.append(value)
        if not chip.scale.has_units:  # volts cannot be converted, so a code beside them is used
            values = [value for value in values if not value.unit] or values
        codes = {chip.resolve({name: value})[name] for value in values}
        if len(codes) > 1:
            cells = " and ".join(row.cell(value.column.index) for value in filled)
            raise InputError(
                f"{cells} give different codes: {sorted(codes)}.",
                f"Pick one of {self._names} with {VALUE_OPTION}, or by its unit with --unit.",
            )
        return codes.pop()

    def mark_used(self) -> None:
        """Mark the channel column as used, and each value column that `code` has read from."""
        self._table.mark_used(self._channel, "channel")
        for column, units in self._units_read.items():
            self._table.mark_used(column, "value", " and ".join(sorted(units)))

    def _check_for_row_count(self, entries: list[Entry]) -> None:
        """Refuse a last row such as `N, 9` under nine others, unless there is a channel M."""
        labels = [entry.label.upper() for entry in entries]
        count = str(len(entries) - 1)
        if labels[-1:] == ["N"] and "M" not in labels and count in entries[-1].row.cells:
            raise self._table.error_at(
                entries[-1].row,
                "this N could be a channel, or the count of the rows above.",
                "Leave it out with --rows, or write OUTN.",
            )

    def _row_unit(self, row: Row) -> str:
        """The unit that a `Unit` column gives this row, or ""."""
        column = self._unit_column
        if column is None:
            return ""
        cell = row.cell(column.index)
        if not cell and len(column.cells) == 1 and not self._unit:
            cell = column.cells[0]  # a merged cell fills only its first row when saved as text
        if not cell.strip("-"):
            return ""
        if (unit := unit_of(Heading.of(cell))) not in UNITS:
            raise unknown("unit", cell, UNITS)
        return unit
