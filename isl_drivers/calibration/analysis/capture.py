"""Turns the raw samples of a capture into a waveform of light, in bounded memory."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from isl_drivers.errors import InputError

from ..extras import Array, np
from .averaging import Averager, Extremes
from .flicker import CheckedWaveform

LEAST_PCM_DC = 0.02  # of full scale; a smaller mean may be just a sound card's own offset

_MOST_SAMPLES = 1_100_000  # that are kept; more are averaged down

# A logger's mark for no data has these digits in any unit: all nines, or a 16-bit limit.
_NO_DATA = re.compile(r"(9\.9+|6\.5535|3\.2767)0*e")
# How many times the size of every other sample such a mark may be, and any value that comes once.
_MOST_FOR_A_MARK, _MOST_FOR_ONE = 5, 50

_TIME_OF_DAY = re.compile(
    r"(?P<hours>\d\d?):(?P<minutes>\d\d):(?P<seconds>\d\d)([.,](?P<decimals>\d{1,9}))?"
)
_HALF_A_DAY_S = 12 * 3600  # after which a clock may start again


class Samples(NamedTuple):
    """A block of a capture.

    Attributes:
        rows: The number of each sample's row in the file.
        columns: The times, if there are any, and then the values.
    """

    rows: Sequence[int]
    columns: Array


def to_waveform(
    blocks: Iterable[Samples], rate: float | None, dark: float, unit: str, least_dc: float = 0.0
) -> CheckedWaveform:
    """Subtract the dark level, turn an inverted signal over, and look for clipping.

    Args:
        rate: Samples per second, for samples that come with no times.
        least_dc: The smallest mean that counts as a DC level.
    """
    if rate is not None and not 0 < rate < math.inf:
        raise InputError("the sample rate must be above zero.")
    averager, extremes = _gather(blocks, rate)
    times, values = averager.samples()
    times[:] = _unrounded(times)
    raw_mean = values.mean()
    values -= dark  # in place, as a fresh array of this size costs more than the arithmetic
    if inverted := bool(np.mean(values < 0) > 0.95):
        values = -values
    swings_below_dark = np.mean(values <= -0.25 * values.mean()) > 0.05
    has_dc = abs(raw_mean) >= least_dc and not swings_below_dark
    waveform = CheckedWaveform(times, values, unit, bool(has_dc))
    waveform.fault, waveform.is_checked = extremes.clipping(dark, inverted), True
    return waveform


def from_pcm(recording: Array, wanted: range) -> Iterator[Samples]:
    """A sound card's samples in blocks, as fractions of full scale. Clipped ones are refused.

    Args:
        wanted: The numbers of the samples to take. Like rows, they count from 1.
    """
    codes = recording[wanted.start - 1 : wanted.stop - 1]
    zero, full_scale = 0, 1
    if codes.dtype.kind != "f":  # floats are fractions already, and cannot clip
        full_scale = 2 ** (8 * codes.itemsize - 1)
        zero = full_scale if codes.dtype.kind == "u" else 0  # 8-bit samples are unsigned
        limit = 0.9999 * full_scale - 1
        if ((codes >= zero + limit) | (codes <= zero - limit)).sum() > 0.001 * len(codes):
            raise InputError("the recording is clipped.", "Lower the input's gain.")
    for at in range(0, len(codes), 65536):
        block = codes[None, at : at + 65536].astype(float)
        yield Samples(wanted[at : at + block.size], (block - zero) / full_scale)


def check_against_clock(rate: float, columns: Iterable[Sequence[str]]) -> None:
    """Refuse a stated rate that the samples' times of day belie, as when a logger drops rows.

    Such times are too coarse and uneven to be used. They may be out by their last digit, by 50 ms
    for a host that stamps them in bursts, and by 2%.

    Args:
        columns: The cells of each column, of which any may have times such as `10:15:02.500`.
    """
    for cells in filter(None, columns):
        first, last = _TIME_OF_DAY.search(cells[0]), _TIME_OF_DAY.search(cells[-1])
        if not (first and last) or first[0] == last[0]:
            continue
        taken = (_seconds_into_day(last) - _seconds_into_day(first)) % _HALF_A_DAY_S
        expected = (len(cells) - 1) / rate
        last_digit = 10 ** -len(last["decimals"] or "")
        if abs(taken - expected) > last_digit + 0.05 + 0.02 * expected:
            shown = f"{(len(cells) - 1) / (taken or last_digit):.4g} rows a second"
            message = f"the file states {rate:.10g} Hz, but its times of day show {shown}."
            raise InputError(message, "If no rows were lost, give the true rate with --rate.")


def _seconds_into_day(time: re.Match[str]) -> float:
    seconds = float(f"{time['seconds']}.{time['decimals'] or 0}")
    return 3600 * int(time["hours"]) + 60 * int(time["minutes"]) + seconds


def _gather(blocks: Iterable[Samples], rate: float | None) -> tuple[Averager, Extremes]:
    """Check each sample and note the extremes, before averaging hides them."""
    averager, extremes, spacing, peak = Averager(_MOST_SAMPLES), Extremes(), _Spacing(), _Peak()
    count, latest = 0, -math.inf
    for rows, (*clock, values) in (block for block in blocks if block.columns.size):
        times = clock[0] if clock else np.arange(count, count + len(values)) / (rate or 1)
        if len(falls := np.flatnonzero(np.diff(times, prepend=latest) < 0)):
            hint = "Check --time-column, pick one sweep with --rows, or give --rate."
            raise InputError(f"row {rows[falls[0]]}: the times do not rise.", hint)
        peak.check(rows, values)
        if not clock:
            spacing.check(rows)
        count, latest = count + len(values), times[-1]
        extremes.add(values)
        averager.add(times, values)
    if not count:
        raise InputError("there are no samples in it.", "Check the columns and the rows.")
    if extremes.levels == {0, 1}:
        raise InputError("the light has logic levels, 0 and 1.", "Use an analogue channel.")
    return averager, extremes


class _Spacing:
    """Checks that samples with no times are on evenly spaced rows, as only their place times them.

    An empty row among them may be a lost sample, and a number after a gap may be their sum.
    """

    def __init__(self) -> None:
        self._last_two: list[int] = []

    def check(self, rows: Sequence[int]) -> None:
        """Take the row numbers of the next samples."""
        these = np.arange(rows.start, rows.stop) if isinstance(rows, range) else rows  # for speed
        numbers = np.concatenate([self._last_two, these]).astype(int)
        self._last_two = numbers[-2:].tolist()
        steps = np.diff(numbers)
        if len(steps) and len(gaps := np.flatnonzero(steps > steps.min())):
            row = numbers[gaps[0]] + steps.min()
            message = f"row {row}: a sample may be missing, and there are no times to show it."
            raise InputError(message, "Close the gap, or pick a part with --rows.")


class _Peak:
    """Refuses a value that dwarfs all others, if it is a mark such as -9999 or comes only once.

    Real pulses of light come more than once, however narrow they are.
    """

    def __init__(self) -> None:
        self._largest = self._next_largest = 0.0  # the two largest sizes so far that differ
        self._row = self._count = 0  # where the largest came first, and how often it has come

    def check(self, rows: Sequence[int], values: Array) -> None:
        """Take the next samples, and their row numbers."""
        sizes = abs(values)
        at = int(sizes.argmax())
        if sizes[at] > self._largest:
            self._next_largest, self._largest = self._largest, float(sizes[at])
            self._row, self._count = rows[at], 0
        others = sizes[sizes < self._largest]
        self._count += len(sizes) - len(others)
        self._next_largest = others.max(initial=self._next_largest)

        if not self._next_largest:
            return  # a covered sensor may have only 0 and one step
        ratio = self._largest / self._next_largest
        is_mark = _NO_DATA.match(f"{self._largest:.6e}") and ratio > _MOST_FOR_A_MARK
        is_lone = self._count == 1 and ratio > _MOST_FOR_ONE
        if is_mark or is_lone:
            message = f"row {self._row}: the light is far from all other samples."
            raise InputError(message, "If it stands for no data, remove the row or give --rows.")


def _unrounded(times: Array) -> Array:
    """Space times evenly if they were rounded, so that many are equal.

    The clock is still right at each *tick*, where the time changes, so a straight line through the
    ticks gives the rate.

    Raises:
        InputError: The times are coarse, and their ticks are too few or not on a line.
    """
    if np.count_nonzero(times[1:] != times[:-1]) >= 0.99 * (len(times) - 1):
        return times  # a few repeats do no harm
    steps = np.diff(times)
    ticks = np.flatnonzero(steps)
    if len(ticks) > 1 and len(ticks) * np.ptp(ticks) >= 500:  # for a rate within 0.5%
        moments = times[ticks] + steps[ticks] / 2
        interval, start = np.polyfit(ticks, moments, 1)
        if abs(start + interval * ticks - moments).max() <= interval + 0.5e-3:
            nominal = 1 / float(f"{1 / interval:.2g}")  # such as 1000 Hz for 1000.3, if it fits too
            fits = np.ptp(moments / nominal - ticks) < 1.001
            return np.asarray(times[0] + np.arange(len(times)) * (nominal if fits else interval))
    if 1.5e-3 * len(ticks) > np.ptp(times):  # whole milliseconds cost only 0.01 dB at 30 Hz
        return times
    raise InputError("the times are too coarse to give a steady rate.", "Give --rate.")
