"""The units that are recognised in headings and cells, with their spellings."""

import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple


class Quantity(Enum):
    """What a unit measures."""

    VOLTAGE = auto()
    LIGHT = auto()  # luminance, illuminance or luminous flux
    PERCENTAGE = auto()
    SIGNAL = auto()  # a detector's output: a power, a current or a count
    LOGARITHM = auto()  # decibels or optical density
    TIME = auto()
    OTHER = auto()  # known only so that such a column can be ruled out


class Unit(NamedTuple):
    """A unit of measurement.

    Attributes:
        name: How messages spell it.
        quantity: What it measures.
        factor: Converts a number to volts of amplitude, seconds, watts, amps or cd/m2. For a
            logarithmic unit, it converts to decades (log10 of the light).
    """

    name: str
    quantity: Quantity
    factor: float = 1.0

    def peak_to_peak(self) -> "Unit":
        """Vpp for V, and mVpp for mV. Any other unit is returned as it is."""
        return _UNITS.get(f"{self.name.lower()}pp", self)


VOLT = Unit("V", Quantity.VOLTAGE)


# In lower case, and without the spaces and punctuation that `unit_named` removes.
_SPELLINGS = {
    VOLT: "v volt volts vrms vdc vac veff vp vpk vpeak в 伏 伏特",
    Unit("mV", Quantity.VOLTAGE, 1e-3): "mv millivolt millivolts mvrms mvdc mvp mvpk мв 毫伏",
    Unit("uV", Quantity.VOLTAGE, 1e-6): "uv",
    Unit("kV", Quantity.VOLTAGE, 1e3): "kv",
    Unit("Vpp", Quantity.VOLTAGE, 0.5): "vpp vpkpk vptp",
    Unit("mVpp", Quantity.VOLTAGE, 0.5e-3): "mvpp mvpkpk",
    Unit("cd/m2", Quantity.LIGHT): "cd/m2 cdm2 cd/m cd/sqm cd nit nits кд/м2",
    Unit("fL", Quantity.LIGHT, 3.426): "fl ftl",
    Unit("lx", Quantity.LIGHT): "lx lux",
    Unit("lm", Quantity.LIGHT): "lm",
    Unit("%", Quantity.PERCENTAGE): "% percent pct",
    Unit("a.u.", Quantity.SIGNAL): "au arb arbu arbunits counts cts",
    Unit("W", Quantity.SIGNAL): "w",
    Unit("mW", Quantity.SIGNAL, 1e-3): "mw",
    Unit("uW", Quantity.SIGNAL, 1e-6): "uw",
    Unit("nW", Quantity.SIGNAL, 1e-9): "nw",
    Unit("mA", Quantity.SIGNAL, 1e-3): "ma",
    Unit("uA", Quantity.SIGNAL, 1e-6): "ua",
    Unit("nA", Quantity.SIGNAL, 1e-9): "na",
    Unit("dB", Quantity.LOGARITHM, 1 / 10): "db dbm decibel decibels дб 分贝",
    Unit("dBV", Quantity.LOGARITHM, 1 / 20): "dbv dbmv dbuv",
    Unit("OD", Quantity.LOGARITHM, -1): "od absorbance",
    Unit("s", Quantity.TIME): "s sec secs second seconds sekunde sekunden secondes 秒",
    Unit("ms", Quantity.TIME, 1e-3): (
        "ms msec msecs millis millisec millisecond milliseconds millisekunden 毫秒"
    ),
    Unit("us", Quantity.TIME, 1e-6): (
        "us usec usecs micros microsec microsecond microseconds mikrosekunden 微秒"
    ),
    Unit("ns", Quantity.TIME, 1e-9): "ns nsec nanos nanosecond nanoseconds",
    Unit("degrees", Quantity.OTHER): "° °c °f c k deg degc degf celsius kelvin",
    Unit("Hz", Quantity.OTHER): "hz khz",
    Unit("nm", Quantity.OTHER): "nm um mm",
    Unit("ohm", Quantity.OTHER): "ω kω ohm ohms kohm",
    Unit("F", Quantity.OTHER): "pf nf",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_PLAIN_SYMBOLS = str.maketrans({"µ": "u", "\u03bc": "u", "²": "2", "º": "°", "℃": "°c", "℉": "°f"})


@lru_cache(maxsize=256)
def unit_named(text: str) -> Unit | None:
    """The unit that the whole of `text` spells, such as `mV`, `[V p-p]` or `cd/m²`, or None."""
    return _UNITS.get(re.sub(r"[-\s._^()\[\]]", "", text[:40].lower().translate(_PLAIN_SYMBOLS)))


def is_unit(text: str) -> bool:
    """Whether `text` is clearly a unit. Most single letters are not: C and K are channels too."""
    return bool(unit_named(text)) and (len(text) > 1 or text in "Vvs%")
