"""Reads a capture of light against time: an oscilloscope's table, or a WAV file."""

import io
import os
import warnings
from array import array
from collections.abc import Callable, Sequence
from itertools import pairwise

from isl_drivers.errors import InputError
from isl_drivers.files import StrPath, read_bytes
from isl_drivers.messages import EXTRA, located, require

from ..analysis.flicker import Waveform
from ..extras import np
from .tables import (
    DECIMAL_MARKS,
    Column,
    ColumnChoice,
    Heading,
    Quantity,
    Row,
    Source,
    Table,
    TableKind,
    Unit,
    UsedColumn,
    Vocabulary,
    check_option,
    count_numbers,
    is_number,
    read_number,
    read_table,
    unit_named,
)

TIME_UNITS = ("s", "ms", "us", "ns")

_MOST_BYTES, _MOST_ROWS = 50_000_000, 1_100_000
_OUT_OF_RANGE = 1e30  # an oscilloscope writes about 9.9E37 for a sample that is off its scale
_LEAST_WAV_DC = 0.02  # of full scale; a smaller mean may be just the sound card's own offset
_TIME_OPTION, _LIGHT_OPTION = "--time-column", "--light-column"
_TIME = Vocabulary("time* t x second* zeit temps tiempo 时间 時間")
_SIGNAL = Vocabulary("ch* volt* signal light lum* lv ampl* value photo*")
_INCREMENT = Vocabulary("increment")


def read_waveform(
    path: StrPath,
    *,
    time_column: ColumnChoice | None = None,
    light_column: ColumnChoice | None = None,
    time_unit: str | None = None,
    rate: float | None = None,
    dark: float = 0.0,
    sheet: str | None = None,
    rows: str | None = None,
    decimal: str | None = None,
    on_source: Callable[[Source], object] | None = None,
) -> Waveform:
    """Read light against time from a text, xlsx or WAV file, ready for `analyse_flicker`.

    A signal that lies below its dark level is taken to come from an inverting amplifier, and is
    turned over. One that swings well to both sides of it, or a WAV recording that is centred on
    zero, has lost its DC level, so `has_dc` is False in the result.

    Args:
        time_column: The column of times, by its number from 1, its heading, or a word of its
            heading.
        light_column: The column of light, given in the same way. In a WAV file it is the number of
            a channel, from 1.
        time_unit: "s", "ms", "us" or "ns", in place of the heading's unit. With neither, times are
            in seconds.
        rate: Samples per second, in place of a column of times. A WAV file has its own rate.
        dark: The signal with no light, which is subtracted from every sample. It is in volts for a
            column of voltages, and a fraction of full scale for a WAV file.
        sheet: The name of the sheet, in a workbook with several tables.
        rows: The rows that hold the samples, such as "14-2000", "14-" or "-2000".
        decimal: "point" or "comma", for numbers such as 1,038 that could be read either way.
        on_source: Called with a `Source` that says what was used and what was left out.

    Raises:
        InputError: The file cannot be read, is ambiguous, or has samples that are out of range.
        HardwareError: NumPy is missing, or SciPy for a WAV file.
    """
    check_option("time unit", time_unit, TIME_UNITS)
    check_option("decimal mark", decimal, DECIMAL_MARKS)
    if rate is not None and not rate > 0:
        raise InputError("the sample rate must be above zero.")
    with located(os.fspath(path)):
        data = read_bytes(path, most=_MOST_BYTES)
        if data[8:12] == b"WAVE":
            waveform, source = _from_wav(path, data, light_column)
        else:
            table = read_table(path, _table_kind(1 if rate else 2), sheet, rows, decimal)
            time, light = _find_columns(table, time_column, light_column, rate)
            waveform = _from_table(table, time, light, time_unit, rate)
            source = table.source(path)
    if on_source:
        on_source(source)
    values = np.asarray(waveform.values) - dark
    if np.percentile(values, 95) < 0:
        values = -values
    has_dc = waveform.has_dc and np.percentile(values, 5) > -0.25 * values.mean()
    return waveform._replace(values=values, has_dc=bool(has_dc))


def _table_kind(columns: int) -> TableKind:
    """How to recognise a table of samples that has at least this many numeric columns."""

    def is_header(row: Row) -> bool:
        return not count_numbers(row) and any(_is_time(Heading.of(cell)) for cell in row.cells)

    def is_data(row: Row) -> bool:
        # An oscilloscope's settings may stand on the left of the samples, or on their right.
        ends_in_numbers = len(row.cells) >= columns and all(map(is_number, row.cells[-columns:]))
        return ends_in_numbers or (is_number(row.cell(0)) and count_numbers(row) >= columns)

    hint = "It needs a column of times and one of light. With no times, give --rate."
    return TableKind(
        "waveform", hint, is_header, is_data, most_bytes=_MOST_BYTES, most_rows=_MOST_ROWS
    )


def _is_time(heading: Heading) -> bool:
    return heading.quantity is Quantity.TIME or heading.says(_TIME)


def _find_columns(
    table: Table,
    time_choice: ColumnChoice | None,
    light_choice: ColumnChoice | None,
    rate: float | None,
) -> tuple[Column | None, Column]:
    """Choose the time column and the light column. With a `rate`, the time column is None."""
    has_increment = table.header and any(map(_INCREMENT.found_in, table.header.cells))
    if has_increment and not is_number(table.rows[0].cell(0)):
        del table.rows[0]  # this row holds the spacing of the samples, and is not a sample
    # A column with only a few numbers holds the instrument's settings.
    full = [c for c in table.columns if c.is_numeric and 2 * len(c.cells) > len(table.rows)]
    light = table.pick(light_choice, _LIGHT_OPTION)
    time = table.pick(time_choice, _TIME_OPTION)
    if not (time or rate):
        time = _time_column(table, [column for column in full if column is not light])
    light = light or _light_column(table, [column for column in full if column is not time])
    if light is time:
        raise table.ambiguous("the light", full, _LIGHT_OPTION)
    return None if rate else time, light


def _time_column(table: Table, columns: list[Column]) -> Column:
    """The column headed as a time, or else the one that rises. Times win over sample numbers."""
    found = [c for c in columns if _is_time(c.heading)] or list(filter(_rises, columns))
    found = [column for column in found if not _is_sample_number(column)] or found
    if len(found) != 1:
        error = table.ambiguous("the time", found, _TIME_OPTION)
        error.hint += " With no times, give --rate."
        raise error
    return found[0]


def _light_column(table: Table, columns: list[Column]) -> Column:
    """The only column that could not be a time, or else the only one headed as a signal."""
    others = [column for column in columns if not (_is_time(column.heading) or _rises(column))]
    found = [column for column in others if column.heading.says(_SIGNAL)] or others
    if len(found) != 1:
        raise table.ambiguous("the light", others, _LIGHT_OPTION)
    return found[0]


def _rises(column: Column) -> bool:
    values = column.sample_values
    return len(values) > 1 and values == sorted(values) and values[0] < values[-1]


def _is_sample_number(column: Column) -> bool:
    """Whether a column starts with whole numbers that count up in ones."""
    first = column.cells[:3]
    return all(map(str.isdecimal, first)) and int(first[-1]) - int(first[0]) == len(first) - 1


def _from_table(
    table: Table, time: Column | None, light: Column, time_unit: str | None, rate: float | None
) -> Waveform:
    """Read the samples. Their times come from the `time` column, or else from `rate`."""
    rows = _sample_rows(table, time, light)
    table.check_aligned(rows, [time, light] if time else [light])
    if time:
        times = _read_times(table, time, rows, time_unit)
    else:
        times = array("d", (index / (rate or 1) for index in range(len(rows))))
    numbers = table.numbers(light, rows)
    unit = light.heading.unit or next(filter(None, numbers.units), None)
    if unit and unit.quantity is Quantity.LOGARITHM:
        raise InputError(f"the light is in {unit.name}.", "Export the waveform, not a spectrum.")
    for row, number in zip(rows, numbers.values, strict=True):
        if abs(number) > _OUT_OF_RANGE:
            raise _out_of_range(table, row)
    table.mark_used(light, "light", unit.name if unit else "")
    is_voltage = unit and unit.quantity is Quantity.VOLTAGE
    return Waveform(times, numbers.scaled(unit), "V" if is_voltage else "")


def _sample_rows(table: Table, time: Column | None, light: Column) -> list[Row]:
    """The rows that hold a sample.

    Text in place of a sample, such as `∞`, means that it was off the scale. That is refused, as
    skipping it would flatten the wave.
    """
    rows, with_text = list[Row](), list[Row]()
    for row in table.rows:
        if (cell := row.cell(light.index)) and (not time or is_number(row.cell(time.index))):
            (rows if is_number(cell) else with_text).append(row)
    for row in with_text:
        # With no times, text above or below all the samples may be just a caption.
        if time or (rows and rows[0].number < row.number < rows[-1].number):
            raise _out_of_range(table, row)
    table.leave_out([row for row in table.rows if not row.cell(light.index)], "no sample")
    return rows


def _out_of_range(table: Table, row: Row) -> InputError:
    return InputError(
        f"{table.place(row)} has no value for the light, so the record may be clipped.",
        "Widen the range of the input, or pick a part with --rows.",
    )


def _read_times(table: Table, time: Column, rows: list[Row], given: str | None) -> Sequence[float]:
    """The time of each row, in seconds. `given` is the unit that the user gave."""
    numbers = table.numbers(time, rows)
    unit = unit_named(given or "")
    if unit is None and time.heading.quantity is Quantity.TIME:
        unit = time.heading.unit
    if unit is None and _is_sample_number(time) and not any(numbers.units):
        step = _sample_interval(table)
        unit = Unit(f"steps of {step:g} s", Quantity.TIME, step)
    table.mark_used(time, "time", unit.name if unit else "s")
    return numbers.scaled(unit)


def _sample_interval(table: Table) -> float:
    """The seconds between numbered samples, which some oscilloscopes put under `Increment`."""
    for row, below in pairwise(table.grid.rows[:5]):
        for index, cell in row.items():
            if _INCREMENT.found_in(cell) and is_number(below.cell(index)):
                return read_number(below.cell(index), table.given_mark or ".")[0]
    raise InputError(
        "the samples are numbered, and have no times.",
        "Give --rate, or --time-unit if the numbers are times.",
    )


def _from_wav(path: StrPath, data: bytes, choice: ColumnChoice | None) -> tuple[Waveform, Source]:
    """Read one channel of a WAV file, as fractions of full scale.

    A channel must be chosen, unless there is only one or they are all the same.
    """
    wavfile = require("scipy.io.wavfile", EXTRA)
    try:
        with warnings.catch_warnings(action="ignore"):  # about chunks that hold no sound
            rate, samples = wavfile.read(io.BytesIO(data))
        channels = np.atleast_2d(samples.T).astype(float)
        times = np.arange(len(samples)) * (1 / rate)
    except Exception as error:  # a damaged header fails in many ways
        message = f"cannot read the WAV file: {error}."
        raise InputError(message, "Save it as plain PCM or floating point.") from None
    if not samples.size or not np.isfinite(channels).all():
        raise InputError("the recording is empty or damaged.", "Record it again.")
    if samples.dtype.kind != "f":
        full_scale = 2 ** (8 * samples.dtype.itemsize - 1)
        zero = full_scale if samples.dtype.kind == "u" else 0
        channels = (channels - zero) / full_scale
        at_the_limit = abs(channels) >= 0.9999 - 1 / full_scale
        if at_the_limit.mean() > 0.001:
            raise InputError("the recording is clipped.", "Lower the input's gain.")
    numbers = [str(number) for number in range(1, len(channels) + 1)]
    if str(choice) not in numbers and (choice is not None or (channels != channels[0]).any()):
        hint = f"Give {_LIGHT_OPTION} {' or '.join(numbers)}."
        raise InputError("cannot tell which channel is the light.", hint)
    number = int(choice or 1)
    values = channels[number - 1]
    used = UsedColumn("light", number, "", f"shares of full scale, at {rate} Hz")
    source = Source(os.fspath(path), None, False, (used,), ())
    return Waveform(times, values, "", abs(values.mean()) > _LEAST_WAV_DC), source
