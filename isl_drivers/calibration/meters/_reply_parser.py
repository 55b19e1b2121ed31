"""Finds the one number in a meter's reply that is its reading.

A reply is whatever an instrument or a user's script prints, so it may also hold progress figures,
settings, tolerances and errors. A wrong reading is worse than none, so a reply that can be read in
two ways is refused. `_reply_words` judges the words around each number.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

from isl_drivers.errors import InputError
from isl_drivers.files import PLAIN_FORMS

from ._reply_words import Figure, error_words, fault_words, without_recoveries

DIGITS = r"(?:[0-9]+(?:[.,][0-9]+|\.)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"  # a number with no sign

_MAX_FIGURES = 1000
_CONTEXT = 80  # how many characters on each side of a number can say what it is

_NUMBER = rf"{DIGITS}|,[0-9]+|[0-9]+,"
_ESCAPE = re.compile(  # a terminal's escape sequences, and a serial line's framing
    r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\)|\(B)|[\x02\x03\x0f]"
)
_TAG = re.compile(r"</?[a-z]\w{0,30}>")
_STATUS = re.compile(r"\bok([0-9]{2}),")
_WHOLE_PART = re.compile(r"(?<![\w.,])[0-9]+,$")  # the `4,` of `4,7`
_PROBE = re.compile(r"(?<![a-z])(?:p|c|ch|ok|probe)[0-9]+,$")  # the `P1,` of `P1,5%`


class Unreadable(Exception):
    """A reply is not one reading. The message says why."""


class Quantity(NamedTuple):
    """How meters write one kind of reading. Its regular expressions match lower-case text.

    Attributes:
        labels: Matches the words that name it, as in `flicker=4.7`.
        units: For a regular expression of each unit's spellings: the unit to return, and what to
            divide the number by.
        needs_unit: Whether a number among other text counts only if it has a unit.
        instrument: Matches a known instrument's reply. Its groups are the sign and the digits.
        instrument_unit: The unit of that reply, spelled as in `units`, or empty.
        bad_status: The bits of a colour analyser's `OKnn` status that spoil this reading.
        suspect_value: What a script with no reading often prints instead. It is refused if a word
            anywhere in the reply hints at a fault.
        value: Gives a number its sign. It raises `Unreadable` for one that cannot be a reading.
    """

    labels: str
    units: Mapping[str, tuple[str, float]]
    needs_unit: bool
    instrument: str
    instrument_unit: str
    bad_status: int
    suspect_value: float | None
    value: Callable[[Figure], float]

    @property
    def any_unit(self) -> str:
        return "|".join(self.units)

    def match_bare(self, text: str) -> re.Match[str] | None:
        """Match a number and nothing else. The groups are its sign, its digits and any unit."""
        return re.fullmatch(rf"([-+]?)\s*({_NUMBER})\s*({self.any_unit}|)", text)


def parse(text: str, quantity: Quantity, pattern: str | None) -> tuple[float, str]:
    """The value and the unit of the reading in `text`, which must have been through `plain`.

    Raises:
        Unreadable: There is not exactly one reading.
        InputError: The user's `pattern` is not a regular expression.
    """
    lower = text.lower()
    for error in error_words(lower):
        if error not in (pattern or "").lower():  # a word that is in the pattern is expected
            raise Unreadable(f"it reports an error ({error!r})")
    if any(int(status) & quantity.bad_status for status in _STATUS.findall(lower)):
        raise Unreadable("its status says that the light is too weak, or does not flicker")
    if pattern is None:
        figure = _choose_figure(_TAG.sub(" ", without_recoveries(lower)), quantity)
    else:
        figure = _match_figure(text, quantity, pattern)
    _check_separate(figure)
    value = quantity.value(figure)
    is_suspect = value == quantity.suspect_value
    if pattern is None and (faults := fault_words(lower, figure, is_suspect=is_suspect)):
        raise Unreadable(f"it reports trouble ({faults[0]!r})")
    for spelling, (unit, divisor) in quantity.units.items():
        if re.match(spelling, figure.unit):
            return value / divisor, unit
    return value, ""


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Compile a user's meter pattern, or raise `InputError`. `^` and `$` match on each line."""
    try:
        return re.compile(pattern, re.MULTILINE)
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(
            f"the meter pattern is not a regular expression: {error}.",
            r"Write it like 'flicker=(\S+)'.",
        ) from None


def plain(text: str) -> str:
    """Remove colour codes, and use ASCII for minus signs, line ends and the micro prefix."""
    text = _ESCAPE.sub("", text).translate(PLAIN_FORMS).replace("…", "...")
    text = re.sub("[^\0-\x7f]", lambda match: "-" if _is_dash(match[0]) else match[0], text)
    return re.sub("[µ\u03bc]", "u", re.sub("[\r\b]+\n?", "\n", text)).strip()


def _is_dash(character: str) -> bool:
    return character in "−\u207b\u02d7\u2796" or unicodedata.category(character) == "Pd"


def _choose_figure(text: str, quantity: Quantity) -> Figure:
    """Choose the reading among all the numbers in a reply.

    The order of preference is: the quantity's own unit, volts, a label, and a line to itself.
    """
    if bare := quantity.match_bare(text):
        return Figure(*bare.groups())
    if known := re.findall(quantity.instrument, text):
        return _only([Figure(sign, digits, quantity.instrument_unit) for sign, digits in known])
    figures = [figure for figure in _figures(text, quantity) if not figure.is_incidental]
    volts = [figure for figure in figures if re.match("[mu]?v", figure.unit)]
    in_own_unit = [figure for figure in figures if figure.unit and figure not in volts]
    unitless = [figure for figure in figures if not (figure.unit or quantity.needs_unit)]
    labelled = [figure for figure in unitless if figure.is_labelled]
    alone = [figure for figure in unitless if figure.is_alone]
    chosen = _only(in_own_unit or volts or labelled or alone)
    if chosen.is_labelled:
        return chosen
    others = labelled + [figure for figure in volts if figure.is_labelled]
    if chosen.is_round_percent or chosen in volts:  # either may be a setting, in any language
        others += volts + alone + [figure for figure in unitless if figure.could_be_a_reading]
    return _only([chosen, *(figure for figure in others if figure is not chosen)])


def _only(candidates: list[Figure]) -> Figure:
    if len(candidates) != 1:
        raise Unreadable(
            "several of its numbers could be the reading"
            if candidates
            else "none of its numbers is a reading"
        )
    return candidates[0]


def _figures(text: str, quantity: Quantity) -> list[Figure]:
    """Every number in `text`, with its unit and the text around it."""
    # Names such as P1 are matched too, so that their digits are not taken to start a number.
    name_or_number = (
        r"[a-z_]+[0-9]*|(?P<digits>\.?[0-9]+(?:[.,][0-9]+)*\.?(?:e[-+]?[0-9]+)?)"
        rf"(?:[ \t]*(?P<unit>{quantity.any_unit}))?"
    )
    figures = []
    for match in re.finditer(name_or_number, text):
        if digits := match["digits"]:
            start, end = match.span()
            before = text[max(start - _CONTEXT, 0) : start].rpartition("\n")[2]
            after = text[end : end + _CONTEXT].partition("\n")[0]
            if digits.startswith(".") and before.endswith("."):  # the last dot of `Measuring...5%`
                before, digits = before + ".", digits[1:]
            figures.append(Figure(before, digits, match["unit"] or "", after, quantity.labels))
        if len(figures) > _MAX_FIGURES:
            raise Unreadable("it has too many numbers")
    # In `6.0 ± 0.3 %`, the number takes the unit of its tolerance.
    for index, (figure, following) in enumerate(pairwise(figures)):
        if not figure.unit and re.match(r" *(±|\+/?-) *[0-9.]", figure.after):
            figures[index] = figure._replace(unit=following.unit)
    return figures


def _match_figure(text: str, quantity: Quantity, pattern: str) -> Figure:
    """The number that a user's pattern picks, unless that is only part of a number, or a bound."""
    expression = compile_pattern(pattern)
    group = expression.groupindex.get("value", min(expression.groups, 1))
    matches = [match for match in expression.finditer(text) if (match[group] or "").strip()]
    if len(matches) != 1:
        raise Unreadable(f"the pattern matches {len(matches)} times, and not once")
    start, end = matches[0].span(group)
    picked = text[start:end].lower()
    if not (bare := quantity.match_bare(picked.strip())):
        raise Unreadable(f"the pattern picks {picked[:40]!r}, which is not a number")
    sign, digits, unit = bare.groups()
    before, after = text[:start] + picked[: picked.index(bare[0])], text[end:].lower()

    misses_start = not sign and re.search(r"(?:[0-9.]|- *)$", before[-9:])
    misses_end = picked[-1].isdigit() and re.match(r"\.?[0-9]|e[-+]?[0-9]", after)
    is_cut_at_comma = digits.isdecimal() and (
        re.match(rf",[0-9]+ *(?:{quantity.any_unit})", after)
        or _WHOLE_PART.search(before[-_CONTEXT:])
    )
    if misses_start or misses_end or is_cut_at_comma:
        raise Unreadable(f"the pattern picks {picked!r}, without the sign or digits beside it")

    lead = _TAG.sub(" ", before[-_CONTEXT:].lower()).rpartition("\n")[2]
    mark = re.search("([<>≤≥])=? *$", lead)
    is_unexpected = mark and mark[1] not in pattern.replace("?P<value>", "")
    if is_unexpected and Figure(lead, digits, "", after, quantity.labels).is_bound:
        raise Unreadable(f"the pattern picks {picked!r}, which is only a bound")
    following = re.match(rf" *({quantity.any_unit})", after)
    return Figure(sign, digits, unit or (following[1] if following else ""))


def _check_separate(figure: Figure) -> None:
    """Refuse a number if it is not clear where it starts, as in `JEITA31.2dB` or `1,234.5%`."""
    before, digits = figure.before, figure.digits
    is_joined = re.search(r"[a-z0-9.]$", before) and not before.endswith("..")
    # `FMA1,5%` may be one and a half.
    may_be_fraction = digits.isdecimal() and re.search("[0-9 ],$", before)
    # In `12:00:01,5%` and `code,128,5%`, the comma may end a field.
    may_be_two_fields = "," in digits and re.search("(?:,|[0-9]:)$", before)
    is_ambiguous = (may_be_fraction or may_be_two_fields) and not _PROBE.search(before)
    if is_joined or is_ambiguous or not re.fullmatch(_NUMBER, digits):
        raise Unreadable("its number runs into what is before it")
