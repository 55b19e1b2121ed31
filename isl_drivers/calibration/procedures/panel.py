"""Calibrating a whole panel: its inversion, VCOM, gamma and VCOM again, with one verdict."""

from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from typing import NamedTuple

from isl_drivers.chips.calibrator import StoreResult, storable
from isl_drivers.chips.device import Report
from isl_drivers.chips.el5625 import EL5625
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import InputError
from isl_drivers.inversions import INVERSIONS
from isl_drivers.transport.clock import terminable, uninterrupted

from ..displays.patterns import Picture
from ..meters.replies import Reading, parse_reading
from .bench import Bench
from .gamma import MOST_READINGS, GammaCalibration, GammaLoop, SourceDriver
from .greys import Goal
from .guards import unmoved
from .inversion import FLICKER_GREY, read_inversion
from .vcom import (
    Calibration,
    NoResponseError,
    Sample,
    Sampler,
    believed,
    check_range,
    search_range,
    summary,
)

AUTO = "auto"  # in place of a pattern's name: find the inversion by measuring

_USUAL_READINGS, _USUAL_ROUGH_READINGS = 8, 6  # of a VCOM search


class VcomStep(NamedTuple):
    """The VCOM part of `calibrate_panel`.

    Attributes:
        output: The VCOM output to calibrate.
        pattern: The panel's inversion, such as "dot", or "auto" to find it by measuring.
        limit: The most flicker that passes, such as "1%". With None, any minimum passes that is not
            at an end of the range.
        store: Whether to write the code to the chip's EEPROM, if the whole panel passes.
    """

    output: VcomOutput
    pattern: str = AUTO
    limit: Reading | float | str | None = None
    store: bool = False


class GammaStep(NamedTuple):
    """The gamma part of `calibrate_panel`.

    Attributes:
        chip: The gamma buffer to calibrate.
        driver: How the panel's source driver uses the references.
        goal: The target curve and the pass limit.
    """

    chip: EL5625
    driver: SourceDriver
    goal: Goal = Goal()


class VcomResult(NamedTuple):
    """The VCOM part of a `PanelCalibration`.

    Attributes:
        pattern: The flicker pattern that was shown.
        codes: The range that was searched.
        first_code: The code at the start.
        first_reading: The flicker at that code.
        searches: One search or, if gamma was set, a rough one before it and a full one after. The
            verdict rests on the last.
    """

    output: VcomOutput
    pattern: str
    limit: Reading | None
    codes: range
    first_code: int
    first_reading: Reading | None
    searches: tuple[Calibration, ...]


class PanelCalibration(NamedTuple):
    """The result of `calibrate_panel`.

    Attributes:
        reason: Why it failed, or empty if it passed.
        vcom: The VCOM result, or None if that step was left out.
        gamma: The gamma result, or None if that step was left out.
        stored: The result of the EEPROM store, or None if there was none.
        readings: How many readings were taken in all.
    """

    reason: str
    vcom: VcomResult | None
    gamma: GammaCalibration | None
    stored: StoreResult | None
    readings: int

    @property
    def passed(self) -> bool:
        """Whether every step passed."""
        return not self.reason

    def as_json(self) -> Report:
        """Return the keys of a VCOM record, with the whole panel's verdict, and a `gamma` key."""
        fields = {}
        if vcom := self.vcom:
            fields = summary(vcom.output, vcom.searches[-1], limit=vcom.limit) | {
                "pattern": vcom.pattern,
                "first_code": vcom.first_code,
                "first_flicker": vcom.first_reading.value if vcom.first_reading else None,
            }
        return fields | {
            "result": "PASS" if self.passed else "FAIL",
            "reason": self.reason,
            "stored": self.stored is not None,
            "gamma": self.gamma.as_json() if self.gamma else None,
        }


def expected_readings(vcom: VcomStep | None, gamma: GammaStep | None) -> int:
    """Estimate how many readings `calibrate_panel` will take, for a progress bar."""
    count = MOST_READINGS if gamma else 0
    if vcom:
        count += _USUAL_READINGS + (_USUAL_ROUGH_READINGS if gamma else 0)
        # Finding the inversion takes one reading more than this, which the search then uses.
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
    """Calibrate VCOM, then gamma, then VCOM again, and leave the panel at the best settings.

    VCOM is repeated because its best value depends on the grey's voltage (through kickback), which
    the gamma step changes. Either step may be None. A fail is returned, not raised. Only a pass is
    stored, with one EEPROM write at most. The backlight ends as it began, and after any error so
    do VCOM and the gamma table.

    Args:
        on_step: Called as each step begins, with "inversion", "VCOM", "gamma" or "VCOM again".
        on_result: Called with the result. Ctrl-C is held back from the verdict until this returns,
            so log the result here, and no EEPROM write can go unrecorded.

    Raises:
        InputError: Both steps are None, or one cannot be done as given.
        MeterError: The meter failed, or its readings do not follow the panel.
        HardwareError: A chip, the store or the display failed, or the panel lost power.
    """
    if not (vcom or gamma):
        raise InputError(
            "there is nothing to calibrate.", "A VCOM output or a gamma buffer is needed."
        )
    on_step = on_step or (lambda _: None)
    first_count, table = bench.readings, None
    with terminable(), ExitStack() as until_reported:
        if vcom:
            until_reported.enter_context(vcom.output.hold())
        if gamma:
            until_reported.enter_context(gamma.chip.hold())
        loop = GammaLoop(gamma.chip, bench, gamma.driver, gamma.goal) if gamma else None
        with ExitStack() as trials:
            tuned = _begin_vcom(vcom) if vcom else None
            if loop:
                trials.enter_context(loop.trial())
            with bench.lit():
                if tuned:
                    tuned = _first_search(bench, tuned, on_step, is_rough=loop is not None)
                if loop:
                    on_step("gamma")
                    with bench.checking(unmoved(vcom.output)) if vcom else nullcontext():
                        table = loop.run()
                if loop and tuned:
                    on_step("VCOM again")
                    tuned = _search(bench, tuned, tuned.searches[-1].code)
            reasons = (tuned and tuned.searches[-1].reason, table and table.after.reason)
            reason = "; ".join(filter(None, reasons))
            until_reported.enter_context(uninterrupted())
            stored = None
            if vcom and vcom.store and tuned and not reason:
                stored = storable(vcom.output).store_result(tuned.searches[-1].code)
            if vcom:
                vcom.output.keep(is_good=not reason)
            if gamma:
                gamma.chip.keep(is_good=not reason)
        result = PanelCalibration(reason, tuned, table, stored, bench.readings - first_count)
        if on_result:
            on_result(result)
    return result


def _begin_vcom(step: VcomStep) -> VcomResult:
    """Check the step before anything moves, and return a result to fill in."""
    limit = None if step.limit is None else parse_reading(step.limit)
    codes = check_range(search_range(step.output))
    if step.pattern != AUTO:
        Picture(step.pattern)  # raises for an unknown name
    if step.store:
        storable(step.output)  # raises for a chip with no EEPROM
    first_code = step.output.scale.nearest_allowed(step.output.standing_code())
    return VcomResult(step.output, step.pattern, limit, codes, first_code, None, ())


def _first_search(
    bench: Bench, vcom: VcomResult, on_step: Callable[[str], object], *, is_rough: bool
) -> VcomResult:
    """Find the inversion if need be, and search from the first code, which gives its reading."""
    known = None
    if vcom.pattern == AUTO:
        on_step("inversion")
        pattern, known = read_inversion(bench, vcom.output, vcom.limit.unit if vcom.limit else "")
        vcom = vcom._replace(pattern=pattern)
    on_step("VCOM")
    vcom = _search(bench, vcom, vcom.first_code, known, is_rough=is_rough)
    at_first = (reading for code, reading in believed(vcom.searches[0]) if code == vcom.first_code)
    return vcom._replace(first_reading=next(at_first))


def _search(
    bench: Bench,
    vcom: VcomResult,
    start: int,
    known: Sample | None = None,
    *,
    is_rough: bool = False,
) -> VcomResult:
    """Show the flicker pattern, search from the code `start`, and add that search.

    Args:
        known: A reading that has already been taken under this pattern.
    """

    def attempt() -> Calibration:
        bench.show(Picture(vcom.pattern, FLICKER_GREY))
        sampler = Sampler(vcom.output, bench.flicker, bench.settle_s, limit=vcom.limit)
        if known:
            sampler.add(known)
        sampler.measure(start)
        return sampler.search(vcom.codes, is_rough=is_rough)

    try:
        search = attempt()
    except NoResponseError:  # the display may have missed the picture, so give it one more chance
        search = attempt()
    return vcom._replace(searches=(*vcom.searches, search))
