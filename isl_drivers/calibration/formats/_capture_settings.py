"""Reads what an instrument says about its capture, such as the sample rate, from its settings.

A setting is a name and a value: in one cell (`tInc = 5e-4`), side by side (`Sample Rate,1000`), or
with the name above the value.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from isl_drivers.errors import InputError

from .tables import Quantity, Row, Table, is_number, read_number, unit_named

_MOST_ROWS = 2000
_AGREEMENT = 0.02  # between two statements of the rate, one of which may be rounded

# A name of one word must start its cell, or `Frame rate` and `Y increment` would count.
_STARTS_CELL = r"(?:^|(?<=[\t#;%/,])) ?"
_RATE = (
    r"\b(?:sampl(?:e|ing)|scan|acquisition)[ _-]?(?:rate|freq(?:uency)?)|\bsamples per second"
    rf"|abtast(?:rate|frequenz)|采样率|取樣率|サンプリング周波数|{_STARTS_CELL}(?:rate|fs)"
)
_INTERVAL = (
    r"\b(?:sampl(?:e|ing)|time|horizontal|[htx])[ _-]?(?:interval|inc(?:r|rement)?|step|resolution)"
    r"|\bsampl(?:e|ing)[ _-]?period|\bdelta[ _-]?[tx]|abtastintervall|采样间隔|サンプリング間隔"
    rf"|{_STARTS_CELL}(?:increment|interval|dt)"
)
_NAME = rf"(?:(?P<rate>{_RATE})|{_INTERVAL})(?: ?[(\[](?P<named_unit>[^)\]]*)[)\]])?"
_ONLY_A_NAME = re.compile(_NAME, re.IGNORECASE)
_SETTING = re.compile(
    rf"""{_NAME}[\s:=]+(?:ch[0-9]:\ ?)?\(?
    (?P<number>\+?[0-9]+(?:[.,'][0-9]+|\ [0-9]{{3}}\b)*\.?(?:e[-+]?[0-9]+)?)
    (?P<gap>\s?)(?P<unit>[^\W\d]+(?:/[a-z]+)?|[:/-])?""".replace("\n    ", ""),
    re.IGNORECASE,
)
_RATE_UNIT = re.compile(r"(?i)([kmg]?) ?(?:hz|sps|(?:s|sa|samples?|pts)/s(?:ec)?)?")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}  # no capture is sampled at millihertz
_SPLIT_AT_COMMAS = re.compile(r"[:= ][0-9]+(?:\t[0-9]+)+")

_DECIBELS = re.compile(r"(?i)(?<![0-9] )(?<!inf )\bdB(?:FS|V|m|u)?\b")
_OF_THE_VALUES = re.compile(r"(?i)unit|value|s[ck]al[ae]|échelle")
_SEVERAL_CHANNELS = re.compile(r"(?i)stereo|\b[2-9] channels|\bchannels[\s:=]+[2-9]\b")
_OFFSET = re.compile(r"(?i)\b(?:vertical|y)[ _]?(?:pos|off|zero|ori)\w*[\s:=]+[-+]?[0.]*[1-9]")


def names_the_rate(cell: str) -> bool:
    """Whether a cell is just the name of the rate or the interval, such as `Sample rate (Hz):`."""
    return bool(_ONLY_A_NAME.fullmatch(cell.rstrip(" :=")))


def has_values_under_names(above: Row, row: Row) -> bool:
    """Whether `row` holds the rate or the interval, under its name in the row `above`."""
    return any(names_the_rate(cell) and is_number(row.cell(at)) for at, cell in above.items())


class Settings:
    """The text around the samples of a capture."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._lines = [line[:1000] for line in _lines(table)]

    @property
    def says_decibels(self) -> bool:
        """Whether the values are said to be in dB. A gain of `20 dB` does not count."""
        return any(_DECIBELS.search(line) and _OF_THE_VALUES.search(line) for line in self._lines)

    @property
    def says_several_channels(self) -> bool:
        return any(map(_SEVERAL_CHANNELS.search, self._lines))

    @property
    def says_offset(self) -> bool:
        """Whether the trace was moved up or down the screen."""
        return any(map(_OFFSET.search, self._lines))

    def intervals(self) -> list[float]:
        """The seconds between samples, by each statement that differs from those before it."""
        found: list[float] = []
        for line in self._lines:
            for interval in filter(None, map(self._interval, _SETTING.finditer(line))):
                if all(abs(interval / other - 1) > _AGREEMENT for other in found):
                    found.append(interval)
        return found

    def _interval(self, setting: re.Match[str]) -> float | None:
        """The interval that a setting gives, or None if its number or its unit is not clear."""
        table = self._table
        try:
            number = read_number(setting["number"], table.given_mark or table.mark)[0]
        except InputError:
            return None
        if not 1e-15 < number < 1e15:
            return None
        # A word in the next cell may be the unit, or the name of the next setting.
        for text in (setting["unit"] or setting["named_unit"] or "", setting["named_unit"] or ""):
            if setting["rate"] and (prefix := _RATE_UNIT.fullmatch(text)):
                return 1 / (number * _PREFIXES[prefix[1].lower()])
            unit = unit_named(text or "s")
            if unit and unit.quantity is Quantity.TIME:  # a logger's "rate" may be `10 ms`
                return number * unit.factor
            if setting["gap"] != "\t" or unit:
                break
        return None


def _lines(table: Table) -> Iterator[str]:
    """The rows that have text, with tabs between their cells. A name gets each of its values."""
    rows = table.grid.rows[:_MOST_ROWS]
    for row in rows:
        name, *values = row.cells
        is_name = table.grid.delimiter != " " and names_the_rate(name)
        if is_name and all(value[0].isdigit() for value in values):
            yield from (f"{name}\t{value}" for value in values[:64])  # one for each channel
        elif not all(map(is_number, row.cells)):
            line = (" " if table.grid.delimiter == " " else "\t").join(row.cells)
            if table.grid.delimiter == ",":  # as in `Rate: 250,000 Hz`
                line = _SPLIT_AT_COMMAS.sub(lambda number: number[0].replace("\t", ","), line)
            yield line
    for above, row in pairwise(rows):
        if not is_number(row.cells[0]) and has_values_under_names(above, row):
            yield from (f"{cell}\t{row.cell(at)}" for at, cell in above.items())
