"""TOML as people save it: any encoding, any letter case."""

import re
import tomllib
from collections.abc import Collection
from contextlib import suppress
from itertools import accumulate
from typing import Any

from ..errors import InputError
from ..files import StrPath, decode, read_bytes
from ..messages import unknown

FORMAT = 1

# Strings and comments are matched first, so that they are left alone.
_MISCASED = r""""[^"\n]*"|'[^'\n]*'|#.*|(?i:\b(true\b|false\b|0[xb](?=[0-9a-f])))"""


# tomllib's time and memory grow with the square of a dotted key's parts, so it is held to these.
_TEXT = r'''(?s)"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|\'\'\'(?:[^']|'(?!''))*+'{0,5}'''
_TEXT += r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+"""
_LONG_KEY = r"(?:\.[^.=,\n]*+){8}"
_LONG_NUMBER = r"(?<![\w-])[-+]?[0-9][\w.]{100}"
_DEEPEST = 8
_MOST_ENTRIES = 20_000


def read_document(path: StrPath, sections: Collection[str], *, trusted: bool = True) -> Any:
    """The file's top-level table, with its format checked."""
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
    """A table with its keys in lower case, all of them `known`."""
    if not isinstance(raw, dict):
        raise InputError("this must be a table.", "Start it with a [section.name] line.")
    folded: dict[str, Any] = {}
    for key, value in raw.items():
        name = key.strip().lower()
        if known is not None and name not in known:
            raise unknown("key", key, known)
        if name in folded:
            raise InputError(f"{key!r} is given twice, in different letter cases.", "Remove one.")
        folded[name] = value
    return folded


def _parse(text: str) -> dict[str, Any]:
    if not _is_small(text):
        _check_size(re.sub(_TEXT, "_", text))
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    text = re.sub(_MISCASED, lambda match: match[0].lower() if match[1] else match[0], text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"not valid TOML: {error}.",
            'Text and values with a unit need straight quotes, as in vcom = "3.9V".',
        ) from None


def _is_small(text: str) -> bool:
    """Whether no reading of it could be costly. That spares a usual file the patterns above."""
    nesting, longest_line = sum(map(text.count, ".[{")), max(map(len, text.split("\n")))
    return len(text) <= _MOST_ENTRIES and nesting <= 200 and longest_line <= 200


def _check_size(bare: str) -> None:
    """Refuse what no board needs, in a text whose strings and comments are blanked."""
    if sum(map(bare.count, "=.[{,")) > _MOST_ENTRIES:
        reason = f"it has over {_MOST_ENTRIES:,} keys and values"
    elif re.search(_LONG_KEY, bare):
        reason = "a dotted key has over 8 parts"
    elif re.search(_LONG_NUMBER, bare):
        reason = "a number has over 100 digits"
    elif _depth(bare) > _DEEPEST:
        reason = f"its brackets nest over {_DEEPEST} deep"
    else:
        return
    raise InputError(f"the file is too complex: {reason}.", "Check that it is the right file.")


def _depth(bare: str) -> int:
    steps = (1 if bracket in "[{" else -1 for bracket in bare if bracket in "[{}]")
    return max(accumulate(steps), default=0)
