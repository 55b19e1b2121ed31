"""What the words in a meter's reply say about its numbers. The text is in lower case."""

import re
from typing import NamedTuple

_ERROR = re.compile(
    r"(?<![a-z])(?:err(?:ors?|no|eur|ore)?|er ?[0-9]{2}|^e-?[0-9]{2,}|fehler|ошибка"
    r"|fail(?:ed|ure)|fault|fatal|abort\w*|exception|traceback|invalid|cannot|unable|time[d -]*out"
    r"|over(?:load|flow)\w*|ovld|saturat\w+|clipp\w+|(?:over|under|out of)[ -]?range"
    r"|no (?:signal|data|light|probe|sync|device|reading|flicker)|low (?:light|signal)"
    r"|not (?:ready|detected|found|connected|calibrated)|too (?:weak|dim|dark|bright|low|high)"
    r")(?![a-z])|错误|錯誤|エラー|오류"
)
# Such as `No error`, `timeout=5s` and `errors: 0`.
_NO_ERROR = re.compile(
    r"\b(?:no|0|without) (?:error|fault)s?\b"
    r"|\btime-?out\W{0,3}[0-9.]++(?! ?(?:%|db)) ?m?s?\b"
    r"|\b(?:err(?:or)?|fault|failed|failure|overload|overflow)s?(?:[ _]?(?:code|count))?\W{1,4}"
    r"(?:0(?![0-9.,x]{0,20}[1-9])|none|null|false|no\b(?! \w)|\"\")"
)

# What may come before a number.
_FLICKER = re.compile(r"(?:flicker|flimmer\w*|jeita|vesa|fma|contrast)(?: ?\([^()]*\))?[\s\"':=]*$")
_BOUND = re.compile(
    r"(?:±|\+/?-|(?<![-=>])[<>]=?|[≤≥]|\b(?:below|under|above|over|than|within|exceeds?))\s*$"
)
_SOMETHING_ELSE = re.compile(
    r"(?<![a-z])(?:tol(?:erance)?|uncertainty|accuracy|std\w*|sd|sigma|\u03c3|dev(?:iation)?"
    r"|limit|spec|threshold|target|range|gain|batt(?:ery)?|backlight|brightness|duty|pwm|humidity"
    r"|rh|load|cpu|progress|confidence|quality|snr|drift|vcom|supply|vdd|avdd|offset|gr[ae]y)"
    r"(?: (?:level|cycle|is|at|of|to|low|set))*[\s\"':=(]*$"
)
_NAMED = re.compile(r"\b(?:lv|lum\w*|[xyt]|temp\w*|version)[ :=]*$|[a-z0-9]$|[0-9]:$")
_WARNING = re.compile(r"\W*warn")
_UNDER_WAY = re.compile(
    r"\.\.\.|[#=█]{3}|\b(?:(?!reading)[a-z]{3,}ing|wait|warm-?up|step)\b"
    r"|[0-9] ?(?:/|of) ?[0-9]+ *\("
)
_FINISHED = re.compile(r"\b(?:done|complete|finished|reading)")

# What may come after one.
_OTHER_UNIT = re.compile(r"[a-z:]| *(?:k?hz|cd|nits?|lu?x|°|[ck]\b|m?s\b)")
_AFTERWORD = re.compile(
    r" *(?:complete|done|finished|remaining|left|battery|duty|humidity|tolerance|gr[ae]y"
    r"|[|\[][ #=█])"
)


def error_words(text: str) -> list[str]:
    return _ERROR.findall(_NO_ERROR.sub("", text))


class Figure(NamedTuple):
    """A number in a reply, with the text on either side of it in its line."""

    before: str
    digits: str
    unit: str
    after: str

    @property
    def lead(self) -> str:
        """What comes before the sign."""
        return re.sub(r"(?<!\+/)(?<!\+)[-+]? *$", "", self.before, count=1)

    @property
    def is_alone(self) -> bool:
        return not (self.lead.strip() or self.after.strip())

    @property
    def is_labelled(self) -> bool:
        return bool(_FLICKER.search(self.lead)) and bool(self.unit or not self.has_other_unit)

    @property
    def has_other_unit(self) -> bool:
        return bool(_OTHER_UNIT.match(self.after))

    @property
    def could_be_a_reading(self) -> bool:
        """For a number with no unit: it has a fraction, and nothing marks it as another thing."""
        return not (self.digits.isdecimal() or self.has_other_unit or _NAMED.search(self.before))

    @property
    def is_round_percent(self) -> bool:
        """As progress figures and settings are, and readings seldom are."""
        return self.unit == "%" and bool(re.fullmatch(r"[0-9]+|100[.,]0*", self.digits))

    @property
    def is_aside(self) -> bool:
        """A tolerance, a bound, a setting or a progress figure."""
        if _BOUND.search(self.lead) or _BOUND.search(self.before):
            return True
        if self.is_labelled:
            return False
        if _WARNING.match(self.before):
            return True
        is_finished = self.digits.startswith("100") and _FINISHED.search(self.before)
        if self.is_round_percent and (is_finished or _UNDER_WAY.search(self.before)):
            return True
        return bool(_SOMETHING_ELSE.search(self.lead) or _AFTERWORD.match(self.after))
