"""Putting messages into words for a report's reader, who is a customer and has never run islctl."""

import re

from isl_drivers.errors import IslError, MeterError

from ..checks import BenchError

# What each check of the bench makes sure of.
_CHECK_TITLES = {
    "picture": "The meter sees the picture",
    "steady-black": "Black is steady",
    "steady-white": "White is steady",
    "linear-black": "The meter is linear near black",
    "linear-white": "The meter is linear near white",
    "all-greys": "Every grey reaches the panel",
    "full-range": "Black and white reach the panel",
    "noise": "Readings are repeatable",
    "dimming": "The backlight does not dim with the picture",
    "colour-table": "No colour table changes the greys",
    "meter-range": "The light is within the meter's range",
    "meter-mode": "The meter takes its settings",
}

_SENTENCE_END = re.compile(r"\n|(?<=[.?]) ")
_FOR_THE_OPERATOR = re.compile(r"(?<![\w-])--?[a-z]|[`$]")  # a flag, a command or a variable
_CHECK_NAME = re.compile(rf"\bthe ({'|'.join(_CHECK_TITLES)}) check\b")
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=%|(?:m?V|dB|Hz|m?s|levels?|codes?|bits)\b)")


def check_title(name: str) -> str:
    """Return what the bench check of this name makes sure of."""
    return _CHECK_TITLES.get(name, name)


def without_hints(message: str) -> str:
    """Return what a warning or an error says happened, without its advice to the operator.

    That is its first sentence. If even that names a flag or a command, the result is empty.
    """
    first = _SENTENCE_END.split(message)[0]
    if _FOR_THE_OPERATOR.search(first):
        return ""
    return _CHECK_NAME.sub(lambda found: f"the check that {check_title(found[1]).lower()}", first)


def cause_of(error: BaseException) -> str:
    """Return why a calibration did not finish, as a clause."""
    checks = error.checks if isinstance(error, BenchError) else ()
    for failed in (check for check in checks if check.result == "failed"):
        return f"the test equipment failed the check that {check_title(failed.check).lower()}"
    if not isinstance(error, Exception):
        return "it was interrupted"
    fault = "the meter gave no usable reading" if isinstance(error, MeterError) else "a fault arose"
    return (isinstance(error, IslError) and without_hints(str(error))) or fault


def sentence(text: str) -> str:
    """Return a clause with a capital and a full stop, and with its numbers kept by their units."""
    return _BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", f"{text[:1].upper()}{text[1:].rstrip('.')}.")
