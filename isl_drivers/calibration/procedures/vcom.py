"""VCOM calibration: finding the code at which a panel flickers least.

VCOM is the voltage on the panel's common electrode. If it is off centre, positive and negative
frames differ in brightness, so flicker plotted against the code makes a V with the best code at its
bottom. No bus lock is held while a meter runs, so other programs can still use the bus.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from isl_drivers.chips.calibrator import StoreResult
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import InputError, MeterError
from isl_drivers.transport.clock import terminable

from ..analysis.flicker_model import Point
from ..analysis.search import find_minimum, first_guess, is_disputed, makes_a_v, trusted
from ..displays.patterns import Picture
from ..meters.protocols import Meter, take_reading
from ..meters.replies import Reading
from .bench import SETTLE_S, Bench
from .guards import interference

# No standard sets a limit. These are one flicker: a depth of 5% at 30 Hz.
DEFAULT_LIMITS = {"%": Reading(10, "%"), "dB": Reading(-32, "dB")}

_REACH_V = 1.0  # from the present VCOM, to a side where the board file sets no limit
_REACH_CODES = 64  # likewise, if volts are unknown. That is a quarter of a calibrator's range


class Sample(NamedTuple):
    """One step of a sweep or a search.

    Attributes:
        code: The VCOM code that was set.
        reading: The flicker at that code, or None in a sweep with no meter.
    """

    code: int
    reading: Reading | None


class Calibration(NamedTuple):
    """The result of one run of a `VcomSearch`.

    Attributes:
        code: The VCOM code of least flicker.
        reading: A fresh reading at that code, taken after the search.
        limit: The most flicker that passes. None if none was given, and the unit has no default.
        is_default_limit: Whether the limit is this project's own choice.
        reason: Why it failed, or empty if it did not.
        at_range_end: Whether the code is an end of the range, so the true minimum may lie beyond.
        samples: Every reading, in the order taken, even one that proved false.
        believed: The codes and readings, without those that later readings showed false.
        stored: The result of the EEPROM store, or None if there was none.
    """

    code: int
    reading: Reading
    limit: Reading | None
    is_default_limit: bool
    reason: str
    at_range_end: bool
    samples: tuple[Sample, ...]
    believed: list[tuple[int, Reading]]
    stored: StoreResult | None = None

    @property
    def passed(self) -> bool:
        """Whether the flicker was held to a limit, and met it."""
        return self.limit is not None and not self.reason


def set_vcom(output: VcomOutput, code: int, settle_s: float) -> None:
    """Set a code, and wait for the voltage and then the liquid crystal to follow."""
    output.set_code(code)
    output.settle()
    output.clock.sleep(settle_s)


def sweep(
    output: VcomOutput,
    codes: Iterable[int],
    meter: Meter | None = None,
    *,
    settle_s: float = SETTLE_S,
    on_sample: Callable[[Sample], object] = lambda _: None,
) -> list[Sample]:
    """Step VCOM through `codes`, reading any meter at each, and then put the first code back.

    Raises:
        InputError: A code is outside the limits. Nothing has then been written.
        HardwareError: The chip or the meter failed, or something else changed VCOM.
    """
    checked, samples = [output.scale.check(code) for code in codes], []
    with terminable(), output.hold():
        for code in checked:
            set_vcom(output, code, settle_s)
            reading = take_reading(meter) if meter else None
            if reading and output.get_code() != code:
                raise interference("VCOM", output.label)
            samples.append(Sample(code, reading))
            on_sample(samples[-1])
    return samples


def near_present(output: VcomOutput) -> range:
    """Return the allowed codes, kept near the present VCOM on each side that has no limit.

    A panel that is volts from its best VCOM is stressed, and its flicker no longer makes a V.
    """
    scale = output.scale
    present = scale.nearest_allowed(output.standing_code())
    reach = int(_REACH_V / abs(scale.per_code())) if scale.has_units else _REACH_CODES
    lowest = scale.lowest or max(present - reach, 0)
    highest = scale.highest if scale.highest < scale.top else min(present + reach, scale.top)
    return range(lowest, highest + 1)


class VcomSearch:
    """Finds the code of least flicker, usually in 8 readings. Use it inside the output's `hold`.

    No single reading decides: one that is in doubt is taken again. Making one writes nothing.

    Args:
        codes: The range to search.
        limit: The most flicker that passes. By default, that of `DEFAULT_LIMITS` for the unit.

    Attributes:
        on_sample: Called after each reading.
        first_code: The code at the start, or the nearest to it that is allowed.
        pattern: The flicker pattern to show. With None, the user has put one up.
        taken: The codes and readings of the latest run, however it ended.
        searches: The result of each run. If gamma was fitted, there is a rough one and then one
            for each table. The verdict rests on the last.

    Raises:
        InputError: The range leaves nothing to search.
    """

    def __init__(self, bench: Bench, output: VcomOutput, codes: range, limit: Reading | None):
        if len(codes) == 1:
            raise InputError("vcom_min and vcom_max leave only one code.", "Widen them.")
        self._bench, self.output, self.codes, self._limit = bench, output, codes, limit
        self.on_sample: Callable[[Sample], object] = lambda _: None
        self.first_code = output.scale.nearest_allowed(output.standing_code())
        self.pattern: str | None = None
        self.taken: list[tuple[int, Reading]] = []
        self.searches: list[Calibration] = []
        self._code: int | None = None  # as last set here
        self._is_wait_proved = False
        bench.guards.append(self._check_unmoved)
        bench.flicker_unit = limit.unit if limit else ""

    @property
    def limit(self) -> Reading | None:
        """The limit that was given, or else the default for the unit, if that has one."""
        return self._limit or DEFAULT_LIMITS.get(self._bench.flicker_unit)

    @property
    def first_reading(self) -> Reading:
        """The flicker at the first code."""
        return next(each for code, each in self.searches[0].believed if code == self.first_code)

    def run(self, *, is_rough: bool = False) -> Calibration:
        """Search from the present code, leave VCOM at the best one, and judge it.

        Args:
            is_rough: Save readings, as a later search will give the final code and the verdict.

        Raises:
            MeterError: The meter failed, or its readings do not follow VCOM.
        """
        code = self._search(is_rough)
        if (limit := self.limit) and not is_rough:
            code = self._settle_verdict(code, limit.value)
            self._check_floor(limit)
        self._set(code)
        reading, reason = Reading(self._values(code)[-1], self._bench.flicker_unit), ""
        at_end, is_default = code in (self.codes[0], self.codes[-1]), limit != self._limit
        if limit and reading.value > limit.value:
            reason = f"the least flicker, {reading}, is over the limit of {limit}"
            reason += ", which is this project's choice" if is_default else ""
        elif at_end and not self._limit:
            reason = f"the least flicker is at the end of the range, code {code}"
        samples = tuple(Sample(*each) for each in self.taken)
        believed = [self.taken[index] for index in trusted(self._levels())]
        found = Calibration(code, reading, limit, is_default, reason, at_end, samples, believed)
        self.searches.append(found)
        return found

    def as_json(self) -> dict[str, object]:
        """Return the latest run's readings under the keys of a record, however it ended."""
        return {
            "unit": self._bench.flicker_unit or None,
            "limit": self.limit.value if self.limit else None,
            "default_limit": self.limit != self._limit,
            "readings": [{"code": code, "flicker": each.value} for code, each in self.taken],
        }

    def _search(self, is_rough: bool) -> int:
        start = self.first_code if self._code is None else self._code
        for _ in range(2 if self.pattern else 1):  # the display may have missed the picture
            if self.pattern:
                self._bench.show(Picture(self.pattern))
            while not self._open(start):
                if not self._bench.wait_longer():
                    raise MeterError(
                        f"the readings do not follow VCOM within {self._bench.settle_s:g} s.",
                        "Hold the probe still. If the panel is that slow, give a longer --settle.",
                    )
            code = find_minimum(self.codes, self._measure, self._levels, is_rough=is_rough)
            if makes_a_v(self._levels()):
                return code
        readings = [reading for _, reading in self.taken]
        raise MeterError(
            f"the readings, from {min(readings)} to {max(readings)}, do not follow VCOM.",
            "Check that the pattern is that of the panel's inversion and is shown unscaled, "
            "that the probe is on the panel, and that the range is wide enough.",
        )

    def _open(self, start: int) -> bool:
        """Take the first readings afresh. Returns whether the wait before each was long enough.

        The last is a long step down to near the bottom, where any lag shows most. So it is read
        twice, and the two must agree.
        """
        self.taken = []
        self._measure(start)
        self._measure(guess := first_guess(self.codes, self._measure, self._levels))
        if not self._is_wait_proved:
            self._measure(guess)
            self._is_wait_proved = not is_disputed(self._levels())
        return self._is_wait_proved

    def _settle_verdict(self, code: int, limit: float) -> int:
        """Read on until the verdict rests on no single reading, and return the best code."""
        if self._values(code)[-1] > limit:  # on a steep V, one code can decide a fail
            for neighbour in (code - 1, code + 1):
                if neighbour in self.codes and not self._values(neighbour):
                    self._measure(neighbour)
            code = find_minimum(self.codes, self._measure, self._levels)
        while not self._is_seconded(code, limit):
            self._measure(code)
        return code

    def _check_floor(self, limit: Reading) -> None:
        """Refuse a meter that shows 0 for whatever is under its range, if the limit is too."""
        zeros = [code for code, level in self._levels() if level == 0]
        least = min(reading for _, reading in self.taken if reading.value)
        if len(set(zeros)) > 1 and least.value > limit.value:
            raise MeterError(
                f"the meter reads 0 from code {min(zeros)} to {max(zeros)}, and otherwise {least} "
                f"or more, so it cannot show whether the flicker is under {limit}.",
                "Use a more sensitive range or meter.",
            )

    def _is_seconded(self, code: int, limit: float) -> bool:
        """Whether the latest reading at the best code has another on its side of the limit.

        If it is the only one there, a pass at any other code will do, as the best is no worse.
        """
        *earlier, latest = (value <= limit for value in self._values(code))
        if len(earlier) == 1 and is_disputed(self._levels()):
            return False
        if earlier:
            return latest in earlier
        return latest and sum(reading.value <= limit for _, reading in self.taken) > 1

    def _set(self, code: int) -> None:
        self._code = code
        set_vcom(self.output, code, self._bench.settle_s)

    def _check_unmoved(self) -> None:
        if self._code not in (None, self.output.get_code()):
            raise interference("VCOM", self.output.label)

    def _measure(self, code: int) -> None:
        self._set(code)
        self.taken.append((code, self._bench.flicker()))
        self.on_sample(Sample(*self.taken[-1]))

    def _values(self, code: int) -> list[float]:
        """The readings at one code, in the meter's unit."""
        return [reading.value for at, reading in self.taken if at == code]

    def _levels(self) -> list[Point]:
        """Each reading's code, and its `linear` flicker."""
        codes, readings = zip(*self.taken, strict=True)
        return list(zip(codes, linear(readings, self._bench.flicker_unit), strict=True))


def linear(readings: Sequence[Reading], unit: str = "") -> list[float]:
    """Return the readings' values on a linear scale. Those in dB become shares of the highest.

    They count as dB if `unit` or any of their own units says so, or if any of them is negative.
    """
    values = [reading.value for reading in readings]
    if "dB" not in (unit, *(reading.unit for reading in readings)) and min(values, default=0) >= 0:
        return values
    return [10 ** ((value - max(values)) / 20) for value in values]
