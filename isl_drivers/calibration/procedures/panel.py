"""A whole panel: its inversion, VCOM, gamma, VCOM again, and one verdict."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple

from isl_drivers.board.panel import INVERSIONS
from isl_drivers.calibration.displays.patterns import Picture
from isl_drivers.calibration.meters.replies import Reading, parse_reading
from isl_drivers.chips import EL5625, StoreResult, VcomOutput
from isl_drivers.chips.calibrator import storable
from isl_drivers.errors import InputError
from isl_drivers.transport.clock import terminable, uninterrupted

from .bench import FLICKER_GREY, Bench, find_inversion
from .gamma import MOST_READINGS, GammaCalibration, GammaLoop, SourceDriver
from .greys import Goal
from .vcom import Calibration, calibrate, search_range, summary, sweep, trial

AUTO = "auto"

_USUAL_VCOM_READINGS = 9


class VcomStep(NamedTuple):
    output: VcomOutput
    pattern: str = AUTO
    limit: Reading | float | str | None = None
    store: bool = False


class GammaStep(NamedTuple):
    chip: EL5625
    driver: SourceDriver
    goal: Goal = Goal()


class VcomResult(NamedTuple):
    output: VcomOutput
    pattern: str
    limit: Reading | None
    codes: range  # that were searched
    first_code: int
    first_reading: Reading | None  # before anything moved
    searches: tuple[Calibration, ...]  # the last one is the verdict's


class PanelCalibration(NamedTuple):
    reason: str  # why it did not pass
    vcom: VcomResult | None
    gamma: GammaCalibration | None
    stored: StoreResult | None
    readings: int

    @property
    def passed(self) -> bool:
        return not self.reason

    def as_json(self) -> dict[str, Any]:
        """The keys of a VCOM record, with the whole panel's verdict and the gamma beside them."""
        fields: dict[str, Any] = {"result": "", "reason": ""}
        if vcom := self.vcom:
            fields |= summary(vcom.output, vcom.searches[-1], limit=vcom.limit)
            first = vcom.first_reading.value if vcom.first_reading else None
            fields |= {
                "pattern": vcom.pattern,
                "first_code": vcom.first_code,
                "first_flicker": first,
            }
        return fields | {
            "result": "PASS" if self.passed else "FAIL",
            "reason": self.reason,
            "stored": self.stored is not None,
            "gamma": self.gamma.as_json() if self.gamma else None,
        }


def expected_readings(vcom: VcomStep | None, gamma: GammaStep | None) -> int:
    """For a progress bar. A search may take a few more or fewer."""
    count = MOST_READINGS if gamma else 0
    if vcom:
        count += 1 + _USUAL_VCOM_READINGS * (2 if gamma else 1)
        count += len(INVERSIONS) * (vcom.pattern == AUTO)
    return count


def calibrate_panel(
    bench: Bench,
    vcom: VcomStep | None,
    gamma: GammaStep | None = None,
    *,
    on_step: Callable[[str], object] | None = None,
    on_result: Callable[[PanelCalibration], object] | None = None,
) -> PanelCalibration:
    """Leave the panel at its best settings, and the backlight as it was.

    Only a pass is stored, with one EEPROM write at most. After any error the first VCOM and table
    are back. From the verdict until `on_result` returns, Ctrl-C waits.
    """
    if not (vcom or gamma):
        raise InputError("there is nothing to calibrate.", "It takes a VCOM or a gamma buffer.")
    on_step = on_step or (lambda _: None)
    at_start, tuned, table = bench.readings, None, None
    with terminable(), ExitStack() as to_the_end:
        if vcom:
            to_the_end.enter_context(vcom.output.claim())
        if gamma:
            to_the_end.enter_context(gamma.chip.claim())
        loop = GammaLoop(gamma.chip, bench, gamma.driver, gamma.goal) if gamma else None
        tuner = _Tuner(bench, vcom) if vcom else None
        with ExitStack() as trials:
            first_code = trials.enter_context(trial(vcom.output)) if vcom else 0
            if loop:
                trials.enter_context(loop.trial())
            with bench.lit():
                if tuner:
                    tuned = tuner.start(first_code, on_step)
                if loop:
                    on_step("gamma")
                    table = loop.run()
                if loop and tuner and tuned:  # kickback depends on the grey's voltage
                    on_step("VCOM again")
                    tuned = tuned._replace(searches=(*tuned.searches, tuner.search(tuned.pattern)))
            reasons = (tuned and tuned.searches[-1].reason, table and table.after.reason)
            reason = "; ".join(each for each in reasons if each)
            to_the_end.enter_context(uninterrupted())
            stored = None
            if vcom and vcom.store and tuned and not reason:
                stored = storable(vcom.output).store(tuned.searches[-1].code)
        result = PanelCalibration(reason, tuned, table, stored, bench.readings - at_start)
        if on_result:
            on_result(result)
    return result


class _Tuner:
    def __init__(self, bench: Bench, step: VcomStep) -> None:
        self._bench, self._output, self._pattern = bench, step.output, step.pattern
        self._limit = None if step.limit is None else parse_reading(step.limit)
        self._codes = search_range(step.output)
        if step.pattern != AUTO:
            Picture(step.pattern)  # refused now, before anything has moved
        if step.store:
            storable(step.output)

    def start(self, first_code: int, on_step: Callable[[str], object]) -> VcomResult:
        bench, pattern = self._bench, self._pattern
        if pattern == AUTO:
            on_step("inversion")
            pattern = find_inversion(bench, self._output)
        on_step("VCOM")
        bench.show(Picture(pattern, FLICKER_GREY))
        (first,) = sweep(self._output, [first_code], bench.flicker, settle_s=bench.settle_s)
        searches = (self._calibrate(),)
        return VcomResult(
            self._output, pattern, self._limit, self._codes, first_code, first.reading, searches
        )

    def search(self, pattern: str) -> Calibration:
        self._bench.show(Picture(pattern, FLICKER_GREY))
        return self._calibrate()

    def _calibrate(self) -> Calibration:
        meter, settle_s = self._bench.flicker, self._bench.settle_s
        return calibrate(
            self._output, meter, limit=self._limit, settle_s=settle_s, within=self._codes
        )
