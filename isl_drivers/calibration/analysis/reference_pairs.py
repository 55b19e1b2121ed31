"""A gamma buffer's references as pairs about a centre, which stay in order and balanced."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import fmean

from isl_drivers.board.panel import check_taps
from isl_drivers.chips import EL5625
from isl_drivers.chips.el5625 import CHANNELS, channel_name
from isl_drivers.errors import HardwareError, InputError
from isl_drivers.messages import located, unknown
from isl_drivers.units import Value

from .table_fit import in_order


def channels_for(taps: Sequence[int], channels: Sequence[str] | None) -> list[str]:
    """The outputs from the highest voltage down. `channels` may have runs, such as R-J."""
    check_taps(taps)
    names: list[str] = []
    for word in CHANNELS[: 2 * len(taps)] if channels is None else channels:
        first, _, last = str(word).upper().partition("-")
        if first in CHANNELS and last in CHANNELS:
            low, high = sorted(map(CHANNELS.index, (first, last)))
            names += CHANNELS[low : high + 1][:: 1 if first < last else -1]
        elif (name := channel_name(word)) and name in CHANNELS:
            names.append(name)
        else:
            raise unknown("channel", word, CHANNELS)
    if not len(set(names)) == len(names) == 2 * len(taps):
        raise InputError(f"{len(taps)} taps need {2 * len(taps)} different channels.")
    return names


class ReferencePairs:
    """A pair's *drive* is the code of its upper reference. Drives run from the innermost out.

    Making one checks the present table, and sends nothing.
    """

    def __init__(self, chip: EL5625, channels: Sequence[str], centre: float | None) -> None:
        self.chip = chip
        self.first = self._present(channels)
        if len(self.first) < len(channels):
            raise InputError(
                "the present table is unknown, as it has not been written since power-up.",
                "Run `islctl apply`, or `islctl gamma load` a table to start from.",
            ).at(chip.label)
        for above, below in pairwise(channels):
            if self.first[above] <= self.first[below]:
                raise InputError(
                    f"the present table is out of order: {below} is not below {above}.",
                    "Correct it, or list the channels from the highest voltage down, "
                    "as in --channels R-A.",
                ).at(chip.label)
        half = len(channels) // 2
        self._pairs = list(zip(channels[half - 1 :: -1], channels[half:], strict=True))
        sums = [self.first[upper] + self.first[lower] for upper, lower in self._pairs]
        self._sum = round(fmean(sums) if centre is None else 2 * self._code_at(centre))
        self.imbalance = max(abs(each - self._sum) for each in sums) / 2  # in codes
        self._written = self.first

    @property
    def centre(self) -> float | None:
        """In volts, if the chip's references are known."""
        scale = self.chip.scale
        return scale.amount(0) + self._sum / 2 * scale.per_code() if scale.has_units else None

    def start(self, least_volts: float | None, most_volts: float | None) -> list[int]:
        """The present table, balanced, and stretched to any range given for a pixel's voltage."""
        drives = [(self._sum + self.first[a] - self.first[b] + 1) // 2 for a, b in self._pairs]
        inner, outer = (
            drive if volts is None else self._code_at((self.centre or 0) + volts)
            for drive, volts in ((drives[0], least_volts), (drives[-1], most_volts))
        )
        inner = max(inner, self._sum // 2 + 1)  # at 0 V, the pair must still be in order
        if outer - inner < len(drives) or (least_volts or 0) < 0:
            raise InputError("black and white leave no room for the taps.", "Widen the range.")
        stretch = (outer - inner) / (drives[-1] - drives[0])
        stretched = in_order([inner + (each - drives[0]) * stretch for each in drives])
        table = {name: Value(code) for name, code in self.codes(stretched).items()}
        with located("balanced about the centre"):
            self.chip.resolve(table)
        return stretched

    def codes(self, drives: Sequence[int]) -> dict[str, int]:
        codes: dict[str, int] = {}
        for (upper, lower), drive in zip(self._pairs, sorted(drives), strict=True):
            codes |= {upper: drive, lower: self._sum - drive}
        return {name: codes[name] for name in self.first}

    def set(self, drives: Sequence[int]) -> None:
        self._write(self.codes(drives))

    def go_back(self) -> None:
        self._write(self.first)

    def check_unmoved(self) -> None:
        if self._present(list(self.first)) != self._written:
            raise HardwareError(
                "the references changed during the measurement.",
                "The panel lost power, or another program set them. Try again.",
            ).at(self.chip.label)

    def _write(self, codes: Mapping[str, int]) -> None:
        self._written = self.chip.set(codes)
        self.chip.settle()

    def _present(self, channels: Sequence[str]) -> dict[str, int]:
        codes = self.chip.get_codes()
        return {name: code for name in channels if (code := codes[name]) is not None}

    def _code_at(self, volts: float) -> float:
        return (volts - self.chip.scale.amount(0)) / self.chip.scale.per_code()
