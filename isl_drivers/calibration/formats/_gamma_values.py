"""Chooses the columns of a gamma table that hold the values to load, and reads them.

A datasheet has `Min`, `Typ` and `Max`, and a bench log has `Target` and `Measured`. The headings
decide which is loaded. Where they do not, the user has to.
"""

import re

from isl_drivers.chips.el5625 import EL5625
from isl_drivers.errors import InputError
from isl_drivers.units import Value

from ._cells import is_number, read_number, says, unit_in
from ._rows import Row
from .tables import GAMMA_UNITS, Choice, Column, Table, prefer

_MOST_VOLTS = 20  # a voltage with no unit that is below this cannot be in millivolts
_MARKED_HEX = re.compile(r"(?i)\+?(?:0x|\$)([0-9a-f]{1,16})|([0-9a-f]{2,16})h")  # 0x7B6, $7B6, 7B6h
_GREY_OR_NAME = re.compile(r"1?[0-9]?[0-9]|2[0-5][0-9]|[A-Za-z].*")  # 0 to 259, or a word
# Bare hex such as 7B6, or eleven binary digits, unless they make 0 or 1 as they do in decimal.
_HEX_OR_BINARY = re.compile("(?i)[0-9]+[a-f][0-9a-f]*|(?=.*1.)[01]{11}")
_CODINGS = {"hex": re.compile("[0-9a-fA-F]{1,16}"), "binary": re.compile("[01]{1,16}")}


def is_value(cell: str) -> bool:
    """Whether a cell is a number or hex. Bare hex needs a digit: FACE is a word, A a channel."""
    is_bare_hex = _CODINGS["hex"].fullmatch(cell) and not cell.isalpha()
    return is_number(cell) or bool(is_bare_hex or _MARKED_HEX.fullmatch(cell))


def _unit_of(text: str) -> str:
    """The unit that a heading gives: one of `GAMMA_UNITS`, "binary", another unit's name, or "".

    Hex and the like are no `Unit`, so in this file a unit is just its name.
    """
    codings = [coding for coding in ("hex", "binary", "code") if says(text, coding)]
    is_voltage = unit_in(text).quantity == "voltage" or says(text, "voltage")  # `DAC voltage`
    return codings[0] if codings and not is_voltage else unit_in(text).name


def could_hold_values(column: Column) -> bool:
    """Whether a column has values, and no heading that makes them something else."""
    heading, unit = column.heading, _unit_of(column.heading)
    # `Error` is never the value. `Grey` is no code, but `Grey voltage (V)` will do.
    is_other = says(heading, "difference") or (says(heading, "not-code") and "V" not in unit)
    # Under a clear heading, a bad cell is to be reported, and not passed over for another column.
    has_values = _headed_as_values(column) or any(map(is_value, column.cells))
    return has_values and not is_other and unit in (*GAMMA_UNITS, "binary", "")


def _headed_as_values(column: Column) -> bool:
    """Whether a heading speaks of codes or voltages."""
    return bool(_unit_of(column.heading)) or says(column.heading, "wanted", "value", "voltage")


def _looks_like_values(column: Column) -> bool:
    """Whether a column is headed as values, or looks like them, as greys, pins and lots do not."""
    # On average no cell comes three times, as a lot's number or a revision would.
    is_varied = len(column.cells) < 3 * len(set(column.cells))
    has_values = column.mostly(is_value) and not all(map(_GREY_OR_NAME.fullmatch, column.cells))
    return _headed_as_values(column) or (is_varied and has_values)


def _lists_units(column: Column) -> bool:
    return says(column.heading, "unit-column") or column.mostly(re.compile("(?i)m?v").fullmatch)


class Bank:
    """The values that go with one column of channels.

    Args:
        beside: The columns to choose the values from.
        choice, unit: The user's options.

    Attributes:
        columns: Those to load. An export has both codes and volts, and their cells must agree.
    """

    def __init__(self, table: Table, beside: list[Column], choice: Choice, unit: str) -> None:
        self._table, self._given_unit = table, unit

        # Narrow the choice by one sign after another: `Typ` before `Min`, and then by --unit.
        found = prefer(list(filter(could_hold_values, beside)), _looks_like_values)
        found = prefer(found, lambda column: not says(column.heading, "comparison"))
        if any(says(column.heading, "wanted") for column in found):
            # Of `Target` and `Lot B`, only the first has a heading that is known for values.
            found = list(filter(_headed_as_values, found))
        found = prefer(found, lambda column: unit and _unit_of(column.heading) == unit)
        if choice is not None:  # --value-column overrules all of that
            found = sorted(set(beside) & set(table.matching(choice)), key=lambda c: c.index)

        # Several columns that each state another unit, as `code,volts` do, are the same values.
        units = {_unit_of(column.heading) for column in found} - {""}
        are_the_same = len(found) > 1 and len(units) == len(found)
        self.columns = found if are_the_same else [table.choose("value", None, found)]
        self._unit_columns = list(filter(_lists_units, beside))

    def code(self, chip: EL5625, name: str, row: Row) -> int:
        """The code that a row gives the output `name`."""
        values = [self._read(row, column) for column in self.columns if row[column.index]]
        if not chip.scale.has_units:  # volts cannot be converted, so a code beside them is used
            values = [value for value in values if not value.unit] or values
        codes = sorted({chip.resolve({name: value})[name] for value in values})
        if not codes:
            raise InputError(f"channel {name} has no value.", "Give it one, or remove the row.")
        if len(codes) > 1:
            message = f"{self._table.names(*self.columns)} give different codes: {codes}."
            raise InputError(message, "Pick one with --value-column, or with --unit.")
        return codes[0]

    def _read(self, row: Row, column: Column) -> Value:
        self._table.check_aligned(row, column)
        value, unit = _parse(row[column.index], self._unit_for(row, column))
        self._table.used["value", column].add(unit)
        return value

    def _unit_for(self, row: Row, column: Column) -> str:
        """The unit of a bare number: the heading's, the row's, the user's, or V if evident."""
        stated = _unit_of(column.heading)
        is_unconfirmed = stated == "code" and not self._given_unit and len(self.columns) == 1
        if is_unconfirmed and self._table.mentions("hex"):
            message = f"a title or note speaks of hex, but {self._table.names(column)} does not."
            raise InputError(message, "Give --unit hex, or --unit code for decimal.")
        if stated:
            return "hex" if (stated, self._given_unit) == ("code", "hex") else stated
        # The row's is in a column of units. A merged cell there fills only its first row.
        beside = [c.cells[0] if len(c.cells) == 1 else row[c.index] for c in self._unit_columns]
        return _unit_of(beside[0] if beside else "") or self._given_unit or _evident_unit(column)


def _evident_unit(column: Column) -> str:
    """V for a column that can only be in volts, or else "".

    A fraction rules out codes, and millivolts would be over 20. But numbers up to 2.048 could be
    fractions of full scale, or codes with a thousands mark, as in 1.974 for 1974.
    """
    largest, has_fraction = max(column.values, default=0), any(v % 1 for v in column.values)
    is_voltage = says(column.heading, "voltage") or (has_fraction and largest > 2.048)
    return "V" if is_voltage and largest < _MOST_VOLTS else ""


def _parse(cell: str, unit: str) -> tuple[Value, str]:
    """A cell as a code or a voltage, and the unit it is in: its own, or else `unit`."""
    # Hex and binary.
    if marked := _MARKED_HEX.fullmatch(cell):
        return Value(int(marked[1] or marked[2], 16)), "hex"
    if unit in _CODINGS and _CODINGS[unit].fullmatch(cell):
        return Value(int(cell, 16 if unit == "hex" else 2)), unit
    if unit not in ("V", "mV") and _HEX_OR_BINARY.fullmatch(cell):
        hint = "For hex, give --unit hex. For binary, put bin in the heading."
        raise InputError(f"{cell!r} is not a decimal code.", hint)

    # Decimal. At first, any mark in it is taken for the decimal one.
    amount, own = read_number(cell, "," if "," in cell else ".")
    if not (unit := own.name or unit):
        raise InputError(f"{cell!r} has no unit.", "Put code, V or mV above it, or give --unit.")
    # But 12.800 mV is then too small to be meant, and 1,974 is no whole code, so in those the mark
    # is for thousands. Even the highest code, 2,047, has been read as under 3.
    if (unit == "mV" and amount < _MOST_VOLTS) or (unit == "code" and amount < 3):
        amount = read_number(cell, "." if "," in cell else ",")[0]
    if unit in ("V", "mV"):
        return Value(amount / 1000 if unit == "mV" else amount, "V"), unit
    # `1.000` and `2,000` could be the codes 1 and 2, or 1000 and 2000.
    if unit != "code" or not amount.is_integer() or re.fullmatch("[12][.,]000", cell):
        hint = "Write a code with no decimals or thousands mark. Keep a column of hex as text."
        raise InputError(f"{cell!r} is not {'a code' if unit == 'code' else f'in {unit}'}.", hint)
    return Value(int(amount)), unit
