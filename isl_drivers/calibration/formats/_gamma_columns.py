"""Which columns of a gamma table hold the values to load, and in what unit."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from isl_drivers.chips.scale import Scale
from isl_drivers.errors import InputError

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

OPTION = "--value-column"
ROW_NUMBER = Vocabulary("index idx no nr num number # row 序号 编号 番号 번호")

_MOST_SPELLINGS = 8  # of one value, as an export has a code and volts
_VALUE = Vocabulary("value values setting settings wert valeur valor valore значение 值 値")
_WANTED = Vocabulary(
    "target* vtyp typ typical typisch typique tipico nom nominal new setpoint wanted desired ideal "
    "proposed final updated corrected recommended soll* ziel* neu consigne cible nouveau objetivo "
    "nuevo 目标 目標 典型 標準 标准 设定 設定 新 목표"
)
_ASIDE = Vocabulary(
    "meas vmeas measured measurement actual readback read reading dmm min vmin minimum max vmax "
    "maximum lower upper limit old previous prev before original was ist istwert gemessen* "
    "messwert alt mesure* ancien medido misurato 实测 實測 実測 测量 測定 最小 最大 旧 측정"
)
_DIFFERENCE = Vocabulary("error err tolerance tol delta diff* deviation offset 误差 誤差 公差")
_GREY = Vocabulary("grey* gray* graustufe gris 灰阶 灰階 灰度 階調 계조")
_NO_VALUE = Vocabulary("tap pin level step time date temp* lum* trans* note* comment* remark* rev")
_ADDRESS = Vocabulary("address addr adresse")
_FRAME = Vocabulary("word frame")  # as sent to the chip: the address, and then the code
_UNIT = Vocabulary("unit units einheit unite unidad unita 单位 單位 単位 단위")
# Not the byte in a garbled word, nor the tolerance that `Volts ±1%` states.
_PLUS_MINUS = re.compile(r"^±(?![^ -~])|±(?![^ -~]| ?[0-9])")
_OTHER_CODING = re.compile(r"(?i)(?<![0-9])(6|8|9|10|12)[- ]?bit|\boct(al)?\b")


class _Role(Enum):
    VALUE = auto()
    UNKNOWN = auto()  # numbers, under a heading that says nothing known
    ASIDE = auto()  # values that are not the ones to set: a limit, a reading, an old table
    OTHER = auto()


class ValueColumn(NamedTuple):
    column: Column
    unit: str  # the heading's
    fallback: str  # for a number with no unit, in a row with none


def names_values(heading: Heading) -> bool:
    return bool(unit_of(heading)) or heading.says(_VALUE) or _is_wanted(heading)


def _is_wanted(heading: Heading) -> bool:
    """`Typ` is, and so is `New code`. `New channel` would be too, were the words not counted."""
    return heading.says(_WANTED) and (heading.word_count == 1 or heading.unit is not None)


def holds_values(column: Column) -> bool:
    """C1, C2 and so on could be hex, but are more likely parts."""
    return any(is_value(cell) and not cell[0].isalpha() for cell in column.sample)


def find_unit_column(columns: Sequence[Column]) -> Column | None:
    """One headed `Unit`, or one with nothing but units in it."""
    for column in columns:
        is_headed = column.heading.says(_UNIT) and column.heading.word_count == 1
        if is_headed or (column.cells and set(column.sample) <= set(UNITS)):
            return column
    return None


def find_values(
    table: Table, columns: Sequence[Column], unit: str | None, scale: Scale
) -> list[ValueColumn]:
    """The columns to load. If there are several, as in an export, each row's cells must agree."""
    by_role: dict[_Role, list[Column]] = {role: [] for role in _Role}
    for column in columns:
        by_role[_role(column)].append(column)
    unknown, aside = by_role[_Role.UNKNOWN], by_role[_Role.ASIDE]
    chosen = by_role[_Role.VALUE] or unknown or aside
    if not chosen or (chosen is unknown and len(unknown) > 1):
        raise table.undecided("the value", unknown + aside or columns, OPTION)
    if chosen is unknown and aside and not any(are_alike(unknown[0], each) for each in aside):
        raise table.undecided("the value", unknown + aside, OPTION)
    unitless = [each for each in chosen if not unit_of(each.heading)]
    chosen = _in_unit(table, chosen, unit)
    if len(chosen) > _MOST_SPELLINGS:
        raise table.undecided("the value", chosen, OPTION)
    # A unit in the heading does not make a column the right one.
    rivals = [
        each
        for each in {*unknown, *unitless} - {*chosen}
        if are_alike_in_any_unit(each, chosen[0], scale)
    ]
    if rivals := [each for each in rivals if each.cells != chosen[0].cells]:
        candidates = sorted(chosen + rivals, key=lambda column: column.index)
        raise table.undecided("the value", candidates, OPTION)
    return [_with_unit(table, column, columns, unit) for column in chosen]


def picked_values(
    table: Table, column: Column, others: Sequence[Column], unit: str | None
) -> list[ValueColumn]:
    return [_with_unit(table, each, others, unit) for each in _in_unit(table, [column], unit)]


def _role(column: Column) -> _Role:
    heading, unit = column.heading, unit_of(column.heading)
    is_voltage = unit in ("V", "mV", SOME_VOLTAGE)
    if heading.says(_DIFFERENCE) or _PLUS_MINUS.search(heading.text):
        return _Role.OTHER
    if not is_voltage and (heading.says(_GREY) or _OTHER_CODING.search(heading.text)):
        return _Role.OTHER
    if heading.unit and heading.unit.name not in UNITS and unit not in CODE_UNITS:
        return _Role.OTHER
    if not unit and (heading.says(_NO_VALUE) or heading.says(ROW_NUMBER)):
        return _Role.OTHER
    if heading.says(_ADDRESS) and not is_voltage:
        return _Role.OTHER
    if heading.says(_ASIDE) or (unit == "hex" and heading.says(_FRAME)):
        return _Role.ASIDE if holds_values(column) else _Role.OTHER
    is_headed = heading.says(_VALUE) or heading.says(_WANTED)
    if unit or (is_headed and (_is_filled(column) or holds_values(column))):
        return _Role.VALUE
    return _Role.UNKNOWN if holds_values(column) and _is_filled(column) else _Role.OTHER


def _is_filled(column: Column) -> bool:
    """With values rather than words."""
    return 2 * sum(map(is_value, column.sample)) >= len(column.sample)


def _in_unit(table: Table, columns: list[Column], unit: str | None) -> list[Column]:
    if unit is None:
        return columns
    next_best = {"code": "hex", "hex": "code"}.get(unit, SOME_VOLTAGE)
    for wanted in (unit, next_best, ""):
        if chosen := [column for column in columns if unit_of(column.heading) == wanted]:
            return chosen
    raise InputError(
        f"no column is in {unit}: {table.names(columns)}.", f"Leave out --unit, or give {OPTION}."
    )


def _with_unit(
    table: Table, column: Column, others: Sequence[Column], unit: str | None
) -> ValueColumn:
    own = unit_of(column.heading)
    if unit:
        return ValueColumn(column, "hex" if (own, unit) == ("code", "hex") else own, unit)
    if own == "code" and _may_be_hex(table, column):
        raise InputError(
            f"a title or note speaks of hex, but the heading of {table.names([column])} does not.",
            "Give --unit hex, or --unit code for decimal.",
        )
    if own in UNITS:
        return ValueColumn(column, own, "")
    # Of `Min (V), Typ, Max`, all three are in volts.
    beside = {unit_of(each.heading) for each in others if are_alike(column, each)} & set(UNITS)
    if len(beside) == 1:
        return ValueColumn(column, own, beside.pop())
    return ValueColumn(column, own, "V" if can_only_be_volts(column) else "")


def _may_be_hex(table: Table, column: Column) -> bool:
    has_hex_column = any(unit_of(each.heading) == "hex" for each in table.columns)
    are_bare = [cell.isdecimal() and len(cell) < 4 for cell in column.sample]
    # A title is about every row, where a caption may be about some.
    remarks = (table.title if all(are_bare) else []) + (table.captions if any(are_bare) else [])
    return not has_hex_column and any(map(HEX.found_in, remarks))
