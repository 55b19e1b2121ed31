"""Works out when the samples of a capture were taken, from their times or from a stated rate.

An instrument states its rate, or the interval between samples, as a *setting*: a name and a value.

    tInc = 5e-4                 in one cell
    Sample Rate,10,kHz          side by side, perhaps with a value for each channel
    X,Increment / 0,1e-4        with the name above the value

`_texts` brings the last two into the first form, `_SETTING` matches that, and `_interval` turns a
match into seconds. `words.toml` has the names, under `rate` and `interval`.
"""

import re
from collections.abc import Iterator
from itertools import count, pairwise, product, takewhile

from isl_drivers.errors import InputError

from ._cells import Unit, any_word, is_number, number_in, says, unit_named
from ._rows import Row
from .sheets import TIME_UNITS
from .tables import INSPECTED, Column, Table

# A setting is read by one pattern, `_SETTING`, whose groups are:
#
#     Sample rate (Hz): CH1: 10 000 Sa/s
#     ^^^^^^^^^^^  ^^        ^^^^^^ ^^^^
#     rate         bracketed number unit
#
# An interval's name is in no group. The bracket, the channel and the unit may be missing.
_RATE_OR_INTERVAL = f"(?i)(?:(?P<rate>{any_word('rate')})|{any_word('interval')})"
_NAME = re.compile(_RATE_OR_INTERVAL + r"(?: ?[(\[](?P<bracketed>[^)\]]*)[)\]])?[\s:=;,|]*")
# Digits, with a mark or a space before any of them, and an exponent. `*+` takes them all and gives
# none back, so that neither `10` nor `1` is found in the time `10:15` or the date `10/03`.
_NUMBER = r"(?P<number>\+?\d(?:[.,']?\d| (?=\d{3}))*+(?:e[-+]?\d+)?)(?![:/])"
_SETTING = re.compile(rf"{_NAME.pattern}(?:ch\d: ?)?{_NUMBER} ?(?P<unit>[^\W\d]+(?:/[a-z]+)?)?")


def stated_rate(table: Table, light: Column) -> float:
    """The samples per second of a capture with no times, if its samples are simply the light."""
    rate = 1 / _only_interval(table, "Give --rate, or pick them with --time-column.")
    if len(table.layout.data_columns) == 1:
        hint = "Export one channel, or give the rate of the rows with --rate."
        table.check_remarks("other-rate", "the rows are not at the stated rate", hint)
    if all(value.is_integer() for value in light.values):  # an ADC's codes
        hint = f"Save volts, or give --rate {rate:.10g} and a code for --dark."
        table.check_remarks("offset", "the codes have an offset, so 0 is not darkness", hint)
    return rate


def counts_samples(column: Column) -> bool:
    """Whether a column has whole numbers that count up in ones, apart from a few lost samples."""
    is_in_ones = column.steps.count(1) > 0.9 * len(column.steps) and min(column.steps) > 0
    return is_in_ones and column.mostly(re.compile("-?[0-9]+").fullmatch)


def unit_of_times(table: Table, time: Column, given: str | None) -> Unit:
    """The unit of a column of times or of sample numbers: its own, or one that fits a stated rate.

    Raises:
        InputError: Something speaks of another unit, or the samples are numbered and have no rate.
    """
    # Just above the samples, a setting such as `Delay (us),0` passes for their headings.
    is_setting = _NAME.search(time.heading) or says(time.heading, "time-base")
    if given or (time.unit.quantity == "time" and not is_setting):
        return unit_named(given or time.unit.name)
    if counts_samples(time):
        interval = _only_interval(table, "Give --rate, or --time-unit if the numbers are times.")
        return Unit(f"steps of {interval:g} s", "time", interval)

    # Bare times are in the unit that makes their mean step match a stated interval, if any does.
    step = sum(time.steps) / len(time.steps) if time.steps else 0
    for unit, interval in product(map(unit_named, TIME_UNITS), _stated_intervals(table)):
        if 0.9 < step * unit.factor / interval < 1.1:
            return unit
    # Or else they are in seconds, unless their heading or a remark has some other unit.
    if time.unit or re.search(r"[(\[].+[)\]]", time.heading):
        raise InputError(f"{table.names(time)} may not be in seconds.", "Give --time-unit.")
    table.check_remarks("not-seconds", "the times are not in seconds", "Give --time-unit.")
    return unit_named("s")


def _only_interval(table: Table, hint: str) -> float:
    """The one interval that a file states. `hint` says what to do if it states none or several."""
    intervals = _stated_intervals(table)
    if len(intervals) != 1:
        rates = " and ".join(f"{1 / interval:.10g} Hz" for interval in intervals[:2]) or "no rate"
        raise InputError(f"the samples have no times, and the file states {rates}.", hint)
    return intervals[0]


def _stated_intervals(table: Table) -> list[float]:
    """The seconds between samples, by each setting that is over 2% from those before it."""
    mark = table.columns[-1].mark or "."  # that of the samples, which come last
    found: list[float] = []
    for setting in (each for text in _texts(table) for each in _SETTING.finditer(text)):
        interval = _interval(setting, mark)
        # The bounds leave out 0 for no interval, and numbers so wild that they would overflow.
        if 1e-15 < interval < 1e15 and all(abs(interval / other - 1) > 0.02 for other in found):
            found.append(interval)
    return found


def _texts(table: Table) -> Iterator[str]:
    """The texts to search for settings. In each, a value comes straight after its name."""
    rows = [row for row in table.all_rows[:INSPECTED] if not all(map(is_number, row.values()))]
    for row in rows:
        yield _rejoined(row, table.separator)
        # In `Rate,1000,500` that shows the first channel's value. Name each of the others too.
        for column in row.where(_NAME.fullmatch):
            for value in takewhile(is_number, (row[later] for later in count(column + 2))):
                yield f"{row[column]} {value}"

    # A name above its value. But in the first column, `Interval` may head the samples' own times.
    for upper, lower in pairwise(rows):
        yield from (f"{upper[at]} {lower[at]}" for at in upper.where(_NAME.fullmatch) if at > 0)


def _rejoined(row: Row, separator: str) -> str:
    """A row's text, with tabs between its cells, except where the separator has cut a setting.

    It may have cut the words of a name, a unit from its number as in `Rate,10,kHz`, or the number
    itself as in `Rate: 10,000` and `Interval: 0,5 ms`.
    """
    text = ""
    for cell in row.text[:1000].split("\t"):
        text += (" " if separator == " " or unit_named(cell) else "\t") + cell
    # Within a cell's text, put the comma back after a lone 0, or before a group of three digits.
    return re.sub(r"(?<=[:= ])(0|\d+(?=\t\d{3}))\t(?=\d)", r"\1,", text)


def _interval(setting: re.Match[str], mark: str) -> float:
    """The seconds that a match of `_SETTING` gives, or 0 if its number or its unit is no use."""
    value = number.value(mark) if (number := number_in(setting["number"])) else 0
    # With no unit after the number or in the name, a rate is in hertz and an interval in seconds.
    unit = unit_named(setting["unit"] or setting["bracketed"] or ("Hz" if setting["rate"] else "s"))
    if setting["rate"] and unit.name == "Hz" and value:
        return 1 / (value * unit.factor)
    return value * unit.factor if unit.quantity == "time" else 0
