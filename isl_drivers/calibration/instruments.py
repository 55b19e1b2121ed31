"""The rows of the tables of meters and displays, and how a user's word finds its row."""

import re
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar, runtime_checkable

from isl_drivers.errors import InputError
from isl_drivers.messages import unknown

T = TypeVar("T")


class Instrument(NamedTuple, Generic[T]):
    """One kind of meter or display.

    Attributes:
        usage: How it is typed after `--meter` or `--display`: a word, and `:ADDRESS` if it takes
            one, or `[:ADDRESS]` if that may be left out.
        title: What a report calls it.
        open: Makes the instrument from its address. Each table says what else it is given.
            If the instrument is a context manager, it is entered for each measurement.
    """

    usage: str
    title: str
    open: Callable[..., T]


@runtime_checkable
class Remarking(Protocol):
    """An instrument with warnings for the user, such as a low battery. It adds them at any time."""

    notes: list[str]


@runtime_checkable
class SelfChecking(Protocol):
    """An instrument that can find itself unfit. It adds a check's name and what it saw."""

    failed_checks: dict[str, str]


def look_up(role: str, text: str, table: Sequence[Instrument[T]]) -> Instrument[T] | None:
    """Return the row that `text` names, such as `ca410:/dev/ttyACM0`, or None for a shell command.

    Raises:
        InputError: The text is a mistyped instrument, which must not be handed to the shell.
    """
    rows = {re.split(r"\W", row.usage)[0]: row for row in table}
    word, colon, _ = text.partition(":")
    row = rows.get(word.lower())
    if row and colon and ":" in row.usage:
        return row
    if row and not colon and not row.usage.startswith(f"{word.lower()}:") and word.islower():
        return row
    if _looks_like_an_instrument(text, set(rows)):
        if row:
            raise InputError(f"{text!r} is not a {role}.", f"Write it like {row.usage}.")
        spellings = [name + ":" * (":" in row.usage) for name, row in rows.items()]
        raise unknown(role, word + colon, spellings)
    return None


def _looks_like_an_instrument(text: str, words: set[str]) -> bool:
    """Whether it is `WORD:...` or a known word differently spelt, and no program has that name."""
    from shutil import which

    is_known_word = re.sub("[-_ ]", "", text.lower()) in words
    has_address = re.match(r"[A-Za-z][\w-]*( ?[0-9]+)?:", text) is not None
    return (is_known_word or has_address) and not which(text.split()[0].partition(":")[0])
