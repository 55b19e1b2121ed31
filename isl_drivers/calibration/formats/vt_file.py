"""Files of voltage against transmittance."""

import math
import os
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from isl_drivers.calibration.analysis.curve import VTCurve
from isl_drivers.errors import InputError
from isl_drivers.files import StrPath
from isl_drivers.messages import located, unknown

from ._vt_columns import VT_TABLE, find_columns, names_light
from ._vt_runs import Point, check_runs
from .tables import (
    DECIMAL_MARKS,
    PEAK_TO_PEAK,
    Column,
    ColumnChoice,
    Quantity,
    Row,
    Source,
    Table,
    Unit,
    Vocabulary,
    decimal_mark,
    is_number,
    read_table,
    unit_named,
)

VOLTS_UNITS = ("V", "mV", "Vpp", "mVpp")
LIGHT_UNITS = ("linear", "dB", "dBV", "OD")

_VOLT = Unit("V", Quantity.VOLTAGE)
_LINEAR = Unit("linear units", Quantity.SIGNAL)
_LOSS = Vocabulary("loss attenuation extinction absorption dampfung 损耗 衰减 減衰")
_NOT_LINEAR = Vocabulary("log ln lg logarithm* lightness density opacity absorb*")
_ABS = Vocabulary("abs")  # absorbance, unless it is `abs luminance`
_LOGARITHM = Vocabulary("db dbm dbv od log absorbance")
_NO_DATA = re.compile(r"[-−].*|\+?(?:9{3,}(?:[.,][09]*)?|32767|65535)")
_LEAST_CONTRAST = 1.5
_MOST_DECADES = 14


class _Values(NamedTuple):
    values: list[float]
    unit: str  # what they were read in


def read_vt(
    path: StrPath,
    *,
    sheet: str | None = None,
    rows: str | None = None,
    volts_column: ColumnChoice | None = None,
    light_column: ColumnChoice | None = None,
    volts_unit: str | None = None,
    light_unit: str | None = None,
    decimal: str | None = None,
    from_volts: float | None = None,
    to_volts: float | None = None,
    on_source: Callable[[Source], object] | None = None,
) -> VTCurve:
    """A table with a voltage column and a transmittance or luminance column.

    `rows` is as in "14-23", and a column is a heading or a number from 1. The units take the
    place of the headings' own. `decimal` is "point" or "comma". Only the points from `from_volts`
    to `to_volts` are used. `on_source` is told what was used, and what was left out.
    """
    for what, word, known in (
        ("voltage unit", volts_unit, VOLTS_UNITS),
        ("light unit", light_unit, LIGHT_UNITS),
        ("decimal mark", decimal, tuple(DECIMAL_MARKS)),
    ):
        if word not in (None, *known):
            raise unknown(what, word, known)
    mark = DECIMAL_MARKS.get(decimal or "", "")
    with located(os.fspath(path)):
        table = read_table(path, VT_TABLE, sheet=sheet, rows=rows)
        if table is None:
            raise InputError(
                "there is no V-T table in it.",
                "It needs a column of voltages, and one of transmittance or luminance.",
            )
        x, y = find_columns(table, volts_column, light_column)
        _check_no_lost_unit(table, volts_unit, light_unit)
        body = _measured_rows(table, (x, y))
        volts = _volts(table, x, body, volts_unit, mark)
        light = _light(table, y, body, light_unit, mark)
        measured = list(map(Point, volts.values, light.values, body))
        points = _within(table, measured, from_volts, to_volts)
        _check_for_no_data(table, y, points)
        notes = check_runs(table, points) + _doubts(table, volts, light, volts_unit)
        curve = VTCurve((point.volts, point.light) for point in points)
    curve.notes[:0] = notes
    curve.is_absolute = light.unit in ("cd/m2", "fL")
    if on_source:
        used = [x.used_as("voltage", volts.unit), y.used_as("light", light.unit)]
        on_source(table.source(os.fspath(path), used))
    return curve


def _check_no_lost_unit(table: Table, volts_unit: str | None, light_unit: str | None) -> None:
    """Headings that are only single spaces apart cannot be matched to their columns."""
    if table.header is None and table.grid.delimiter == " ":
        for words, given, option in (
            (PEAK_TO_PEAK, volts_unit, "--volts-unit"),
            (_LOGARITHM, light_unit, "--light-unit"),
        ):
            if not given and (found := next(filter(words.found_in, table.title), None)):
                raise InputError(
                    f"cannot tell which column {found[:60]!r} is about.", f"Give {option}."
                )


def _measured_rows(table: Table, columns: Sequence[Column]) -> list[Row]:
    """All but captions and footnotes. A row with one number of the two is kept, to be refused."""
    kept: list[Row] = []
    others: list[Row] = []
    for row in table.rows:
        has_number = any(is_number(row.cell(column.index)) for column in columns)
        (kept if has_number else others).append(row)
    table.leave_out(others, "no voltage and no light")
    table.check_aligned(kept, columns)
    return kept


def _volts(table: Table, column: Column, rows: list[Row], given: str | None, mark: str) -> _Values:
    unit = unit_named(given or "") or column.heading.unit or _VOLT
    if unit.quantity is not Quantity.VOLTAGE:
        raise InputError(
            f"{table.names([column])} is in {unit.name}, which is not a voltage.",
            "Pick another with --volts-column, or give --volts-unit.",
        )
    mark = mark or decimal_mark(column.sample)
    if not mark:
        # No panel takes 1,500 V or 1.500 mV, so the unit settles what the mark is.
        has_commas = any("," in cell for cell in column.sample)
        mark = "," if has_commas == (unit.factor > 0.1) else "."
    numbers = table.numbers(column, rows, mark)
    units = [_cell_unit(own, unit) for own in numbers.units]
    for row, each in zip(rows, units, strict=True):
        if each.quantity is not Quantity.VOLTAGE:
            raise InputError(
                f"{row.cell(column.index)!r} is not a voltage.",
                "Pick a column with --volts-column.",
            ).at(table.place(row))
    values = [
        round(value * each.factor, 9) for value, each in zip(numbers.values, units, strict=True)
    ]
    return _Values(values, " and ".join(sorted({each.name for each in units})))


def _cell_unit(own: Unit | None, heading: Unit) -> Unit:
    """`2 V` under `Vpp` is still peak to peak."""
    if own and own.name in ("V", "mV") and heading.name.endswith("pp"):
        return unit_named(own.name + "pp") or own
    return own or heading


def _light(table: Table, column: Column, rows: list[Row], given: str | None, mark: str) -> _Values:
    heading = column.heading
    numbers = table.numbers(column, rows, mark)
    spelled = next(filter(None, numbers.units), None)
    unit = (unit_named(given) or _LINEAR) if given else spelled or heading.unit or _LINEAR
    values, first_unit = [], None
    for row, value, own in zip(rows, numbers.values, numbers.units, strict=True):
        # A bare 0.5 among percentages could be a half, or half a percent.
        is_share = own is not None and own.quantity is Quantity.SHARE
        own = own or heading.unit or spelled or _LINEAR
        kind = (own.quantity, is_share)
        first_unit = first_unit or (kind if value else None)
        if value and spelled and kind != first_unit:
            what = "percentages" if spelled.quantity is Quantity.SHARE else f"in {spelled.name}"
            raise InputError(f"only some of the values are {what}.", "Spell them alike.").at(
                table.place(row)
            )
        values.append(value if own.quantity is Quantity.LOGARITHM else value * own.factor)
    if unit.quantity is Quantity.LOGARITHM:
        factor = -abs(unit.factor) if heading.says(_LOSS) and min(values) >= 0 else unit.factor
        decades = [min(value * factor, _MOST_DECADES + 2) for value in values]
        return _Values([10**each for each in decades], unit.name)
    if not given:
        _check_linear(table, column, unit, values)
    return _Values(values, unit.name)


def _check_linear(table: Table, column: Column, unit: Unit, values: list[float]) -> None:
    heading, name = column.heading, table.names([column])
    is_absorbance = heading.says(_ABS) and not names_light(heading)
    if unit.quantity in (Quantity.TIME, Quantity.OTHER):
        cause = f"{name} is in {unit.name}, which is no measure of light."
    elif is_absorbance or heading.says(_NOT_LINEAR) or heading.says(_LOSS) or "L*" in heading.text:
        cause = f"{name} does not seem to be in proportion to the light."
    elif values and max(values) <= 0 and min(values) < 0:
        cause = f"{name} is never above zero, so it may be in decibels or upside down."
    else:
        return
    raise InputError(cause, "Pick another with --light-column, or give --light-unit.")


def _within(
    table: Table, points: list[Point], start: float | None, end: float | None
) -> list[Point]:
    low, high = sorted((-math.inf if start is None else start, math.inf if end is None else end))
    outside = [point.row for point in points if not low <= point.volts <= high]
    table.leave_out(outside, "outside the range of voltages")
    return [point for point in points if low <= point.volts <= high]


def _check_for_no_data(table: Table, column: Column, points: list[Point]) -> None:
    """At an end of the sweep, a code such as -999 would pass for black or white."""
    levels = sorted({point.light for point in points})
    if len(levels) < 3:
        return
    strays = {levels[0]} if levels[1] - levels[0] > levels[-1] - levels[1] else set()
    strays |= {levels[-1]} if levels[-1] - levels[-2] > levels[-2] - levels[0] else set()
    for point in (point for point in points if point.light in strays):
        cell = point.row.cell(column.index)
        is_in_decibels = cell[0] in "-−" and point.light > 0
        if _NO_DATA.fullmatch(cell) and not is_in_decibels:
            raise InputError(
                f"{cell!r} is far from every other reading, so it may stand for no data.",
                "Remove the row, or leave it out with --from or --to.",
            ).at(table.place(point.row))


def _doubts(table: Table, volts: _Values, light: _Values, volts_unit: str | None) -> list[str]:
    doubts = []
    is_halved = volts.unit.endswith("pp")
    remarks = table.title + table.captions
    if not (volts_unit or is_halved) and any(map(PEAK_TO_PEAK.found_in, remarks)):
        doubts.append(
            "a title or a note speaks of peak to peak, but the voltages were taken as "
            "amplitudes. --volts-unit settles it."
        )
    if light.values and max(light.values) < _LEAST_CONTRAST * min(light.values):
        doubts.append(
            "the light hardly changes. Check the column, or pick one with --light-column."
        )
    return doubts
