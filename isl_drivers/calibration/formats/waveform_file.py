"""Reads a capture of light against time: an oscilloscope's table, or a WAV file."""

from isl_drivers.errors import InputError
from isl_drivers.files import StrPath, opened, read_rest
from isl_drivers.messages import check_option, located

from ..analysis.capture import LEAST_PCM_DC, check_against_clock, from_pcm, to_waveform
from ..analysis.flicker import Waveform
from ..source import OnSource, Source, UsedColumn
from ._capture_samples import MOST_WHOLE, read_opening, read_samples
from ._capture_times import counts_samples, stated_rate, unit_of_times
from ._cells import Unit, says, unit_in
from ._wav import WAV_STARTS, read_wav
from .tables import INSPECTED, TIME_UNITS, Choice, Column, Options, Table, prefer

_Columns = tuple[Column | None, Column]  # the times, if any, and the light


def read_waveform(
    path: StrPath,
    *,
    time_column: Choice = None,
    light_column: Choice = None,
    time_unit: str | None = None,
    rate: float | None = None,
    dark: float = 0.0,
    sheet: str | None = None,
    rows: str | None = None,
    decimal: str | None = None,
    on_source: OnSource | None = None,
) -> Waveform:
    """Read light against time from a text, xlsx or WAV file, ready for `analyse_flicker`.

    A signal that lies below its dark level is taken to come from an inverting amplifier, and is
    turned over. One that swings well to both sides of it, or a WAV recording that is centred on
    zero, has lost its DC level, so `has_dc` is False in the result.

    The file is read once, so it may be a pipe. Over 1,100,000 samples are averaged down to fewer
    than that. Every row is checked first.

    Args:
        time_column: The column of times, by its number from 1, its heading, or a word of its
            heading.
        light_column: The column of light, given in the same way. In a WAV file it is the number of
            a channel, from 1.
        time_unit: "s", "ms", "us" or "ns", in place of the heading's unit. With neither, times are
            in seconds.
        rate: Samples per second, in place of the times or the rate that a table has. A WAV file
            keeps its own.
        dark: The signal with no light, which is subtracted from every sample. It is in volts for a
            column of voltages, and a fraction of full scale for a WAV file.
        sheet: The name of the sheet, in a workbook with several tables.
        rows: The rows that hold the samples, such as "14-2000", "14-" or "-2000". In a WAV file,
            each sample counts as a row.
        decimal: "point" or "comma", for numbers such as 1,038 that could be read either way.
        on_source: Called with a `Source` that says what was used and what was left out.

    Raises:
        InputError: The file cannot be read, is ambiguous, or has samples that are out of range.
        HardwareError: NumPy is missing, or SciPy for a WAV file.
    """
    check_option("time unit", time_unit, TIME_UNITS)
    options = Options(sheet, rows, decimal)
    with located(path), opened(path) as file:
        if file.peek().startswith(WAV_STARTS):
            rate, codes = read_wav(read_rest(file, MOST_WHOLE), light_column)
            waveform = to_waveform(from_pcm(codes, options.rows), rate, dark, "", LEAST_PCM_DC)
            described = f"shares of full scale, at {rate} Hz"
            used = (UsedColumn("light", int(light_column or 1), "", described),)
            source = Source(file.name, sheet=None, across=False, columns=used, left_out=())
        else:
            table, rest = read_opening(file, options)
            _drop_misplaced_headings(table)
            time, light = _find_columns(table, time_column, light_column, rate is not None)
            light.unit = _unit_of_light(table, light)
            if time:
                time.unit = unit_of_times(table, time, time_unit)
            elif rate is None:
                rate = stated_rate(table, light)
                check_against_clock(rate, (column.cells for column in table.columns))

            roles = {time: "time", light: "light"} if time else {light: "light"}
            unit = "V" if light.unit.quantity == "voltage" else ""
            waveform = to_waveform(read_samples(table, list(roles), rest), rate, dark, unit)
            light.read_in = {_described(light, rate)}
            source = table.source(path, roles)
    if on_source:
        on_source(source)
    return waveform


def _drop_misplaced_headings(table: Table) -> None:
    """A Hioki writes `SIGNAL,Time,CH1` over rows of two cells, which puts `Time` over the light."""
    if any(c.index == 1 and c.heading.lower() == "time" and _wanders(c) for c in table.columns):
        for column in table.columns:
            column.heading, column.name = "", f"column {column.index + 1}"


def _find_columns(table: Table, time_pick: Choice, light_pick: Choice, rated: bool) -> _Columns:
    """The times, if there are any, and the light.

    Args:
        time_pick, light_pick: The user's --time-column and --light-column.
        rated: Whether the user gave --rate, which takes the place of any times.
    """
    # A column with only a few numbers holds the instrument's settings.
    full = [c for c in table.columns if len(c.values) > min(len(table.rows), INSPECTED) / 2]

    # Real times go before the samples' numbers.
    timing = _could_be_times(full, taken=set(table.matching(light_pick)))
    time = None
    if (timing or time_pick) and not rated:
        time = table.choose("time", time_pick, prefer(timing, lambda c: not counts_samples(c)))

    # Among the other columns, one that is headed like a signal goes first.
    others = [c for c in full if c is not time and c not in timing and not counts_samples(c)]
    return time, table.choose("light", light_pick, prefer(others, lambda c: c.says("signal")))


def _could_be_times(columns: list[Column], taken: set[Column]) -> list[Column]:
    """The columns that could tell when a sample was taken, by its time or by its number.

    They are those that are headed so, or else the first of several, if it rises and is no voltage.
    """
    steady = [column for column in columns if column not in taken and not _wanders(column)]
    headed = [c for c in steady if c.says("time")]
    rising = [c for c in steady if max(c.values) > c.values[0] and c.unit.quantity != "voltage"]
    return headed or ([columns[0]] if len(columns) > 1 and columns[0] in rising else [])


def _wanders(column: Column) -> bool:
    """Whether a column falls at one row in ten, as times do not, even in several sweeps."""
    return sum(step < 0 for step in column.steps) >= len(column.values) / 10


def _unit_of_light(table: Table, light: Column) -> Unit:
    """The unit in the light's heading or its cells, or else mV or dB if a setting says so.

    `Vertical Units,mV`     counts
    `Light (mV)`            counts too, if `Logging started` under it has passed for the heading
    `Vertical Units,V`      does not: the volts may be the screen's, and the samples ADC codes

    A unit that no light is in, such as ms, is passed over.
    """
    remarks = [row for row in table.remarks if says(row.text, "signal-unit")]
    stated = [unit_in(row[light.index]) or unit_in(row.text) for row in remarks]
    units = [light.unit, *(u for u in stated if u.name in ("mV", "uV", "dB", "dBV"))]
    unit = next((unit for unit in units if unit.quantity not in ("", "time", "condition")), Unit())
    if unit.quantity == "logarithm":
        message = f"the light is in {unit.name}, which does not keep a sample's sign."
        raise InputError(message, "Export the waveform on a linear scale, and not as a spectrum.")
    return unit


def _described(light: Column, rate: float | None) -> str:
    """What the `Source` says that the light is in, with anything that was assumed."""
    name = light.unit.name
    if not name and max(light.values, default=0) < 0:
        name = "negative numbers, taken as inverted light and not dB"
    return f"{name or 'its own units'}, at {rate:.10g} Hz" if rate else name
