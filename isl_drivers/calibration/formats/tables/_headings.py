"""Finds known words and a unit in the heading of a column."""

import re
import unicodedata
from functools import cached_property, lru_cache
from typing import NamedTuple

from ._units import VOLT, Quantity, Unit, unit_named

_LONGEST = 200  # characters of a heading that are examined
_FIRST_IDEOGRAPH = "\u1100"  # from here on, scripts put no spaces between words
# Where a unit is usually put: in brackets, or at the end as in `U/mV`, `U_mV` and `U, mV`.
_SET_APART = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]|[/_,] ?([^/_,()\[\]]+)$")
_AMOUNT = re.compile(r"(?<![\w^])[0-9][0-9.,]* ?(°?[^\W\d_]+|[%°℃])")  # such as `25 °C`


@lru_cache(maxsize=1024)
def _words(text: str) -> str:
    """Reduce text to lower-case words, without accents, digits or most punctuation.

    `OutputVoltage_(mV)` becomes `output voltage mv`.
    """
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:_LONGEST])
    letters = unicodedata.normalize("NFKD", spaced.replace("µ", "u").replace("\u03bc", "u"))
    plain = "".join(char for char in letters if not unicodedata.combining(char)).lower()
    joined = re.sub(r"(?<![a-z])([ml])[ _-]v\b", r"\1v", plain)  # `m V` is mV, and `L_v` is Lv
    return " ".join(re.findall(r"°?[a-z]+|[^\W\d_a-z]+|[%#]", joined))


class Vocabulary:
    """A set of words to look for in headings and titles, ignoring case and accents.

    Args:
        entries: The words, separated by spaces. `lum*` matches any word that starts with `lum`, and
            `peak-to-peak` matches those three words in a row. Chinese, Japanese and Korean entries
            match anywhere in the text.
    """

    def __init__(self, entries: str) -> None:
        self._entries = entries.split()

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        patterns = []
        for entry in self._entries:
            words = re.escape(_words(entry))
            end = "" if entry.endswith("*") else "(?![^ ])"
            patterns.append(words if entry >= _FIRST_IDEOGRAPH else f"(?<![^ ]){words}{end}")
        return re.compile("|".join(patterns))

    def found_in(self, text: str) -> bool:
        """Whether `text` has any of the words."""
        return bool(self._pattern.search(_words(text)))


VOLTAGE = Vocabulary(
    "voltage voltages vout spannung* tension* tensao voltaje voltaggio spanning napiecie "
    "напряжени* 电压 電壓 電圧 전압"
)
PEAK_TO_PEAK = Vocabulary(
    "pp p-p vpp mvpp vp-p mvp-p upp uss vss ptp pkpk pk-pk vpk-pk pk-to-pk peak-to-peak peak-peak "
    "spitze-spitze crete-a-crete pico-a-pico picco-picco размах 峰峰 峰-峰 ピークツーピーク"
)


class Heading(NamedTuple):
    """The heading of a column, and the unit that it names, if any."""

    text: str
    unit: Unit | None

    @classmethod
    def of(cls, text: str) -> "Heading":
        """Make a heading from its text, finding the unit in it."""
        return cls(text, _unit_in(text[:_LONGEST]))

    @property
    def quantity(self) -> Quantity | None:
        return self.unit.quantity if self.unit else None

    @property
    def is_one_word(self) -> bool:
        return len(_words(self.text).split()) == 1

    def says(self, *vocabularies: Vocabulary) -> bool:
        """Whether the heading has a word from any of the vocabularies."""
        return any(vocabulary.found_in(self.text) for vocabulary in vocabularies)


@lru_cache(maxsize=1024)
def _unit_in(heading: str) -> Unit | None:
    """The last unit that is set apart in a heading, or else the last among its words."""
    # In `Lv at 25 °C` the degrees are a condition of the measurement, and not its unit.
    text = _AMOUNT.sub(lambda amount: "" if unit_named(amount[1]) else amount[0], heading)
    set_apart = [inside or after for inside, after in _SET_APART.findall(text)]
    # Among other words, a single letter is more likely a name than a unit.
    loose = [word for word in _words(text).split() if len(word) > 1 or word in "v%"]
    spellings = (*reversed(set_apart), *reversed(loose))
    unit = next(filter(None, map(unit_named, spellings)), None)
    return (unit or VOLT).peak_to_peak() if PEAK_TO_PEAK.found_in(text) else unit
