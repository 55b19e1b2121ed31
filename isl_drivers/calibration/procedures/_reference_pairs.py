"""Moves a gamma buffer's references in pairs, so that they stay in order and balanced.

Each tap of a source driver has two references, one above the centre voltage and one below it.
The driver needs them in order, and a pair that is not symmetric puts DC on the liquid crystal.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from statistics import fmean

from isl_drivers.chips.el5625 import EL5625
from isl_drivers.errors import HardwareError, InputError, IslError
from isl_drivers.messages import located
from isl_drivers.units import Value

from ..analysis.table_fit import in_order
from .guards import HOW_TO_GET_A_TABLE


class ReferencePairs:
    """The references of an EL5625, set as symmetric pairs.

    A pair is given by its *drive*: the code of its upper reference. The lower one mirrors that
    about the centre. Creating this object checks the chip's present table, and sends nothing.

    Args:
        channels: The chip's outputs, from the highest voltage down.
        centre: In volts. None takes the mean of the present table.
        ramp: The least and the most voltage across a pixel. If the present table is unknown, these
            and the centre make an even ramp, which takes its place.

    Attributes:
        first: The table that the chip had at the start, as a code for each channel.
        is_ramp: Whether that is the ramp, which the chip does not have until `trial`.
        imbalance: How far the middle of its worst pair was from the centre, in codes.

    Raises:
        InputError: The present table is out of order, or is unknown and no ramp can be made.
    """

    def __init__(
        self,
        chip: EL5625,
        channels: Sequence[str],
        centre: float | None,
        ramp: tuple[float | None, float | None] = (None, None),
    ) -> None:
        self.chip = chip
        self.first = self._present(channels)
        self.is_ramp = len(self.first) < len(channels)
        if self.is_ramp:
            self.first = self._ramp(channels, centre, *ramp)
        for above, below in pairwise(channels):
            if self.first[above] <= self.first[below]:
                raise InputError(
                    f"the present table is out of order: {below} is not below {above}.",
                    "Correct it, or list the channels from the highest voltage down, "
                    "as in --channels R-A.",
                ).at(chip.label)
        half = len(channels) // 2
        # Each is (upper, lower), and the innermost comes first.
        self._pairs = list(zip(channels[half - 1 :: -1], channels[half:], strict=True))
        sums = [self.first[upper] + self.first[lower] for upper, lower in self._pairs]
        # The two codes of every balanced pair add up to this.
        self._sum = round(fmean(sums) if centre is None else 2 * self._code_at(centre))
        self.imbalance = max(abs(total - self._sum) for total in sums) / 2
        self._written = self.first

    @property
    def centre(self) -> float | None:
        """The centre in volts, or None if the chip's reference voltages are not known."""
        scale = self.chip.scale
        return scale.amount(0) + self._sum / 2 * scale.per_code() if scale.has_units else None

    def start(self, least_volts: float | None, most_volts: float | None) -> list[int]:
        """The drives to start from, innermost first: the present table, balanced. Nothing is sent.

        Args:
            least_volts: The voltage across a pixel for the innermost pair. None keeps it.
            most_volts: The same for the outermost pair. The pairs between move in proportion.

        Raises:
            InputError: The range is too narrow for the taps, or beyond what the chip allows.
        """
        drives = [(self._sum + self.first[a] - self.first[b] + 1) // 2 for a, b in self._pairs]
        inner, outer = (
            drive if volts is None else self._code_at((self.centre or 0) + volts)
            for drive, volts in ((drives[0], least_volts), (drives[-1], most_volts))
        )
        inner = max(inner, self._sum // 2 + 1)  # at 0 V, the pair must still be in order
        if outer - inner < len(drives) or (least_volts or 0) < 0:
            raise _no_room()
        stretch = (outer - inner) / (drives[-1] - drives[0])
        stretched = in_order([inner + (drive - drives[0]) * stretch for drive in drives])
        table = {name: Value(code) for name, code in self.codes(stretched).items()}
        with located("balanced about the centre"):
            self.chip.resolve(table)
        return stretched

    def codes(self, drives: Sequence[int]) -> dict[str, int]:
        """The code of each channel for these drives, which may be in any order."""
        codes: dict[str, int] = {}
        for (upper, lower), drive in zip(self._pairs, sorted(drives), strict=True):
            codes |= {upper: drive, lower: self._sum - drive}
        return {name: codes[name] for name in self.first}

    def set(self, drives: Sequence[int]) -> None:
        """Write these drives to the chip, and wait for its outputs to settle."""
        self._write(self.codes(drives))

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Hold the chip, and write the ramp if it has no table.

        After a failure the ramp stays, unless a table is wanted: undefined outputs cannot be put
        back, and unlike them it is known to put no DC on the liquid crystal. It is never saved.
        """
        with self.chip.hold():
            if self.is_ramp:
                with self.chip.state() as state:
                    state.found |= self.first
                self.go_back()
            try:
                yield
            except IslError as error:
                if self.is_ramp:
                    error.hint += "\nThere was no gamma table, so an even ramp was set, unsaved."
                raise

    def go_back(self) -> None:
        """Restore the table that the chip had at the start, or else the ramp."""
        self._write(self.first)

    def check_unmoved(self) -> None:
        """Raise `HardwareError` if the table is no longer the one last written here."""
        if self._present(list(self.first)) != self._written:
            raise HardwareError(
                "the references changed during the measurement.",
                "The panel lost power, or another program set them. Try again.",
            ).at(self.chip.label)

    def _ramp(
        self, channels: Sequence[str], centre: float | None, least: float | None, most: float | None
    ) -> dict[str, int]:
        """A balanced table with evenly spaced pairs. It suits black at either end of the range."""
        if centre is None or least is None or most is None:
            raise InputError(
                "the present table is unknown, as it has not been written since power-up.",
                f"{HOW_TO_GET_A_TABLE} --from and --to are the least and the most voltage across a "
                "pixel, from the panel's datasheet.",
            ).at(self.chip.label)
        total, count = round(2 * self._code_at(centre)), len(channels) // 2
        inner = max(self._code_at(centre + least), total // 2 + 1)
        outer = self._code_at(centre + most)
        if outer - inner < count or least < 0:
            raise _no_room()
        drives = in_order([inner + (outer - inner) * step / (count - 1) for step in range(count)])
        codes = [*reversed(drives), *(total - drive for drive in drives)]
        return dict(zip(channels, codes, strict=True))

    def _write(self, codes: Mapping[str, int]) -> None:
        self._written = self.chip.set(codes)
        self.chip.settle()

    def _present(self, channels: Sequence[str]) -> dict[str, int]:
        codes = self.chip.get_codes()
        return {name: code for name in channels if (code := codes[name]) is not None}

    def _code_at(self, volts: float) -> float:
        return (volts - self.chip.scale.amount(0)) / self.chip.scale.per_code()


def _no_room() -> InputError:
    return InputError("black and white leave no room for the taps.", "Widen the range.")
