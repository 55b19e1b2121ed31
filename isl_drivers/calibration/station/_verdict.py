"""The one path to a verdict: refuse what cannot work, measure, keep the result, and record it."""

import os
from collections.abc import Callable
from contextlib import ExitStack, nullcontext, suppress
from functools import partial
from itertools import count

from isl_drivers.board.outputs import vcom_report
from isl_drivers.chips.calibrator import FROM_EEPROM, Calibrator, runs_from_eeprom, storable
from isl_drivers.chips.el5625 import CHANNELS
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import InputError, IslError
from isl_drivers.transport.clock import uninterrupted

from ..procedures.bench import Bench
from ..procedures.gamma import fit_gamma
from ..procedures.guards import BacklightFault, check_backlights
from ..procedures.inversion import AUTO
from ..procedures.panel import ERROR, FAIL, PanelCalibration, VcomResult
from ..procedures.references import References
from ..procedures.survey import VERIFIED_GREYS, Survey, check_link
from ..procedures.vcom import Calibration, Sample, VcomSearch
from ..reports.records import RecordFile
from ..reports.report import EEPROM, Particulars, check_report, write_report
from ..reports.tables import check_gamma_path, write_gamma_table
from ..reports.wording import without_hints
from ._instruments import Needs, open_bench
from ._measure import flicker_pattern, warn_of_guard
from ._plans import Plan
from ._run import Run

_NOT_RECORDED = ("error", "devices", "path")  # of a result's fields
_SEARCH_READINGS, _FIT_READINGS, _SURVEY_READINGS = 7, 77, 50  # the usual, for a progress bar


def give_verdict(
    make_plan: Callable[[Run], Plan], outcome: Callable[[PanelCalibration], object], run: Run
) -> None:
    """Measure what the plan says, and keep and record the result. An error is recorded too.

    Args:
        outcome: Picks the part that the caller gets as the result's `outcome`.
    """
    plan = make_plan(run)
    records = _prepare(run, plan)
    needs = Needs(plan.vcom, plan.gamma, bool(plan.vcom), bool(plan.goal), plan.limit)
    with ExitStack() as until_recorded:
        try:
            with open_bench(run, needs) as bench:
                panel = _measure(run, plan, bench)
                until_recorded.enter_context(uninterrupted())  # so no store goes unrecorded
                panel = _keep(run, plan, panel)
                run.result.outcome = outcome(panel)
                _save(run, plan, panel)
        except BacklightFault as fault:
            panel = PanelCalibration(fault=str(fault))
            run.result.outcome = outcome(panel)
            run.conclude(panel.as_json())
        except BaseException as error:
            if isinstance(error, InputError) and run.result.outcome is None:
                raise  # which says nothing of the panel
            run.conclude({"result": ERROR, "reason": run.note_error(error)})
            _record(run, records, error)
            raise
        if panel.verdict == FAIL:
            run.conclude({"error": {"kind": "calibration-failed", "message": panel.reason}})
        _record(run, records, panel)


def _prepare(run: Run, plan: Plan) -> RecordFile | None:
    """Refuse now what would fail after a long measurement, confirm any store, and open the log."""
    settings = run.settings
    serial, record, report = settings.serial, settings.record, settings.report
    if (record and not serial) or (serial and not (record or report)):
        raise InputError("--serial goes with --record or --report, and --record needs it.")
    paths = [os.path.realpath(path) for path in (record, report, settings.output) if path]
    if len(set(paths)) < len(paths):
        raise InputError("one output would replace another.", "Give them different files.")
    if settings.save:
        run.board.settings.file.check_writable()
    if settings.output and plan.driver:
        check_gamma_path(settings.output, settings.force)
    if report is not None:
        check_report(report, serial, settings.force)
    if plan.vcom and settings.store and storable(plan.vcom) and not run.dry_run:
        run.listener.confirm_store(plan.vcom)
    if not record or run.dry_run:
        return None
    return RecordFile(record, station=settings.station, model=settings.model)


def _measure(run: Run, plan: Plan, bench: Bench) -> PanelCalibration:
    """Search VCOM, and then judge the greys or fit them, with another search for each table."""
    numbers, searches = count(1), list[Calibration]()

    def on_sample(sample: Sample) -> None:
        if search and not search.limit and (run.settings.record or run.settings.report):
            raise InputError(
                f"a record or a report needs a verdict, and {sample.reading} has no default limit.",
                "Give --limit, or `flicker_limit` under [panel].",
            )
        run.listener.sample(next(numbers), sample)

    def search_vcom() -> None:
        if search:
            run.step = "VCOM again" if searches else "VCOM"
            try:
                searches.append(search.run(pattern, is_rough=is_fit and not searches))
            finally:
                run.conclude(search.as_json())
        run.step = "gamma"

    search = plan.vcom and VcomSearch(bench, plan.vcom, plan.limit, on_sample)
    references = _references(run, plan)
    is_fit, vcom, gamma, greys = bool(references) and not plan.is_fixed, None, None, None
    expected = (_FIT_READINGS if is_fit else _SURVEY_READINGS) if plan.goal else 0
    expected += _SEARCH_READINGS * (1 + is_fit + (run.settings.pattern == AUTO)) if search else 0
    bench.on_reading = lambda: run.listener.progress(run.step, bench.readings, expected)
    bench.guards += [partial(check_backlights, run.any_board)] if run.any_board else []
    bench.guards += [references.check_unmoved] if references else []
    if search:
        warn_of_guard(run, search.output, search.codes)
    with references.trial() if references else nullcontext(), bench.lit():
        pattern = flicker_pattern(run, bench) if search else None
        search_vcom()
        if plan.goal and references and is_fit:
            gamma = fit_gamma(bench, references, plan.goal, search_vcom)
            greys = gamma.after
        elif plan.goal:
            if references:
                check_link(bench, references)
            greys = Survey(bench, plan.goal, VERIFIED_GREYS).judge()
    if search:
        vcom = VcomResult(search.output, pattern, search.codes, search.first_code, tuple(searches))
        if searches[-1].at_range_end:
            run.warn("the minimum is at the end of the range, so the true one may lie beyond it.")
    if judged := gamma or greys:
        run.warn(*judged.warnings)
    return PanelCalibration(vcom, gamma, greys, readings=bench.readings)


def _references(run: Run, plan: Plan) -> References | None:
    """The references with the table to start from: the present one, or else a boot's."""
    if not (plan.gamma and plan.driver):
        return None
    if not plan.is_fixed:
        return References(plan.gamma, plan.driver, plan.gamma.get_codes())
    table = run.board.settings.for_boot(run.board.devices[plan.gamma.name])
    if len(table.keys() & CHANNELS) < 2 * len(plan.driver.taps):
        raise InputError(
            f"a boot gives {plan.gamma.name} no whole table, so --fixed-gamma has none to judge.",
            "Put one in the board file, or fit one with --save.",
        )
    return References(plan.gamma, plan.driver, table)


def _keep(run: Run, plan: Plan, panel: PanelCalibration) -> PanelCalibration:
    """Write the table's file, store VCOM, and leave the chips at the best settings."""
    settings, chip, is_good = run.settings, plan.gamma, panel.verdict != FAIL
    if chip and plan.driver:
        codes = panel.gamma.codes if panel.gamma else chip.get_codes() | {"VCOM": None}
        run.write(settings.output, lambda path: write_gamma_table(path, chip, codes, force=True))
        table = {"fitted": not plan.is_fixed, "saved": False, "file": settings.output}
        report = run.board.report(chip.name, eeprom=False, fresh=False, origins=False)
        run.conclude({"gamma_table": table, "devices": {chip.name: report}})
    if panel.vcom:
        output, code = panel.vcom.output, panel.vcom.searches[-1].code
        if settings.store and is_good:
            panel = panel._replace(stored=storable(output).store_result(code))
        run.conclude({"devices": {output.name: vcom_report(output, code, panel.stored)}})
    run.conclude(panel.as_json())
    for each in (plan.vcom, chip):
        if each:
            each.keep(is_good=is_good)
    return panel


def _save(run: Run, plan: Plan, panel: PanelCalibration) -> None:
    """Save the settings, if asked. If that fails there is no PASS, as a boot would lack them."""
    if not run.settings.save or panel.verdict == FAIL:
        return
    names = list(dict.fromkeys(each.name for each in (plan.vcom, plan.gamma) if each))
    warnings = run.board.save(devices=names).warnings
    run.result.saved = names
    if plan.gamma:
        run.result.fields["gamma_table"]["saved"] = True
    if plan.vcom and not run.dry_run:
        run.conclude({"boot_vcom": _boot_vcom(run, plan.vcom)})
    run.warn(*warnings)


def _record(run: Run, records: RecordFile | None, end: PanelCalibration | BaseException) -> None:
    """Append the result to the log, and write the report."""
    settings, result = run.settings, run.result
    if records:
        fields = {key: value for key, value in result.fields.items() if key not in _NOT_RECORDED}
        with run.after_verdict():
            records.append(settings.serial, run.vcom(), fields | {"warnings": result.warnings})
    if settings.report is None:
        return
    vcom = end.vcom if isinstance(end, PanelCalibration) else None
    about = Particulars(
        settings.serial,
        settings.station,
        run.meter_title,
        run.display_title,
        is_sensor=run.is_sensor,
        is_simulated=run.is_simulated,
        is_saved=bool(result.saved),
        warnings=list(filter(None, map(without_hints, result.warnings))),
        model=settings.model,
        boot_vcom=_boot_vcom(run, vcom.output) if vcom else None,
        table_file=settings.output,
    )
    with run.after_verdict():
        run.write(settings.report, lambda path: write_report(path, end, about))


def _boot_vcom(run: Run, output: VcomOutput) -> int | str | None:
    """Return the VCOM code that `restore` will set, or else `EEPROM` if the chip has one."""
    device = run.board.devices[output.name]
    boot = run.board.settings.for_boot(device)
    if not isinstance(output, Calibrator):
        return boot.get("VCOM")
    with suppress(IslError):  # the EEPROM may have changed since the settings were saved
        if (stored := device.driver.panel_code()) is not None and runs_from_eeprom(boot, stored):
            return EEPROM
    return EEPROM if boot["vcom"] == FROM_EEPROM else boot["vcom"]
