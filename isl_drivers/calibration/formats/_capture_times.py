"""Works out when the samples of a capture were taken, from their times or from a stated rate.

An instrument states its rate as a name and a value: in one cell (`tInc = 5e-4`), side by side
(`Sample Rate,1000`), or with the name above the value.
"""

import re
from collections.abc import Iterator
from itertools import pairwise, takewhile

from isl_drivers.errors import InputError

from ._cells import Unit, any_word, is_number, meanings, says, unit_named
from ._rows import Row
from .tables import TIME_UNITS, Column, Table

# `_SETTING` is built up from its parts. In `Rate (Hz): 10 kHz` its groups are rate=`Rate`,
# unit=`Hz`, number=`10`, gap=` ` and word=`kHz`. An interval matches with no `rate` group.
_RATE_OR_INTERVAL = f"(?i)(?:(?P<rate>{any_word('rate')})|{any_word('interval')})"
_NAME = _RATE_OR_INTERVAL + r"(?: ?[(\[](?P<unit>[^)\]]*)[)\]])?[\s:=;]*"
# A value, after any channel's name. It is no part of a date or a time.
_NUMBER = r"(?:ch\d: ?)?(?P<number>\+?\d(?:[.,']?\d| (?=\d{3}))*+(?:e[-+]?\d+)?)(?![:/])"
_SETTING = _NAME + _NUMBER + r"(?:(?P<gap>\s?)(?P<word>[^\W\d]+(?:/[a-z]+)?))?"
_RATE_UNIT = re.compile(r"(?i)([kmg]?)(?:hz|sps|(?:s|sa|samples?|pts)/s(?:ec)?)?")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}  # no capture is sampled at millihertz


def _settings(table: Table) -> Iterator[re.Match[str]]:
    """Each statement of a rate or an interval. The same one may be found twice."""
    rows = [row for row in table.all_rows[:2000] if not all(map(is_number, row.values()))]
    for row, below in pairwise([*rows, Row(0, [])]):
        # A name and the value after it. Splitting the row into cells may have cut either in two.
        text = row.text[:1000].replace("\t", " ") if table.separator == " " else row.text[:1000]
        text = re.sub(r"(?<=[:= ])(\d+)\t(?=\d{3})", r"\1,", text)  # as in `Rate: 10,000`
        yield from re.finditer(_SETTING, text)

        # A cell that is only a name has a value for each channel beside it, as in `Rate,1000,1000`.
        # Or else its value is below it, as in `X,Increment / Sequence,1e-4`. But in the first
        # column, a name such as `Interval` may head the samples' own times.
        for at in [at for at, name in row.items() if re.fullmatch(_NAME, name)]:
            beside = list(takewhile(is_number, (row[at + step] for step in range(1, 65))))
            for value in beside or [below[at] if at else ""]:
                yield from re.finditer(_SETTING, f"{row[at]} {value}")


def _stated_intervals(table: Table) -> list[float]:
    """The seconds between samples, by each statement that is over 2% from those before it."""
    found: list[float] = []
    for setting in _settings(table):  # its decimal mark is that of the samples, which come last
        interval = _interval(setting, table.mark_in(table.columns[-1]))
        if 1e-15 < interval < 1e15 and all(abs(interval / other - 1) > 0.02 for other in found):
            found.append(interval)
    return found


def _interval(setting: re.Match[str], mark: str) -> float:
    """The interval that a setting gives, or 0 if its number or its unit is not clear."""
    values, word = meanings(setting["number"])[0], setting["word"] or ""
    # A setting may have the other decimal mark, as `0,5` has among points. It then has one value.
    number = values.get(mark or ".", next(iter(values.values()), 0))

    # The unit is the word after the number, or else the one in brackets after the name. But a word
    # in the next cell must be a known unit, as it may be the name of the next setting.
    is_unit = setting["gap"] != "\t" or unit_named(word) or _RATE_UNIT.fullmatch(word)
    text = word if word and is_unit else setting["unit"] or ""

    if setting["rate"] and number and (prefix := _RATE_UNIT.fullmatch(text)):
        return 1 / (number * _PREFIXES[prefix[1].lower()])
    unit = unit_named(text or "s")
    return number * unit.factor if unit.quantity == "time" else 0


def _only_interval(table: Table, hint: str) -> float:
    """The one interval that a file states. `hint` says what to do if it states none or several."""
    intervals = _stated_intervals(table)
    if len(intervals) != 1:
        rates = " and ".join(f"{1 / interval:.10g} Hz" for interval in intervals[:2]) or "no rate"
        raise InputError(f"the samples have no times, and the file states {rates}.", hint)
    return intervals[0]


def stated_rate(table: Table, light: Column) -> float:
    """The samples per second of a capture with no times, if they are simply the light."""
    rate = 1 / _only_interval(table, "Give --rate, or pick them with --time-column.")
    if len(table.layout.shape) == 1 and table.mentions("several-channels"):
        message = "the file has several channels but one column, so their samples may be mixed."
        raise InputError(message, "Export one channel. If this is only one, give --rate.")
    if all(value.is_integer() for value in light.values) and table.mentions("offset"):
        message = "the samples are an ADC's codes with an offset, so 0 may not be darkness."
        raise InputError(message, f"Save volts, or give --rate {rate:.10g} and a code for --dark.")
    return rate


def counts_samples(column: Column) -> bool:
    """Whether a column has whole numbers that count up in ones."""
    return set(column.steps) == {1} and column.mostly(re.compile("-?[0-9]+").fullmatch)


def unit_of_times(table: Table, time: Column, given: str | None) -> Unit:
    """The unit of a column of times or of sample numbers: its own, or one that fits a stated rate.

    Raises:
        InputError: Something speaks of another unit, or the samples are numbered and have no rate.
    """
    # Just above the samples, a setting such as `Delay (us),0` passes for their headings.
    is_setting = re.search(_NAME, time.heading) or says(time.heading, "time-base")
    if given or (time.unit.quantity == "time" and not is_setting):
        return unit_named(given or time.unit.name)
    if counts_samples(time):
        interval = _only_interval(table, "Give --rate, or --time-unit if the numbers are times.")
        return Unit(f"steps of {interval:g} s", "time", interval)
    # Bare times are in the unit that makes their mean step match a stated interval, if any does.
    step = sum(time.steps) / len(time.steps) if time.steps else 0
    for unit in map(unit_named, TIME_UNITS):
        if any(0.9 < step * unit.factor / interval < 1.1 for interval in _stated_intervals(table)):
            return unit
    if time.unit or re.search(r"[(\[].+[)\]]", time.heading) or table.mentions("not-seconds"):
        raise InputError(f"{table.names(time)} may not be in seconds.", "Give --time-unit.")
    return unit_named("s")
