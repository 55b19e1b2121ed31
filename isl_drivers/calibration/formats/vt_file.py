"""Reads a V-T curve: the light that a panel lets through, against the voltage across a pixel."""

import re

from isl_drivers.errors import InputError
from isl_drivers.files import StrPath
from isl_drivers.messages import check_option, located

from ..analysis.curve import VTCurve
from ..analysis.sweeps import compare_sweeps, far_from_the_rest, is_sweep
from ..source import OnSource
from ._cells import is_number, says, unit_named
from ._rows import Row
from .tables import Choice, Column, Kind, Table, check_options, prefer, read_table

VOLTS_UNITS = ("V", "mV", "Vpp", "mVpp")
LIGHT_UNITS = ("linear", "dB", "dBV", "OD")

_FEWEST_POINTS = 4  # that make a curve
_CHROMATICITY = ("x", "y", "u'", "v'")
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
    on_source: OnSource | None = None,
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
    with located(path):
        table = read_table(path, Kind(is_number, _runs_across), check_options(sheet, rows, decimal))
        x, y = _find_columns(table, volts_column, light_column)
        _set_units(table, x, y, volts_unit, light_unit)
        start = float("-inf") if from_volts is None else from_volts
        low, high = sorted([start, float("inf") if to_volts is None else to_volts])
        points: list[_Point] = []
        for row in table.rows:
            if not (row[x.index] or row[y.index]):
                table.left_out["no reading"].append(row.number)
            elif low <= (volts := round(table.amount(row, x, "voltage"), 9)) <= high:
                points.append((volts, _linear(table.amount(row, y, "light"), y), row))
            else:
                table.left_out["outside the range of voltages"].append(row.number)
        _check_no_data(table, y, points)
        notes, is_absolute = _check_repeats(table, points), y.unit.name in ("cd/m2", "fL")
        curve = VTCurve((point[:2] for point in points), notes, is_absolute=is_absolute)
    if on_source:
        on_source(table.source(path))
    return curve


def _runs_across(rows: list[Row]) -> bool:
    """Whether the points run across, in two or more rows of four or more, as a curve needs.

    If each row starts with a heading, as in `Volts,0,1,2,3`, the rows must be fewer than their
    numbers. With no headings, they must be too few to be a curve that runs down.
    """
    counts = [count for row in rows if (count := sum(map(is_number, row.values()))) > 1]
    is_headed = not any(is_number(row.first) for row in rows)
    shortest = min(counts, default=0)
    return shortest >= _FEWEST_POINTS and 1 < len(counts) < (shortest if is_headed else 4)


def _find_columns(table: Table, volts: Choice, light: Choice) -> tuple[Column, Column]:
    """The voltage and the light: each by the user's choice, by its heading, or as the last left."""
    numeric = [column for column in table.columns if column.mostly(is_number)]
    # Beside other columns, a colour analyser's x, y, u' and v' are neither.
    roles = {c: _role(c) for c in numeric if len(numeric) < 3 or c.heading not in _CHROMATICITY}
    taken = set(table.matching(light))
    free = [column for column in roles if roles[column] != "neither" and column not in taken]

    found = prefer([c for c in free if roles[c] != "light"], lambda c: roles[c] == "voltage")
    # Of two columns the voltage comes first, unless only the second looks like a sweep.
    if len(found) == len(free) == 2 and not light:
        found = free if is_sweep(free[1].values) and not is_sweep(free[0].values) else free[:1]
    x = table.choose("volts", volts, found)

    found = prefer([column for column in free if column is not x], lambda c: roles[c] == "light")
    if (y := table.choose("light", light, found)) is x:
        raise InputError("the voltage and the light are one column.", "Check --light-column.")
    return x, y


def _role(column: Column) -> str:
    """What a column is by its heading or unit: "voltage", "light", "neither" or "unknown"."""
    heading, quantity = column.heading, column.unit.quantity
    if (says(heading, "light") or quantity == "light") and quantity not in ("time", "other"):
        return "unknown" if says(heading, "condition") else "light"  # as in `Luminance std dev`
    if says(heading, "condition") or quantity in ("time", "other"):
        return "neither"
    if quantity == "voltage" or (says(heading, "drive", "voltage") and not quantity):
        return "voltage"
    return "neither" if says(heading, "count") and not quantity else "unknown"


def _set_units(table: Table, x: Column, y: Column, volts: str | None, light: str | None) -> None:
    """Settle the columns' units and the voltages' decimal mark, or refuse what is in doubt."""
    if not (volts or x.unit) and re.search(r"(?i)[(\[]m?v[\w-]+[)\]]", x.heading):  # such as Vss
        raise InputError(f"{table.names(x)} has an unknown unit.", "Give --volts-unit.")
    x.unit = unit_named(volts or x.unit.name or "V")
    y.unit = unit_named(light) if light else y.unit
    if x.unit.quantity != "voltage":
        raise InputError(f"{table.names(x)} is no voltage.", "Give --volts-column.")
    if not volts and "pp" not in x.unit.name and table.mentions("peak-to-peak"):
        message = f"a title or note speaks of peak to peak, but {table.names(x)} does not."
        raise InputError(message, "Give --volts-unit Vpp, or --volts-unit V for amplitudes.")
    # No panel takes 1500 V or 1.5 mV. So in volts, the mark in `1,500` or `1.500` is the decimal
    # one. In millivolts it is for thousands, and the decimal mark is the other.
    seen, other = (",", ".") if any("," in cell for cell in x.cells) else (".", ",")
    x.mark = x.mark or (seen if x.unit.name in ("V", "Vpp") else other)

    # A logarithm of the light gives itself away by its heading, by having no value above 0, or
    # by a unit such as dB in headings that were taken for a title.
    is_lost = not y.heading and table.mentions("logarithmic-unit")
    is_odd = is_lost or max(y.values, default=1) <= 0 or says(y.heading, "loss", "not-linear")
    if is_odd and not light and y.unit.quantity != "logarithm":
        message = f"{table.names(y)} does not seem to be in proportion to the light."
        raise InputError(message, "Pick another with --light-column, or give --light-unit.")


def _linear(value: float, column: Column) -> float:
    """The light in a reading. A loss is written as a positive number, and means less light."""
    if column.unit.quantity != "logarithm":
        return value
    is_loss = says(column.heading, "loss") and min(column.values, default=0) >= 0
    return 10 ** (-abs(value) if is_loss else min(value, 16))  # more could overflow


def _check_no_data(table: Table, column: Column, points: list[_Point]) -> None:
    """Refuse a reading such as -999. At an end of the sweep, it would pass for black or white."""
    for row in far_from_the_rest([(light, row) for _, light, row in points]):
        if _NO_DATA.fullmatch(cell := row[column.index]):
            message = f"{cell!r} is far from every other reading, so it may stand for no data."
            raise table.error(row, message, "Remove the row, or leave it out with --from or --to.")


def _check_repeats(table: Table, points: list[_Point]) -> list[str]:
    """Refuse sweeps that differ: they may be two panels, and an average would describe neither.

    Returns:
        A note, if any were averaged.

    Raises:
        InputError: They are over 5% of the range apart, or 1% if they are a separate table.
    """
    repeats, apart = compare_sweeps([(volts, light) for volts, light, _ in points])
    if len(rows := [points[index][2].number for index in repeats]) < 2:
        return ["a repeated reading was averaged."] if rows else []
    # A separate table has a gap above it, and all of the repeats in one run of rows.
    has_gaps = table.rows[-1].number - table.rows[0].number >= len(table.rows)
    is_separate = has_gaps and rows[-1] - rows[0] < len(rows)
    if apart > (0.01 if is_separate else 0.05):
        message = f"{table.place(*rows)} give a second curve, {apart:.0%} from the first."
        raise InputError(message, "Keep one in the file, or pick one with --rows.")
    return [f"runs up to {apart:.1%} apart were averaged."]
