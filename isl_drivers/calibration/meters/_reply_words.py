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
    r"\b(?:no|0|without) (?:error|fault)s?\b|(?<![\w ] )\b0 failed\b|\berror queue (?:is )?empty"
    r"|\b(?:std\.?|standard) err(?:or)?\b|(?:\berr(?:or)?=|\(err(?:or)? )0\.[0-9]+"
    rf"|(?:{_ERROR.pattern})[\"']? ?[:=] ?(?:0|none|null|false|no|\[\])(?= *(?:$|[,;}}])| [-0-9])"
    r"|(?:[1-9][0-9.,]* ?(?:%|db))[ ,(\[-]+(?:failed|too high)\W*$"  # a verdict on the reading
    r"|\btime-?out\W{0,3}[0-9.]++(?! ?(?:%|db)) ?m?s?\b"
    r"|\b(?:err(?:or)?|fault|failed|failure|overload|overflow)s?(?:[ _]?(?:code|count))?\W{1,4}"
    r"(?:0(?![0-9.,x]{0,20}[1-9])|none|null|false|no\b(?! \w)|\"\")",
    re.MULTILINE,
)
# A line of trouble that the script got over, if more lines follow.
_RECOVERED = re.compile(r"(?m)^.*(?:\bretrying\b|not found, using defaults?\b).*\n")
# These spoil a number on their own line. Elsewhere they may be about opening or closing the meter.
_TROUBLE = re.compile(
    r"(?<!not )\b(?:busy|stale|unstable|disconnected|refused|denied|offline)\b"
    r"(?![\"']? ?[:=] ?(?:0|false|no)\b)"
    r"|\b(?:ok|valid|ready|success|stable)[\"']? ?[:=] ?(?:0|false|no)\b"
)
_NOT_WELL = re.compile(r"\b(?:ng|fail|retrying|time-?out)\b|\bstatus[\"']? ?[:=] ?-?[1-9]")

# What may come before a number.
_FLICKER = re.compile(r"(?:flicker|flimmer\w*|jeita|vesa|fma|contrast)(?: ?\([^()]*\))?[\s\"':=]*$")
_BOUND = re.compile(
    r"(?:±|\+/?-|<=?|(?<![-=>])>=?|[≤≥]|\b(?:below|under|above|over|than|within|exceeds?))\s*$"
)
_PROMPT = re.compile(r"[a-z][\w-]+> +")
_LABEL_END = r"(?: (?:level|cycle|is|at|of|to|low|set))*[\s\"':=(]*$"
_SOMETHING_ELSE = re.compile(
    r"(?<![a-z])(?:tol(?:erance)?|uncertainty|accuracy|std\w*(?: err(?:or)?)?|sd|sigma|\u03c3"
    r"|(?:standard )?err(?:or)?|dev(?:iation)?|limit|spec|threshold|target|(?<!auto )range|gain|snr"
    rf"|drift|offset){_LABEL_END}"
)
_NEVER_IN_DB = re.compile(
    r"(?<![a-z])(?:batt(?:ery)?|backlight|brightness|duty|pwm|humidity|rh|load|cpu|progress"
    rf"|confidence|quality|vcom|supply|vdd|avdd|gr[ae]y){_LABEL_END}"
)
_NAMED = re.compile(
    r"\b(?:lv|lum\w*|[xyt]|temp\w*|version|firmware|python|usb|gamma|took)[ :=\"']*$"
    r"|[a-z0-9]$|[0-9]:$"
)
_WARNING = re.compile(r"\W*warn")
_UNDER_WAY = re.compile(
    r"\.\.\.|[#=█]{3}|\b(?:(?!reading)[a-z]{3,}ing|wait|warm-?up|step)\b"
    r"|[0-9] ?(?:/|of) ?[0-9]+ *\("
)
_FINISHED = re.compile(r"\b(?:done|complete|finished|reading)")

# What may come after one.
_OTHER_UNIT = re.compile(r"[a-z:]| *(?:k?hz|cd|nits?|lu?x|°|[ck]\b|m?s\b)")
_AFTERWORD = re.compile(
    r" *(?:complete|done|finished|remaining|left|battery|duty|humidity|tolerance"
    r"|gr[ae]y(?![ =:]+[0-9]{3}$)|[|\[](?:[#=█]|  ))|[|\[] "
)


def error_words(text: str) -> list[str]:
    return _ERROR.findall(_NO_ERROR.sub("", without_recoveries(text)))


def without_recoveries(text: str) -> str:
    return _RECOVERED.sub("", text)


def trouble_words(text: str, line: str, *, is_zero: bool) -> list[str]:
    """Those that put the number on `line` in doubt. A script with no reading often prints 0."""
    return _TROUBLE.findall(text) + _NOT_WELL.findall(text) if is_zero else _TROUBLE.findall(line)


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
    def is_bound(self) -> bool:
        """Or a tolerance. The marks in `rx> 4.7%` and `<4.7%>` make neither."""
        is_prompted = _PROMPT.fullmatch(self.lead + " ") and self.before.rstrip("+-").endswith(" ")
        is_bracketed = self.lead.endswith("<") and self.after.startswith(">")
        if is_bracketed or (is_prompted and not _FLICKER.search(self.lead[:-1])):
            return False
        return bool(_BOUND.search(self.lead) or _BOUND.search(self.before))

    @property
    def is_aside(self) -> bool:
        """A tolerance, a bound, a setting or a progress figure."""
        if self.is_bound:
            return True
        if self.is_labelled:
            return False
        if _WARNING.match(self.before):
            return True
        is_finished = self.digits.startswith("100") and _FINISHED.search(self.before)
        if self.is_round_percent and (is_finished or _UNDER_WAY.search(self.before)):
            return True
        if _SOMETHING_ELSE.search(self.lead):
            return True
        if self.unit == "db":
            return self.after.lstrip().startswith("tolerance")
        return bool(_NEVER_IN_DB.search(self.lead) or _AFTERWORD.match(self.after))
