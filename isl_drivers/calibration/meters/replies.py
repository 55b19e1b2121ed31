"""Turns a meter's reply into one reading of flicker or of luminance, or into an error.

Both go through `_reply_parser`. What differs between them is in the two tables here.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from isl_drivers.errors import InputError, MeterError

from ._reply_parser import DIGITS, Quantity, Unreadable, parse, plain
from ._reply_words import Figure

CANDELAS = "cd/m2"
CANDELAS_PER_FOOT_LAMBERT = 3.4262591
OVERLOAD = 1e30  # SCPI instruments print 9.9E37 for an overload, and 9.91E37 for no result

# How meters say that they have no result.
_NO_DATA = "the number is a code for no data"
_MIN_DB = -400  # below any real signal
_ALL_ONES = (-1, 2**16 - 1, 2**31 - 1, 2**32 - 1)  # a register with every bit set
_ALL_NINES = r"9{4,}(?:[.,][09]*)?|999[.,]9+|-99(?:[.,]9+)?"
_MIN_LUMINANCE, _MAX_LUMINANCE = -99, 9e6  # a luminance outside these is such a code


class Reading(NamedTuple):
    """One measurement from a meter. `str()` gives it with its unit, as in `4.7 %`.

    Attributes:
        value: The number, in `unit`.
        unit: `%`, `dB` or `V` for flicker, and `cd/m2`, `lx` or `V` for luminance. It is empty if
            the meter does not say.
    """

    value: float
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}".strip()


def parse_reading(raw: object, *, pattern: str | None = None) -> Reading:
    """Read one flicker value from a meter's reply, such as `-31.2 dB`, `4,7%` or `12 mV`.

    Args:
        raw: A number, a `Reading`, or text with one number in percent, dB or volts. A number with
            no unit must follow a word such as `flicker`, or have a line to itself. Millivolts and
            microvolts are converted to volts.
        pattern: A regular expression that finds the number in any other text. It must match once.
            The number is its group `value`, or else its first group, or else the whole match.

    Raises:
        InputError: The reply reports an error, holds a code for no data, or has no number or
            several that could be the reading; or `pattern` is not a regular expression.
    """
    text = plain(f"{raw.value} {raw.unit}" if isinstance(raw, Reading) else str(raw))
    try:
        return Reading(*parse(text, _FLICKER, pattern))
    except Unreadable as why:
        raise InputError(
            f"{text[:80]!r} is not one flicker reading: {why}.",
            "A reading is one number, in percent, dB or volts: 4.7%, -31.2 dB, 12 mV or 4.7. "
            "--meter-pattern picks it out of any other text.",
        ) from None


def take_luminance(
    meter: Callable[[], Reading | float | str], pattern: str | None = None
) -> Reading:
    """Call `meter`, and read one luminance from its reply.

    A number in other text needs a unit, or a `pattern` as for `parse_reading`. Nits and
    foot-lamberts are converted to cd/m2. The value may be negative, as noise can put black below 0.

    Raises:
        MeterError: The reply is not one luminance.
    """
    reply = meter()
    try:
        if isinstance(reply, str):
            reply = plain(reply)
            reading = Reading(*parse(reply, _LUMINANCE, pattern))
        else:
            reading = reply if isinstance(reply, Reading) else Reading(float(reply))
        if not _MIN_LUMINANCE < reading.value < _MAX_LUMINANCE:  # or it is NaN
            raise Unreadable(_NO_DATA)
        return reading
    except Unreadable as why:
        raise MeterError(
            f"the meter's answer: {str(reply)[:80]!r} is not one luminance: {why}.",
            "A luminance is one number, with or without cd/m2. "
            "--meter-pattern picks it out of other text.",
        ) from None


def _flicker_value(figure: Figure) -> float:
    """Only decibels have a sign, and it must not be lost: `JEITA-31.2dB`, but `P1-4.7%`."""
    before, unit, is_db = figure.before, figure.unit, figure.unit.startswith("db")
    if not is_db and re.search(r"(?<![a-z0-9])[0-9.]+ ?(?:-|to|\.\.) ?$", before):
        raise Unreadable("it gives a range")
    is_hyphen = unit == "%" and re.search(r"[a-z0-9]-$", before)
    sign = "-" if re.search(r"(?:-|\bminus)[\s(]*$", before) and not is_hyphen else ""
    if is_db and not sign and before[-1:] not in " \t+=:,;([{\"'>|*/~≈→":
        raise Unreadable(f"the {before[-1]!r} before its number may be a garbled sign")
    value = float(sign + figure.digits.replace(",", "."))
    is_code = re.fullmatch(_ALL_NINES, sign + figure.digits) or (not unit and value in _ALL_ONES)
    if is_code or not _MIN_DB < value < OVERLOAD:
        raise Unreadable(_NO_DATA)
    if unit and not is_db and value < 0:
        raise Unreadable("only decibels can be negative")
    return value


def _luminance_value(figure: Figure) -> float:
    """Only a minus that touches the digits is a sign: `white - 200 nits` is positive."""
    if re.search(r"[\w.,+-]-$", figure.before):
        raise Unreadable("its number runs into what is before it")
    if re.fullmatch(r"[1-9],[0-9]{3}", figure.digits):
        raise Unreadable("its comma may mark thousands or decimals")
    return float(figure.digits.replace(",", ".")) * (-1 if figure.before.endswith("-") else 1)


_VOLT = r"v(?:olts?|rms|pp|[ad]c)?(?![a-z/])"
_VOLTS = {_VOLT: ("V", 1), f"m{_VOLT}": ("V", 1e3), f"u{_VOLT}": ("V", 1e6)}

_FLICKER = Quantity(
    labels=r"flicker|flimmer\w*|jeita|vesa|fma|contrast",
    units={"%(?! ?rh)": ("%", 1), "dbv?(?![a-z])": ("dB", 1), **_VOLTS},
    needs_unit=False,
    # A colour analyser's `OK00,P1 10.6`, perhaps after its answers to set-up commands.
    instrument=rf"\A(?:ok00\n)*ok[0-9]{{2}}, ?p[0-9](?:[ ,]+|(?=[-+]))([-+]?) *({DIGITS})\Z",
    instrument_unit="",
    bad_status=4 | 8,  # below range, no periodicity
    suspect_value=0,
    value=_flicker_value,
)
_LUMINANCE = Quantity(
    labels=r"\b(?:lv|lum\w*|brightness|light)",
    units={
        r"cd ?/ ?m\^?[2²]|nits?\b": (CANDELAS, 1),
        r"fl\b": (CANDELAS, 1 / CANDELAS_PER_FOOT_LAMBERT),
        r"lu?x\b": ("lx", 1),
        **_VOLTS,
    },
    needs_unit=True,
    instrument=rf"\byxy: *([-+]?)({DIGITS})",  # ArgyllCMS's spotread
    instrument_unit=CANDELAS,
    bad_status=0,
    suspect_value=None,  # black can really read 0
    value=_luminance_value,
)
