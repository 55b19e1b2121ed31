"""The board file's `[panel]` table. It is apart, so that a file without one never loads it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..chips.catalogue.keys import Parser, between
from ..errors import InputError
from ..messages import located, unknown
from ..units import parse_quantity
from ._toml import table

# The polarity of sub-pixel column s = 3x + colour, in row y. Derived, not from a standard.
POLARITY: dict[str, Callable[[int, int], int]] = {
    "frame": lambda s, y: 0,
    "row": lambda s, y: y,
    "column": lambda s, y: s,
    "dot": lambda s, y: s + y,
    "2-dot": lambda s, y: s + y // 2,
    "1+2-dot": lambda s, y: s + (y + 1) // 2,
}
INVERSIONS = tuple(POLARITY)
TONE_CURVES = {"srgb": "sRGB", "bt1886": "BT.1886", "dicom": "DICOM"}


class PanelConfig(NamedTuple):
    """The `[panel]` table: defaults for the options of the same names."""

    inversion: str | None = None
    taps: tuple[int, ...] | None = None
    centre: float | None = None  # V
    channels: tuple[str, ...] | None = None  # names, and runs such as A-I
    target: float | str | None = None
    refresh: float | None = None  # Hz


def tap_list(raw: object) -> tuple[int, ...]:
    words = _words(raw)
    if not words or not all(word.isdecimal() and len(word) < 6 for word in words):
        raise InputError(f"{raw!r} is not a list of grey levels.", "Write it like 0,64,128,255.")
    return check_taps([int(word) for word in words])


def check_taps(taps: Sequence[int]) -> tuple[int, ...]:
    """Each takes a pair of the EL5625's 18 references."""
    if not 2 <= len(set(taps)) == len(taps) <= 9 or min(taps) < 0:
        raise InputError("the taps are two to nine different grey levels, 0 or more.")
    return tuple(taps)


def channel_list(raw: object) -> tuple[str, ...]:
    if not (words := _words(raw)):
        raise InputError(f"{raw!r} is not a list of channels.", "Write it like A-R or A-I,R-J.")
    return tuple(word.upper() for word in words)


def tone_target(raw: object) -> float | str:
    """A gamma, or a key of `TONE_CURVES`."""
    word = "".join(filter(str.isalnum, str(raw).lower()))
    if word in TONE_CURVES:
        return word
    if word[:1].isalpha():
        raise unknown("target", raw, ("2.2", *TONE_CURVES))
    if not 0.1 <= (gamma := parse_quantity(raw, "")) <= 10:
        raise InputError(f"{gamma:g} is not a gamma.", "Displays are near 2.2.")
    return gamma


refresh_rate = between(10, 480, "Hz")


def _inversion(raw: object) -> str:
    if (name := str(raw).strip().lower()) not in INVERSIONS:
        raise unknown("inversion", raw, INVERSIONS)
    return name


def _words(raw: object) -> list[str]:
    return list(map(str, raw)) if isinstance(raw, list) else str(raw).replace(",", " ").split()


def read_panel(written: object) -> PanelConfig:
    parsers: dict[str, Parser] = {
        "inversion": _inversion,
        "taps": tap_list,
        "centre": between(0.1, 100, "V"),
        "channels": channel_list,
        "target": tone_target,
        "refresh": refresh_rate,
    }
    keys = {}
    with located("[panel]"):
        for key, raw in table(written, parsers).items():
            with located(key):
                keys[key] = parsers[key](raw)
    return PanelConfig(**keys)
