"""Reads one cell of a gamma table: as a channel, as a value, or as the name of a unit.

A value is a voltage or a code, so a unit here is a name: "V", "mV", "code" for decimal, "hex" or
"binary".
"""

import re
from functools import lru_cache

from isl_drivers.chips.el5625 import VCOM, channel_name
from isl_drivers.errors import InputError
from isl_drivers.units import Value

from ._cells import is_number, read_number, says, unit_in

_LARGEST = {"V": 20, "mV": 20_000, "code": 2047}  # that could be meant

# `3`, `ch3`, `output 3` or `#3`. A program may have saved the number as `3.0` or `1.2e+01`.
_NUMBERED = re.compile(r"(?:ch\D{0,6}|out(?:put)?|#)?[ _]?(1?[0-9](?:\.0*|\.[0-9]0*e\+0[01])?)")
# `v1`, `vgma1`, `gamma 1`, `vref_1` and the like.
_LABEL = re.compile(r"(?:v?[ _]?(?:gma|gam|gamma|gm|ref|\u03b3)|v[gr]?)[-_ ]?([0-9]{1,3})")
# What may stand around a name, in three alternatives:
#     `channel a`     a word before it
#     `v1 (white)`    a bracket after a digit or VCOM, but not in `r (k)`, which is no channel
#     `v1*`           a footnote's mark or a colon
_AROUND = re.compile(r"^(ch(annel)?|output|vout)[ _]?(?=.)|(?<=[0-9m]) ?\([^()]*\)$|[*:]+$")
# The number or the letter at the end of any name.
_ENDING = re.compile(r"(?<![0-9.,])(?P<number>[0-9]{1,2})$|(?:OUT|(?<![^\W_]))(?P<letter>[A-R])$")

_DIGITS = {"hex": re.compile("[0-9a-fA-F]{1,16}"), "binary": re.compile("(0b)?[01]{1,16}")}
_MARKED_HEX = re.compile(r"(?i)\+?(?:0x|\$)([0-9a-f]{1,16})|([0-9a-f]{2,16})h")  # 0x7B6, $7B6, 7B6h
# A code in another base that does not say so, in two alternatives:
#     `7B6`           digits and then a hex letter
#     `00000000101`   eleven bits, apart from 0 and 1, which are the same in any base
_NOT_DECIMAL = re.compile("(?i)[0-9]+[a-f][0-9a-f]*|(?=.*1.)[01]{11}")


@lru_cache(maxsize=1024)
def channel_in(cell: str) -> str:
    """The channel in a cell, in one of three spellings, or "" for other text.

    `ch 3`, `#3`            `3`     a plain number
    `VGMA3`, `V3 (white)`   `V3`    a reference of the panel
    `OUTC`, `Channel C`     `C`     an output of the chip, as `VCOM` is too
    """
    if number := _NUMBERED.fullmatch(cell.lower()):
        return f"{float(number[1]):.0f}"
    name = _AROUND.sub("", cell[:40].lower())
    if label := _LABEL.fullmatch(name):
        return f"V{int(label[1])}"
    return VCOM if says(name, "vcom") else channel_name(name) or ""


def channel_by_ending(cell: str) -> str:
    """Like `channel_in`, but also go by the end of any name, as in `Sortie 3` or `GAMMA_C`."""
    ending = _ENDING.search(cell[-40:])
    if ending and not (channel_in(cell) or is_number(cell) or _MARKED_HEX.fullmatch(cell)):
        return ending["letter"] or f"V{int(ending['number'])}"
    return channel_in(cell)


def unit_of(heading: str) -> str:
    """The name of the unit that a heading gives, or "". It may be another kind, such as `%`."""
    unit = unit_in(heading)
    if unit.quantity == "voltage" or says(heading, "voltage"):
        return unit.name  # `DAC` alone speaks of codes, but `DAC voltage` does not
    return next((name for name in ("hex", "binary", "code") if says(heading, name)), unit.name)


def is_value(cell: str) -> bool:
    """Whether a cell is a number or hex. Bare hex needs a digit: FACE is a word, A a channel."""
    is_bare_hex = _DIGITS["hex"].fullmatch(cell) and not cell.isalpha()
    return is_number(cell) or bool(is_bare_hex or _MARKED_HEX.fullmatch(cell))


def read_value(cell: str, bare_unit: str) -> tuple[Value, str]:
    """A cell as a code or a voltage, and the unit it is in: its own, or else `bare_unit`."""
    if marked := _MARKED_HEX.fullmatch(cell):
        return Value(int(marked[1] or marked[2], 16)), "hex"
    if bare_unit in _DIGITS and _DIGITS[bare_unit].fullmatch(cell):
        return Value(int(cell, 16 if bare_unit == "hex" else 2)), bare_unit
    if bare_unit not in ("V", "mV") and _NOT_DECIMAL.fullmatch(cell):
        raise InputError(f"{cell!r} is not a decimal code.", "Give --unit hex, or --unit binary.")
    unit = read_number(cell).unit.name or bare_unit
    return _read_decimal(cell, unit), unit


def _read_decimal(cell: str, unit: str) -> Value:
    """A decimal number in V, in mV or as a code."""
    if not unit:
        raise InputError(f"{cell!r} has no unit.", "Put code, V or mV above it, or give --unit.")
    if unit not in _LARGEST:  # `5 ms`, or the hex code 1E2 that a spreadsheet made 1.0E+02
        raise InputError(f"{cell!r} is no voltage or code.", "Correct it. Keep hex as text.")

    # `12.800` is 12800 if that is not too large, as in mV, and otherwise 12.8.
    readings = read_number(cell).by_mark.values()
    amount = max(readings) if max(readings) <= _LARGEST[unit] else min(readings)
    if unit != "code":
        return Value(amount / 1000 if unit == "mV" else amount, "V")
    # No code is 1.5, so `1.500` is 1500. But `1.000` could be the code 1 or the code 1000.
    if not amount.is_integer() or re.fullmatch("[12][.,]000", cell):
        raise InputError(f"{cell!r} is not a code.", "Write it with no decimals or thousands mark.")
    return Value(int(amount))
