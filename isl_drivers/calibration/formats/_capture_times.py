"""Works out when each sample of a capture was taken, if its times do not simply say so."""

from isl_drivers.errors import InputError, MeterError

from ..extras import Array, np
from ._capture_layout import TIME_OPTION, Columns, is_sample_number
from ._capture_settings import Settings
from .tables import Column, Quantity, Table, Unit, unit_named

TIME_UNITS = ("s", "ms", "us", "ns")

_FEW_REPEATS = 0.01  # as a fraction of the samples; these do no harm
_HARMLESS_TICK_S = 1.5e-3  # times in whole milliseconds cost 0.01 dB at 30 Hz
_STRAY_S = 0.5e-3  # how far from evenly spaced the samples may be, beyond one interval


def unit_of_times(table: Table, time: Column, settings: Settings, given: str | None) -> Unit | None:
    """The unit of a column of times or of sample numbers, or None if nothing names one.

    Raises:
        InputError: The samples are numbered, and the file does not give one rate for them.
    """
    if given:
        return unit_named(given)
    if time.heading.quantity is Quantity.TIME:
        return time.heading.unit
    if table.unit_in_cells(time):
        return None
    if is_sample_number(time):
        interval = _stated_interval(
            settings,
            "the samples are numbered, and have no times.",
            "Give --rate, or --time-unit if the numbers are times.",
        )
        return Unit(f"steps of {interval:g} s", Quantity.TIME, interval)
    values = time.sample_values
    step = (values[-1] - values[0]) / len(time.cells) if values else 0
    for unit in filter(None, map(unit_named, TIME_UNITS)):
        if any(0.9 < step * unit.factor / stated < 1.1 for stated in settings.intervals()):
            return unit
    return None


def rate_without_times(table: Table, columns: Columns, settings: Settings) -> float:
    """The samples per second that a file states, for a capture with no times.

    Raises:
        InputError: It states none, or its samples are not simply the light at that rate.
    """
    hint = f"Give --rate, or pick them with {TIME_OPTION}." if columns.full[1:] else "Give --rate."
    interval = _stated_interval(settings, "the samples have no times, and no rate is stated.", hint)
    if len(columns.full) == 1 and settings.says_several_channels:
        raise InputError(
            "the file has several channels but one column, so their samples may be mixed.",
            "Export one channel. If this is only one, give --rate.",
        )
    are_codes = all(value.is_integer() for value in columns.light.sample_values)
    if are_codes and settings.says_offset and not table.unit_in_cells(columns.light):
        raise InputError(
            "the samples are an ADC's codes with an offset, so 0 may not be darkness.",
            f"Save them as volts, or give --rate {1 / interval:.10g} and the code for --dark.",
        )
    return 1 / interval


def _stated_interval(settings: Settings, message: str, hint: str) -> float:
    intervals = settings.intervals()
    if len(intervals) > 1:
        rates = " and ".join(f"{1 / interval:g}" for interval in intervals[:2])
        message, hint = f"the file states both {rates} samples a second.", "Give --rate."
    if len(intervals) != 1:
        raise InputError(message, hint)
    return intervals[0]


def rate_of_rounded(times: Array) -> float | None:
    """The samples per second that rounded times imply, or None if the times will do as they are.

    Rounding makes many times equal. The clock is still right at each *tick*, where the time
    changes, so a straight line through the ticks gives the rate.

    Raises:
        MeterError: The times are coarse, and their ticks are too few or not on a line.
    """
    steps = np.diff(times)
    if (steps == 0).sum() <= _FEW_REPEATS * len(times):
        return None
    ticks = np.flatnonzero(steps)
    if len(ticks) > 1 and len(ticks) * (ticks[-1] - ticks[0]) >= 500:  # for a rate within 0.5%
        moments = times[ticks] + steps[ticks] / 2
        moments, places = moments - moments.mean(), ticks - ticks.mean()
        interval = (places @ moments) / (places @ places)
        if abs(interval * places - moments).max() <= interval + _STRAY_S:
            nominal = float(f"{1 / interval:.2g}")  # such as 1000 for 1000.3, if that fits too
            fits = np.ptp(moments * nominal - places) < 1.001
            return nominal if fits else float(1 / interval)
    if len(ticks):
        repeats = np.diff(ticks, prepend=-1, append=len(steps)) - 1
        if np.average(steps[np.append(ticks, ticks[-1])], weights=repeats) < _HARMLESS_TICK_S:
            return None
    raise MeterError(
        "the times are too coarse for their samples: many are equal, and they give no steady rate.",
        "Save them with more digits, or give --rate.",
    )
