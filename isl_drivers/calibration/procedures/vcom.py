"""VCOM calibration: finding the code at which a panel flickers least.

VCOM is the voltage on the panel's common electrode. If it is off centre, positive and negative
frames differ in brightness, so flicker plotted against the code makes a V with the best code at its
bottom. No bus lock is held while a meter runs, so other programs can still use the bus.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from itertools import accumulate
from operator import sub
from typing import NamedTuple

from isl_drivers.chips.calibrator import StoreResult, storable
from isl_drivers.chips.device import Report
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import HardwareError, InputError, MeterError
from isl_drivers.transport.clock import terminable, uninterrupted

from ..analysis.flicker_model import Point
from ..analysis.search import find_minimum, is_disputed, trusted
from ..meters.protocols import Meter, take_reading
from ..meters.replies import Reading, parse_reading

SETTLE_S = 0.1  # for the liquid crystal, after the voltage itself has settled

_WIDEST_V = 3.0  # a wider range of VCOM is not searched whole
_REACH_V = 1.0  # the search then goes this far to each side of the present VCOM
_LEAST_CONTRAST = 1.5  # the highest reading over the lowest
_LEAST_SIGNAL_TO_SCATTER = 5


class NoResponseError(MeterError):
    """The flicker readings do not follow VCOM."""


class Sample(NamedTuple):
    """One step of a sweep or a search.

    Attributes:
        code: The VCOM code that was set.
        reading: The flicker at that code, or None in a sweep with no meter.
    """

    code: int
    reading: Reading | None


class Calibration(NamedTuple):
    """The result of `calibrate`.

    Attributes:
        code: The VCOM code of least flicker.
        reading: A fresh reading at that code, taken after the search.
        passed: The verdict.
        reason: Why it failed, or empty if it passed.
        at_range_end: Whether the code is an end of the range, so the true minimum may lie beyond.
        samples: Every reading, in the order taken, even one that proved false.
        stored: The result of the EEPROM store, or None if there was none.
    """

    code: int
    reading: Reading
    passed: bool
    reason: str
    at_range_end: bool
    samples: tuple[Sample, ...]
    stored: StoreResult | None


def sweep(
    output: VcomOutput,
    codes: Iterable[int],
    meter: Meter | None = None,
    *,
    settle_s: float = SETTLE_S,
    on_sample: Callable[[Sample], object] | None = None,
) -> list[Sample]:
    """Step VCOM through `codes`, reading the flicker at each, and then put the first code back.

    Args:
        meter: Returns a flicker reading. Without one, the codes are only stepped through.
        settle_s: Seconds to wait at each code, for the liquid crystal to respond.
        on_sample: Called after each step, for example to print it.

    Raises:
        InputError: A code is outside the limits. Nothing has then been written.
        MeterError: The meter gave no usable reading.
        HardwareError: The chip failed, or something else changed VCOM during a reading.
    """
    checked = [output.scale.check(code) for code in codes]
    readings = Sampler(output, meter, settle_s, on_sample)
    with terminable(), output.hold():
        for code in checked:
            readings.measure(code)
    return readings.samples


def calibrate(
    output: VcomOutput,
    meter: Meter,
    *,
    limit: Reading | float | str | None = None,
    store: bool = False,
    settle_s: float = SETTLE_S,
    on_sample: Callable[[Sample], object] | None = None,
    on_result: Callable[[Calibration], object] | None = None,
    within: range | None = None,
) -> Calibration:
    """Find the VCOM code of least flicker, usually in 8 readings, and leave VCOM there.

    It passes if a fresh reading is within `limit` or, with no limit, if the minimum is not at an
    end of the range. No single reading decides: one that is in doubt is taken again. A fail is
    returned, not raised. After any error the first code is put back.

    Args:
        meter: Returns the flicker of the panel, which must be showing its flicker pattern.
        limit: The most flicker that passes, in the meter's unit, such as "1%" or "-40 dB".
        store: Whether to write the code to the chip's EEPROM. Only a pass is stored.
        settle_s: Seconds to wait at each code, for the liquid crystal to respond.
        on_sample: Called after each reading.
        on_result: Called with the result. Ctrl-C is held back from the verdict until this returns,
            so log the result here, and no EEPROM write can go unrecorded.
        within: The codes to search. By default, all that the output's limits allow.

    Raises:
        InputError: The limit or range is not valid, or `store` is set for a chip with no EEPROM.
        MeterError: The meter gave no usable reading, or its readings do not follow VCOM.
        HardwareError: The chip or its store failed, or something else changed VCOM.
    """
    ceiling = None if limit is None else parse_reading(limit)
    chip = storable(output) if store else None
    lowest, highest = output.scale.lowest, output.scale.highest
    if within:
        lowest, highest = map(output.scale.check, (min(within), max(within)))
    codes = check_range(range(lowest, highest + 1))
    sampler = Sampler(output, meter, settle_s, on_sample, ceiling)
    with terminable(), ExitStack() as until_reported:
        with output.hold():
            result = sampler.search(codes)
            until_reported.enter_context(uninterrupted())
            if chip and result.passed:
                result = result._replace(stored=chip.store_result(result.code))
            output.keep(is_good=result.passed)
        if on_result:
            on_result(result)
    return result


def search_range(output: VcomOutput) -> range:
    """Return the codes to search: all those allowed, unless they span more than 3 V.

    A wider range is cut to 1 V on each side of the present code. A panel that is volts from its
    best VCOM is stressed, and its flicker no longer makes a V.
    """
    scale = output.scale
    step = abs(scale.per_code()) if scale.has_units else 0
    if step * (scale.highest - scale.lowest) <= _WIDEST_V:
        return range(scale.lowest, scale.highest + 1)
    present, reach = scale.nearest_allowed(output.standing_code()), round(_REACH_V / step)
    return range(max(present - reach, scale.lowest), min(present + reach, scale.highest) + 1)


def check_range(codes: range) -> range:
    """Return the codes, or raise `InputError` if they are too few to search."""
    if len(codes) == 1:
        raise InputError("vcom_min and vcom_max leave only one code.", "Widen them.")
    return codes


def check_settling(settle_s: float) -> None:
    """Raise `InputError` for a settling time that is negative, NaN or absurdly long."""
    if not 0 <= settle_s < 1e6:
        raise InputError(f"the settling time cannot be {settle_s:g} s.")


class Sampler:
    """Takes flicker readings at VCOM codes, checks them, and keeps them in `samples`.

    It moves VCOM, so use it inside the output's `hold`. The arguments are those of `calibrate`.
    """

    def __init__(
        self,
        output: VcomOutput,
        meter: Meter | None,
        settle_s: float,
        on_sample: Callable[[Sample], object] | None = None,
        limit: Reading | None = None,
    ) -> None:
        check_settling(settle_s)
        self.samples: list[Sample] = []
        self._limit, self._unit = limit, limit.unit if limit else ""
        self._output, self._meter = output, meter
        self._settle_s, self._on_sample = settle_s, on_sample

    def measure(self, code: int) -> None:
        """Set a code, wait, and read the meter, if there is one."""
        self._output.set_code(code)
        self._output.settle()
        self._output.clock.sleep(self._settle_s)
        reading = take_reading(self._meter) if self._meter else None
        if reading and self._output.get_code() != code:
            raise HardwareError(
                "VCOM changed during the measurement.",
                "The panel lost power, or another program set it. Try again.",
            ).at(self._output.label)
        self.add(Sample(code, reading))

    def add(self, sample: Sample) -> None:
        """Keep a sample. Raises `MeterError` if its unit or its sign is wrong."""
        self.samples.append(sample)
        if self._on_sample:
            self._on_sample(sample)
        if (reading := sample.reading) is None:
            return
        self._unit = self._unit or reading.unit
        if reading.unit not in ("", self._unit):
            raise MeterError(
                f"the meter reads in {reading.unit}, but the limit or an earlier reading is in "
                f"{self._unit}.",
                "Use one unit: meters differ on how the two relate.",
            )
        if reading.value < 0 and self._unit in ("%", "V"):
            raise MeterError(
                f"the meter gave {reading}, but a reading in {self._unit} cannot be negative.",
                "If it reads in decibels, give the limit in dB.",
            )

    def search(self, codes: range, *, is_rough: bool = False) -> Calibration:
        """Find the code of least flicker, set it, and judge it. Samples so far are used too.

        Args:
            is_rough: Save readings, as a later search will give the final code and the verdict.

        Raises:
            NoResponseError: The readings do not follow VCOM.
        """
        ends, limit = (codes[0], codes[-1]), self._limit
        code = find_minimum(codes, self.measure, self._levels, is_rough=is_rough)
        self._check_response()
        if limit and not is_rough:
            code = self._settle_verdict(code, codes, limit.value)
        if self.samples[-1].code != code:
            self._output.set_code(code)
            self._output.settle()
        reading, reason = Reading(self._values(code)[-1], self._unit), ""
        if limit and reading.value > limit.value:
            reason = f"the least flicker, {reading}, is over the limit of {limit}"
        elif code in ends and not limit:
            reason = f"the least flicker is at the end of the range, code {code}"
        samples = tuple(self.samples)
        return Calibration(code, reading, not reason, reason, code in ends, samples, None)

    def _settle_verdict(self, code: int, codes: range, limit: float) -> int:
        """Read on until the verdict rests on no single reading, and return the best code."""
        if self._values(code)[-1] > limit:  # on a steep V, one code can decide a fail
            for neighbour in (code - 1, code + 1):
                if neighbour in codes and not self._values(neighbour):
                    self.measure(neighbour)
            code = find_minimum(codes, self.measure, self._levels)
        while not self._is_seconded(code, limit):
            self.measure(code)
        return code

    def _is_seconded(self, code: int, limit: float) -> bool:
        """Whether the latest reading at the best code has another on its side of the limit.

        If it is the only one there, a pass at any other code will do, as the best is no worse.
        """
        *earlier, latest = (value <= limit for value in self._values(code))
        if len(earlier) == 1 and is_disputed(self._levels()):
            return False
        if earlier:
            return latest in earlier
        return latest and sum(value <= limit for value in self._values()) > 1

    def _check_response(self) -> None:
        """Raise `NoResponseError` unless the readings vary far more than they stray from a V."""
        levels = self._levels()
        levels = [levels[index] for index in trusted(levels)]
        best_code, _ = min(levels, key=lambda point: point[1])
        scatter = 0.0
        for side in (-1, 1):
            # Go outwards from the bottom, taking the highest first where a code was repeated.
            # A V only rises, so any fall below the highest level so far is scatter.
            arm = sorted((side * (code - best_code), -level) for code, level in levels)
            rising = [-level for distance, level in arm if distance >= 0]
            scatter = max(scatter, *map(sub, accumulate(rising, max), rising))
        heights = sorted(level for _, level in levels)
        # The contrast must survive the loss of the lowest reading, or of the highest.
        pairs = (heights[1], heights[-1]), (heights[0], heights[-2])
        is_flat = any(most <= least * _LEAST_CONTRAST for least, most in pairs)
        if is_flat or heights[-1] - heights[0] < _LEAST_SIGNAL_TO_SCATTER * scatter:
            readings = [reading for _, reading in self.samples if reading]
            raise NoResponseError(
                f"the readings, from {min(readings)} to {max(readings)}, do not follow VCOM.",
                "Check that the pattern is that of the panel's inversion and is shown unscaled, "
                "that the probe is on the panel, and that the range is wide enough.",
            )

    def _values(self, code: int | None = None) -> list[float]:
        """The readings at one code, or at all, in the meter's unit."""
        return [reading.value for at, reading in self.samples if reading and code in (at, None)]

    def _levels(self) -> list[Point]:
        return levels_of(self.samples, self._unit)


def levels_of(samples: Sequence[Sample], unit: str) -> list[Point]:
    """Return each sample's code and its `linear` flicker. Every sample must have a reading."""
    levels = linear([reading for _, reading in samples if reading], unit)
    return [(sample.code, level) for sample, level in zip(samples, levels, strict=True)]


def believed(search: Calibration) -> list[tuple[int, Reading]]:
    """Return a search's codes and readings, without those that later readings showed false."""
    kept = (search.samples[at] for at in trusted(levels_of(search.samples, search.reading.unit)))
    return [(code, reading) for code, reading in kept if reading]


def linear(readings: Sequence[Reading], unit: str = "") -> list[float]:
    """Return the readings' values on a linear scale. Those in dB become shares of the highest.

    They count as dB if `unit` or any of their own units says so, or if any of them is negative.
    """
    values = [reading.value for reading in readings]
    if "dB" not in (unit, *(reading.unit for reading in readings)) and min(values, default=0) >= 0:
        return values
    return [10 ** ((value - max(values)) / 20) for value in values]


def error_fields(error: BaseException) -> Report:
    """Return the `result` and `reason` keys of a record, for a run that ended in an exception."""
    reason = str(error) if isinstance(error, Exception) else "interrupted"
    return {"result": "ERROR", "reason": reason}


def summary(
    output: VcomOutput,
    outcome: Calibration | BaseException,
    samples: Sequence[Sample] = (),
    limit: Reading | None = None,
) -> Report:
    """Return a VCOM calibration as the keys of a record.

    Args:
        outcome: The result, or the exception that ended the run.
        samples: The readings taken before an exception. A result has its own.
    """
    if isinstance(outcome, Calibration):
        samples = outcome.samples
        fields = {
            "result": "PASS" if outcome.passed else "FAIL",
            "reason": outcome.reason,
            **output.scale.reading(outcome.code),
            "flicker": outcome.reading.value,
            "at_range_end": outcome.at_range_end,
            "stored": outcome.stored is not None,
        }
    else:
        fields = error_fields(outcome)
    readings = [(code, reading) for code, reading in samples if reading]
    units = [reading.unit for _, reading in readings] + [limit.unit if limit else ""]
    return fields | {
        "unit": next(filter(None, units), None),
        "limit": limit.value if limit else None,
        "readings": [{"code": code, "flicker": reading.value} for code, reading in readings],
    }
