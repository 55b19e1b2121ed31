"""Reading TOML files as people save them: in any encoding or letter case, and at a bounded cost."""

import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from itertools import accumulate
from typing import Any

from ..errors import InputError
from ..files import StrPath, decode, read_bytes
from ..messages import located, unknown

FORMAT = 1

# Finds true, false, 0x and 0b in any letter case, as group 1. Strings and comments are matched
# first, so that they are left alone.
_MISCASED = r""""[^"\n]*"|'[^'\n]*'|#.*|(?i:\b(true\b|false\b|0[xb](?=[0-9a-f])))"""

# Finds strings of all four kinds, and comments.
_STRING_OR_COMMENT = r'''(?s)"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|\'\'\'(?:[^']|'(?!''))*+'{0,5}'''
_STRING_OR_COMMENT += r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+"""

# Limits on a file, since tomllib's time and memory grow with the square of a dotted key's parts.
_LONG_KEY = r"(?:\.[^.=,\n]*+){8}"
_LONG_NUMBER = r"(?<![\w-])[-+]?[0-9][\w.]{100}"
_DEEPEST = 8
_MOST_ENTRIES = 20_000


def read_document(
    path: StrPath, sections: Collection[str], *, trusted: bool = True
) -> dict[str, Any]:
    """Read a TOML file, check and remove its `format` key, and return the top-level table.

    Args:
        sections: The other top-level keys that it may have.
        trusted: False for a file in a folder that others can write. It must not be a link.
    """
    document = table(_parse(decode(read_bytes(path, trusted=trusted))), ("format", *sections))
    version = document.pop("format", None)
    if version is None:
        raise InputError("the format key is missing.", f"Start the file with `format = {FORMAT}`.")
    if version not in (FORMAT, str(FORMAT)) or version is True:
        raise InputError(
            f"this release reads format = {FORMAT}, not {version!r}.",
            "Correct the line, or upgrade isl-drivers if a later release wrote the file.",
        )
    return document


def table(raw: object, known: Collection[str] | None = None) -> dict[str, Any]:
    """Check that a value is a table, and return a copy with its keys in lower case.

    Args:
        known: The keys that it may have. None allows any.
    """
    if not isinstance(raw, dict):
        raise InputError("this must be a table.", "Start it with a [section.name] line.")
    folded: dict[str, Any] = {}
    for key, value in raw.items():
        name = key.strip().lower()
        if known is not None and name not in known:
            raise unknown("key", key, known)
        if name in folded:  # which is no mistake in `[devices.a]` and `[Devices.b]`
            other = folded[name]
            if not (isinstance(value, dict) and isinstance(other, dict)) or value.keys() & other:
                raise InputError(f"{key!r} is given twice, in two letter cases.", "Remove one.")
            value = other | value
        folded[name] = value
    return folded


def parse_table(raw: object, parsers: Mapping[str, Callable[[object], object]]) -> dict[str, Any]:
    """Like `table`, but allow only the keys of `parsers`, and parse each value with its key's."""
    values = table(raw, parsers)
    for key, value in values.items():
        with located(key):
            values[key] = parsers[key](value)
    return values


def _parse(text: str) -> dict[str, Any]:
    """Parse TOML. If that fails, try again with words such as `True` and `0X` in lower case."""
    if not _is_small(text):
        _check_complexity(re.sub(_STRING_OR_COMMENT, "_", text))
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    text = re.sub(_MISCASED, lambda match: match[0].lower() if match[1] else match[0], text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise _syntax_error(str(error), text) from None


def _syntax_error(reason: str, text: str) -> InputError:
    """Explain tomllib's `reason` for refusing `text`."""
    if not reason.startswith(("Cannot overwrite a value", "Cannot declare", "Duplicate inline")):
        return InputError(
            f"not valid TOML: {reason}.",
            'Text and values with a unit need straight quotes, as in vcom = "3.9V".',
        )
    place = re.search(r"\(at line (\d+), column \d+\)$", reason)  # or else at the end of the text
    lines = text.split("\n")[: int(place[1]) if place else None]
    if heading := re.match(r"\s*(\[[^]]*\])", lines[-1]):
        message = f"{heading[1]} is given twice, the second time on line {len(lines)}."
        return InputError(message, "Put its keys under one heading, or give this one another name.")
    if inline := re.match("Duplicate inline table key ('.*')", reason):
        return InputError(f"{inline[1]} is given twice on line {len(lines)}.", "Remove one.")
    # The place is the end of the value, which may have run over several lines.
    while len(lines) > 1 and "=" not in lines[-1].partition("#")[0]:
        lines.pop()
    key = lines[-1].partition("=")[0].strip()
    message = f"{key!r} is given twice, the second time on line {len(lines)}."
    return InputError(message, "Remove one.")


def _is_small(text: str) -> bool:
    """Whether the text is cheap to parse whatever it holds, and so needs no complexity check."""
    nesting, longest_line = sum(map(text.count, ".[{")), max(map(len, text.split("\n")))
    return len(text) <= _MOST_ENTRIES and nesting <= 200 and longest_line <= 200


def _check_complexity(skeleton: str) -> None:
    """Refuse a file far more complex than any board's. `skeleton` has no strings or comments."""
    nesting_steps = (1 if bracket in "[{" else -1 for bracket in skeleton if bracket in "[{}]")
    if sum(map(skeleton.count, "=.[{,")) > _MOST_ENTRIES:
        reason = f"it has over {_MOST_ENTRIES:,} keys and values"
    elif re.search(_LONG_KEY, skeleton):
        reason = "a dotted key has over 8 parts"
    elif re.search(_LONG_NUMBER, skeleton):
        reason = "a number has over 100 digits"
    elif max(accumulate(nesting_steps), default=0) > _DEEPEST:
        reason = f"its brackets nest over {_DEEPEST} deep"
    else:
        return
    raise InputError(f"the file is too complex: {reason}.", "Check that it is the right file.")
