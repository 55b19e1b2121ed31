"""Recognises the words in a meter's reply: errors, labels, and signs that a number is no reading.

All text here is in lower case. The words are English, with a few in other languages.
"""

import re
from typing import NamedTuple

_ERROR = re.compile(
    r"(?<![a-z])(?:err(?:ors?|no|eur|ore)?|er ?[0-9]{2}|^e-?[0-9]{2,}|fehler|ошибка"
    r"|fail(?:ed|ure)|fault|fatal|abort\w*|exception|traceback|invalid|cannot|unable|time[d -]*out"
    r"|over(?:load|flow)\w*|ovld|saturat\w+|clipp\w+"
    r"|(?:over|under|above|below|outside|out of)[ _-]?(?:of )?(?:measuring |measurement )?range"
    r"|no (?:signal|data|light|probe|sync|device|reading|flicker)|low (?:light|signal)"
    r"|not (?:ready|detected|found|connected|calibrated)|too (?:weak|dim|dark|bright|low|high)"
    r")(?![a-z])|错误|錯誤|エラー|오류"
)
# Phrases with an error word that report no error, such as `No error`, `timeout=5s`, `errors: 0`.
_NO_ERROR = re.compile(
    r"\b(?:no|0|without) (?:error|fault)s?\b|(?<![\w ] )\b0 failed\b|\berror queue (?:is )?empty"
    r"|\b(?:std\.?|standard) err(?:or)?\b|(?:\berr(?:or)?=|\(err(?:or)? )0\.[0-9]+"
    # Any error word that is given a value of nothing, as in `"overload": false` or `fault=0 1.2`.
    rf"|(?:{_ERROR.pattern})[\"']? ?[:=] ?(?:0|none|null|false|no|\[\])(?= *(?:$|[,;}}])| [-0-9])"
    r"|(?:[1-9][0-9.,]* ?(?:%|db))[ ,(\[-]+(?:failed|too high)\W*$"  # a verdict on the reading
    r"|\btime-?out\W{0,3}[0-9.]++(?! ?(?:%|db)) ?m?s?\b"
    r"|\b(?:err(?:or)?|fault|failed|failure|overload|overflow)s?(?:[ _]?(?:code|count))?\W{1,4}"
    r"(?:0(?![0-9.,x]{0,20}[1-9])|none|null|false|no\b(?! \w)|\"\")",
    re.MULTILINE,
)
# A line about a fault that the script recovered from. It counts as such only if more lines follow.
_RECOVERED = re.compile(r"(?m)^.*(?:\bretrying\b|not found, using defaults?\b).*\n")
# These spoil a number on the same line. Elsewhere they may be about opening or closing the meter.
_FAULT = re.compile(
    r"(?<!not )\b(?:busy|stale|unstable|disconnected|refused|denied|offline)\b"
    r"(?![\"']? ?[:=] ?(?:0|false|no)\b)"
    r"|\b(?:under|over)\W*$"  # after a number, as a display shows that it is only a bound
    r"|\b(?:ok|valid|ready|success|stable)[\"']? ?[:=] ?(?:0|false|no)\b"
)
# These spoil only a suspect number. Beside any other, `FAIL` may be a verdict on a real reading.
_POSSIBLE_FAULT = re.compile(r"\b(?:ng|fail|retrying|time-?out)\b|\bstatus[\"']? ?[:=] ?-?[1-9]")

# What may come before a number.
_BOUND = re.compile(
    r"(?:±|\+/?-|<=?|(?<![-=>])>=?|[≤≥]|\b(?:below|under|above|over|than|within|exceeds?))\s*$"
)
_PROMPT = re.compile(r"[a-z][\w-]+> +")  # such as `CA310> `
_LABEL_END = r"(?: (?:level|cycle|is|at|of|to|low|set))*[\s\"':=(]*$"
# Labels of a statistic or a limit, which may be in the same unit as the reading.
_STATISTIC = re.compile(
    r"(?<![a-z])(?:tol(?:erance)?|uncertainty|accuracy|std\w*(?: err(?:or)?)?|sd|sigma|\u03c3"
    r"|(?:standard )?err(?:or)?|dev(?:iation)?|limit|spec|threshold|target|(?<!auto )range|gain|snr"
    rf"|drift|offset){_LABEL_END}"
)
# Labels of a setting or a state, which is in percent or volts.
_SETTING = re.compile(
    r"(?<![a-z])(?:batt(?:ery)?|backlight|brightness|duty|pwm|humidity|rh|load|cpu|progress"
    rf"|confidence|quality|vcom|supply|vdd|avdd|gr[ae]y){_LABEL_END}"
)
# Labels of other numbers that have no unit, and the middle of a name or a time.
_OTHER_LABEL = re.compile(
    r"\b(?:lv|lum\w*|[xyt]|temp\w*|version|firmware|python|usb|gamma|took)[ :=\"']*$"
    r"|[a-z0-9]$|[0-9]:$"
)
_WARNING = re.compile(r"\W*warn")
_PROGRESS = re.compile(
    r"\.\.\.|[#=█]{3}|\b(?:(?!reading)[a-z]{3,}ing|wait|warm-?up|step)\b"
    r"|[0-9] ?(?:/|of) ?[0-9]+ *\("
)
_FINISHED = re.compile(r"\b(?:done|complete|finished|reading)")

# What may come after a number.
_OTHER_UNIT = re.compile(r"[a-z:]| *(?:k?hz|cd|nits?|lu?x|°|[ck]\b|m?s\b)")
# What makes a percentage something other than flicker: a word, as in `50% grey`, or the start of a
# progress bar, as in `40% |####`. But in `4.7% grey 128`, the grey has a number of its own.
_INCIDENTAL_SUFFIX = re.compile(
    r" *(?:complete|done|finished|remaining|left|battery|duty|humidity|tolerance"
    r"|gr[ae]y(?![ =:]+[0-9]{3}$)|[|\[](?:[#=█]|  ))|[|\[] "
)


def error_words(text: str) -> list[str]:
    """The words in `text` that report an error."""
    return _ERROR.findall(_NO_ERROR.sub("", without_recoveries(text)))


def without_recoveries(text: str) -> str:
    """Remove lines such as `Timeout, retrying`, unless they are the last."""
    return _RECOVERED.sub("", text)


def fault_words(text: str, figure: "Figure", *, is_suspect: bool) -> list[str]:
    """The words, such as `busy` or `stale`, that say that `figure` is not a real reading.

    Only its own line counts, unless the figure is already suspect. Then all of `text` counts.
    """
    if is_suspect:
        return _FAULT.findall(text) + _POSSIBLE_FAULT.findall(text)
    return _FAULT.findall(f"{figure.before} {figure.after}")


class Figure(NamedTuple):
    """A number in a reply, with the text on either side of it in its line."""

    before: str  # up to the digits, so with any sign
    digits: str
    unit: str  # as it is spelled in the reply, or empty
    after: str = ""
    labels: str = ""  # a regular expression for the names of the quantity that is wanted

    @property
    def lead(self) -> str:
        """The text before the number and its sign. The `+/-` or `+-` of a tolerance is no sign."""
        return re.sub(r"(?<!\+/)(?<!\+)[-+]? *$", "", self.before, count=1)

    @property
    def is_alone(self) -> bool:
        """Whether it has its line to itself."""
        return not (self.lead.strip() or self.after.strip())

    @property
    def is_labelled(self) -> bool:
        """Whether it follows the quantity's name, as in `flicker=4.7`."""
        return self._ends_in_label(self.lead) and bool(self.unit or not self.has_other_unit)

    @property
    def has_other_unit(self) -> bool:
        return bool(_OTHER_UNIT.match(self.after))

    @property
    def could_be_a_reading(self) -> bool:
        """For a number with no unit: it has a fraction, and nothing marks it as another thing."""
        is_another_thing = self.has_other_unit or _OTHER_LABEL.search(self.before)
        return not (self.digits.isdecimal() or is_another_thing)

    @property
    def is_round_percent(self) -> bool:
        """Whether it is a whole percentage, as progress and settings are and readings seldom."""
        return self.unit == "%" and bool(re.fullmatch(r"[0-9]+|100[.,]0*", self.digits))

    @property
    def is_bound(self) -> bool:
        """Whether it is a bound or a tolerance, as in `< 0.1%`, but not `rx> 4.7%` or `<4.7%>`."""
        is_prompted = _PROMPT.fullmatch(self.lead + " ") and self.before.rstrip("+-").endswith(" ")
        is_bracketed = self.lead.endswith("<") and self.after.startswith(">")
        if is_bracketed or (is_prompted and not self._ends_in_label(self.lead[:-1])):
            return False
        return bool(_BOUND.search(self.lead) or _BOUND.search(self.before))

    @property
    def is_incidental(self) -> bool:
        """Whether it is a tolerance, a bound, a setting or a progress figure, and so no reading."""
        if self.is_bound:
            return True
        if self.is_labelled:
            return False
        if _WARNING.match(self.before) or _STATISTIC.search(self.lead):
            return True
        is_finished = self.digits.startswith("100") and _FINISHED.search(self.before)
        if self.is_round_percent and (is_finished or _PROGRESS.search(self.before)):
            return True
        if re.match("db$|cd|nit|fl|lu?x", self.unit):  # no setting or progress is in these units
            return self.after.lstrip().startswith("tolerance")
        return bool(_SETTING.search(self.lead) or _INCIDENTAL_SUFFIX.match(self.after))

    def _ends_in_label(self, text: str) -> bool:
        return bool(re.search(rf"(?:{self.labels})(?: ?\([^()]*\))?[\s\"':=]*$", text))
