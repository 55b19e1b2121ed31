"""Works out a gamma buffer's codes in pairs, so that they stay in order and add no DC.

Each tap of a source driver has two references, one for each polarity. The driver needs them in
order, and a pair whose midpoint moves puts DC on the liquid crystal. A maker's table has a midpoint
for each voltage, which makes up for the kickback there, so each pair keeps to that.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from isl_drivers.chips.el5625 import EL5625
from isl_drivers.errors import InputError
from isl_drivers.units import Value

from ..extras import np
from .channels import channels_for
from .table_fit import in_order

HOW_TO_GET_A_TABLE = (
    "If the board has a table, run `islctl apply`, `islctl restore` or `islctl gamma load`. "
    "To make a first one, give your panel's voltages, as in "
    "`islctl calibrate --centre 7.5V --from 0.5V --to 5V`."
)

_BALANCED_CODES = 2  # a pair that balancing moves further than this gets a warning


class SourceDriver(NamedTuple):
    """How the panel's source driver uses the gamma references, from its datasheet.

    Attributes:
        taps: The grey of each pair of references, in rising order.
        channels: The outputs that feed it, from the highest voltage down. By default, A onwards.
        centre: In volts. With the next two, it makes a ramp to start from if there is no table.
        from_volts: The least voltage across a pixel. By default, that end stays where it is.
        to_volts: The greatest voltage across a pixel, likewise. These two move black and white.
        is_balanced: Whether to give every pair of an existing table the `centre` too.
    """

    taps: Sequence[int]
    channels: Sequence[str] | None = None
    centre: float | None = None
    from_volts: float | None = None
    to_volts: float | None = None
    is_balanced: bool = False


class Pairs:
    """The references of an EL5625, in pairs. Creating this checks a table, and sends nothing.

    A pair is given by its *drive*: the code of its upper reference.

    Args:
        table: Each channel's code, or None where that is unknown.

    Attributes:
        first: The codes of that table or, if it is unknown, of an even ramp.
        start: The drives to start from, innermost first: that table's, within the given range.
        warnings: What was done to the table, for the user.

    Raises:
        InputError: The table is out of order, or is unknown and no ramp can be made; or the range
            is too narrow for the taps, or beyond what the chip allows.
    """

    def __init__(self, chip: EL5625, driver: SourceDriver, table: Mapping[str, int | None]) -> None:
        self.chip, self.taps, self.warnings = chip, driver.taps, list[str]()
        self._channels, half = channels_for(driver.taps, driver.channels), len(driver.taps)
        self.first = {
            name: code for name in self._channels if (code := table.get(name)) is not None
        }
        self._is_ramp = len(self.first) < 2 * half
        if self._is_ramp and None in (driver.centre, driver.from_volts, driver.to_volts):
            raise InputError(
                "the present table is unknown, as it has not been written since power-up.",
                f"{HOW_TO_GET_A_TABLE} --from and --to are the least and the most voltage across a "
                "pixel, from the panel's datasheet.",
            ).at(chip.label)
        # An even ramp suits black at either end. It takes its centre and its range below.
        codes = np.arange(2 * half, 0, -1) if self._is_ramp else np.array(self._ordered())
        uppers, lowers = codes[half - 1 :: -1], codes[half:]
        swings, self._middles = (uppers - lowers) / 2, (uppers + lowers) / 2
        if driver.centre is not None and (self._is_ramp or driver.is_balanced):
            self._balance(driver.centre)
        self._uppers = self._middles + swings
        wanted = self._stretched(swings.tolist(), driver.from_volts, driver.to_volts)
        self.start = in_order(list(np.interp(wanted, swings, self._middles) + wanted))
        start = chip.resolve({name: Value(code) for name, code in self.codes(self.start).items()})
        self.first = start if self._is_ramp else self.first

    @property
    def centre(self) -> float | None:
        """The mean of the pairs' midpoints in volts, or None if the chip's volts are not known."""
        scale = self.chip.scale
        if not scale.has_units:
            return None
        return scale.amount(0) + float(self._middles.mean()) * scale.per_code()

    def codes(self, drives: Sequence[int]) -> dict[str, int]:
        """The code of each channel for these drives, which may be in any order."""
        uppers = sorted(drives)
        sums = np.round(2 * np.interp(uppers, self._uppers, self._middles))
        lowers = in_order(list(sums - uppers))
        return dict(zip(self._channels, [*reversed(uppers), *lowers], strict=True))

    def gathered(self, drive: int) -> list[int]:
        """Drives with black and white where they start, and every other tap next to `drive`."""
        offsets = range(1 - len(self.taps) // 2, (len(self.taps) - 1) // 2)
        return in_order([self.start[0], *(drive + offset for offset in offsets), self.start[-1]])

    def _ordered(self) -> list[int]:
        for above, below in pairwise(self._channels):
            if self.first[above] <= self.first[below]:
                raise InputError(
                    f"the present table is out of order: {below} is not below {above}.",
                    "Correct it, or list the channels from the highest voltage down, "
                    "as in --channels R-A.",
                ).at(self.chip.label)
        return list(self.first.values())

    def _balance(self, centre: float) -> None:
        middle = round(2 * (centre - self.chip.scale.amount(0)) / self.chip.scale.per_code()) / 2
        if self._is_ramp:
            self.warnings.append("there was no gamma table, so the first one was an even ramp.")
        elif (off := abs(self._middles - middle).max()) > _BALANCED_CODES:
            self.warnings.append(
                f"the table was up to {off:g} codes off the centre, and was balanced."
            )
        self._middles[:] = middle

    def _stretched(
        self, swings: list[float], least_v: float | None, most_v: float | None
    ) -> list[float]:
        """Move the pairs' half-widths in proportion, so that the ends have these voltages."""
        # At 0 V, the innermost pair must still be in order.
        inner = swings[0] if least_v is None else max(least_v / self.chip.scale.per_code(), 1)
        outer = swings[-1] if most_v is None else most_v / self.chip.scale.per_code()
        if outer - inner < len(swings) or (least_v or 0) < 0:
            raise InputError("black and white leave no room for the taps.", "Widen the range.")
        stretch = (outer - inner) / (swings[-1] - swings[0])
        return [inner + (swing - swings[0]) * stretch for swing in swings]
