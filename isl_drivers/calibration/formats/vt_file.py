"""Reads a V-T curve: the light that a panel lets through, against the voltage across a pixel."""

from math import inf

from isl_drivers.errors import InputError
from isl_drivers.files import StrPath
from isl_drivers.messages import check_option, located

from ..analysis import sweeps
from ..analysis.curve import FEWEST_POINTS, VTCurve
from ..source import OnSource, row_names
from ._cells import is_number, says, unit_named
from ._rows import Row
from .sheets import read_table
from .tables import Choice, Column, Kind, Options, Table, prefer

VOLTS_UNITS = ("V", "mV", "Vpp", "mVpp")
LIGHT_UNITS = ("linear", "dB", "dBV", "OD")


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
            Linear light that lies below zero is turned over.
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
        table = read_table(path, Kind(is_number, _runs_across), Options(sheet, rows, decimal))
        drive, light = _find_columns(table, volts_column, light_column)
        _settle_volts(table, drive, volts_unit)
        _settle_light(table, light, light_unit)
        ends = (-inf if from_volts is None else from_volts, inf if to_volts is None else to_volts)
        points = sweeps.upright(_read_points(table, drive, light, sorted(ends)), light.values)
        _check_no_data(table, light, points)
        notes = _check_repeats(table, points)
        curve = VTCurve(points.values(), notes, is_absolute=light.unit.name in ("cd/m2", "fL"))
    if on_source:
        on_source(table.source(path, {drive: "voltage", light: "light"}))
    return curve


def _runs_across(rows: list[Row]) -> bool:
    """Whether the points run across, in two or more rows of four or more, as a curve needs.

    If each row starts with a heading, as in `Volts,0,1,2,3`, the rows must be fewer than their
    numbers. With no headings, they must be too few to be a curve that runs down.
    """
    counts = [count for row in rows if (count := len(row.where(is_number))) > 1]
    height, width = len(counts), min(counts, default=0)
    is_headed = not any(is_number(row.first) for row in rows)
    return width >= FEWEST_POINTS and 2 <= height < (width if is_headed else FEWEST_POINTS)


def _find_columns(table: Table, volts_pick: Choice, light_pick: Choice) -> tuple[Column, Column]:
    """The voltage and the light: each by the user's pick, by its heading, or as the last left."""
    taken = set(table.matching(light_pick))
    free = [c for c in table.columns if c.mostly(is_number) and _role(c) and c not in taken]

    voltages = prefer([c for c in free if _role(c) != "light"], lambda c: _role(c) == "voltage")
    # If there are two columns, and either could be the voltage, then it is the first. But if only
    # the second looks like a sweep, both stay possible, and the user has to choose.
    if len(voltages) == len(free) == 2 and not light_pick:
        is_doubtful = sweeps.is_sweep(free[1].values) and not sweeps.is_sweep(free[0].values)
        voltages = free if is_doubtful else free[:1]
    drive = table.choose("volts", volts_pick, voltages)

    lights = prefer([c for c in free if c is not drive], lambda c: _role(c) == "light")
    lights = prefer(lights, lambda c: c.heading not in ("x", "y"))  # a colour analyser's Y, x and y
    if (light := table.choose("light", light_pick, lights)) is drive:
        raise InputError("the voltage and the light are one column.", "Check --light-column.")
    return drive, light


def _role(column: Column) -> str | None:
    """What a column could be, by its heading or its unit.

    "voltage"   `Drive`, `CH1 (mV)`
    "light"     `Lv`, `Photodiode (V)`
    "either"    `T`, or no heading at all
    None        `Time (s)`, `Temp`, `No.`
    """
    if column.unit.quantity in ("time", "condition"):
        return None
    if column.says("light"):
        return "either" if column.says("condition") else "light"  # as in `Luminance std dev`
    if column.says("condition"):
        return None
    if column.says("voltage", "drive"):
        return "voltage"
    return None if column.says("count") and not column.unit else "either"


def _settle_volts(table: Table, drive: Column, given: str | None) -> None:
    """Set the voltages' unit and decimal mark, or refuse them if their unit is in doubt."""
    usual = "" if drive.says("other-volts") else "V"
    drive.unit = unit_named(given or drive.unit.name or usual)
    if drive.unit.quantity != "voltage":
        hint = "Give --volts-unit, or pick another with --volts-column."
        raise InputError(f"{drive.name} is in no known unit of voltage.", hint)
    if not (given or drive.unit.is_peak_to_peak):
        hint = "Give --volts-unit Vpp, or --volts-unit V for amplitudes."
        table.check_remarks("peak-to-peak", "the voltages are peak to peak", hint)

    # If no cell has shown the decimal mark, the unit does, as no panel takes 1500 V or 1.5 mV:
    #     `1,500` in V     is 1.5, so the mark that is seen is the decimal one
    #     `1,500` in mV    is 1500, so the decimal mark is the other
    seen, other = (",", ".") if any("," in cell for cell in drive.cells) else (".", ",")
    drive.mark = drive.mark or (seen if drive.unit.name in ("V", "Vpp") else other)


def _settle_light(table: Table, light: Column, given: str | None) -> None:
    """Set the light's unit, or refuse what seems to be its logarithm, but does not say which."""
    if given:
        light.unit = unit_named(given)
    elif light.unit.quantity != "logarithm":
        hint = "Pick another with --light-column, or give --light-unit."
        if sweeps.lies_below_zero(light.values) or light.says("loss", "not-linear"):
            raise InputError(f"{light.name} seems not to be linear in the light.", hint)
        if not light.unit:  # a title may give it one
            table.check_remarks("logarithmic-unit", "the light is a logarithm", hint)


def _read_points(table: Table, drive: Column, light: Column, ends: list[float]) -> sweeps.Points:
    """The points whose voltages lie between the lower and the upper of the `ends`."""
    points: sweeps.Points = {}
    for row in table.rows:
        if not (row[drive.index] or row[light.index]):
            table.block.left_out["no reading"].append(row.number)
        elif ends[0] <= (volts := round(table.read(row, drive), 9)) <= ends[1]:
            points[row.number] = volts, _linear(table.read(row, light), light)
        else:
            table.block.left_out["outside the range of voltages"].append(row.number)
    return points


def _linear(reading: float, light: Column) -> float:
    """The light in a reading. For dB and the like, `Column.read` gives the light's log10.

    A loss is written as a positive number, and means less light.
    """
    if light.unit.quantity != "logarithm":
        return reading
    is_loss = light.says("loss") and min(light.values, default=0) >= 0
    return 10 ** (-abs(reading) if is_loss else min(reading, 16))  # more could overflow


def _check_no_data(table: Table, light: Column, points: sweeps.Points) -> None:
    """Refuse a reading such as -999. At an end of the sweep, it would pass for black or white."""
    far = sweeps.far_from_the_rest(points)
    for row in table.rows:
        if row.number in far and says(cell := row[light.index], "no-data"):
            message = f"{cell!r} is far from every other reading, so it may stand for no data."
            raise row.error(message, "Remove the row, or leave it out with --from or --to.")


def _check_repeats(table: Table, points: sweeps.Points) -> list[str]:
    """Refuse sweeps that differ: they may be two panels, and an average would describe neither.

    Returns:
        A note, if any were averaged.

    Raises:
        InputError: They are over 5% of the range apart, or 1% if they are a separate table.
    """
    repeats, apart = sweeps.compare_sweeps(points)
    if len(repeats) < 2:
        return ["a repeated reading was averaged."] if repeats else []
    # A separate table has all of the repeats together, and some other row between it and the first.
    is_separate = _is_unbroken(repeats) and not _is_unbroken([row.number for row in table.rows])
    if apart > (0.01 if is_separate else 0.05):
        message = f"{row_names(repeats, table.across)} give a second curve, {apart:.0%} away."
        raise InputError(message, "Keep one in the file, or pick one with --rows.")
    return [f"runs up to {apart:.1%} apart were averaged."]


def _is_unbroken(numbers: list[int]) -> bool:
    """Whether rising numbers have no gaps."""
    return numbers[-1] - numbers[0] + 1 == len(numbers)
