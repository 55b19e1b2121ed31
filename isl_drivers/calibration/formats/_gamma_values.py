"""Chooses the columns of a gamma table that hold the values to load, and reads them.

A datasheet has `Min`, `Typ` and `Max`, and a bench log has `Target` and `Measured`. The headings
decide which is loaded. Where they do not, the user has to.

A value is a voltage or a code, and a code's base is no `Unit`. So in this file a unit is just a
name: "V", "mV", "code" for decimal, "hex" or "binary". Any other name rules a column out.
A cell may state its own, as `0x7B6` and `12.6 V` do. For a bare number, the first of these counts:

    the heading         `Code (hex)`                    `_unit_of`
    a column of units   `V` in its row, under `Unit`    `_lists_units`
    the user            `--unit mV`
    its size            12.6 can only be volts          `_evident_unit`
"""

import re

from isl_drivers.chips.el5625 import EL5625
from isl_drivers.errors import InputError
from isl_drivers.units import Value

from ._cells import is_number, read_number, says, unit_in
from ._rows import Row
from .tables import Choice, Column, Table, prefer

_VOLTS = ("V", "mV")
_LARGEST = {"V": 20, "mV": 20_000, "code": 2047}  # that could be meant
_DIGITS = {"hex": re.compile("[0-9a-fA-F]{1,16}"), "binary": re.compile("(0b)?[01]{1,16}")}
_MARKED_HEX = re.compile(r"(?i)\+?(?:0x|\$)([0-9a-f]{1,16})|([0-9a-f]{2,16})h")  # 0x7B6, $7B6, 7B6h
# Bare hex such as 7B6, or eleven binary digits. Those need a 1 before their last digit, as 0 and 1
# are the same in any base.
_NOT_DECIMAL = re.compile("(?i)[0-9]+[a-f][0-9a-f]*|(?=.*1.)[01]{11}")
_GREY_OR_NAME = re.compile(r"1?[0-9]?[0-9]|2[0-5][0-9]|[A-Za-z].*")  # 0 to 259, or a word


class Bank:
    """The values that go with one column of channels.

    Args:
        beside: The columns to choose the values from.
        choice, unit: The user's --value-column and --unit.

    Attributes:
        values: The columns to load. An export has both codes and volts, and they must agree.
    """

    def __init__(self, table: Table, beside: list[Column], choice: Choice, unit: str) -> None:
        self._table, self._given_unit = table, unit
        self.values = _choose_values(table, beside, choice, unit)
        self._unit_column = next(filter(_lists_units, beside), None)
        if not unit and [_unit_of(column.heading) for column in self.values] == ["code"]:
            table.check_remarks("hex", "the codes are hex", "Give --unit hex, or --unit code.")

    def code(self, chip: EL5625, name: str, row: Row) -> int:
        """The code that a row gives the output `name`."""
        values = [self._read(row, column) for column in self.values if row[column.index]]
        if not chip.scale.has_units:  # volts cannot be converted, so a code beside them is used
            values = [value for value in values if not value.unit] or values
        codes = sorted({chip.resolve({name: value})[name] for value in values})
        if not codes:
            raise InputError(f"channel {name} has no value.", "Give it one, or remove the row.")
        if len(codes) > 1:
            message = f"{self._table.names(*self.values)} give different codes: {codes}."
            raise InputError(message, "Pick one with --value-column, or with --unit.")
        return codes[0]

    def _read(self, row: Row, column: Column) -> Value:
        self._table.layout.check_aligned(row, column.index)
        value, unit = _parse(row[column.index], self._bare_unit(row, column))
        column.read_in.add(unit)
        return value

    def _bare_unit(self, row: Row, column: Column) -> str:
        """The unit of a bare number: the heading's, the row's, the user's, or V if evident."""
        stated = _unit_of(column.heading)
        if not stated and (units := self._unit_column):
            is_merged = len(units.cells) == 1  # a merged cell fills only its first row
            stated = _unit_of(units.cells[0] if is_merged else row[units.index])
        if stated == "code" and self._given_unit == "hex":  # the word does not give the base
            return "hex"
        return stated or self._given_unit or _evident_unit(column)


def _choose_values(table: Table, beside: list[Column], choice: Choice, unit: str) -> list[Column]:
    """The one column of values, or several if each has its own unit, as `code,volts` have."""
    chosen = sorted(set(beside) & set(table.matching(choice)), key=lambda column: column.index)
    found = _likeliest(beside, unit) if choice is None else chosen
    units = {_unit_of(column.heading) for column in found} - {""}
    if len(found) > 1 and len(units) == len(found):  # none lacks a unit, and no two share one
        return found
    return [table.choose("value", None, found)]  # `found` has the user's choice in it already


def _likeliest(columns: list[Column], unit: str) -> list[Column]:
    """Narrow the choice by one sign after another, and last by the user's `unit`."""
    found = prefer(list(filter(could_hold_values, columns)), _looks_like_values)
    found = prefer(found, lambda column: not says(column.heading, "comparison"))
    if any(says(column.heading, "wanted") for column in found):
        # Beside `Target` or `Typ`, an unknown heading such as `Lot B` is no rival.
        found = list(filter(_is_headed_as_values, found))
    return prefer(found, lambda column: unit and _unit_of(column.heading) == unit)


def could_hold_values(column: Column) -> bool:
    """Whether a column has values, and no heading that makes them something else."""
    heading, unit = column.heading, _unit_of(column.heading)
    # `Error` is never the value. `Grey` is no code, but `Grey voltage (V)` will do.
    is_other = says(heading, "difference") or (says(heading, "not-code") and unit not in _VOLTS)
    # Under a clear heading, a bad cell is to be reported, and not passed over for another column.
    has_values = _is_headed_as_values(column) or any(map(is_value, column.cells))
    return has_values and not is_other and unit in ("", "V", "mV", "code", "hex", "binary")


def _looks_like_values(column: Column) -> bool:
    """Whether a column is headed as values, or looks like them, as greys, pins and lots do not."""
    has_values = column.mostly(is_value) and not all(map(_GREY_OR_NAME.fullmatch, column.cells))
    return _is_headed_as_values(column) or (column.is_varied and has_values)


def _is_headed_as_values(column: Column) -> bool:
    return bool(_unit_of(column.heading)) or says(column.heading, "wanted", "value", "voltage")


def _lists_units(column: Column) -> bool:
    return says(column.heading, "unit-column") or column.mostly(re.compile("(?i)m?v").fullmatch)


def _unit_of(text: str) -> str:
    """The unit that a heading gives, or "". `DAC` speaks of codes, but `DAC voltage` does not."""
    codings = [coding for coding in ("hex", "binary", "code") if says(text, coding)]
    is_voltage = unit_in(text).quantity == "voltage" or says(text, "voltage")
    return codings[0] if codings and not is_voltage else unit_in(text).name


def _evident_unit(column: Column) -> str:
    """V for a column that can only be in volts, or else "".

    A fraction rules out codes, and millivolts would be over 20. But numbers up to 2.048 could be
    fractions of full scale, or codes with a thousands mark, as in 1.974 for 1974.
    """
    largest, has_fraction = max(column.values, default=0), any(v % 1 for v in column.values)
    is_voltage = says(column.heading, "voltage") or (has_fraction and largest > 2.048)
    return "V" if is_voltage and largest < _LARGEST["V"] else ""


def is_value(cell: str) -> bool:
    """Whether a cell is a number or hex. Bare hex needs a digit: FACE is a word, A a channel."""
    is_bare_hex = _DIGITS["hex"].fullmatch(cell) and not cell.isalpha()
    return is_number(cell) or bool(is_bare_hex or _MARKED_HEX.fullmatch(cell))


def _parse(cell: str, bare_unit: str) -> tuple[Value, str]:
    """A cell as a code or a voltage, and the unit it is in: its own, or else `bare_unit`."""
    if marked := _MARKED_HEX.fullmatch(cell):
        return Value(int(marked[1] or marked[2], 16)), "hex"
    if bare_unit in _DIGITS and _DIGITS[bare_unit].fullmatch(cell):
        return Value(int(cell, 16 if bare_unit == "hex" else 2)), bare_unit
    if bare_unit not in _VOLTS and _NOT_DECIMAL.fullmatch(cell):
        hint = "For hex, give --unit hex. For binary, put bin in the heading."
        raise InputError(f"{cell!r} is not a decimal code.", hint)
    unit = read_number(cell).unit.name or bare_unit
    return _parse_decimal(cell, unit), unit


def _parse_decimal(cell: str, unit: str) -> Value:
    """A decimal number in V, in mV or as a code."""
    if not unit:
        raise InputError(f"{cell!r} has no unit.", "Put code, V or mV above it, or give --unit.")
    if unit not in (*_VOLTS, "code"):  # `5 ms`, or the hex code 1E2 that a spreadsheet made 1.0E+02
        raise InputError(f"{cell!r} is no voltage or code.", "Correct it. Keep hex as text.")

    # `12.800` is 12800 if that is not too large, as in mV, and otherwise 12.8.
    readings = read_number(cell).by_mark.values()
    amount = max(readings) if max(readings) <= _LARGEST[unit] else min(readings)
    if unit != "code":
        return Value(amount / 1000 if unit == "mV" else amount, "V")
    # But `1.000` could be the code 1 or the code 1000.
    if not amount.is_integer() or re.fullmatch("[12][.,]000", cell):
        raise InputError(f"{cell!r} is not a code.", "Write it with no decimals or thousands mark.")
    return Value(int(amount))
