"""What a heading says: its words and its unit."""

import re
import unicodedata
from functools import cached_property, lru_cache
from typing import NamedTuple

from ._units import Quantity, Unit, unit_named

_LONGEST = 200
_FIRST_IDEOGRAPH = "\u1100"  # from here on, scripts put no spaces between words
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]|[/_,] ?([^/_,()\[\]]+)$")
_AMOUNT = re.compile(r"(?<![\w^])[0-9][0-9.,]* ?(°?[^\W\d_]+|[%°℃])")
_PEAK_TO_PEAK = {"V": "Vpp", "mV": "mVpp"}


@lru_cache(maxsize=1024)
def _words(text: str) -> str:
    """`OutputVoltage_(mV)` is `output voltage mv`. Accents and digits go."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:_LONGEST])
    letters = unicodedata.normalize("NFKD", spaced.replace("µ", "u").replace("\u03bc", "u"))
    plain = "".join(each for each in letters if not unicodedata.combining(each)).lower()
    joined = re.sub(r"(?<![a-z])([ml])[ _-]v\b", r"\1v", plain)
    return " ".join(re.findall(r"°?[a-z]+|[^\W\d_a-z]+|[%#]", joined))


class Vocabulary:
    """Words to look for. `lum*` is any that starts so, and `peak-to-peak` is three in a row."""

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
    text: str
    unit: Unit | None

    @classmethod
    def of(cls, text: str) -> "Heading":
        return cls(text, _unit_in(text[:_LONGEST]))

    @property
    def quantity(self) -> Quantity | None:
        return self.unit.quantity if self.unit else None

    @property
    def word_count(self) -> int:
        return len(_words(self.text).split())

    def says(self, vocabulary: Vocabulary) -> bool:
        return vocabulary.found_in(self.text)


@lru_cache(maxsize=1024)
def _unit_in(heading: str) -> Unit | None:
    # In `Lv at 25 °C` the degrees are a condition of the measurement, and not its unit.
    text = _AMOUNT.sub(lambda amount: "" if unit_named(amount[1]) else amount[0], heading)
    set_apart = [inside or after for inside, after in _BRACKETED.findall(text)]
    # Among other words, a single letter is more likely a name than a unit.
    loose = [word for word in _words(text).split() if len(word) > 1 or word in "v%"]
    spellings = (*reversed(set_apart), *reversed(loose))
    unit = next(filter(None, map(unit_named, spellings)), None)
    if PEAK_TO_PEAK.found_in(text) and (unit is None or unit.name in _PEAK_TO_PEAK):
        return unit_named(_PEAK_TO_PEAK[unit.name if unit else "V"])
    return unit
