"""What a meter prints, as one reading or an error."""

import re
import unicodedata
from itertools import pairwise
from typing import NamedTuple

from isl_drivers.errors import InputError
from isl_drivers.files import PLAIN_FORMS

from ._reply_words import Figure, error_words, trouble_words, without_recoveries

_HINT = (
    "A reading is one number, in percent, dB or volts: 4.7%, -31.2 dB, 12 mV or 4.7. "
    "--meter-pattern picks it out of any other text."
)
OVERLOAD = 1e30  # SCPI instruments print 9.9E37 for an overload, and 9.91E37 for no result
_LEAST_DB = -400  # below any signal, so a code for no data
_ALL_ONES = (-1, 2**16 - 1, 2**31 - 1, 2**32 - 1)  # what a register holds with no result
_MOST_FIGURES = 1000
_CONTEXT = 80  # characters before a figure that can say what it is
_DOUBTFUL_STATUS = 4 | 8  # in a colour analyser's OKnn: below range, no periodicity
_VOLTS_PER = {"v": 1, "mv": 1000, "uv": 1_000_000}

_ESCAPE = re.compile(
    r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\)|\(B)|[\x02\x03\x0f]"
)
_TAG = re.compile(r"</?[a-z]\w{0,30}>")
_DIGITS = r"(?:[0-9]+(?:[.,][0-9]+|\.)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_UNIT = r"%(?! ?rh)|dbv?(?![a-z])|[mu]?v(?:olts?|rms|pp|[ad]c)?(?![a-z/])"
_BARE = re.compile(rf"([-+]?)\s*({_DIGITS}|,[0-9]+|[0-9]+,)\s*({_UNIT})?")
# Names such as P1 are matched so that their digits are not taken for the start of a number.
_FIGURE = re.compile(
    r"[a-z_]+[0-9]*|(?P<digits>\.?[0-9]+(?:[.,][0-9]+)*\.?(?:e[-+]?[0-9]+)?)"
    rf"(?:[ \t]*(?P<unit>{_UNIT}))?"
)
_ANALYSER = re.compile(rf"ok[0-9]{{2}}, ?p[0-9](?:[ ,]+|(?=[-+]))([-+]? *{_DIGITS})")
_STATUS = re.compile(r"\bok([0-9]{2}),")

_WHOLE_PART = re.compile(r"(?<![\w.,])[0-9]+,$")
_PROBE = re.compile(r"(?<![a-z])(?:p|c|ch|ok|probe)[0-9]+,$")
_ALL_NINES = re.compile(r"9{4,}(?:[.,][09]*)?|999[.,]9+|-99(?:[.,]9+)?")


class Reading(NamedTuple):
    value: float
    unit: str = ""  # "%", "dB", "V", or empty if the meter does not say

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}".strip()


def parse_reading(raw: object, *, pattern: str | None = None) -> Reading:
    """A bare number, or text with one in percent, dB or volts: `-31.2 dB`, `4,7%`, `12 mV`.

    `pattern` is a regular expression that finds the number, in its first group if it has one.
    """
    text = f"{raw.value} {raw.unit}" if isinstance(raw, Reading) else str(raw)
    text = plain(text)
    try:
        _check_for_errors(text.lower(), pattern or "")
        if pattern is not None:
            return _reading(_matched(text, pattern))
        figure = _the_figure(_TAG.sub(" ", without_recoveries(text.lower())))
        reading = _reading(figure)
        line = f"{figure.before} {figure.after}"
        if trouble := trouble_words(text.lower(), line, is_zero=not reading.value):
            raise _Unreadable(f"it reports trouble ({trouble[0]!r})")
        return reading
    except _Unreadable as why:
        raise InputError(f"{text[:80]!r} is not one flicker reading: {why}.", _HINT) from None


def compile_pattern(pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern, re.MULTILINE)
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(
            f"the meter pattern is not a regular expression: {error}.",
            r"Write it like 'flicker=(\S+)'.",
        ) from None


class _Unreadable(Exception):
    """Why a reply is no reading."""


def plain(text: str) -> str:
    """Without colours, and with one kind of minus sign and of line end."""
    text = _ESCAPE.sub("", text).translate(PLAIN_FORMS).replace("…", "...")
    if not text.isascii():
        text = "".join("-" if _is_dash(each) else each for each in text)
    return re.sub("[µ\u03bc]", "u", re.sub("[\r\b]+\n?", "\n", text)).strip()


def _is_dash(character: str) -> bool:
    return character in "−\u207b\u02d7\u2796" or unicodedata.category(character) == "Pd"


def _check_for_errors(text: str, pattern: str) -> None:
    """A pattern that has an error's word in it says that the word is expected."""
    for error in error_words(text):
        if error not in pattern.lower():
            raise _Unreadable(f"it reports an error ({error!r})")
    if any(int(status) & _DOUBTFUL_STATUS for status in _STATUS.findall(text)):
        raise _Unreadable("its status says that the light is too weak, or does not flicker")


def _the_figure(text: str) -> Figure:
    """A flicker unit counts for most, then volts, then a label, then a line to itself."""
    if bare := _BARE.fullmatch(text):
        return Figure(bare[1], bare[2], bare[3] or "", "")
    if analyser := _ANALYSER.fullmatch(re.sub(r"(?m)^ok00\n", "", text)):
        return _the_figure(analyser[1])
    figures = _figures(text)
    for figure, following in pairwise(list(figures)):
        if not figure.unit and re.match(r" *(±|\+/?-) *[0-9.]", figure.after):
            figures[figures.index(figure)] = figure._replace(unit=following.unit)  # 6.0 ± 0.3 %
    figures = [each for each in figures if not each.is_aside]
    flicker = [each for each in figures if each.unit[:1] in ("%", "d")]
    volts = [each for each in figures if each.unit and each not in flicker]
    unitless = [each for each in figures if not each.unit]
    labelled = [each for each in unitless if each.is_labelled]
    alone = [each for each in unitless if each.is_alone]
    found = flicker or volts or labelled or alone
    if len(found) != 1:
        raise _Unreadable("several numbers could be it" if found else "no number in it is one")
    (figure,) = found
    rivals = [each for each in labelled + volts if each.is_labelled]
    if figure.is_round_percent or figure in volts:  # either may be a setting, in any language
        rivals += volts + alone + [each for each in unitless if each.could_be_a_reading]
    if not figure.is_labelled and any(each is not figure for each in rivals):
        raise _Unreadable("several numbers could be it")
    return figure


def _figures(text: str) -> list[Figure]:
    figures = []
    for match in _FIGURE.finditer(text):
        if match["digits"]:
            figures.append(
                _figure_at(text, match.start(), match.end(), match["digits"], match["unit"])
            )
        if len(figures) > _MOST_FIGURES:
            raise _Unreadable("it has too many numbers")
    return figures


def _figure_at(text: str, start: int, end: int, digits: str, unit: str | None) -> Figure:
    before = text[max(start - _CONTEXT, 0) : start].rpartition("\n")[2]
    if digits.startswith(".") and before.endswith("."):  # the last dot of `Measuring...5%`
        before, digits = before + ".", digits[1:]
    return Figure(before, digits, unit or "", text[end : end + _CONTEXT].partition("\n")[0])


def _matched(text: str, pattern: str) -> Figure:
    expression = compile_pattern(pattern)
    group = expression.groupindex.get("value", min(expression.groups, 1))
    matches = [match for match in expression.finditer(text) if (match[group] or "").strip()]
    if len(matches) != 1:
        raise _Unreadable(f"the pattern matches {len(matches)} times, and not once")
    start, end = matches[0].span(group)
    picked = matches[0][group].lower()
    bare = _BARE.fullmatch(picked.strip())
    if not bare:
        raise _Unreadable(f"the pattern picks {picked[:40]!r}, which is not a number")
    before, after = text[:start] + picked[: picked.index(bare[0])], text[end:].lower()
    is_cut_short = picked[-1].isdigit() and re.match(r"\.?[0-9]|e[-+]?[0-9]", after)
    is_comma_cut = bare[2].isdecimal() and (
        re.match(rf",[0-9]+ *(?:{_UNIT})", after) or _WHOLE_PART.search(before[-_CONTEXT:])
    )
    if is_cut_short or is_comma_cut or (not bare[1] and re.search(r"(?:[0-9.]|- *)$", before[-9:])):
        raise _Unreadable(f"the pattern picks {picked!r}, without the sign or digits beside it")
    lead = _TAG.sub(" ", before[-_CONTEXT:].lower()).rpartition("\n")[2]
    mark = re.search("([<>≤≥])=? *$", lead)
    is_expected = mark and mark[1] in pattern.replace("?P<value>", "")
    if mark and not is_expected and Figure(lead, bare[2], "", after).is_bound:
        raise _Unreadable(f"the pattern picks {picked!r}, which is only a bound")
    following = re.match(rf" *({_UNIT})", after)
    return Figure(bare[1], bare[2], bare[3] or (following[1] if following else ""), "")


def _reading(figure: Figure) -> Reading:
    before, digits, unit, _ = figure
    is_joined = re.search(r"[a-z0-9.]$", before) and not before.endswith("..")
    # `P1,5%` is probe 1, but `FMA1,5%` may be one and a half.
    is_fraction = digits.isdecimal() and re.search("[0-9],$", before) and not _PROBE.search(before)
    # In `12:00:01,5%` and `code,128,5%`, the comma may end a field.
    is_field = "," in digits and re.search("(?:,|[0-9]:)$", before) and not _PROBE.search(before)
    is_cut = is_fraction or is_field or (digits.isdecimal() and before.endswith(" ,"))
    if is_joined or is_cut or not re.fullmatch(rf"{_DIGITS}|,[0-9]+|[0-9]+,", digits):
        raise _Unreadable("its number runs into what is before it")
    if re.search(r"(?<![a-z0-9])[0-9.]+ ?(?:-|to|\.\.) ?$", before) and unit[:1] != "d":
        raise _Unreadable("it gives a range")
    is_negative = bool(re.search(r"(?:-|\bminus)[\s(]*$", before))
    if unit == "%" and re.search(r"[a-z0-9]-$", before):
        is_negative = False  # a hyphen, since no percentage is negative
    elif unit[:1] == "d" and not is_negative and _may_be_a_sign(before[-1:]):
        raise _Unreadable(f"the {before[-1]!r} before its number may be a garbled sign")
    value = float(digits.replace(",", ".")) * (-1 if is_negative else 1)
    is_code = _ALL_NINES.fullmatch("-" * is_negative + digits) or (not unit and value in _ALL_ONES)
    if is_code or not _LEAST_DB < value < OVERLOAD:
        raise _Unreadable("the number is a code for no data")
    if unit[:1] == "d":
        return Reading(value, "dB")
    if unit and value < 0:
        raise _Unreadable("only decibels can be negative")
    if unit in ("", "%"):
        return Reading(value, unit)
    return Reading(value / _VOLTS_PER[unit[: unit.index("v") + 1]], "V")


def _may_be_a_sign(character: str) -> bool:
    return bool(character) and character not in " \t+=:,;([{\"'>|*/~≈→"
