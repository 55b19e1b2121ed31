"""Which of a gamma buffer's outputs feeds which reference, and which one a number stands for."""

from collections.abc import Collection, Sequence

from isl_drivers.board.panel import check_taps, expand_channels
from isl_drivers.chips.el5625 import CHANNELS, OUTPUTS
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


class Numbering:
    """How a table counts: its channels are outputs (`A`), references (`V1`) or plain numbers (`1`).

    Args:
        listed: All of its channels, in those spellings.
        first: The number that it counts from, if the user gave that.
        wired: The outputs that feed the references, in their order. None means A to R.

    Raises:
        InputError: It is not clear whether it counts from 0 or from 1.
    """

    def __init__(self, listed: set[str], first: int | None, wired: Sequence[str] | None) -> None:
        self._wired = expand_channels(wired or CHANNELS)
        self._first = _first_number(listed) if first is None else first

    def output(self, channel: str, written: str, kinds: Collection[str]) -> str:
        """The output for a cell. Raises `InputError` if there is none, or two could be meant.

        Args:
            channel: What the cell's text, `written`, stands for, or "".
            kinds: What its heading calls it: "channel", "reference", both or neither.
        """
        if channel in OUTPUTS:
            return channel
        wired = self._wired
        names = wired if "V" in channel or "reference" in kinds else OUTPUTS
        if not channel or not 0 <= (index := int(channel.lstrip("V")) - self._first) < len(names):
            hint = "Check --channel-column and [panel] channels, or leave the row out with --rows."
            raise InputError(f"{written[:40]!r} is not a channel.", hint)
        # A bare 8 is output H, but the eighth reference may be wired to L. A heading says which.
        if index < len(wired) and wired[index] != names[index] and "channel" not in kinds:
            both = f"output {names[index]}, or the reference on {wired[index]}"
            raise InputError(f"{channel} could be {both}.", "Head the column Channel or Reference.")
        return names[index]


def _first_number(channels: set[str]) -> int:
    """0 or 1. Labels such as `V0`, `V16`, `V255` are refused, as they may be grey levels."""
    numbers = {int(each.lstrip("V")) for each in channels - {"", *OUTPUTS}}
    hint = "Give --first-channel 0 or 1."
    if "V0" in channels and max(numbers) >= len(numbers):
        raise InputError("labels that start at 0 and have gaps could be grey levels.", hint)
    if any(map(str.isdecimal, channels)) and min(numbers) > 0 and len(numbers) < len(CHANNELS):
        raise InputError("a partial table could count from 0 or from 1.", hint)
    return 0 if 0 in numbers else 1
