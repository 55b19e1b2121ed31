"""Reads the text of one cell: the words and the unit in a heading, or a number."""

import re
import tomllib
from collections.abc import Iterable
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

from isl_drivers.errors import InputError


class Unit(NamedTuple):
    """A unit of measurement.

    Attributes:
        name: How messages spell it.
        quantity: "voltage", "time", "light", "logarithm", "signal" for any other measure of a
            detector's output, or "other" for what is known only so that it can be ruled out.
        factor: Converts a number to volts of amplitude, seconds, watts, amps or cd/m2. For a
            logarithm, it converts to decades (log10 of the light).
    """

    name: str = ""
    quantity: str = ""
    factor: float = 1.0

    def __bool__(self) -> bool:
        """`Unit()` stands for no unit, and is false."""
        return bool(self.name)


_VOCABULARY = tomllib.loads(Path(__file__).with_name("words.toml").read_text("utf-8"))


def _spell_units() -> dict[str, Unit]:
    """Each unit in the vocabulary, with and without a prefix, by each way to spell it."""
    units: dict[str, Unit] = {}
    for name, about in _VOCABULARY["units"].items():
        unit = Unit(name, about["quantity"], about.get("factor", 1.0))
        units |= dict.fromkeys(about["spellings"].split(), unit)
    scalable = [item for item in units.items() if item[1].name in ("V", "Vpp", "s", "W", "A")]
    for (symbol, prefix), (word, unit) in product(_VOCABULARY["prefixes"].items(), scalable):
        scaled = Unit(symbol + unit.name, unit.quantity, prefix["factor"] * unit.factor)
        units |= {spelling + word: scaled for spelling in prefix["spellings"].split()}
    del units["a"]  # on its own it is a channel or a hex digit
    return units


_UNITS = _spell_units()

# Where a unit is usually put: in brackets, or at the end as in `U/mV`, `U_mV` and `U, mV`.
_SET_APART = re.compile(r"(?<=[(\[{])[^()\[\]{}]*(?=[)\]}])|(?<=[/_,])[^/_,()\[\]]+$")
_AMOUNT = re.compile(r"(?<![\w^])[0-9][0-9.,]* ?(°?[^\W\d_]+|[%°℃])")  # such as `25 °C`
_PLAIN = re.compile(r"[-+]?[0-9]{1,20}(\.[0-9]{0,30})?([eE][-+]?[0-9]{1,3})?")
# A sign, digits with any marks among them, an exponent, and whatever follows.
_NUMBER = re.compile(r"([-+−–]?) ?([.,]?[0-9](?:[ '\u2019.,]?[0-9])*)\.?([eE][-+]?\d{1,3})? ?(.*)")
# What the digits look like under each decimal mark. The other mark may group the thousands.
_DIGITS = {
    ".": re.compile(r"([1-9][0-9]{0,2}([ '\u2019,][0-9]{3})+|[0-9]*)(\.[0-9]+)?"),
    ",": re.compile(r"([1-9][0-9]{0,2}([ '\u2019.][0-9]{3})+|[0-9]*)(,[0-9]+)?"),
}


def _as_words(text: str) -> str:
    """The start of a text in lower case. `OutputVoltage` becomes two words, but not `MilliVolt`."""
    # A capital after two small letters starts a word.
    return re.sub(r"(?<=[a-z]{2})(?<!illi|icro)(?=[A-Z])", " ", text[:500]).lower()


def any_word(*topics: str) -> str:
    """A regular expression for any word of these lists in `words.toml`."""
    words = [word for topic in topics for word in _VOCABULARY["words"][topic].split()]
    return "|".join(words).replace("-", "[-_ ]?").replace("*", "[a-z]*")


@lru_cache(maxsize=1024)
def says(text: str, *topics: str) -> bool:
    """Whether a text has a whole word of any of these lists, in any letter case."""
    return bool(re.search(rf"(?<![a-z])(?:{any_word(*topics)})(?![a-z])", _as_words(text)))


@lru_cache(maxsize=1024)
def unit_named(text: str) -> Unit:
    """The unit that the whole of `text` spells, such as `mV`, `[V p-p]` or `cd/m²`, or `Unit()`."""
    return _UNITS.get(re.sub(r"[-\s._^()\[\]]", "", text[:40].lower().replace("²", "2")), Unit())


@lru_cache(maxsize=1024)
def unit_in(heading: str) -> Unit:
    """The last unit that is set apart in a heading, or else the last among its words."""
    # First drop what is a condition and not the unit: `scale=500(uV)`, or the end of `Lv at 25 °C`.
    name = re.sub(r"= ?[-+]?[0-9]\S*", "", heading[:200])
    text = _AMOUNT.sub(lambda found: "" if unit_named(found[1]) else found[0], name)
    # Among other words, any single letter but V is more likely a name than a unit. A word keeps
    # its accents even if they are separate characters, so that no piece of it passes for a unit.
    words = re.findall(r"°[cf]|(?:[^\W\d_]|[\u0300-\u036f]){2,}|[v%]", _as_words(text))
    likeliest_first = [*reversed(_SET_APART.findall(text)), *reversed(words)]
    unit = next(filter(None, map(unit_named, likeliest_first)), Unit())
    # `Voltage, peak to peak (mV)` is in mVpp.
    is_peak_to_peak = says(text, "peak-to-peak") and unit.name in ("", "V", "mV")
    return unit_named(f"{unit.name or 'V'}pp") if is_peak_to_peak else unit


@lru_cache(maxsize=4096)
def meanings(cell: str) -> tuple[dict[str, float], Unit]:
    """A cell's value under each decimal mark that fits it, and the unit that is written after it.

    `1,5` has one value, `1,038` has two that differ, and text has none.
    """
    parts = _NUMBER.fullmatch(cell) if len(cell) <= 64 else None
    # Whatever follows the number, which is group 4, must be a unit that a table could be in.
    if not parts or (parts[4] and unit_named(parts[4]).quantity in ("", "other")):
        return {}, Unit()
    sign, digits, exponent, unit = parts.groups("")
    values = {}
    for mark in [mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits)]:
        size = float(re.sub(f"[^0-9{mark}]", "", digits).replace(",", ".") + exponent)
        values[mark] = size if sign in ("", "+") else -size
    return values, unit_named(unit)


def is_number(cell: str) -> bool:
    """Whether a cell is a number. Most are plain, and that is quicker to see."""
    return bool(_PLAIN.fullmatch(cell) or meanings(cell)[0])


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark that the cells show, or "" if they show neither or both."""
    marks = {mark for values, _ in map(meanings, cells) if len(values) == 1 for mark in values}
    return marks.pop() if len(marks) == 1 else ""


def read_number(cell: str, mark: str) -> tuple[float, Unit]:
    """A cell's number, and the unit that is written after it.

    Args:
        mark: The decimal mark to assume in a number such as `1,038`. With "", that is refused.

    Raises:
        InputError: The cell is not a number, or could be read in two ways.
    """
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell), Unit()
    values, unit = meanings(cell)
    if not values:
        hint = "Correct it, start the row with # to skip it, or name the table's rows with --rows."
        raise InputError(f"{cell[:60]!r} is not a number.", hint)
    if len(set(values.values())) > 1 and not mark:
        hint = "Say which mark is the decimal one: --decimal comma, or --decimal point."
        raise InputError(f"the mark in {cell!r} could be for decimals or thousands.", hint)
    return values.get(mark, next(iter(values.values()))), unit
