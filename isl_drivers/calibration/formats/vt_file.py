"""Reads a V-T curve: the light that a panel lets through, against the voltage across a pixel."""

import math
import os
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from isl_drivers.errors import InputError
from isl_drivers.files import StrPath
from isl_drivers.messages import located

from ..analysis.curve import VTCurve
from ._vt_columns import LEAST_CONTRAST, VT_TABLE, find_columns, names_light
from ._vt_runs import Point, check_runs
from .tables import (
    DECIMAL_MARKS,
    PEAK_TO_PEAK,
    VOLT,
    Column,
    ColumnChoice,
    Quantity,
    Row,
    Source,
    Table,
    Unit,
    Vocabulary,
    check_option,
    is_number,
    read_table,
    unit_named,
)

VOLTS_UNITS = ("V", "mV", "Vpp", "mVpp")
LIGHT_UNITS = ("linear", "dB", "dBV", "OD")

_LINEAR = Unit("linear units", Quantity.SIGNAL)
_LOSS = Vocabulary("loss attenuation extinction absorption dampfung 损耗 衰减 減衰")
_NOT_LINEAR = Vocabulary("log ln lg logarithm* lightness density opacity absorb*")
_ABS = Vocabulary("abs")  # absorbance, unless it is `abs luminance`
_LOG_UNITS = Vocabulary("db dbm dbv od log absorbance")
# What instruments write for a missing reading: a negative number, all nines, or a 16-bit limit.
_NO_DATA = re.compile(r"[-−].*|\+?(?:9{3,}(?:[.,][09]*)?|32767|65535)")
_MOST_DECADES = 16  # avoids an overflow; `VTCurve` then refuses a light this large


class _Values(NamedTuple):
    """A column, converted to volts of amplitude or to linear light."""

    values: list[float]
    unit: str  # the one that the file has them in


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
    """Read a V-T curve from a text or xlsx file, with a column of voltages and one of light.

    The light may be a transmittance, a luminance or a detector's output. Anything suspicious that
    does not stop the reading is added to the curve's `notes`.

    Args:
        sheet: The name of the sheet, in a workbook with several tables.
        rows: The rows that hold the table, such as "14-23", "14-" or "-23".
        volts_column: The column of voltages, by its number from 1, its heading, or a word of its
            heading.
        light_column: The column of light, given in the same way.
        volts_unit: "V", "mV", "Vpp" or "mVpp", in place of the heading's unit. A peak-to-peak
            voltage is halved to give the amplitude.
        light_unit: "linear", "dB", "dBV" or "OD" (optical density), in place of the heading's unit.
        decimal: "point" or "comma", for numbers such as 1,038 that could be read either way.
        from_volts: Leave out the points below this amplitude, in volts.
        to_volts: Leave out the points above this amplitude, in volts.
        on_source: Called with a `Source` that says what was used and what was left out.

    Raises:
        InputError: The file cannot be read, is ambiguous, or does not hold a usable curve.
        HardwareError: SciPy is missing.
    """
    check_option("voltage unit", volts_unit, VOLTS_UNITS)
    check_option("light unit", light_unit, LIGHT_UNITS)
    check_option("decimal mark", decimal, DECIMAL_MARKS)
    with located(os.fspath(path)):
        table = read_table(path, VT_TABLE, sheet, rows, decimal)
        x, y = find_columns(table, volts_column, light_column)
        _check_no_lost_unit(table, PEAK_TO_PEAK, volts_unit, "--volts-unit")
        _check_no_lost_unit(table, _LOG_UNITS, light_unit, "--light-unit")
        body = _measured_rows(table, (x, y))
        volts = _read_volts(table, x, body, volts_unit)
        light = _read_light(table, y, body, light_unit)
        measured = list(map(Point, volts.values, light.values, body))
        points = _points_in_range(table, measured, from_volts, to_volts)
        _check_for_no_data(table, y, points)
        notes = check_runs(table, points) + _warnings(table, volts, light, volts_unit)
        curve = VTCurve((point.volts, point.light) for point in points)
    curve.notes[:0] = notes
    curve.is_absolute = light.unit in ("cd/m2", "fL")
    table.mark_used(x, "voltage", volts.unit)
    table.mark_used(y, "light", light.unit)
    if on_source:
        on_source(table.source(path))
    return curve


def _check_no_lost_unit(table: Table, words: Vocabulary, given: str | None, option: str) -> None:
    """Refuse a table whose header was discarded, if that header had a unit such as Vpp or dB.

    Headings that are only single spaces apart cannot always be matched to their columns, and then
    end up in the title. To ignore such a unit there would give a wrong curve.

    Args:
        words: The spellings of such units.
        given: The unit that the user gave with `option`, which settles it.
    """
    may_be_lost = table.header is None and table.grid.delimiter == " " and not given
    if may_be_lost and (found := next(filter(words.found_in, table.title), None)):
        raise InputError(f"cannot tell which column {found[:60]!r} is about.", f"Give {option}.")


def _measured_rows(table: Table, columns: Sequence[Column]) -> list[Row]:
    """The rows with a number in either column. One that lacks the other is refused later."""
    kept, others = list[Row](), list[Row]()
    for row in table.rows:
        has_number = any(is_number(row.cell(column.index)) for column in columns)
        (kept if has_number else others).append(row)
    table.leave_out(others, "no voltage and no light")
    table.check_aligned(kept, columns)
    return kept


def _read_volts(table: Table, column: Column, rows: list[Row], given: str | None) -> _Values:
    """Read the voltage column as amplitudes in volts. `given` is the unit that the user gave."""
    unit = unit_named(given or "") or column.heading.unit or VOLT
    if unit.quantity is not Quantity.VOLTAGE:
        raise InputError(
            f"{table.names(column)} is in {unit.name}, which is not a voltage.",
            "Pick another with --volts-column, or give --volts-unit.",
        )
    # No panel takes 1500 V or 1.5 mV. So the mark in `1,500` or `1.500` is for decimals if the unit
    # is volts, and for thousands if it is millivolts.
    has_commas = any("," in cell for cell in column.sample)
    is_in_volts = unit.factor > 0.1
    numbers = table.numbers(column, rows, "," if has_commas == is_in_volts else ".")
    values, unit_names = [], set()
    for row, value, own in zip(rows, *numbers, strict=True):
        cell_unit = own or unit
        if unit.name.endswith("pp"):  # `2 V` under the heading `Vpp` is still peak to peak
            cell_unit = cell_unit.peak_to_peak()
        if cell_unit.quantity is not Quantity.VOLTAGE:
            message = f"{row.cell(column.index)!r} is not a voltage."
            raise table.error_at(row, message, "Pick a column with --volts-column.")
        values.append(round(value * cell_unit.factor, 9))
        unit_names.add(cell_unit.name)
    return _Values(values, " and ".join(sorted(unit_names)))


def _read_light(table: Table, column: Column, rows: list[Row], given: str | None) -> _Values:
    """Read the light column as linear values. `given` is the unit that the user gave."""
    heading = column.heading
    numbers = table.numbers(column, rows)
    in_cells = next(filter(None, numbers.units), None)  # the first unit that any cell has
    unit = (unit_named(given) or _LINEAR) if given else in_cells or heading.unit or _LINEAR
    values, notations = [], set()
    for row, value, own in zip(rows, *numbers, strict=True):
        cell_unit = own or heading.unit or in_cells or _LINEAR
        # The cells must all measure one quantity, and all or none must have a % sign: a bare 0.5
        # among percentages could be a half, or half a percent. A zero is the same either way.
        if value:
            has_percent_sign = own is not None and own.quantity is Quantity.PERCENTAGE
            notations.add((cell_unit.quantity, has_percent_sign))
        if in_cells and len(notations) > 1:
            is_percent = in_cells.quantity is Quantity.PERCENTAGE
            what = "percentages" if is_percent else f"in {in_cells.name}"
            raise table.error_at(row, f"only some of the values are {what}.", "Spell them alike.")
        is_logarithm = cell_unit.quantity is Quantity.LOGARITHM
        values.append(value if is_logarithm else value * cell_unit.factor)
    if unit.quantity is Quantity.LOGARITHM:
        # A loss is written as a positive number, and means less light.
        factor = -abs(unit.factor) if heading.says(_LOSS) and min(values) >= 0 else unit.factor
        return _Values([10 ** min(value * factor, _MOST_DECADES) for value in values], unit.name)
    if not given:
        _check_linear(table, column, unit, values)
    return _Values(values, unit.name)


def _check_linear(table: Table, column: Column, unit: Unit, values: list[float]) -> None:
    """Refuse a light column that does not seem to be in proportion to the light."""
    heading, name = column.heading, table.names(column)
    is_absorbance = heading.says(_ABS) and not names_light(heading)
    if unit.quantity in (Quantity.TIME, Quantity.OTHER):
        cause = f"{name} is in {unit.name}, which is no measure of light."
    elif is_absorbance or heading.says(_NOT_LINEAR, _LOSS) or "L*" in heading.text:
        cause = f"{name} does not seem to be in proportion to the light."
    elif values and max(values) <= 0 and min(values) < 0:
        cause = f"{name} is never above zero, so it may be in decibels or upside down."
    else:
        return
    raise InputError(cause, "Pick another with --light-column, or give --light-unit.")


def _points_in_range(
    table: Table, points: list[Point], start: float | None, end: float | None
) -> list[Point]:
    """The points from `start` to `end` volts. The two may be given in either order."""
    low, high = sorted((-math.inf if start is None else start, math.inf if end is None else end))
    outside = [point.row for point in points if not low <= point.volts <= high]
    table.leave_out(outside, "outside the range of voltages")
    return [point for point in points if low <= point.volts <= high]


def _check_for_no_data(table: Table, column: Column, points: list[Point]) -> None:
    """Refuse a reading such as -999 that lies further from the rest than their whole range.

    At an end of the sweep, it would otherwise pass for black or white.
    """
    levels = sorted({point.light for point in points})
    if len(levels) < 3:
        return
    outliers = {levels[0]} if levels[1] - levels[0] > levels[-1] - levels[1] else set()
    outliers |= {levels[-1]} if levels[-1] - levels[-2] > levels[-2] - levels[0] else set()
    for point in points:
        cell = point.row.cell(column.index)
        is_in_decibels = cell[0] in "-−" and point.light > 0
        if point.light in outliers and _NO_DATA.fullmatch(cell) and not is_in_decibels:
            raise table.error_at(
                point.row,
                f"{cell!r} is far from every other reading, so it may stand for no data.",
                "Remove the row, or leave it out with --from or --to.",
            )


def _warnings(table: Table, volts: _Values, light: _Values, volts_unit: str | None) -> list[str]:
    """Notes on what is suspicious, but not enough to refuse the table."""
    notes = []
    is_settled = volts_unit or volts.unit.endswith("pp")
    if not is_settled and any(map(PEAK_TO_PEAK.found_in, table.title + table.captions)):
        notes.append(
            "a title or a note speaks of peak to peak, but the voltages were taken as "
            "amplitudes. --volts-unit settles it."
        )
    if light.values and max(light.values) < LEAST_CONTRAST * min(light.values):
        notes.append("the light hardly changes. Check the column, or pick one with --light-column.")
    return notes
