"""Works out when the samples of a capture were taken, from their times or from a stated rate.

An instrument states its rate, or the interval between samples, as a *setting*: a name and a value.

    tInc = 5e-4                 in one phrase
    Sample Rate,10,kHz          side by side, perhaps with a value for each channel
    X,Increment / 0,1e-4        with the name above the value

`_phrases` writes the last two in the first way, so that one pattern reads all three.
`words.toml` has the names, under `rate` and `interval`.
"""

import re
from collections.abc import Iterator
from itertools import count, pairwise, product, takewhile

from isl_drivers.errors import InputError

from ._cells import Unit, any_word, number_in, unit_named
from ._rows import Row
from .tables import INSPECTED, TIME_UNITS, Column, Table

# The parts of a setting, of which the bracket, the channel and the unit may be missing:
#
#     |----- _NAME ----|  |-- _VALUE ----|
#     Sample rate (Hz):   CH1: 10 000 Sa/s
#     rate         bracket     number unit
_BRACKET = r'(?P<bracket> ?[(\[][^)\]]{0,40}[)\]]|_[a-z]+)?[\s":=;,|]*'  # or as in `rate_hz":`
_NAME = f"(?i)(?:(?P<rate>{any_word('rate')})|(?P<interval>{any_word('interval')})){_BRACKET}"
# Digits with marks among them, and an exponent. It is no number if only a piece of `10:15`, `10/03`
# or `10;000`, and `*+` and `?+` stop a still shorter piece from matching.
_NUMBER = r"\+?\d(?:[.,']?\d| (?=\d{3}))*+(?:e[-+]?\d+)?+(?![:/]|[\t;|]\d)"
_VALUE = rf"(?:ch\d: ?)?(?P<number>{_NUMBER}) ?(?P<unit>[^\W\d]+(?:/[a-z]+)?)?"


def stated_rate(table: Table, light: Column) -> float:
    """The samples per second of a capture with no times, if its samples are simply the light."""
    rate = 1 / _only_interval(table, "Give --rate, or pick them with --time-column.")
    # A lone column may have two channels in turn (`stereo`), or only some samples (`Decimation`).
    if len(table.layout.data_columns) == 1:
        hint = "Export one channel, or give the rate of the rows with --rate."
        table.check_remarks("other-rate", "the rows are not at the stated rate", hint)
    # Whole numbers are an ADC's codes, and a setting such as `Y offset,-1` moves their zero.
    if all(value.is_integer() for value in light.values):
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
    if given or time.unit.quantity == "time":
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
        raise InputError(f"{time.name} may not be in seconds.", "Give --time-unit.")
    table.check_remarks("not-seconds", "the times are not in seconds", "Give --time-unit.")
    return unit_named("s")


def _only_interval(table: Table, hint: str) -> float:
    """The interval that a file states, within 2%. `hint` says what to do if it does not."""
    intervals = _stated_intervals(table)
    if intervals and max(intervals) <= 1.02 * min(intervals):
        return intervals[0]
    rates = f"{1 / max(intervals):.10g} Hz and {1 / min(intervals):.10g} Hz" if intervals else None
    raise InputError(f"the samples have no times, and the file states {rates or 'no rate'}.", hint)


def _stated_intervals(table: Table) -> list[float]:
    """The seconds between samples, by each of the file's settings that gives them."""
    settings = (each for text in _phrases(table) for each in re.finditer(_NAME + _VALUE, text))
    intervals = (_interval(setting, table.columns[0].mark or ".") for setting in settings)
    return [each for each in intervals if 1e-15 < each < 1e15]  # anything wilder could overflow


def _phrases(table: Table) -> Iterator[str]:
    """The texts to search for settings. In each, a value comes straight after its name."""
    rows, separator = table.texts[:INSPECTED], table.layout.separator
    is_name = re.compile(f"{_NAME}$").search  # of a cell that has no value after the name
    for row in rows:
        # Spaces cut a name into several cells, so there a cell cannot show which setting it is.
        names = row.where(is_name) if separator != " " else ()
        for column in names:
            yield from _side_by_side(row, column)
        if not names:
            yield separator.join(row.values())  # as it was written, so `10,000 Hz` is whole again
    for upper, lower in pairwise(rows):
        # In the first column, `Interval` may head the samples' own times.
        yield from (f"{upper[at]} {lower[at]}" for at in upper.where(is_name) if at > 0)


def _side_by_side(row: Row, name_at: int) -> Iterator[str]:
    """A phrase for each value after a name: `Rate 10 kHz` for `Rate,10,kHz`."""
    # Go right from the name, for as long as the cells hold values, or a lone `:` or `=`.
    for at in takewhile(lambda at: re.fullmatch(f"(?i){_VALUE}|[:=]", row[at]), count(name_at + 1)):
        unit = row[at + 1] if unit_named(row[at + 1]) else ""
        yield f"{row[name_at]} {row[at]} {unit}"


def _interval(setting: re.Match[str], mark: str) -> float:
    """The seconds that a setting gives, or 0 if its number or its unit is no use."""
    usual_unit = "s" if setting["interval"] else "Hz"
    unit = unit_named(setting["unit"] or setting["bracket"] or usual_unit)
    number = number_in(setting["number"])
    amount = number.value(mark) * unit.factor if number else 0
    if unit.name == "Hz" and amount:
        return 1 / amount
    return amount if unit.quantity == "time" else 0
