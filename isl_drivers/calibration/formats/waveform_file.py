"""Reads a capture of light against time: an oscilloscope's table, or a WAV file."""

import math
import os
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from itertools import chain
from typing import cast

from isl_drivers.errors import InputError, MeterError
from isl_drivers.files import StrPath
from isl_drivers.messages import located

from ..analysis.averaging import Averager, Extremes
from ..analysis.flicker import LONGEST_S, CheckedWaveform, Waveform
from ..extras import Array, np
from ._capture_layout import find_columns, find_samples
from ._capture_samples import SampleReader
from ._capture_settings import Settings
from ._capture_times import TIME_UNITS, rate_of_rounded, rate_without_times, unit_of_times
from ._wav import Recording
from .tables import (
    DECIMAL_MARKS,
    ColumnChoice,
    Quantity,
    Source,
    TableStream,
    UsedColumn,
    check_option,
    join_chunks,
)

__all__ = ["TIME_UNITS", "read_waveform"]

_MOST_BYTES = 10_000_000_000  # only so that an endless pipe ends
_CHUNK_BYTES = 1 << 18  # small enough to stay in the processor's cache
_MOST_SAMPLES = 1_100_000  # that are kept; more are averaged down
_LEAST_WAV_DC = 0.02  # of full scale; a smaller mean may be just the sound card's own offset
_Floats = Sequence[float]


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

    The file is read once, so it may be a pipe. Over 1,100,000 samples are averaged down to fewer
    than that, and only their first 12 s or more are kept. Every row is still checked.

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
        rows: The rows that hold the samples, such as "14-2000", "14-" or "-2000".
        decimal: "point" or "comma", for numbers such as 1,038 that could be read either way.
        on_source: Called with a `Source` that says what was used and what was left out.

    Raises:
        InputError: The file cannot be read, is ambiguous, or has samples that are out of range.
        HardwareError: NumPy is missing, or SciPy for a WAV file.
    """
    check_option("time unit", time_unit, TIME_UNITS)
    check_option("decimal mark", decimal, DECIMAL_MARKS)
    if rate is not None and not 0 < rate < math.inf:
        raise InputError("the sample rate must be above zero.")
    with located(os.fspath(path)), closing(_chunks(path)) as rest:
        first = next(rest, b"")
        chunks = chain([first], rest)
        if first[8:12] == b"WAVE":
            recording = Recording(join_chunks(chunks), light_column)
            waveform, source = _from_wav(path, recording, dark)
        else:
            stream = TableStream(chunks, sheet, rows, decimal)
            try:
                waveform, source = _from_table(
                    path, stream, time_column, light_column, time_unit, rate, dark
                )
            except InputError as error:
                if decimal is None and stream.may_be_one_column:
                    error.hint += " If each row is one number, give --decimal comma."
                raise
    if on_source:
        on_source(source)
    return waveform


def _chunks(path: StrPath) -> Generator[bytes, None, None]:
    try:
        with open(path, "rb") as file:
            for _ in range(_MOST_BYTES // _CHUNK_BYTES + 2):
                if not (chunk := file.read(_CHUNK_BYTES)):
                    return
                yield chunk
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}.", "Check the path.") from error
    raise InputError(f"the file is over {_MOST_BYTES / 1e9:g} GB.", "Pick a part with --rows.")


class _Collector:
    """Gathers samples into a waveform, and checks each one before it is averaged.

    Args:
        rate: Samples per second, for samples that come with no times.

    Attributes:
        fault: Why the samples cannot give flicker, once that is known.
    """

    def __init__(self, rate: float | None) -> None:
        self._rate = rate or 1.0
        self._averager = Averager(_MOST_SAMPLES, 1.2 * LONGEST_S)
        self._count = 0
        self._start, self._latest = 0.0, -math.inf
        self.extremes = Extremes()  # of the samples that the analysis will use
        self.fault: MeterError | None = None

    def add(self, values: Array, times: Array | None = None) -> None:
        """Take the next samples. Without `times`, they follow on at the rate."""
        if times is None:
            times = np.arange(self._count, self._count + len(values)) / self._rate
        if not self._count:
            self._start = times[0]
        self._count += len(values)
        self.extremes.add(values[times <= self._start + LONGEST_S])
        self._averager.add(times, values)

    def check_order(self, times: Array, rows: Sequence[int]) -> None:
        """Note the first of the file's `rows` at which the time falls."""
        falls = np.flatnonzero(np.diff(times, prepend=self._latest) < 0)
        self._latest = times[-1]
        if len(falls) and not self.fault:
            self.fault = MeterError(
                f"row {rows[falls[0]]}: the times do not rise.",
                "Check which column is the time, or pick one sweep with --rows.",
            )

    def samples(self) -> tuple[Array, Array]:
        """The times and the values that were kept."""
        if not self._count:
            raise InputError("there are no samples in it.", "Check the columns and the rows.")
        times, values = self._averager.samples()
        return times, values

    def left_out(self, times: Array) -> tuple[str, ...]:
        """What to say in the `Source`, if the capture was cut short at the end of `times`."""
        note = f"the samples after the first {times[-1] - times[0]:.3g} s"
        return (note,) if self._averager.is_full else ()

    def waveform(
        self, times: Array, values: Array, dark: float, unit: str, has_dc: bool
    ) -> Waveform:
        """Subtract the dark level, and turn an inverted signal over."""
        values = values - dark
        low, high = np.percentile(values, [5, 95])
        if inverted := bool(high < 0):
            values, low = -values, -high
        has_dc = has_dc and bool(low > -0.25 * values.mean())
        waveform = CheckedWaveform(cast(_Floats, times), cast(_Floats, values), unit, has_dc)
        waveform.fault = self.fault or self.extremes.clipping(dark, inverted)
        waveform.is_checked = True
        return waveform


def _from_table(
    path: StrPath,
    stream: TableStream,
    time_choice: ColumnChoice | None,
    light_choice: ColumnChoice | None,
    time_unit: str | None,
    given_rate: float | None,
    dark: float,
) -> tuple[Waveform, Source]:
    table, kind = find_samples(stream)
    settings = Settings(table)
    columns = find_columns(
        table, time_choice, light_choice, has_rate=bool(given_rate), is_whole=stream.is_whole
    )
    time, light, _ = columns
    unit = light.heading.unit or table.unit_in_cells(light)
    if unit and unit.quantity is Quantity.TIME:  # from a setting that passed for the heading
        unit = None
    if unit.quantity is Quantity.LOGARITHM if unit else settings.says_decibels:
        raise InputError(
            f"the light is in {unit.name if unit else 'dB'}, which does not keep a sample's sign.",
            "Export the waveform on a linear scale, and not as a spectrum.",
        )
    rate = None if time else given_rate or rate_without_times(table, columns, settings)
    step = unit_of_times(table, time, settings, time_unit) if time else None

    collector = _Collector(rate)
    units = [step, unit] if time else [unit]
    for rows, numbers in SampleReader(stream, table, kind, columns, units):
        if time:
            collector.check_order(numbers[0], rows)
        collector.add(numbers[-1], numbers[0] if time else None)
    times, values = collector.samples()
    if collector.extremes.levels == {0, 1}:
        hint = "Capture the sensor on an analogue channel."
        raise InputError(f"{table.names(light)} holds logic levels, only 0 and 1.", hint)

    if time:
        time_name = step.name if step else "s"
        try:
            if not collector.fault and (even := rate_of_rounded(times)):
                times = times[0] + np.arange(len(times)) / even
                time_name += ", rounded, so evenly spaced"
        except MeterError as error:  # the mean light needs no times
            collector.fault = error
        table.mark_used(time, "time", time_name)
    light_name = unit.name if unit else ""
    if not unit and values.max() < dark:
        light_name = "negative numbers, taken as inverted light and not dB"
    if not (time or given_rate):
        light_name = f"{light_name or 'its own units'}, at the stated {rate:.10g} Hz"
    table.mark_used(light, "light", light_name)
    table.left_out += collector.left_out(times)
    is_voltage = unit and unit.quantity is Quantity.VOLTAGE
    waveform = collector.waveform(times, values, dark, "V" if is_voltage else "", True)
    return waveform, table.source(path)


def _from_wav(path: StrPath, recording: Recording, dark: float) -> tuple[Waveform, Source]:
    collector = _Collector(recording.rate)
    for block in recording.blocks():
        collector.add(block)
    times, values = collector.samples()
    unit = f"shares of full scale, at {recording.rate} Hz"
    used = UsedColumn("light", recording.channel, "", unit)
    source = Source(os.fspath(path), None, False, (used,), collector.left_out(times))
    has_dc = bool(abs(values.mean()) > _LEAST_WAV_DC)
    return collector.waveform(times, values, dark, "", has_dc), source
