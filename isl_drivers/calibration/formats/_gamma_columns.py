"""Chooses the columns of a gamma table that hold the values to load, and finds their units.

A datasheet has `Min`, `Typ` and `Max`, and a bench log has `Target` and `Measured`. The headings
decide which is loaded. Where they do not, the user has to.
"""

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from isl_drivers.errors import InputError
from isl_drivers.scale import Scale

from ._gamma_values import (
    CODE_UNITS,
    HEX,
    SOME_VOLTAGE,
    UNITS,
    are_alike,
    are_alike_in_any_unit,
    can_only_be_volts,
    is_value,
    unit_of,
)
from .tables import Column, Heading, Table, Vocabulary

VALUE_OPTION = "--value-column"
ROW_NUMBER = Vocabulary("index idx no nr num number # row 序号 编号 番号 번호")

_MOST_VALUE_COLUMNS = 8  # that give the same values in different units
_VALUE = Vocabulary("value values setting settings wert valeur valor valore значение 值 値")
# Headings of the values to set.
_WANTED = Vocabulary(
    "target* vtyp typ typical typisch typique tipico nom nominal new setpoint wanted desired ideal "
    "proposed final updated corrected recommended soll* ziel* neu consigne cible nouveau objetivo "
    "nuevo 目标 目標 典型 標準 标准 设定 設定 新 목표"
)
# Headings of values that are there for comparison: readings, limits and earlier tables.
_COMPARISON = Vocabulary(
    "meas vmeas measured measurement actual readback read reading dmm min vmin minimum max vmax "
    "maximum lower upper limit old previous prev before original was ist istwert gemessen* "
    "messwert alt mesure* ancien medido misurato 实测 實測 実測 测量 測定 最小 最大 旧 측정"
)
_DIFFERENCE = Vocabulary("error err tolerance tol delta diff* deviation offset 误差 誤差 公差")
_GREY = Vocabulary("grey* gray* graustufe gris 灰阶 灰階 灰度 階調 계조")
_NO_VALUE = Vocabulary("tap pin level step time date temp* lum* trans* note* comment* remark* rev")
_ADDRESS = Vocabulary("address addr adresse")
_FRAME = Vocabulary("word frame")  # the whole SPI word, with the address as well as the code
_UNIT = Vocabulary("unit units einheit unite unidad unita 单位 單位 単位 단위")
# A ± that heads a column of tolerances. It does not match the one in `Volts ±1%`, or one that is
# part of a word decoded in the wrong code page.
_PLUS_MINUS = re.compile(r"^±(?![^ -~])|±(?![^ -~]| ?[0-9])")
# Numbers that are in octal, or are not 11 bits wide like the chip's codes.
_OTHER_CODING = re.compile(r"(?i)(?<![0-9])(6|8|9|10|12)[- ]?bit|\boct(al)?\b")


class _Role(Enum):
    """What a column beside the channels appears to hold."""

    VALUE = auto()  # codes or voltages, going by its heading
    UNKNOWN = auto()  # numbers, under a heading with no known word
    COMPARISON = auto()  # values that are not the ones to set: limits, readings or an old table
    OTHER = auto()  # anything else, which is never loaded


class ValueColumn(NamedTuple):
    """A column to load, and the units to read its cells in."""

    column: Column
    unit: str  # from its heading, as `unit_of` gives it
    fallback: str  # for a number that gets no unit from its cell, its heading or its row


def names_values(heading: Heading) -> bool:
    """Whether a heading is about codes or voltages."""
    # `Typ` is, but `New channel` is not, so such a word must stand alone or with a unit.
    is_wanted = heading.says(_WANTED) and (heading.is_one_word or heading.unit)
    return bool(unit_of(heading) or heading.says(_VALUE) or is_wanted)


def holds_values(column: Column) -> bool:
    """Whether any cell is a value. `C1` could be hex, but is more likely a component's name."""
    return any(is_value(cell) and not cell[0].isalpha() for cell in column.sample)


def find_unit_column(columns: Sequence[Column]) -> Column | None:
    """The first column that is headed `Unit` or holds nothing but units, if there is one."""
    for column in columns:
        is_headed = column.heading.says(_UNIT) and column.heading.is_one_word
        if is_headed or (column.cells and set(column.sample) <= set(UNITS)):
            return column
    return None


def find_value_columns(
    table: Table, columns: Sequence[Column], picked: list[Column], unit: str | None, scale: Scale
) -> list[ValueColumn]:
    """Choose the columns to load, and work out their units.

    There may be several, as an export has both codes and volts. Their cells must then agree, which
    is checked as each row is read.

    Args:
        columns: The columns that go with one channel column.
        picked: The one that the user picked, or an empty list.
        unit: The unit that the user gave, if any.
        scale: The chip's scale, for comparing a column of codes with one of volts.

    Raises:
        InputError: It is not clear which column to load, or whether it is in hex.
    """
    chosen = _in_unit(table, picked, unit) if picked else _choose(table, columns, unit, scale)
    return [_with_unit(table, column, columns, unit) for column in chosen]


def _choose(
    table: Table, columns: Sequence[Column], unit: str | None, scale: Scale
) -> list[Column]:
    """Prefer columns headed as values, then a single unknown one, then those for comparison."""
    by_role: dict[_Role, list[Column]] = {role: [] for role in _Role}
    for column in columns:
        by_role[_role(column)].append(column)
    unknown, comparison = by_role[_Role.UNKNOWN], by_role[_Role.COMPARISON]
    best = by_role[_Role.VALUE] or unknown or comparison
    # An unknown column must be the only one. Beside limits or readings, it must also resemble one.
    is_unclear = best is unknown and (
        len(unknown) > 1 or (comparison and not any(are_alike(unknown[0], c) for c in comparison))
    )
    if not best or is_unclear:
        raise table.ambiguous("the value", unknown + comparison or columns, VALUE_OPTION)
    chosen = _in_unit(table, best, unit)
    if len(chosen) > _MOST_VALUE_COLUMNS:
        raise table.ambiguous("the value", chosen, VALUE_OPTION)
    # A unit in its heading does not make a column the right one: another with no unit, and with
    # values that are close but not the same, may be the one that was meant.
    unitless = [column for column in best if not unit_of(column.heading)]
    differing = [c for c in {*unknown, *unitless} - {*chosen} if c.cells != chosen[0].cells]
    if lookalikes := [c for c in differing if are_alike_in_any_unit(c, chosen[0], scale)]:
        candidates = sorted(chosen + lookalikes, key=lambda column: column.index)
        raise table.ambiguous("the value", candidates, VALUE_OPTION)
    return chosen


def _role(column: Column) -> _Role:
    heading, unit = column.heading, unit_of(column.heading)
    if _is_ruled_out(heading, unit):
        return _Role.OTHER
    if heading.says(_COMPARISON) or (unit == "hex" and heading.says(_FRAME)):
        return _Role.COMPARISON if holds_values(column) else _Role.OTHER
    if unit or (heading.says(_VALUE, _WANTED) and (_is_filled(column) or holds_values(column))):
        return _Role.VALUE
    return _Role.UNKNOWN if holds_values(column) and _is_filled(column) else _Role.OTHER


def _is_ruled_out(heading: Heading, unit: str) -> bool:
    """Whether a heading shows that its numbers are neither this chip's codes nor its voltages."""
    is_difference = heading.says(_DIFFERENCE) or _PLUS_MINUS.search(heading.text)
    is_other_number = heading.says(_GREY, _ADDRESS) or _OTHER_CODING.search(heading.text)
    has_other_unit = heading.unit and heading.unit.name not in UNITS
    return bool(
        is_difference
        or (is_other_number and unit not in ("V", "mV", SOME_VOLTAGE))
        or (has_other_unit and unit not in CODE_UNITS)
        or (not unit and heading.says(_NO_VALUE, ROW_NUMBER))
    )


def _is_filled(column: Column) -> bool:
    """Whether at least half of the cells are values."""
    return 2 * sum(map(is_value, column.sample)) >= len(column.sample)


def _in_unit(table: Table, columns: list[Column], unit: str | None) -> list[Column]:
    """The columns in the user's `unit`, or else in a related one, or else with no unit."""
    if unit is None:
        return columns
    next_best = {"code": "hex", "hex": "code"}.get(unit, SOME_VOLTAGE)
    for wanted in (unit, next_best, ""):
        if chosen := [column for column in columns if unit_of(column.heading) == wanted]:
            return chosen
    hint = f"Leave out --unit, or give {VALUE_OPTION}."
    raise InputError(f"no column is in {unit}: {table.names(*columns)}.", hint)


def _with_unit(
    table: Table, column: Column, others: Sequence[Column], unit: str | None
) -> ValueColumn:
    """Work out a column's units from its heading, the user's `unit`, or the `others` beside it."""
    own = unit_of(column.heading)
    if unit:
        return ValueColumn(column, "hex" if (own, unit) == ("code", "hex") else own, unit)
    if own == "code" and _may_be_hex(table, column):
        raise InputError(
            f"a title or note speaks of hex, but the heading of {table.names(column)} does not.",
            "Give --unit hex, or --unit code for decimal.",
        )
    if own in UNITS:
        return ValueColumn(column, own, "")
    # Under `Min (V), Typ, Max`, all three columns are in volts.
    beside = {unit_of(other.heading) for other in others if are_alike(column, other)} & set(UNITS)
    from_values = "V" if can_only_be_volts(column) else ""
    return ValueColumn(column, own, beside.pop() if len(beside) == 1 else from_values)


def _may_be_hex(table: Table, column: Column) -> bool:
    """Whether a title or a caption mentions hex, and could mean this column's bare digits."""
    has_hex_column = any(unit_of(other.heading) == "hex" for other in table.columns)
    are_bare = [cell.isdecimal() and len(cell) < 4 for cell in column.sample]
    # A title applies to every row, but a caption may apply to only some.
    remarks = (table.title if all(are_bare) else []) + (table.captions if any(are_bare) else [])
    return not has_hex_column and any(map(HEX.found_in, remarks))
