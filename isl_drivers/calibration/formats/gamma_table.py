"""Reads gamma tables: files that give a code or a voltage for each EL5625 output.

The chip has 18 reference outputs, called channels A to R, and VCOM. A table gives them by name, by
number, or by a label such as `V1`, which numbers the references of the panel's source driver.

`_gamma_banks` finds the columns to load, `_gamma_cells` reads each cell, and this file goes through
the rows.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from isl_drivers.chips.el5625 import EL5625, VCOM, out_of_order
from isl_drivers.errors import InputError
from isl_drivers.files import StrPath
from isl_drivers.messages import check_option, located
from isl_drivers.units import Value

from ..analysis.channels import Numbering
from ..source import OnSource
from ._cells import is_number, says
from ._gamma_banks import Bank, find_banks
from ._gamma_cells import channel_by_ending, channel_in, is_value, read_value, unit_of
from ._rows import Row, Test
from .sheets import read_table
from .tables import GAMMA_UNITS, Choice, Column, Kind, Options, Table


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
        unit: "code", "V", "mV", "hex" or "binary". It applies to numbers that have no unit, and
            chooses among several value columns.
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
    # Once the user has picked the column, any name in it can be trusted to be a channel's.
    channel_of = channel_in if channel_column is None else channel_by_ending
    kind = Kind(lambda cell: is_value(cell) or channel_of(cell), _runs_across)
    with located(path):
        table = read_table(path, kind, Options(sheet, rows))
        banks = find_banks(table, channel_column, value_column, unit or "")
        listed = {channel_of(cell) for bank in banks for cell in bank.channels.cells}
        numbering = Numbering(listed, first_channel, channels)

        # Each row of each bank names one output, and gives its code.
        codes: dict[str, int] = {}
        for bank in banks:
            # The heading says whether a bare 8 is the chip's output or the panel's reference.
            headed_as = [word for word in ("channel", "reference") if bank.channels.says(word)]
            for row in _rows_to_load(table, bank, channel_of):
                written = row[bank.channels.index]
                with located(row.name):
                    name = numbering.output(channel_of(written), written, headed_as)
                    _check_meant(name, written, row, codes)
                    codes[name] = _code(chip, name, list(_values(table, bank, row, unit)))
        if not codes:
            raise InputError("the table has no channels.", "Pick them with --channel-column.")
    if on_source:
        values = {column: "value" for bank in banks for column in bank.values}
        on_source(table.source(path, {bank.channels: "channel" for bank in banks} | values))
    reversals = ", ".join(out_of_order(codes))
    return GammaTable(codes, [f"the table is not monotonic at {reversals}."] if reversals else [])


def _runs_across(rows: list[Row]) -> bool:
    """Whether one row lists more channels than there are rows that have any.

    `Channel,A,B,C` over `Volts,12.6,12.2,11.2` lists three, and only one row has any.
    """
    down = sum(1 for row in rows if row.where(channel_in))
    return max(map(_channels_listed, rows)) > max(down, 1)


def _channels_listed(row: Row) -> int:
    """How many channels a row lists. `Ch,1,2,3` lists three, but `Volts,12,9,7` has values."""
    numbers = " ".join(filter(is_number, row.values()))
    could_be_list = not numbers or numbers.startswith(("0 1 2", "1 2 3"))
    return len(set(map(channel_in, row.values())) - {""}) if could_be_list else 0


def _rows_to_load(table: Table, bank: Bank, channel_of: Test) -> Iterator[Row]:
    """The rows in which a bank has a channel or a value, apart from supplies such as AVDD.

    A row with neither is a note, or a gap in this bank.
    """
    for row in table.rows:
        if channel_of(row[bank.channels.index]):
            yield row
        elif any(says(cell, "supply") for cell in row.values()):
            table.block.left_out["a supply, not a gamma reference"].append(row.number)
        elif any(is_value(row[column.index]) for column in [bank.channels, *bank.values]):
            yield row  # to be refused, as its value would otherwise be lost


def _check_meant(name: str, written: str, row: Row, codes: dict[str, int]) -> None:
    """Refuse a row that may not be meant for the output `name`, given the `codes` so far."""
    # `3,VCOM,7.0` numbers its rows, and does not mean channel C.
    if name != VCOM and written.isdecimal() and VCOM in map(channel_in, row.values()):
        raise InputError(f"the row says VCOM, but {written} is {name}.", "Write VCOM in its place.")
    # Statistics under a table may have a row `N,12`, for its twelve rows. Channel N would follow M.
    if written == "N" and "M" not in codes and str(len(codes)) in row.values():
        raise InputError("this N could be the count of the rows.", "Give --rows, or write OUTN.")
    if name in codes:
        raise InputError(f"channel {name} comes twice.", "Give --rows or --channel-column.")


def _values(table: Table, bank: Bank, row: Row, given_unit: str | None) -> Iterator[Value]:
    """What a row has in each of a bank's columns of values."""
    for column in bank.values:
        if cell := row[column.index]:
            table.block.check_aligned(row, column.index)
            value, unit = read_value(cell, _bare_unit(bank, column, row, given_unit))
            column.read_in.add(unit)
            yield value


def _bare_unit(bank: Bank, column: Column, row: Row, given: str | None) -> str:
    """The unit of a bare number: the heading's, the row's, the user's, or V if it is evident."""
    stated = unit_of(column.heading)
    if bank.units and not stated:
        is_merged = len(bank.units.cells) == 1  # a merged cell fills only its first row
        stated = unit_of(bank.units.cells[0] if is_merged else row[bank.units.index])
    if stated == "code" and given in ("hex", "binary"):  # the word does not give the base
        return given
    return stated or given or ("V" if _can_only_be_volts(column) else "")


def _can_only_be_volts(column: Column) -> bool:
    """Whether a column is headed as a voltage or has fractions, and is too small for millivolts.

    Fractions rule out codes only above 2.048, as `1.974` may be the code 1974 with its thousands
    mark, and `0.84` a share of full scale.
    """
    largest, has_fraction = max(column.values, default=0), any(v % 1 for v in column.values)
    is_voltage = says(column.heading, "voltage") or (has_fraction and largest > 2.048)
    return is_voltage and largest < 20


def _code(chip: EL5625, name: str, values: list[Value]) -> int:
    """The one code that a row's values give the output `name`."""
    # Without the reference voltages, only a code will do. That is a value with no unit.
    if not chip.scale.has_units:
        values = [value for value in values if not value.unit] or values
    codes = sorted({chip.resolve({name: value})[name] for value in values})
    if not codes:
        raise InputError(f"channel {name} has no value.", "Give it one, or remove the row.")
    if len(codes) > 1:
        raise InputError(f"its columns give different codes: {codes}.", "Give --value-column.")
    return codes[0]
