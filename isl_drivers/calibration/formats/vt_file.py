"""Reads a V-T curve: the light that a panel lets through, against the voltage across a pixel."""

import math
import os
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from statistics import median

from isl_drivers.errors import InputError
from isl_drivers.files import StrPath
from isl_drivers.messages import located

from ..analysis.curve import VTCurve
from ._cells import PEAK_TO_PEAK, VOLTAGE, is_number, says, unit_in, unit_named
from ._rows import Row
from .tables import Choice, Column, Kind, Source, Table, check_option, place_of, prefer, read_table

VOLTS_UNITS = ("V", "mV", "Vpp", "mVpp")
LIGHT_UNITS = ("linear", "dB", "dBV", "OD")

_FEWEST_POINTS = 4  # that make a curve
_DRIVE = f"{VOLTAGE} vlc vin vdata vdrive vpixel vapp* drive applied bias amplitude"
# `Brightness` is not here, as it may be a level that was set.
_LIGHT = r"trans* lum* light intens* illum* photo* pd detector lv ^t\W+% 透[射过過] [亮輝]度 투과"
_NEITHER = """time* date zeit temp temperat* humidity freq* wavelength angle gr[ae]y* cct duv std*
    sd dev* err error noise dark ambient background backlight lamp ref reference 时间 温度"""
_COUNT = "index idx no nr # sample run level setting step code 序号 번호"  # unless there is a unit
_CHROMATICITY = ("x", "y", "u'", "v'")
_LOSS = "loss attenuation extinction absorption d.mpfung 损耗 衰减 減衰"
_NOT_LINEAR = rf"{_LOSS} log ln lg logarithm* lightness density opacity absorb* ^abs$ l\x2a"
# What instruments write for a missing reading: a negative number, all nines, or a 16-bit limit.
_NO_DATA = re.compile(r"[-−].*|\+?(9{3,}([.,][09]*)?|32767|65535)")

_Point = tuple[float, float, Row]  # volts, light, and the row that they came from


def read_vt(
    path: StrPath,
    *,
    sheet: str | None = None,
    rows: str | None = None,
    volts_column: Choice = None,
    light_column: Choice = None,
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
    with located(os.fspath(path)):
        kind = Kind("V-T table", is_number, _runs_across)
        table = read_table(path, kind, place_of(sheet, rows, decimal))
        x, y = _find_columns(table, volts_column, light_column)
        table.keep(lambda row: is_number(row[x.index]) or is_number(row[y.index]), "no numbers")
        volts, volts_name = _read_volts(table, x, volts_unit)
        start = -math.inf if from_volts is None else from_volts
        low, high = sorted([start, math.inf if to_volts is None else to_volts])
        table.keep(lambda row: low <= volts[row.number] <= high, "outside the range of voltages")
        light, light_name = _read_light(table, y, light_unit)
        points = [(volts[row.number], light[row.number], row) for row in table.rows]
        _check_no_data(table, y, points)
        notes = _check_runs(table, points)
        curve = VTCurve(point[:2] for point in points)
    if max(light.values()) < 1.5 * min(light.values()):
        notes.append("the light hardly changes. Check the column, or pick one with --light-column.")
    curve.notes[:0] = notes
    curve.is_absolute = light_name in ("cd/m2", "fL")
    if on_source:
        on_source(table.source(path, {x: ("voltage", volts_name), y: ("light", light_name)}))
    return curve


def _runs_across(rows: list[Row]) -> bool:
    """Whether the numbers are in long rows that each have a heading, or are too few for a curve."""
    counts = [count for row in rows if (count := sum(map(is_number, row.values()))) > 1]
    is_headed = not any(is_number(row[min(row)]) for row in rows)
    shortest = min(counts, default=0)
    return shortest >= _FEWEST_POINTS and 1 < len(counts) < (shortest if is_headed else 4)


def _find_columns(table: Table, volts: Choice, light: Choice) -> tuple[Column, Column]:
    """The voltage and the light: each by the user's choice, by its heading, or as the last left."""
    numeric = [column for column in table.columns if column.mostly(is_number)]
    roles = {c: _role(c) for c in numeric if not (numeric[2:] and c.heading in _CHROMATICITY)}
    roles |= dict.fromkeys(table.matching(light), "neither")  # it is taken
    free = [column for column in roles if roles[column] != "neither"]
    found = prefer([c for c in free if roles[c] != "light"], lambda c: roles[c] == "voltage")
    # Of two columns the voltage comes first, unless only the second looks like a sweep.
    if len(found) == len(free) == 2 and not light and _is_sweep(free[0]) >= _is_sweep(free[1]):
        found = free[:1]
    x = table.choose("volts", volts, found)
    found = prefer([column for column in free if column is not x], lambda c: roles[c] == "light")
    if (y := table.choose("light", light, found)) is x:
        raise InputError("the voltage and the light are one column.", "Check --light-column.")
    return x, y


def _role(column: Column) -> str:
    """What a heading or a unit says that a column is: "voltage", "light", "neither" or ""."""
    heading, quantity = column.heading, column.unit.quantity
    if (says(heading, _LIGHT) or quantity == "light") and quantity not in ("time", "other"):
        return "" if says(heading, _NEITHER) else "light"  # as in `Luminance std dev`
    if says(heading, _NEITHER) or quantity in ("time", "other"):
        return "neither"
    if quantity == "voltage" or (says(heading, _DRIVE) and not quantity):
        return "voltage"
    return "neither" if says(heading, _COUNT) and not quantity else ""


def _is_sweep(column: Column) -> bool:
    """Whether a column goes in even steps, and not up to 1 or 100 as shares of the light do."""
    steps = [after - before for before, after in pairwise(column.values)] or [0]
    return max(steps) - min(steps) < 0.05 * abs(steps[0]) and max(column.values) not in (1, 100)


def _read_volts(table: Table, column: Column, given: str | None) -> tuple[dict[int, float], str]:
    """The amplitude in volts by row number, and the file's unit. `given` is the user's."""
    stated = unit_named(given or unit_in(column.heading).name or "V")
    # No panel takes 1500 V or 1.5 mV. So the mark in `1,500` or `1.500` is for decimals if the unit
    # is volts, and for thousands if it is millivolts.
    has_commas, is_in_volts = any("," in cell for cell in column.cells), stated.factor > 0.1
    values, names = {}, set()
    for row in table.rows:
        value, own = table.read(row, column, "," if has_commas == is_in_volts else ".")
        unit = own or stated
        if "pp" in stated.name:  # `2 V` under the heading `Vpp` is still peak to peak
            unit = unit_named(f"{unit.name}pp") or unit
        if unit.quantity != "voltage":
            raise table.error(row, f"{table.names(column)} is no voltage.", "Give --volts-column.")
        values[row.number] = round(value * unit.factor, 9)
        names.add(unit.name)
    name = " and ".join(sorted(names))
    if not given and "pp" not in name and table.mentions(PEAK_TO_PEAK):
        message = f"a title or note speaks of peak to peak, but {table.names(column)} does not."
        raise InputError(message, "Give --volts-unit Vpp, or --volts-unit V for amplitudes.")
    return values, name


def _read_light(table: Table, column: Column, given: str | None) -> tuple[dict[int, float], str]:
    """The linear light by row number, and the file's unit. `given` is the user's."""
    values, notations, unit = {}, set(), column.unit
    # A loss is written as a positive number, and means less light.
    is_loss = says(column.heading, _LOSS) and min(column.values, default=0) >= 0
    for row in table.rows:
        value, own = table.read(row, column)
        unit = unit_named(given) if given else own or column.unit
        # A bare 0.5 among percentages could be a half, or half a percent. Zero is zero either way.
        notations |= {(unit.quantity, own.name == "%")} if value else set()
        if len(notations) > 1:
            raise table.error(row, "only some values have this unit.", "Spell them alike.")
        scaled = value * unit.factor
        decades = -abs(scaled) if is_loss else min(scaled, 16)  # more could overflow
        values[row.number] = 10**decades if unit.quantity == "logarithm" else scaled
    is_stated = given or unit.quantity == "logarithm"
    is_lost = not column.heading and table.mentions("db[mv]? od")  # in headings taken for a title
    is_negative = max(values.values(), default=1) <= 0
    if not is_stated and (is_lost or is_negative or says(column.heading, _NOT_LINEAR)):
        message = f"{table.names(column)} does not seem to be in proportion to the light."
        raise InputError(message, "Pick another with --light-column, or give --light-unit.")
    return values, unit.name or "linear units"


def _check_no_data(table: Table, column: Column, points: list[_Point]) -> None:
    """Refuse a reading such as -999 that lies further from the rest than their whole range.

    At an end of the sweep, it would otherwise pass for black or white.
    """
    levels = sorted({light for _, light, _ in points})
    for _, light, row in points if levels[2:] else ():
        is_far_below = light < min(0, 2 * levels[1] - levels[-1])  # so never one in dB
        is_far_above = light > max(1, 2 * levels[-2] - levels[0])
        if (is_far_below or is_far_above) and _NO_DATA.fullmatch(cell := row[column.index]):
            message = f"{cell!r} is far from every other reading, so it may stand for no data."
            raise table.error(row, message, "Remove the row, or leave it out with --from or --to.")


def _check_runs(table: Table, points: list[_Point]) -> list[str]:
    """Compare each pass over the voltages with the first, and give a note if they are averaged.

    Runs that differ may be two panels or two temperatures, and an average would describe neither.

    Raises:
        InputError: Two runs are over 5% of the range apart, or 1% if other rows stand between them.
    """
    runs = [run for run in _split_runs(points) if len(run) >= _FEWEST_POINTS]
    levels, widest = sorted(light for _, light, _ in points), 0.0
    for before, run in pairwise(runs):
        apart = _distance(runs[0], run) / (levels[-1] - levels[0] or 1)
        rows = [row.number for _, _, row in run]
        is_new_table = rows[0] > before[-1][2].number + 1 and rows[-1] - rows[0] < len(run)
        if apart > (0.01 if is_new_table else 0.05):
            both = f"{table.place(*(row.number for _, _, row in runs[0]))} and {table.place(*rows)}"
            hint = f"Keep one in the file, or pick one, as in --rows {rows[0]}-{rows[-1]}."
            raise InputError(f"{both} are two curves, {apart:.0%} apart.", hint)
        widest = max(widest, apart)
    has_repeats = widest or len({volts for volts, _, _ in points}) < len(points)
    return [f"runs up to {widest:.1%} apart were averaged."] if has_repeats else []


def _split_runs(points: list[_Point]) -> list[list[_Point]]:
    """Split the points into runs.

    A sweep ends where the voltage changes direction. If a sweep reads each voltage several times,
    its first readings are one run, its second readings another, and so on.
    """
    runs = defaultdict(list, {(0, 0): points[:1]})
    sweep, repeat, direction = 0, 0, 0.0
    for before, point in pairwise(points):
        step = point[0] - before[0]
        repeat, turns = 0 if step else repeat + 1, step * direction < 0
        sweep, direction = (sweep + 1, 0.0) if turns else (sweep, step or direction)
        runs[sweep, repeat].append(point)
    return list(runs.values())


def _distance(first: list[_Point], run: list[_Point]) -> float:
    """How far the light of `run` strays from that of `first`.

    A point counts by how far it lies outside the readings of `first` on either side of it. The
    median of three points in a row is taken, so that one noisy reading does not count.
    """
    known, offsets = sorted(point[:2] for point in first), []
    for volts, light, _ in run:
        if known[0][0] <= volts <= known[-1][0]:
            at = bisect_left(known, (volts, -math.inf))
            below = known[at if known[at][0] == volts else at - 1]
            offsets.append(light - median([below[1], light, known[at][1]]))
    return max((abs(median(offsets[at : at + 3])) for at in range(len(offsets) - 2)), default=0.0)
