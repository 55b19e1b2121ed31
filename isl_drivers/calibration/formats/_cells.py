"""Reads the text of one cell: the words in it, its unit, or its number.

The words and units that are known are listed in `words.toml`.
"""

import re
import tomllib
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from isl_drivers.errors import InputError

_VOCABULARY = tomllib.loads(Path(__file__).with_name("words.toml").read_text("utf-8"))

# Where a unit is usually put: in brackets, or at the end as in `U/mV`, `U_mV` and `U, mV`.
_SET_APART = re.compile(r"(?<=[(\[{])[^()\[\]{}]*(?=[)\]}])|(?<=[/_,])[^/_,()\[\]]+$")
# A word of a heading that could be a unit. Any single letter but V is more likely a name. Accents
# count as letters even if they are separate characters, or a piece of a word could pass for a unit.
_UNIT_WORD = re.compile(r"°[cf]|(?:[^\W\d_]|[\u0300-\u036f]){2,}|[v%]")
# A number and the word after it, such as `25 °C` or `2 Volt`.
_AMOUNT = re.compile(r"(?<![\w^])[0-9][0-9.,]* ?(?P<word>°?[^\W\d_]+|[%°℃])")

_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,3})?")
# Four parts: a sign, digits with any marks among them, an exponent, and whatever follows.
_NUMBER = re.compile(r"([-+−–]?) ?([.,]?[0-9](?:[ '\u2019.,]?[0-9])*)\.?([eE][-+]?\d{1,3})? ?(.*)")
# The digits and marks of a number that has a decimal point: any groups of thousands, then decimals.
_WITH_POINT = re.compile(r"([1-9][0-9]{0,2}([ '\u2019,][0-9]{3})+|[0-9]*)(\.[0-9]+)?")
# One number with a decimal comma, such as `12,8 V`, that could be taken for two cells.
COMMA_NUMBER = re.compile(r"\s*[-+]?[0-9]{1,20},[0-9]+([eE][-+]?[0-9]+)? ?(%|m?V)?\s*")


def any_word(*topics: str) -> str:
    """A regular expression for any word of these lists in `words.toml`.

    There, `peak-peak` also stands for `peak peak` and `peakpeak`, and `lum*` for `luminance`.
    """
    words = [word for topic in topics for word in _VOCABULARY["words"][topic].split()]
    return "|".join(words).replace("-", r"[-_\s/\u2010-\u2015−]?").replace("*", "[a-z]*")


@lru_cache(maxsize=1024)
def says(text: str, *topics: str) -> bool:
    """Whether a text has a whole word of any of these lists in `words.toml`, in any letter case.

    So `says("Luminance (nit)", "light")` is true, as the list `light` has `lum*`.
    """
    return bool(re.search(rf"(?<![a-z])(?:{any_word(*topics)})(?![a-z])", _as_words(text)))


def _as_words(text: str) -> str:
    """The start of a text in lower case. `OutputVoltage` becomes two words, but not `MilliVolt`."""
    # A capital after two small letters starts a word, unless they end `milli` or `micro`.
    return re.sub(r"(?<=[a-z]{2})(?<!illi|icro)(?=[A-Z])", " ", text[:500]).lower()


class Unit(NamedTuple):
    """A unit of measurement. `Unit()` stands for none, and is false.

    Attributes:
        name: How messages spell it.
        quantity: "voltage", "time", "light", "logarithm", "output" for any other measure of a
            detector's output, or "condition" for what no table's data is in, such as °C or Hz.
        factor: Converts a number to volts of amplitude, seconds, watts, amps, cd/m2 or hertz. For a
            logarithm, it converts to decades (log10 of the light).
    """

    name: str = ""
    quantity: str = ""
    factor: float = 1.0
    is_peak_to_peak: bool = False

    def __bool__(self) -> bool:
        return bool(self.name)


_UNITS = {name: Unit(**unit) for key, unit in _VOCABULARY["units"].items() for name in key.split()}


@lru_cache(maxsize=1024)
def unit_named(text: str) -> Unit:
    """The unit that the whole of `text` spells, such as `mV`, `[V p-p]` or `cd/m²`, or `Unit()`."""
    return _UNITS.get(re.sub(r"[-\s._^()\[\]]", "", text[:40].lower().replace("²", "2")), Unit())


def data_unit(text: str) -> Unit:
    """Like `unit_named`, but only a unit that data could be in. C or K is more likely a name."""
    unit = unit_named(text)
    return Unit() if unit.quantity == "condition" else unit


@lru_cache(maxsize=1024)
def unit_in(heading: str) -> Unit:
    """The unit of a heading: mV in `Volts (mV)`, V in `C1 in V`, and none in `Lv at 25 °C`."""
    # A condition has a unit too, so drop any, such as `=500(uV)` or `25 °C`.
    text = re.sub(r"= ?[-+]?[0-9]\S*", "", heading[:200])
    text = _AMOUNT.sub(lambda amount: "" if unit_named(amount["word"]) else amount[0], text)

    # The likeliest come last: what is set apart, and otherwise the last word that is a unit.
    candidates = _UNIT_WORD.findall(_as_words(text)) + _SET_APART.findall(text)
    unit = next((unit_named(each) for each in reversed(candidates) if unit_named(each)), Unit())

    # `Voltage, peak to peak (mV)` is in mVpp.
    if says(text, "peak-to-peak") and unit.name in ("", "V", "mV"):
        return unit_named(f"{unit.name or 'V'}pp")
    return unit


class Number(NamedTuple):
    """The number in a cell.

    Attributes:
        by_mark: Its value under each decimal mark that fits it. `1,5` has one value, `15` has the
            same under both marks, and `1,038` is 1.038 under a comma but 1038 under a point.
        unit: The one that is written after it, if any.
    """

    by_mark: dict[str, float]
    unit: Unit

    def value(self, mark: str) -> float:
        """Its value under this decimal mark, or else its smaller or only one."""
        return self.by_mark[mark] if mark in self.by_mark else min(self.by_mark.values(), key=abs)


@lru_cache(maxsize=8192)
def number_in(cell: str) -> Number | None:
    """The number that a cell holds, or None for text. Only a unit may follow it, as in `2.5 V`."""
    if len(cell) > 64 or not (parts := _NUMBER.fullmatch(cell)):
        return None
    sign, digits, exponent, suffix = parts.groups("")
    if suffix and not data_unit(suffix):  # `450 nm` is a heading
        return None
    by_mark = {}
    # A number with a decimal comma is one with a point, once its two marks change places.
    for mark, text in {".": digits, ",": digits.translate(str.maketrans(".,", ",."))}.items():
        if _WITH_POINT.fullmatch(text):
            size = float(re.sub("[^0-9.]", "", text) + exponent)
            by_mark[mark] = size if sign in ("", "+") else -size
    return Number(by_mark, unit_named(suffix)) if by_mark else None


def is_number(cell: str) -> bool:
    """Whether a cell holds a number. Most are plain, such as `-1.5`, which is quicker to see."""
    return bool(_PLAIN_NUMBER.fullmatch(cell) or number_in(cell))


def read_number(cell: str) -> Number:
    """The number that a cell must hold. Raises `InputError` for text."""
    if number := number_in(cell):
        return number
    hint = "Correct it, start the row with # to skip it, or name the table's rows with --rows."
    raise InputError(f"{cell[:60]!r} is not a number.", hint)


def decimal_mark(cells: list[str]) -> str:
    """The decimal mark that some cells show, as `1,5` does, or "" if they show neither or both."""
    numbers = filter(None, map(number_in, cells))
    marks = {mark for number in numbers if len(number.by_mark) == 1 for mark in number.by_mark}
    return marks.pop() if len(marks) == 1 else ""
