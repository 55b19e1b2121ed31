"""Expands a list of gamma buffer channels, such as `A-I,R-J`, and checks it against the taps."""

from collections.abc import Sequence

from isl_drivers.board.panel import check_taps, expand_channels
from isl_drivers.chips.el5625 import CHANNELS
from isl_drivers.errors import InputError


def channels_for(taps: Sequence[int], channels: Sequence[str] | None) -> list[str]:
    """The channels that drive a source driver's references, from the highest voltage down.

    Args:
        taps: The grey levels that have references. Each takes two channels, one for each polarity.
        channels: Names, or runs of them such as `R-J`. None means as many as needed, from A on.

    Raises:
        InputError: The taps are invalid, a channel is unknown or repeated, or the count is wrong.
    """
    check_taps(taps)
    names = expand_channels(CHANNELS[: 2 * len(taps)] if channels is None else channels)
    if not len(set(names)) == len(names) == 2 * len(taps):
        raise InputError(f"{len(taps)} taps need {2 * len(taps)} different channels.")
    return names
