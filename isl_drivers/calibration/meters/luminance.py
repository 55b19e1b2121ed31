"""What a meter gives for a luminance, as one reading or an error."""

import math
import re
from collections.abc import Callable

from isl_drivers.errors import MeterError

from ._reply_words import error_words
from .replies import Reading, plain

CANDELAS = "cd/m2"
CANDELAS_PER_FOOT_LAMBERT = 3.4262591

_NUMBER = r"[-+]?(?:[0-9]+(?:[.,][0-9]+|\.)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_UNIT = r"cd ?/ ?m\^?[2²]|nits?\b|fl\b|lx\b|lux\b|m?v\b"
_BARE = re.compile(rf"({_NUMBER}) *({_UNIT})?")
_WITH_UNIT = re.compile(rf"(?<![\w.,+-])({_NUMBER}) *({_UNIT})")
_SPOTREAD = re.compile(rf"\byxy: *({_NUMBER})")  # ArgyllCMS, whose Y is in cd/m2
_UNITS = {
    "fl": (CANDELAS_PER_FOOT_LAMBERT, CANDELAS),
    "lx": (1.0, "lx"),
    "lux": (1.0, "lx"),
    "v": (1.0, "V"),
    "mv": (1e-3, "V"),
    "": (1.0, ""),
}
_NO_DATA = (-99, 9e6)  # meters' codes for no value lie outside these
_HINT = (
    "A luminance is one number, with or without cd/m2. --meter-pattern picks it out of other text."
)


def take_luminance(
    meter: Callable[[], Reading | float | str], pattern: re.Pattern[str] | None = None
) -> Reading:
    raw = meter()
    if isinstance(raw, str):
        reading = _parse(plain(raw), pattern)
    else:
        reading = raw if isinstance(raw, Reading) else Reading(float(raw))
    if not (math.isfinite(reading.value) and _NO_DATA[0] < reading.value < _NO_DATA[1]):
        raise _refused(str(raw), "the number is a code for no data")
    return reading


def _parse(text: str, pattern: re.Pattern[str] | None) -> Reading:
    lower = text.lower()
    for error in error_words(lower):
        if not (pattern and error in pattern.pattern.lower()):
            raise _refused(text, f"it reports an error ({error!r})")
    if pattern:
        group = pattern.groupindex.get("value", min(pattern.groups, 1))
        picked = [match for match in pattern.finditer(text) if match[group]]
        # From the start of the pick, so that no digit or unit after it is cut off.
        matches = [_BARE.match(text[match.start(group) :].lower().lstrip()) for match in picked]
        found = [match.groups("") for match in matches if match]
    elif bare := _BARE.fullmatch(lower):
        found = [bare.groups("")]
    else:
        found = [(number, CANDELAS) for number in _SPOTREAD.findall(lower)]
        found = found or _WITH_UNIT.findall(lower)
    if len(found) != 1:
        raise _refused(text, "several numbers could be it" if found else "no number in it is one")
    number, spelling = found[0]
    if re.fullmatch(r"[1-9],[0-9]{3}", number):
        raise _refused(text, "its comma may mark thousands or decimals")
    factor, unit = _UNITS.get(spelling, (1.0, CANDELAS))
    return Reading(float(number.replace(",", ".")) * factor, unit)


def _refused(text: str, why: str) -> MeterError:
    return MeterError(f"the meter's answer: {text[:80]!r} is not one luminance: {why}.", _HINT)
