"""Helpers for errors that name the place and the fix."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any

from .errors import HardwareError, InputError

EXTRA = ".[calibration]"

_LONGEST_WORD = 60


class located:
    """Say where the bad input of a `with` block came from. A board file has hundreds of these."""

    def __init__(self, place: str) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: object, __: object) -> None:
        if isinstance(error, InputError):
            error.at(self._place)


def unknown(what: str, word: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of `known`, suggesting the nearest."""
    from difflib import get_close_matches

    names = {name.lower(): name for name in known}
    word = f"{word[:_LONGEST_WORD]}..." if isinstance(word, str) and word[_LONGEST_WORD:] else word
    near = get_close_matches(str(word).lower(), names, n=1)
    guess = f"Did you mean {names[near[0]]!r}? " if near else ""
    return InputError(f"unknown {what} {word!r}.", f"{guess}Known: {', '.join(names.values())}.")


def require(module: str, package: str, *, hint: str = "") -> Any:
    """Import a library on first use, so that a missing one stops only what needs it.

    `package` is what pip takes. Debian names its packages for the module; where it does not, give
    the whole `hint`.
    """
    try:
        return import_module(module)
    except ImportError as error:
        raise HardwareError(
            f"cannot import {module} ({error}).",
            hint or _install_hint(module, package),
            kind="missing-library",
        ) from error


def _install_hint(module: str, package: str) -> str:
    debian = f"python3-{module.partition('.')[0].lower().replace('_', '-')}"
    where = ", from the isl-drivers checkout" if package.startswith(".") else ""
    return (
        f"If islctl came from apt, run `sudo apt install {debian}`. "
        f"In a venv, run `pip install '{package}'`{where}."
    )
