"""The board file's `[panel]` table, and parsers that the matching command-line options share."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..errors import InputError
from ..inversions import INVERSIONS as INVERSIONS
from ..keys import Parser, between
from ..messages import located, unknown
from ..units import parse_quantity
from ._toml import parse_table

# The named tone curves, with their titles.
TONE_CURVES = {"srgb": "sRGB", "bt1886": "BT.1886", "dicom": "DICOM"}


class PanelConfig(NamedTuple):
    """The `[panel]` table: defaults for the command-line options of the same names.

    Attributes:
        inversion: The panel's inversion scheme, one of `INVERSIONS`.
        taps: The grey levels at which the source driver takes its gamma references.
        centre: The voltage that the references are symmetric about, in volts.
        channels: The channels that feed the references, as names or runs such as A-I.
        target: The wanted tone curve: a gamma, or a key of `TONE_CURVES`.
        refresh: The refresh rate, in Hz.
        flicker_limit: The most flicker that passes, such as "3%".
        gamma_limit: The worst error that passes, in grey levels.
    """

    inversion: str | None = None
    taps: tuple[int, ...] | None = None
    centre: float | None = None
    channels: tuple[str, ...] | None = None
    target: float | str | None = None
    refresh: float | None = None
    flicker_limit: str | None = None
    gamma_limit: float | None = None

    def references(self) -> list[str]:
        """The outputs that feed the source driver, from the highest voltage down, if known."""
        in_order = expand_channels(self.channels or ["A-R"])
        return in_order if self.channels else in_order[: 2 * len(self.taps or ())]

    def lacks_table(self, known: Collection[str]) -> bool:
        """Whether these outputs make no gamma table: a reference is missing, or they all are."""
        return bool(set(self.references()) - set(known)) or not set(known) - {"VCOM"}


def tap_list(raw: object) -> tuple[int, ...]:
    """Parse and check tap grey levels, from a list or from text such as "0,64,128,255"."""
    words = _words(raw)
    if not words or not all(word.isdecimal() and len(word) < 6 for word in words):
        raise InputError(f"{raw!r} is not a list of grey levels.", "Write it like 0,64,128,255.")
    return check_taps([int(word) for word in words])


def check_taps(taps: Sequence[int]) -> tuple[int, ...]:
    """Refuse taps that are repeated, negative, or too few or many.

    Nine is the most, as each tap takes a pair of the EL5625's 18 references.
    """
    if not 2 <= len(set(taps)) == len(taps) <= 9 or min(taps) < 0:
        raise InputError("the taps are two to nine different grey levels, 0 or more.")
    return tuple(taps)


def channel_list(raw: object) -> tuple[str, ...]:
    """Split a list, or text such as "A-I,R-J", into upper-case words. They are not checked."""
    if not (words := _words(raw)):
        raise InputError(f"{raw!r} is not a list of channels.", "Write it like A-R or A-I,R-J.")
    return tuple(word.upper() for word in words)


def expand_channels(channels: Sequence[str]) -> list[str]:
    """Spell out runs such as `R-J`. Raises `InputError` for an unknown channel."""
    from ..chips.el5625 import CHANNELS, channel_name  # a board need not have that chip

    names: list[str] = []
    for word in channels:
        first, _, last = str(word).upper().partition("-")
        if first in CHANNELS and last in CHANNELS:
            low, high = sorted(map(CHANNELS.index, (first, last)))
            names += CHANNELS[low : high + 1][:: 1 if first < last else -1]
        elif (name := channel_name(word)) and name in CHANNELS:
            names.append(name)
        else:
            raise unknown("channel", word, CHANNELS)
    return names


def tone_target(raw: object) -> float | str:
    """Parse a target tone curve: a gamma from 0.1 to 10, or a key of `TONE_CURVES`."""
    word = "".join(filter(str.isalnum, str(raw).lower()))
    if word in TONE_CURVES:
        return word
    if word[:1].isalpha():
        raise unknown("target", raw, ("2.2", *TONE_CURVES))
    if not 0.1 <= (gamma := parse_quantity(raw, "")) <= 10:
        raise InputError(f"{gamma:g} is not a gamma.", "Displays are near 2.2.")
    return gamma


refresh_rate = between(10, 480, "Hz")
grey_limit = between(0.01, 255, "", "Give 0.01 to 255 grey levels.")


def _flicker_limit(raw: object) -> str:
    """Check what `--limit` would take. Only decibels can be negative."""
    number = "[0-9]*[.,]?[0-9]+ *"
    if not re.fullmatch(f"(?i){number}(%|[muµ]?V|dB)?|[-−–]{number}(dB)?", str(raw).strip()):
        raise InputError(f"{raw!r} is not a limit of flicker.", 'Write it like "3%" or "-40dB".')
    return str(raw)


def _inversion(raw: object) -> str:
    if (name := str(raw).strip().lower()) not in INVERSIONS:
        raise unknown("inversion", raw, INVERSIONS)
    return name


def _words(raw: object) -> list[str]:
    return (
        list(map(str, raw)) if isinstance(raw, list | tuple) else str(raw).replace(",", " ").split()
    )


def read_panel(written: object) -> PanelConfig:
    """Parse a `[panel]` table, as TOML gives it."""
    parsers: dict[str, Parser] = {
        "inversion": _inversion,
        "taps": tap_list,
        "centre": between(0.1, 100, "V"),
        "channels": channel_list,
        "target": tone_target,
        "refresh": refresh_rate,
        "flicker_limit": _flicker_limit,
        "gamma_limit": grey_limit,
    }
    with located("[panel]"):
        return PanelConfig(**parse_table(written, parsers))
