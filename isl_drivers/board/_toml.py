"""TOML as people save it: any encoding, any letter case."""

import re
import tomllib
from collections.abc import Collection
from typing import Any

from ..errors import InputError
from ..files import StrPath, decode, read_bytes
from ..messages import unknown

FORMAT = 1

# Strings and comments are matched first, so that they are left alone.
_MISCASED = r""""[^"\n]*"|'[^'\n]*'|#.*|(?i:\b(true\b|false\b|0[xb](?=[0-9a-f])))"""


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
    text = re.sub(_MISCASED, lambda match: match[0].lower() if match[1] else match[0], text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"not valid TOML: {error}.",
            'Text and values with a unit need straight quotes, as in vcom = "3.9V".',
        ) from None
