"""Setting VCOM by a flicker meter. No bus lock is held while a meter runs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import accumulate
from operator import sub
from typing import Any, NamedTuple

from isl_drivers.calibration.analysis.flicker_model import Point
from isl_drivers.calibration.analysis.search import find_minimum
from isl_drivers.calibration.meters.command import Meter, take_reading
from isl_drivers.calibration.meters.replies import Reading, parse_reading
from isl_drivers.chips import StoreResult, VcomOutput
from isl_drivers.chips.calibrator import storable
from isl_drivers.errors import HardwareError, InputError, MeterError
from isl_drivers.transport.clock import terminable, uninterrupted

from ._rollback import rolled_back

SETTLE_S = 0.1  # for the liquid crystal, after the voltage itself has settled

_WIDEST_V = 3.0
_REACH_V = 1.0
_LEAST_CONTRAST = 1.5  # of the highest reading to the lowest
_LEAST_SIGNAL_TO_SCATTER = 5


class Sample(NamedTuple):
    code: int
    reading: Reading | None  # None in a sweep with no meter


class Calibration(NamedTuple):
    code: int
    reading: Reading  # the confirming one
    passed: bool
    reason: str  # why it did not pass
    at_range_end: bool  # the true minimum may lie beyond the range
    samples: tuple[Sample, ...]
    stored: StoreResult | None


@contextmanager
def trial(output: VcomOutput, *, keep: bool = True) -> Iterator[int]:
    """Yield the present code, and put it back if the block fails, or in any case unless `keep`.

    A code outside the limits cannot be written, so the nearest one inside them stands in for it.
    """
    with output.claim():
        first, go_back = output.bookmark()
        with rolled_back(go_back, f"VCOM could not be put back to {first}", always=not keep):
            yield first


def sweep(
    output: VcomOutput,
    codes: Iterable[int],
    meter: Meter | None = None,
    *,
    settle_s: float = SETTLE_S,
    on_sample: Callable[[Sample], object] | None = None,
) -> list[Sample]:
    """Step through `codes`, and then put the first value back."""
    checked = [output.scale.check(code) for code in codes]
    readings = _Readings(output, meter, settle_s, on_sample)
    with terminable(), trial(output, keep=False):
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
    """Find the code of least flicker in 16 readings or fewer, and leave VCOM there.

    It passes if a fresh reading is within `limit` or, with no limit, if the minimum is not at an
    end of the range. Only a pass is stored. After any error the first value is back.
    From the verdict until `on_result` returns, Ctrl-C waits, so that no store goes unrecorded.
    `within` narrows the range to those codes.
    """
    most = None if limit is None else parse_reading(limit)
    chip = storable(output) if store else None
    lowest, highest = output.scale.lowest, output.scale.highest
    if within:
        lowest, highest = map(output.scale.check, (min(within), max(within)))
    if lowest == highest:
        raise InputError("vcom_min and vcom_max leave only one code.", "Widen them.")
    readings = _Readings(output, meter, settle_s, on_sample, most.unit if most else "")
    with terminable(), ExitStack() as to_the_end:
        with trial(output):
            code = find_minimum(lowest, highest, readings.measure, readings.levels)
            reading = Reading(readings.measure(code), readings.unit)
            readings.check_response()
            at_end, reason = code in (lowest, highest), ""
            if most and reading.value > most.value:
                reason = f"the least flicker, {reading}, is over the limit of {most}"
            elif at_end and not most:
                reason = f"the least flicker is at the end of the range, code {code}"
            to_the_end.enter_context(uninterrupted())
            stored = chip.store(code) if chip and not reason else None
        result = Calibration(
            code, reading, not reason, reason, at_end, tuple(readings.samples), stored
        )
        if on_result:
            on_result(result)
    return result


def search_range(output: VcomOutput) -> range:
    """All the allowed codes or, if they span over 3 V, those within 1 V of the present one.

    A panel that is volts from its best VCOM is stressed, and its flicker is no longer a V.
    """
    scale = output.scale
    step = abs(scale.per_code()) if scale.has_units else 0
    if step * (scale.highest - scale.lowest) <= _WIDEST_V:
        return range(scale.lowest, scale.highest + 1)
    present, reach = scale.nearest_allowed(output.standing_code()), round(_REACH_V / step)
    return range(max(present - reach, scale.lowest), min(present + reach, scale.highest) + 1)


def check_settling(settle_s: float) -> None:
    if not 0 <= settle_s < 1e6:
        raise InputError(f"the settling time cannot be {settle_s:g} s.")


class _Readings:
    def __init__(
        self,
        output: VcomOutput,
        meter: Meter | None,
        settle_s: float,
        on_sample: Callable[[Sample], object] | None,
        unit: str = "",
    ) -> None:
        check_settling(settle_s)
        self.samples: list[Sample] = []
        self.unit = unit
        self._output, self._meter, self._settle_s, self._tell = output, meter, settle_s, on_sample

    def measure(self, code: int) -> float:
        self._output.set_code(code)
        self._output.settle()
        self._output.clock.sleep(self._settle_s)
        reading = take_reading(self._meter) if self._meter else None
        if reading and self._output.get_code() != code:
            raise HardwareError(
                "VCOM changed during the measurement.",
                "The panel lost power, or another program set it. Try again.",
            ).at(self._output.label)
        self.samples.append(Sample(code, reading))
        if self._tell:
            self._tell(self.samples[-1])
        if reading is None:
            return 0.0
        self.unit = self.unit or reading.unit
        if reading.unit not in ("", self.unit):
            raise MeterError(
                f"the meter reads in {reading.unit}, but the limit or an earlier reading is in "
                f"{self.unit}.",
                "Use one unit: meters differ on how the two relate.",
            )
        if reading.value < 0 and self.unit in ("%", "V"):
            raise MeterError(
                f"the meter gave {reading}, but a reading in {self.unit} cannot be negative.",
                "If it reads in decibels, give the limit in dB.",
            )
        return reading.value

    def check_response(self) -> None:
        """Readings that follow VCOM vary by much more than they stray from a V."""
        levels = self.levels()
        bottom, least = min(levels, key=lambda pair: pair[1])
        most, scatter = max(level for _, level in levels), 0.0
        for side in (-1, 1):
            # Outwards from the bottom, and highest first among the repeats of a code.
            arm = sorted((side * (code - bottom), -level) for code, level in levels)
            rising = [-level for distance, level in arm if distance >= 0]
            scatter = max(scatter, *map(sub, accumulate(rising, max), rising))
        if most <= least * _LEAST_CONTRAST or most - least < _LEAST_SIGNAL_TO_SCATTER * scatter:
            taken = [reading for _, reading in self.samples if reading]
            raise MeterError(
                f"the readings, from {min(taken)} to {max(taken)}, do not follow VCOM.",
                "Check that the pattern is that of the panel's inversion and is shown unscaled, "
                "that the probe is on the panel, and that the range is wide enough.",
            )

    def levels(self) -> list[Point]:
        readings = [(code, reading) for code, reading in self.samples if reading]
        levels = linear([reading for _, reading in readings], self.unit)
        return [(code, level) for (code, _), level in zip(readings, levels, strict=True)]


def linear(readings: Sequence[Reading], unit: str = "") -> list[float]:
    """Readings on a linear scale. Negative ones with no unit can only be dB."""
    values = [reading.value for reading in readings]
    if "dB" not in (unit, *(reading.unit for reading in readings)) and min(values) >= 0:
        return values
    return [10 ** ((value - max(values)) / 20) for value in values]


def error_fields(error: BaseException) -> dict[str, Any]:
    reason = str(error) if isinstance(error, Exception) else "interrupted"
    return {"result": "ERROR", "reason": reason}


def summary(
    output: VcomOutput,
    outcome: Calibration | BaseException,
    samples: Sequence[Sample] = (),
    limit: Reading | None = None,
) -> dict[str, Any]:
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
    units = [each.unit for each in (*(reading for _, reading in readings), limit) if each]
    return fields | {
        "unit": next(filter(None, units), None),
        "limit": limit.value if limit else None,
        "readings": [{"code": code, "flicker": reading.value} for code, reading in readings],
    }
