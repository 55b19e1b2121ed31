"""Helpers for error messages that say where a problem is and how to fix it."""

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from .errors import HardwareError, InputError

EXTRA = ".[calibration]"  # what pip takes to install the optional libraries

_LONGEST_WORD = 60


@contextmanager
def located(place: str | os.PathLike[str]) -> Iterator[None]:
    """Prefix any `InputError` from the block with `place`, such as a file's name or a key."""
    try:
        yield
    except InputError as error:
        error.at(os.fspath(place))
        raise


def unknown(what: str, word: object, known: Iterable[str]) -> InputError:
    """Build the error for a name that is not in `known`, with the closest match as a suggestion.

    Args:
        what: The kind of thing that was named, such as "series".
        word: The name that was given.
    """
    from difflib import get_close_matches

    names = {name.lower(): name for name in known}
    if isinstance(word, str) and len(word) > _LONGEST_WORD:
        word = f"{word[:_LONGEST_WORD]}..."
    near = get_close_matches(str(word).lower(), names, n=1)
    guess = f"Did you mean {names[near[0]]!r}? " if near else ""
    return InputError(f"unknown {what} {word!r}.", f"{guess}Known: {', '.join(names.values())}.")


def check_option(what: str, word: str | None, known: Collection[str]) -> None:
    """Raise the error of `unknown` if a word was given, and is not in `known`."""
    if word not in (None, *known):
        raise unknown(what, word, known)


def require(module: str, package: str, *, hint: str = "") -> Any:
    """Import a library when it is first needed, so that a missing one stops only what uses it.

    Args:
        package: The name to give to pip.
        hint: How to install it. The default guesses Debian's package from `module`, so give a hint
            where that guess is wrong.

    Raises:
        HardwareError: It cannot be imported (kind "missing-library").
    """
    try:
        return import_module(module)
    except ImportError as error:
        debian = f"python3-{module.partition('.')[0].lower().replace('_', '-')}"
        where = ", from the isl-drivers checkout" if package.startswith(".") else ""
        hint = hint or (
            f"If islctl came from apt, run `sudo apt install {debian}`. "
            f"In a venv, run `pip install '{package}'`{where}."
        )
        message = f"cannot import {module} ({error})."
        raise HardwareError(message, hint, kind="missing-library") from error
