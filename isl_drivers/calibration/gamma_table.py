"""Files of gamma channels and their values."""

import os
import re
from collections.abc import Mapping
from typing import NamedTuple

from ..chips import EL5625
from ..chips.el5625 import CHANNELS, VCOM, channel_name, out_of_order
from ..errors import InputError
from ..files import StrPath
from ..messages import located, unknown
from ..units import Value, parse_quantity
from .spreadsheets import Row, check_not_split, read_table, words, write_table

UNITS = ("code", "V", "mV")

_CHANNEL_WORDS = (
    {"channel", "channels", "chan", "ch", "kanal"},
    {"output", "out", "pin", "name", "ref", "reference", "tap"},
    {"index", "no", "nr", "number", "#"},
)
_UNIT_WORDS = {
    "mV": {"mv", "millivolt", "millivolts"},
    "V": {"v", "volt", "volts"},
    "code": {"code", "codes", "dac", "data", "lsb", "counts"},
    "voltage": {"voltage", "vout"},
    "": {"value", "values", "setting"},
}
_REMARK_WORDS = {"measured", "actual", "error", "tolerance", "delta", "min", "max", "old"}
_MOST_VOLTS = 20  # a bare voltage below this is not in millivolts
_NUMBERED = r"(?:ch(?:an(?:nel)?)?|out|#)?[ _]?([0-9]{1,3}(?:[.,][0-9]{1,20})?(?:e\+?0?[01])?)"
_CELL = r"(?i)\+?(0x[0-9a-f]+|-?[0-9.,][0-9., ']*?(?:e[-+]?[0-9]+)?) ?(mv|v|volts?)?"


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
) -> GammaTable:
    """Read and check a table for `chip`. Nothing is sent.

    `unit` is for numbers that have none, and picks among several value columns. `first_channel`
    is the number of channel A, 0 or 1.
    """
    if unit not in (None, *UNITS):
        raise unknown("unit", unit, UNITS)
    with located(os.fspath(path)):
        header, rows = read_table(path, _is_header, _is_data, sheet)
        if not rows:
            raise InputError(
                "there is no gamma table in it.",
                "It needs rows under the headings `channel` and `code`, `volts` or `mV`.",
            )
        channel, columns = _columns(header, unit) if header else (0, {1: ""})
        rows = [row for row in rows if any(row.cell(each) for each in (channel, *columns))]
        codes = {}
        for name, row in _name_rows(rows, channel, first_channel).items():
            with located(f"row {row.number}"):
                check_not_split(row, header, (i for i in columns if columns[i] != "code"))
                codes[name] = _code(chip, name, row, columns, _row_unit(header, row) or unit)
        if not codes:
            raise InputError("the table has no channels.")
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


def _unit_of(heading: str) -> str | None:
    """The unit that a value column's heading names, or None for any other column."""
    found = set(words(heading))
    return next((unit for unit, names in _UNIT_WORDS.items() if found & names), None)


def _channel_columns(header: Row) -> list[int]:
    for names in _CHANNEL_WORDS:
        if columns := [
            index
            for index, heading in enumerate(header.cells)
            if names & set(words(heading)) and _unit_of(heading) is None
        ]:
            exact = [index for index in columns if len(words(header.cells[index])) == 1]
            return exact or columns[:1]
    return []


def _is_header(row: Row) -> bool:
    has_values = any(_unit_of(cell) is not None for cell in row.cells)
    return has_values and bool(_channel_columns(row)) and not _is_data(row)


def _is_data(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    return any(
        _channel(cell) is not None
        and any(re.fullmatch(_CELL, each) for each in cells[:index] + cells[index + 1 :])
        for index, cell in enumerate(cells)
    )


def _columns(header: Row, unit: str | None) -> tuple[int, dict[int, str]]:
    """The channel column, and the value columns with their units."""
    channel, *others = _channel_columns(header)
    if others:
        raise InputError(f"row {header.number}: there are several channel columns.", "Keep one.")
    columns = {
        i: kind for i, cell in enumerate(header.cells) if (kind := _unit_of(cell)) is not None
    }
    columns = {
        i: columns[i] for i in columns if not _REMARK_WORDS & set(words(header.cells[i]))
    } or columns
    if unit is None:
        return channel, columns
    for wanted in (unit, "" if unit == "code" else "voltage", ""):
        if chosen := {index: kind for index, kind in columns.items() if kind == wanted}:
            return channel, chosen
    raise InputError(f"row {header.number}: no column is in {unit}.", "Leave out --unit.")


def _row_unit(header: Row | None, row: Row) -> str | None:
    """What a column headed `unit` says."""
    headings = [words(cell) for cell in header.cells] if header else []
    cells = [row.cell(i) for i, each in enumerate(headings) if each in (["unit"], ["units"])]
    if cells and cells[0] and _unit_of(cells[0]) not in UNITS:
        raise unknown("unit", cells[0], UNITS)
    return _unit_of(cells[0]) if cells else None


def _channel(cell: str) -> str | int | None:
    text = cell.lower()
    number = re.fullmatch(_NUMBERED, text)
    if not number:
        return channel_name(re.sub("^ch(annel)?[ _]?(?=.)", "", text))
    index = float(number[1].replace(",", "."))
    return int(index) if index.is_integer() else None


def _name_rows(rows: list[Row], column: int, first: int | None) -> dict[str, Row]:
    channels = [(row, _channel(row.cell(column))) for row in rows]
    for row in (row for row, channel in channels if channel is None):
        raise _not_a_channel(row, column)
    numbered = {channel: row for row, channel in channels if isinstance(channel, int)}
    if first is None and numbered:
        first = min(numbered)
        if first and not numbered.keys() >= set(range(1, len(CHANNELS) + 1)):
            raise InputError(
                f"row {numbered[first].number}: in a partial table, channel {first} could count "
                "from 0 or from 1.",
                "Use the letters A to R, or give --first-channel.",
            )
    by_number = dict(enumerate((*CHANNELS, VCOM), first or 0))
    named: dict[str, Row] = {}
    for row, channel in channels:
        name = by_number.get(channel) if isinstance(channel, int) else channel
        if name is None:
            raise _not_a_channel(row, column)
        if name in named:
            raise InputError(
                f"row {row.number}: channel {name} is in row {named[name].number} too.",
                "Remove one.",
            )
        named[name] = row
    return named


def _not_a_channel(row: Row, column: int) -> InputError:
    return InputError(
        f"row {row.number}: {row.cell(column)!r} is not a channel.",
        "Use A to R, VCOM or numbers. A row that starts with # is skipped.",
    )


def _code(chip: EL5625, name: str, row: Row, columns: dict[int, str], unit: str | None) -> int:
    cells = {index: row.cell(index) for index in columns if row.cell(index)}
    if not cells:
        raise InputError(f"channel {name} has no value.", "Give it one, or remove the row.")
    values = [_value(cell, columns[index], unit) for index, cell in cells.items()]
    if not chip.scale.has_units:  # volts beside a code are then only a remark
        values = [value for value in values if not value.unit] or values
    codes = {chip.resolve({name: value})[name] for value in values}
    if len(codes) > 1:
        raise InputError(
            f"{' and '.join(cells.values())} give different codes: {sorted(codes)}.",
            "Say which column counts with --unit, or remove the other.",
        )
    return codes.pop()


def _value(cell: str, heading: str, fallback: str | None) -> Value:
    match = re.fullmatch(_CELL, cell)
    if not match or len(cell) > 40:
        raise InputError(f"{cell!r} is not a code or a voltage.")
    number = re.sub("[ '](?=[0-9]{3})", "", match[1])
    is_hex = number.lower().startswith("0x")
    unit = _unit_of(match[2] or "") or (
        heading if heading in UNITS else "code" if is_hex else fallback
    )
    if unit is None and heading == "voltage" and parse_quantity(number, "") < _MOST_VOLTS:
        unit = "V"
    if unit is None:
        raise InputError(
            f"{cell!r} has no unit.", "Put code, V or mV in the header, or give it with --unit."
        )
    if (heading == "code" or is_hex) and unit != "code":
        raise InputError(
            f"{cell!r} mixes a code with a voltage.", "Correct the cell or its heading."
        )
    if is_hex:
        return Value(int(number, 16))
    if unit != "V":
        number = _without_thousands_mark(number, unit)
    if unit != "code":
        return Value(parse_quantity(number + unit, "V"), "V")
    amount = parse_quantity(number, "")
    if amount != int(amount):
        raise InputError(f"{cell!r} is not a code.", "A code is a whole number.")
    return Value(int(amount))


def _without_thousands_mark(number: str, unit: str) -> str:
    """Three digits after a mark are thousands: a step is several mV, and a code is whole."""
    if unit == "code" and re.fullmatch("[12][.,]000", number):
        raise InputError(
            f"the mark in {number} could be for decimals or thousands.", "Leave it out."
        )
    leading = "[12]" if unit == "code" else "1?[0-9]"
    return re.sub(f"^(?!0)({leading})[.,]([0-9]{{3}})(?=$|[.,])", r"\1\2", number)
