"""Records of light: an oscilloscope's table, or a WAV file."""

import io
import os
import warnings
from array import array
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from isl_drivers.calibration.analysis.flicker import Waveform
from isl_drivers.calibration.meters.replies import OVERLOAD
from isl_drivers.errors import InputError
from isl_drivers.files import StrPath, read_bytes
from isl_drivers.messages import EXTRA, located, require, unknown

from .tables import (
    DECIMAL_MARKS,
    Column,
    ColumnChoice,
    Heading,
    Limits,
    Quantity,
    Row,
    Source,
    Table,
    TableKind,
    Unit,
    UsedColumn,
    Vocabulary,
    count_numbers,
    is_number,
    read_number,
    read_table,
    unit_named,
)

TIME_UNITS = ("s", "ms", "us", "ns")

_LIMITS = Limits(bytes=50_000_000, rows=1_100_000)
_TIME = Vocabulary("time* t x second* zeit temps tiempo 时间 時間")
_SIGNAL = Vocabulary("ch* volt* signal light lum* lv ampl* value photo*")
_INCREMENT = Vocabulary("increment")
_LEAST_WAV_DC = 0.02  # of full scale; a sound card's own offset is less


def _is_header(row: Row) -> bool:
    headings = [Heading.of(cell) for cell in row.cells if not is_number(cell)]
    return len(headings) == len(row.cells) and any(map(_is_time, headings))


def _is_time(heading: Heading) -> bool:
    return heading.quantity is Quantity.TIME or heading.says(_TIME)


def _kind(columns: int) -> TableKind:
    def is_data(row: Row) -> bool:
        return len(row.cells) >= columns and all(map(is_number, row.cells[-columns:]))

    def has_numbers(row: Row) -> bool:
        return is_data(row) or (is_number(row.cell(0)) and count_numbers(row) >= columns)

    return TableKind(_is_header, has_numbers, lambda rows: [], limits=_LIMITS)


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
    """`rate`, in samples a second, stands in for a column of times. `dark` is taken off.

    The other options are as for `read_vt`. In a WAV file, `light_column` is a channel from 1.
    """
    for what, word, known in (
        ("time unit", time_unit, TIME_UNITS),
        ("decimal mark", decimal, tuple(DECIMAL_MARKS)),
    ):
        if word not in (None, *known):
            raise unknown(what, word, known)
    if rate is not None and not rate > 0:
        raise InputError("the sample rate must be above zero.")
    np, name = require("numpy", EXTRA), os.fspath(path)
    with located(name):
        data = read_bytes(path, most=_LIMITS.bytes)
        if data[8:12] == b"WAVE":
            waveform, source = _from_wav(np, name, data, light_column)
        else:
            table = read_table(path, _kind(1 if rate else 2), sheet=sheet, rows=rows)
            if table is None:
                raise InputError(
                    "there is no waveform in it.",
                    "It needs a column of times and one of light. With no times, give --rate.",
                )
            reader = _TableReader(table, DECIMAL_MARKS.get(decimal or "", ""))
            waveform = reader.read(time_column, light_column, time_unit, rate)
            source = table.source(name, reader.used)
    if on_source:
        on_source(source)
    values = np.asarray(waveform.values) - dark
    if np.percentile(values, 95) < 0:  # an inverting amplifier's
        values = -values
    has_dc = waveform.has_dc and np.percentile(values, 5) > -0.25 * values.mean()
    return waveform._replace(values=values, has_dc=bool(has_dc))


class _TableReader:
    def __init__(self, table: Table, mark: str) -> None:
        self._table, self._mark = table, mark
        has_increment = table.header and any(map(_INCREMENT.found_in, table.header.cells))
        if has_increment and not is_number(table.rows[0].cell(0)):
            del table.rows[0]  # it holds the spacing of the samples, and is not one
        # A few numbers beside the samples are the instrument's settings.
        self._full = [
            c for c in table.columns if c.is_numeric and 2 * len(c.cells) > len(table.rows)
        ]
        self.used: list[UsedColumn] = []

    def read(
        self,
        time_choice: ColumnChoice | None,
        light_choice: ColumnChoice | None,
        time_unit: str | None,
        rate: float | None,
    ) -> Waveform:
        table = self._table
        light = None if light_choice is None else table.pick(light_choice, "--light-column")
        time = None if time_choice is None else table.pick(time_choice, "--time-column")
        if time is None and rate is None:
            time = self._time_column([each for each in self._full if each is not light])
        light = light or self._light_column([each for each in self._full if each is not time])
        if light is time:
            raise table.undecided("the light", self._full, "--light-column")
        needed = [light] if rate or not time else [time, light]
        rows = self._samples(light, needed[:-1])
        table.leave_out([row for row in table.rows if not row.cell(light.index)], "no sample")
        table.check_aligned(rows, needed)
        if rate or not time:
            times: Sequence[float] = array("d", (n / (rate or 1) for n in range(len(rows))))
        else:
            times = self._times(time, rows, time_unit)
        numbers, units = table.numbers(light, rows, self._mark)
        unit = light.heading.unit or next(filter(None, units), None)
        if unit and unit.quantity is Quantity.LOGARITHM:
            raise InputError(
                f"the light is in {unit.name}.", "Export the waveform, not a spectrum."
            )
        for row, number in zip(rows, numbers, strict=True):
            if abs(number) > OVERLOAD:
                raise _over_range(table, row)
        values = _scaled(numbers, units, unit)
        self.used.append(light.used_as("light", unit.name if unit else ""))
        return Waveform(times, values, "V" if unit and unit.quantity is Quantity.VOLTAGE else "")

    def _samples(self, light: Column, times: list[Column]) -> list[Row]:
        """To pass over a sample that is off the scale would flatten the wave."""
        rows, others = list[Row](), list[Row]()
        for row in self._table.rows:
            if (cell := row.cell(light.index)) and all(is_number(row.cell(c.index)) for c in times):
                (rows if is_number(cell) else others).append(row)
        for row in others:  # with no times, a caption above or below looks the same
            if times or (rows and rows[0].number < row.number < rows[-1].number):
                raise _over_range(self._table, row)
        return rows

    def _time_column(self, columns: list[Column]) -> Column:
        named = [each for each in columns if _is_time(each.heading)]
        found = named or [each for each in columns if _rises(each)]
        found = [each for each in found if not _counts(each)] or found
        if len(found) != 1:
            error = self._table.undecided("the time", found, "--time-column")
            error.hint += " With no times, give --rate."
            raise error
        return found[0]

    def _light_column(self, columns: list[Column]) -> Column:
        others = [each for each in columns if not (_is_time(each.heading) or _rises(each))]
        named = [each for each in others if each.heading.says(_SIGNAL)]
        if len(others) != 1 and len(named) != 1:
            raise self._table.undecided("the light", others, "--light-column")
        return (named or others)[0]

    def _times(self, column: Column, rows: list[Row], unit_name: str | None) -> Sequence[float]:
        numbers, units = self._table.numbers(column, rows, self._mark)
        unit = unit_named(unit_name) if unit_name else None
        if unit is None and column.heading.quantity is Quantity.TIME:
            unit = column.heading.unit
        if unit is None and _counts(column) and not any(units):
            step = self._increment()
            self.used.append(column.used_as("time", f"steps of {step:g} s"))
            return array("d", (number * step for number in numbers))
        self.used.append(column.used_as("time", unit.name if unit else "s"))
        return _scaled(numbers, units, unit)

    def _increment(self) -> float:
        """Some oscilloscopes number the samples, and put their spacing under `Increment`."""
        above = self._table.grid.rows[:5]
        for row, below in pairwise(above):
            for index, cell in row.items():
                if _INCREMENT.found_in(cell) and is_number(below.cell(index)):
                    return read_number(below.cell(index), self._mark or ".")[0]
        raise InputError(
            "the samples are numbered, and have no times.",
            "Give --rate, or --time-unit if the numbers are times.",
        )


def _over_range(table: Table, row: Row) -> InputError:
    return InputError(
        f"{table.place(row)} has no value for the light, so the record may be clipped.",
        "Widen the range of the input, or pick a part with --rows.",
    )


def _scaled(
    numbers: Sequence[float], own: Sequence[Unit | None], unit: Unit | None
) -> Sequence[float]:
    """Each by its own unit, or else by the column's."""
    factor = unit.factor if unit else 1
    pairs = zip(numbers, own, strict=True)
    return array("d", (n * (each.factor if each else factor) for n, each in pairs))


def _rises(column: Column) -> bool:
    values = column.rough_values
    return len(values) > 1 and values == sorted(values) and values[0] < values[-1]


def _counts(column: Column) -> bool:
    first = column.cells[:3]
    return all(map(str.isdecimal, first)) and int(first[-1]) - int(first[0]) == len(first) - 1


def _from_wav(
    np: Any, name: str, data: bytes, choice: ColumnChoice | None
) -> tuple[Waveform, Source]:
    wavfile = require("scipy.io.wavfile", EXTRA)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about chunks that hold no sound
            rate, samples = wavfile.read(io.BytesIO(data))
        channels = np.atleast_2d(samples.T).astype(float)
        times = np.arange(len(samples)) * (1 / rate)
    except Exception as error:  # a damaged header fails in many ways
        raise InputError(
            f"cannot read the WAV file: {error}.", "Save it as plain PCM or floating point."
        ) from None
    if not samples.size or not np.isfinite(channels).all():
        raise InputError("the recording is empty or damaged.", "Record it again.")
    if samples.dtype.kind != "f":
        half = 1 << 8 * samples.dtype.itemsize - 1
        channels = (channels - half * (samples.dtype.kind == "u")) / half
        if (abs(channels) >= 0.9999 - 1 / half).mean() > 0.001:
            raise InputError("the recording is clipped.", "Lower the input's gain.")
    numbers = [str(number) for number in range(1, len(channels) + 1)]
    if str(choice) not in numbers and (choice is not None or (channels != channels[0]).any()):
        raise InputError(
            "cannot tell which channel is the light.",
            f"Give --light-column {' or '.join(numbers)}.",
        )
    number = int(choice or 1)
    values = channels[number - 1]
    used = UsedColumn("light", number, "", f"shares of full scale, at {rate} Hz")
    waveform = Waveform(times, values, "", abs(values.mean()) > _LEAST_WAV_DC)
    return waveform, Source(name, None, False, (used,), ())
