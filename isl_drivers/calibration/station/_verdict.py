"""The one path to a verdict: refuse what cannot work, measure, keep the result, and record it.

`whole_panel` can take every step of it. The other three measurements only have less in their plan.
"""

import os
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, nullcontext
from functools import partial
from itertools import count

from isl_drivers.board.outputs import boot_vcom, pick_gamma_buffer, vcom_report
from isl_drivers.board.panel import grey_limit
from isl_drivers.chips.calibrator import Calibrator, storable
from isl_drivers.chips.chip import Chip
from isl_drivers.chips.el5625 import CHANNELS, EL5625
from isl_drivers.chips.state import subset
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import HardwareError, InputError, IslError
from isl_drivers.files import read_bytes, write_atomically
from isl_drivers.messages import located
from isl_drivers.transport.clock import uninterrupted

from ..analysis.greys import Goal
from ..meters.replies import parse_reading
from ..procedures.bench import Bench
from ..procedures.gamma import GammaCalibration
from ..procedures.guards import BacklightFault, backlights_of, buffers_of, check_backlights
from ..procedures.inversion import AUTO
from ..procedures.link import check_link
from ..procedures.panel import ERROR, FAIL, PanelCalibration
from ..procedures.references import References
from ..procedures.survey import VERIFIED_GREYS, Survey
from ..procedures.vcom import Sample, VcomSearch
from ..reports.records import RecordFile
from ..reports.report import check_report, write_report
from ..reports.tables import check_gamma_path, write_gamma_table
from ._instruments import Plan, open_bench
from ._run import Run, note_error
from .keywords import volts

_NOT_RECORDED = ("error", "devices", "path")  # of a result's fields
_SEARCH_READINGS, _FIT_READINGS, _SURVEY_READINGS = 7, 77, 56  # the usual, for a progress bar


def whole_panel(run: Run) -> None:
    """Calibrate as much of VCOM and gamma as the board has."""
    run.need_meter()
    settings = run.settings
    if settings.display is None:
        raise InputError("no display was given.", "Add one, as in --display fb.")
    plan, chip = _vcom_plan(run), _gamma_buffer(run)
    if not chip and (settings.output or settings.fixed_gamma):
        raise InputError("-o and --fixed-gamma are for a gamma buffer, and none is in use.")
    if settings.fixed_gamma and run.own_options.keys() & {"centre", "from_", "to"}:
        raise InputError("--fixed-gamma changes no table.", "Leave out --centre, --from and --to.")
    if chip and plan.vcom is chip.vcom and chip.get_code("VCOM") is None:
        run.warn(f"the VCOM of {chip.name} has no value, so only gamma is calibrated.")
        if "limit" in run.options or settings.store:
            raise InputError("--limit and --store are for VCOM, and this board has none in use.")
        plan = Plan()
    if chip and settings.store and not (settings.save or settings.output or settings.fixed_gamma):
        raise InputError(
            "--store keeps only VCOM, so the unit would boot without the gamma table that passed.",
            "Add --save to keep that table on this host, or -o FILE to take it to the product. "
            "Or judge the table that a boot gives with --fixed-gamma, or leave gamma alone with "
            "--gamma-device none.",
        )
    if chip:
        driver = run.source_driver(" `--gamma-device none` leaves gamma alone.")
        goal = Goal(settings.target, settings.gamma_limit, settings.white_luminance)
        plan = plan._replace(gamma=chip, goal=goal, driver=driver)
    _judge(run, plan, lambda panel: panel)


def vcom_alone(run: Run) -> None:
    if run.settings.meter is None:  # `--meter sim` alone is the simple panel, with no display
        run.need_meter()
    _judge(run, _vcom_plan(run), lambda panel: panel.search)


def gamma_alone(run: Run) -> None:
    run.need_meter()
    chip, driver = pick_gamma_buffer(run.board, run.device), run.source_driver()
    _judge(run, Plan(gamma=chip, goal=_goal(run), driver=driver), lambda panel: panel.gamma)
    if any(isinstance(run.board[name], Calibrator) for name in run.board):
        run.listener.note("Flicker depends on the table, so calibrate VCOM again once it is saved.")


def present_greys(run: Run) -> None:
    run.need_meter()
    _judge(run, Plan(gamma=run.any_gamma_buffer(), goal=_goal(run)), lambda panel: panel.greys)


def _vcom_plan(run: Run) -> Plan:
    limit = run.options.get("limit", run.board.config.panel.flicker_limit)
    return Plan(run.vcom(), flicker=True, limit=None if limit is None else parse_reading(limit))


def _goal(run: Run) -> Goal:
    """The goal of a measurement of gamma alone, whose `limit` is in grey levels."""
    with located("--limit"):
        limit = grey_limit(run.options.get("limit", run.settings.gamma_limit))
    return Goal(run.settings.target, limit, run.settings.white_luminance)


def _gamma_buffer(run: Run) -> EL5625 | None:
    """The gamma buffer that is named, or else the device itself, or the only one."""
    if named := str(run.options.get("gamma_device", "")).lower():
        return None if named == "none" else run.board.get(named, EL5625)
    chip, names = run.any_gamma_buffer(), [each.name for each in buffers_of(run.board)]
    if names and not chip:
        hint = f"Name one, as in `--gamma-device {names[0]}`."
        raise InputError(f"several gamma buffers could be meant: {', '.join(names)}.", hint)
    return chip


def _judge(run: Run, plan: Plan, outcome: Callable[[PanelCalibration], object]) -> None:
    """Measure what the plan says, and keep and record the result. An error is recorded too.

    Args:
        outcome: Picks the part that the caller gets as the result's `outcome`.
    """
    records = _prepare(run, plan)
    with ExitStack() as until_recorded:
        try:
            with open_bench(run, plan) as bench:
                panel = _measure(run, plan, bench)
                until_recorded.enter_context(uninterrupted())  # so no store goes unrecorded
                panel = _keep(run, plan, panel)
                run.result.outcome = outcome(panel)
                if panel.verdict != FAIL:
                    _save(run, plan.vcom, plan.gamma)
                    _warn_if_not_kept(run, panel)
        except BacklightFault as fault:
            panel = PanelCalibration(fault=str(fault))
            run.result.outcome = outcome(panel)
            run.conclude(panel.as_json())
        except BaseException as error:
            if isinstance(error, InputError) and run.result.outcome is None:
                raise  # which says nothing of the panel
            run.conclude({"result": ERROR, "reason": note_error(run.result, error)})
            run.warn(*map(str, _record(run, records, error)))
            raise
        if panel.verdict == FAIL:
            run.conclude({"error": {"kind": "calibration-failed", "message": panel.reason}})
        if failures := _record(run, records, panel):
            run.warn(*map(str, failures[1:]))
            # It is not bad input any more, as the chips have been set.
            kind = "file" if isinstance(failures[0], InputError) else failures[0].kind
            raise HardwareError(str(failures[0]), kind=kind)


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
        check_gamma_path(_for_a_fail(settings.output), settings.force)
    for message, hint in _unlike_a_boot(run, plan):
        if settings.store or settings.save or record or report:
            raise InputError(message, hint)
        run.warn(f"{message} {hint}")
    if report is not None:
        check_report(report, serial, settings.force)
    if plan.vcom and settings.store and storable(plan.vcom) and not run.dry_run:
        run.listener.confirm_store(plan.vcom)
    is_logged = record and not run.dry_run
    return RecordFile(record, settings.station, settings.model) if is_logged else None


def _unlike_a_boot(run: Run, plan: Plan) -> Iterator[tuple[str, str]]:
    """What would make a verdict on VCOM untrue of the unit once it boots, each with its cure."""
    if not plan.vcom:
        return
    board, cure = run.board, "Run `islctl save` to keep that, or `islctl restore` to get a boot's."

    def differs(chip: Chip, names: Collection[str]) -> bool:
        boot = subset(board.settings.for_boot(board.devices[chip.name]), *names)
        with chip.state() as state:
            return any(state.held.get(name, code) != code for name, code in boot.items())

    for buffer in buffers_of(board):
        if not plan.gamma and differs(buffer, CHANNELS):
            yield f"a boot gives {buffer.label} another table, and flicker depends on that.", cure
    for light in backlights_of(board):
        if differs(light, ["channels"]):
            yield f"a boot gives {light.label} other strings, which may have a fault.", cure
    # A station would judge the table that was left on it, and not the one that products have.
    if run.settings.fixed_gamma and plan.gamma and plan.gamma.name in board.settings.other_panels():
        hint = "Put the table for every unit in the board file, and run `islctl forget gamma`."
        yield "the table that a boot gives here was saved for another panel.", hint


def _measure(run: Run, plan: Plan, bench: Bench) -> PanelCalibration:
    """Search VCOM, and then judge the greys or fit them, with another search for each table."""
    search, references = _search(run, plan, bench), _references(run, plan)
    is_fit, gamma, greys = bool(plan.driver) and not run.settings.fixed_gamma, None, None

    def search_vcom() -> None:
        if search:
            run.step = "VCOM again" if search.searches else "VCOM"
            try:
                search.run(is_rough=is_fit and not search.searches)
            finally:
                run.conclude(search.as_json())
        run.step = "gamma"

    expected = (_FIT_READINGS if is_fit else _SURVEY_READINGS) if plan.goal else 0
    expected += _SEARCH_READINGS * (1 + is_fit + (run.settings.pattern == AUTO)) if search else 0
    bench.on_reading = lambda: run.listener.progress(run.step, bench.readings, expected)
    bench.guards += [partial(check_backlights, run.any_board)] if run.any_board else []
    bench.guards += [references.check_unmoved] if references else []
    with references.trial() if references else nullcontext(), bench.lit():
        if search:
            search.pattern = run.flicker_pattern(bench)
        search_vcom()
        if plan.goal and references and is_fit:
            gamma = GammaCalibration(bench, references, plan.goal, search_vcom)
            greys = gamma.after
        elif plan.goal:
            check_link(bench, references)
            greys = Survey(bench, plan.goal).read_greys(VERIFIED_GREYS).judge()
    if search and search.searches[-1].at_range_end:
        run.warn("the minimum is at the end of the range, so the true one may lie beyond it.")
    if judged := gamma or greys:
        run.warn(*judged.warnings)
    return PanelCalibration(search, gamma, greys, readings=bench.readings)


def _search(run: Run, plan: Plan, bench: Bench) -> VcomSearch | None:
    if not plan.vcom:
        return None
    search, numbers = VcomSearch(bench, plan.vcom, run.vcom_range(plan.vcom), plan.limit), count(1)

    def on_sample(sample: Sample) -> None:
        if not search.limit and (run.settings.record or run.settings.report):
            raise InputError(
                f"a record or a report needs a verdict, and {sample.reading} has no default limit.",
                "Give --limit, or `flicker_limit` under [panel].",
            )
        if plan.limit and plan.limit.unit and sample.reading and not sample.reading.unit:
            run.warn(f"the meter gives no unit, so it is taken to read in {plan.limit.unit}.")
        run.listener.sample(next(numbers), sample)

    search.on_sample = on_sample
    return search


def _references(run: Run, plan: Plan) -> References | None:
    """The references with the table to start from: the present one, or else a boot's."""
    chip, driver, given = plan.gamma, plan.driver, run.options
    if not (chip and driver):
        return run.any_references(chip)
    if not run.settings.fixed_gamma:
        # The board file's `centre` is for a first table, and balances no other.
        driver = driver._replace(centre=run.settings.centre, is_balanced="centre" in given)
        least, most = volts(given.get("from_")), volts(given.get("to"))
        return References(chip, driver._replace(from_volts=least, to_volts=most), chip.get_codes())
    table = run.board.settings.for_boot(run.board.devices[chip.name])
    if len(table.keys() & CHANNELS) < 2 * len(driver.taps):
        raise InputError(
            f"a boot gives {chip.name} no whole table, so --fixed-gamma has none to judge.",
            "Put one in the board file, or fit one with --save.",
        )
    return References(chip, driver, table)


def _keep(run: Run, plan: Plan, panel: PanelCalibration) -> PanelCalibration:
    """Keep the table and then VCOM, so that no stored code is without the table that it suits."""
    is_good = panel.verdict != FAIL
    if plan.gamma and plan.driver:
        _keep_table(run, plan.gamma, panel, is_good=is_good)
    elif plan.gamma:
        plan.gamma.keep(is_good=False)  # it was only looked at, so it stays and is no request
    if plan.vcom and panel.search:
        output, code = plan.vcom, panel.search.code
        if run.settings.store and is_good:
            panel = panel._replace(stored=storable(output).store_result(code))
        run.conclude({"devices": {output.name: vcom_report(output, code, panel.stored)}})
        output.keep(is_good=is_good)
    if is_good and plan.driver and (file := run.settings.output):
        run.write(file, _pass_table)
        run.about.table_file = run.result.fields["gamma_table"]["file"] = file
    run.conclude(panel.as_json())
    return panel


def _keep_table(run: Run, chip: EL5625, panel: PanelCalibration, *, is_good: bool) -> None:
    """Leave the table in the chip, and write and save it if that was asked for.

    Its file has the name for a FAIL at first, as the store may still go wrong.
    """
    run.about.table_file = file = run.settings.output and _for_a_fail(run.settings.output)
    codes = panel.gamma.codes if panel.gamma else chip.get_codes() | {"VCOM": None}
    run.write(file, lambda path: write_gamma_table(path, chip, codes, force=True))
    table = {"fitted": bool(panel.gamma), "saved": False, "file": file}
    report = run.board.report(chip.name, eeprom=False, fresh=False, origins=False)
    run.conclude({"gamma_table": table, "devices": {chip.name: report}})
    chip.keep(is_good=is_good)
    if is_good and run.settings.save:
        run.board.save(devices=[chip.name])
        table["saved"] = True


def _for_a_fail(path: str) -> str:
    """The name for a table that failed, which must never take the place of one that passed."""
    stem, ending = os.path.splitext(path)
    return f"{stem}.failed{ending}"


def _pass_table(path: str) -> None:
    """Give a table the name that was asked for. Unlike a move, this keeps any link there."""
    write_atomically(path, read_bytes(_for_a_fail(path)))
    os.unlink(_for_a_fail(path))


def _save(run: Run, vcom: VcomOutput | None, gamma: EL5625 | None) -> None:
    """Save the settings, if asked. If that fails there is no PASS, as a boot would lack them."""
    if run.settings.save:
        names = list(dict.fromkeys(each.name for each in (vcom, gamma) if each))
        run.warn(*run.board.save(devices=names).warnings)
        run.result.saved, run.about.is_saved = names, True
        if vcom and not run.dry_run:
            run.conclude({"boot_vcom": boot_vcom(run.board, vcom)})


def _warn_if_not_kept(run: Run, panel: PanelCalibration) -> None:
    """A record or a report speaks for a unit, so it must say what that unit will boot without."""
    if (run.settings.record or run.settings.report) and not run.settings.save:
        if panel.vcom and not panel.stored:
            run.warn("this VCOM was not kept for a boot. --store or --save keeps it.")
        if panel.gamma and not run.settings.output:
            run.warn("this gamma table was not kept for a boot. --save or -o keeps it.")


def _record(
    run: Run, records: RecordFile | None, end: PanelCalibration | BaseException
) -> list[IslError]:
    """Append the result to the log, and write the report. Returns why either could not be."""
    result, failures = run.result, []
    fields = {key: value for key, value in result.fields.items() if key not in _NOT_RECORDED}
    try:
        if records:
            records.append(run.settings.serial, run.vcom(), fields | {"warnings": result.warnings})
    except IslError as error:
        failures.append(error)
    if run.settings.report and isinstance(end, PanelCalibration) and end.vcom:
        run.about.boot_vcom = boot_vcom(run.board, end.vcom.output)
    try:
        run.write(run.settings.report, lambda to: write_report(to, end, run.about, result.warnings))
    except IslError as error:
        failures.append(error)
    return failures
