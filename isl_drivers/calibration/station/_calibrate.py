"""A station's measurements that give a verdict, with their records, saved settings and reports."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from isl_drivers.board.outputs import pick_gamma_buffer, vcom_report
from isl_drivers.chips.calibrator import (
    FROM_EEPROM,
    Calibrator,
    StoreResult,
    runs_from_eeprom,
    storable,
)
from isl_drivers.chips.el5625 import EL5625
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import InputError, IslError
from isl_drivers.units import parse_quantity

from ..formats.gamma_table import write_gamma_table
from ..formats.spreadsheets import check_table_path
from ..meters.replies import Reading, parse_reading
from ..meters.sensor import SensorMeter
from ..procedures import bench_check, greys
from ..procedures.checks import FIXES
from ..procedures.gamma import MOST_READINGS, SourceDriver, calibrate_gamma
from ..procedures.guards import HOW_TO_GET_A_TABLE, has_no_table, naming_unwritten_tables
from ..procedures.panel import (
    GammaStep,
    PanelCalibration,
    VcomStep,
    calibrate_panel,
    expected_readings,
)
from ..procedures.vcom import Calibration, Sample, calibrate, error_fields, search_range, summary
from ..reports.records import RecordFile
from ..reports.report import EEPROM, Particulars, check_report, write_report
from ..reports.wording import without_hints
from ._run import SIM, Run
from .options import volts

_AT_RANGE_END = "the minimum is at the end of the range, so the true one may lie beyond it."


def panel(run: Run) -> None:
    """Calibrate as much of VCOM and gamma as the board has. An error gets a report too."""
    run.need_meter()
    settings = run.settings
    if settings.display is None:
        raise InputError("no display was given.", "Add one, as in --display fb.")
    table, limit, output = _gamma_step(run), _flicker_limit(run), run.vcom()
    chip = table.chip if table else None
    search: VcomStep | None = VcomStep(output, settings.pattern, limit, settings.store)
    if chip and output is chip.vcom and chip.get_code("VCOM") is None:
        run.warn(f"the VCOM of {output.name} has no value, so only gamma is calibrated.")
        if limit or settings.store:
            raise InputError("--limit and --store are for VCOM, and this board has none in use.")
        search = None
    else:
        _narrowed_range(run, output)
    _check_files(run)

    def on_result(result: PanelCalibration) -> None:
        run.result.outcome = result
        last = result.vcom.searches[-1] if result.vcom else None
        warnings = [_AT_RANGE_END] * bool(last and last.at_range_end)
        record(result.as_json(), warnings + list(result.gamma.warnings if result.gamma else ()))
        if settings.save and result.passed:
            names = list(dict.fromkeys(device.name for device in (output, chip) if device))
            with run.after_verdict():
                run.warn(*run.board.save(devices=names).warnings)
                run.result.saved = names
                if last and not run.dry_run:
                    run.conclude({"boot_vcom": _boot_vcom(run, output)})
        if last:
            _report_vcom(run, output, last, result.stored)
        _write_report(run, result)

    def on_step(step: str) -> None:
        run.step = step
        run.zero_on_black()

    with _recording(run, output, error_fields) as record:
        bench = run.open_bench(output if search else None, chip, flicker=bool(search), limit=limit)
        run.count_readings(bench, "", expected_readings(search, table))
        calibrate_panel(bench, search, table, on_step=on_step, on_result=on_result)


def vcom(run: Run) -> None:
    """Search for the least flicker."""
    if bool(run.settings.serial) != bool(run.settings.record):
        raise InputError("--serial and --record go together.", "Give both.")
    if run.settings.meter is None:
        run.need_meter()
    output, limit = run.vcom(), _flicker_limit(run)
    samples: list[Sample] = []

    def on_sample(sample: Sample) -> None:
        samples.append(sample)
        run.listener.sample(len(samples), sample)

    def on_result(result: Calibration) -> None:
        run.result.outcome = result
        record(summary(output, result, limit=limit), [_AT_RANGE_END] * result.at_range_end)
        _report_vcom(run, output, result, result.stored)

    with _recording(run, output, lambda error: summary(output, error, samples, limit)) as record:
        bench = run.open_bench(output, limit=limit)
        with bench.lit():
            within = _narrowed_range(run, output) if bench.display else None
            run.show_flicker_pattern(bench, limit)
            calibrate(
                output,
                bench.flicker,
                limit=limit,
                store=run.settings.store,
                settle_s=bench.settle_s,
                on_sample=on_sample,
                on_result=on_result,
                within=within,
            )


def gamma(run: Run) -> None:
    """Fit the references, and write the new table to a file if one is named."""
    run.need_meter()
    chip = pick_gamma_buffer(run.board, run.device)
    driver, goal = _source_driver(run), _goal(run, run.options.get("limit"))
    if run.settings.output:
        check_table_path(run.settings.output)
    bench = run.open_bench(gamma=chip, flicker=False)
    run.count_readings(bench, chip.name, MOST_READINGS)
    result = run.result.outcome = calibrate_gamma(chip, bench, driver, goal)
    devices = {chip.name: run.board.report(chip.name, eeprom=False, fresh=False, origins=False)}
    run.conclude({"gamma": result.as_json(), **_verdict(result.after), "devices": devices})
    run.write(run.settings.output, lambda path: write_gamma_table(path, chip, result.codes))
    run.warn(*result.warnings)


def verify(run: Run) -> None:
    """Measure and judge the grey scale. Only the simulated panel needs to know its buffer."""
    run.need_meter()
    chip = pick_gamma_buffer(run.board, run.device) if run.settings.meter == SIM else None
    bench = run.open_bench(gamma=chip, flicker=False)
    run.count_readings(bench, "greys", len(greys.VERIFIED_GREYS) + 9)
    scale = run.result.outcome = greys.verify_gamma(bench, _goal(run, run.options.get("limit")))
    run.conclude({"gamma": scale.as_json(), **_verdict(scale)})
    run.warn(*scale.warnings)


def check(run: Run) -> None:
    """Check the bench. The link's range is checked too, if the board has what that takes."""
    run.need_meter()
    chip = driver = None
    with suppress(InputError):
        chip, driver = pick_gamma_buffer(run.board, run.device), _source_driver(run)
    bench = run.open_bench(gamma=chip, flicker=False)
    run.count_readings(bench, "bench", bench_check.READINGS)
    checks = run.result.outcome = bench_check.check_bench(bench, chip, driver)
    run.conclude({"checks": [check.as_json() for check in checks]})
    run.warn(*(check.warning for check in checks if check.is_warning))
    if chip and has_no_table(chip):
        run.warn(
            f"{chip.label} has no gamma table, so there may be no picture. {HOW_TO_GET_A_TABLE}"
        )
    for failed in (check for check in reversed(checks) if check.result == "failed"):
        message = f"{failed.check}: {failed.detail}. {FIXES[failed.check]}"
        run.conclude({"error": {"kind": "check-failed", "message": message}})


def _flicker_limit(run: Run) -> Reading | None:
    return parse_reading(run.options["limit"]) if "limit" in run.options else None


def _narrowed_range(run: Run, output: VcomOutput) -> range:
    """Return the codes that a search may try, with a warning if that is not all of them."""
    codes, scale = search_range(output), output.scale
    if len(codes) <= scale.highest - scale.lowest:
        low, high = sorted(map(scale.amount, (codes[0], codes[-1])))
        run.warn(
            f"VCOM is searched only from {low:.2f} V to {high:.2f} V, as its range is very wide. "
            "vcom_min and vcom_max set the panel's own."
        )
    return codes


def _gamma_step(run: Run) -> GammaStep | None:
    """Plan for the gamma buffer that is named, or else the device itself, or the only one."""
    board, named = run.board, str(run.options.get("gamma_device", "")).lower()
    buffers = [name for name in board if isinstance(board[name], EL5625)]
    chosen = [named] if named else [name for name in buffers if name == run.device] or buffers
    if named == "none" or not chosen:
        return None
    if len(chosen) > 1:
        raise InputError(
            f"several gamma buffers could be meant: {', '.join(chosen)}.",
            f"Name one, as in `--gamma-device {chosen[0]}`.",
        )
    driver = _source_driver(run, " `--gamma-device none` leaves gamma alone.")
    goal = _goal(run, run.options.get("gamma_limit"))
    return GammaStep(board.get(chosen[0], EL5625), driver, goal)


def _source_driver(run: Run, other_hint: str = "") -> SourceDriver:
    settings, taps = run.settings, run.settings.taps
    if taps is None and settings.display == SIM:
        from ._simulated import TAPS

        taps = TAPS  # the simulated panel's datasheet
    if taps is None:
        raise InputError(
            "gamma needs the source driver's taps, which its datasheet lists.",
            "Give them as in --taps 0,32,64,128,192,224,255, or as `taps` under [panel]."
            + other_hint,
        )
    least, most = volts(run.options.get("from_")), volts(run.options.get("to"))
    return SourceDriver(taps, settings.centre, settings.channels, least, most)


def _goal(run: Run, limit: object) -> greys.Goal:
    levels = greys.DEFAULT_LIMIT if limit is None else parse_quantity(limit, "")
    return greys.Goal(run.settings.target, levels, run.settings.white_luminance)


def _verdict(scale: greys.GreyScale) -> dict[str, str]:
    return {"result": "PASS" if scale.passed else "FAIL", "reason": scale.reason}


def _check_files(run: Run) -> None:
    """Refuse now what would fail after a long measurement, and perhaps after the store."""
    serial, record, report = run.settings.serial, run.settings.record, run.settings.report
    if (record and not serial) or (serial and not (record or report)):
        raise InputError("--serial goes with --record or --report, and --record needs it.")
    if run.settings.save:
        run.board.settings.file.check_writable()
    if report is not None:
        if not report.lower().endswith((".html", ".htm")):
            raise InputError("a report is an HTML page.", "End the name in .html.")
        if record and os.path.realpath(record) == os.path.realpath(report):
            raise InputError("the report would replace the records.", "Give them different files.")
        check_report(report)


@contextmanager
def _recording(
    run: Run, output: VcomOutput, describe: Callable[[BaseException], Mapping[str, object]]
) -> Iterator[Callable[[Mapping[str, object], Sequence[str]], None]]:
    """Confirm any store, and give a function that puts a verdict in the result and the record file.

    The function also takes the verdict's own warnings, which it records with the earlier ones.
    If the block fails before its verdict, what `describe` makes of the error is recorded instead,
    and reported. Bad input before the first reading says nothing of the panel, so it is not.
    """
    settings, records = run.settings, None
    if settings.store and storable(output) and not run.dry_run:
        run.listener.confirm_store(output)
    if settings.record and not run.dry_run:
        records = RecordFile(settings.record, station=settings.station, model=settings.model)

    def record(fields: Mapping[str, object], warnings: Sequence[str] = ()) -> None:
        run.conclude(fields)
        if records:
            so_far = list(dict.fromkeys([*run.result.warnings, *warnings]))
            with run.after_verdict():
                records.append_fields(settings.serial, output, {**fields, "warnings": so_far})
        run.warn(*warnings)  # only now, as the listener might raise

    try:
        with naming_unwritten_tables(run.board):
            yield record
    except BaseException as error:
        is_refusal = isinstance(error, InputError) and not (run.bench and run.bench.readings)
        if run.result.outcome is None and not is_refusal:
            record(describe(error))
            _write_report(run, error)
        raise


def _report_vcom(
    run: Run, output: VcomOutput, search: Calibration, stored: StoreResult | None
) -> None:
    run.conclude({"devices": {output.name: vcom_report(output, search.code, stored)}})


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


def _write_report(run: Run, outcome: PanelCalibration | BaseException) -> None:
    run.pass_on_notes()
    if run.settings.report is None:
        return
    vcom = outcome.vcom if isinstance(outcome, PanelCalibration) else None
    about = Particulars(
        run.settings.serial,
        run.settings.station,
        run.meter_title,
        run.display_title,
        is_sensor=run.bench is not None and isinstance(run.bench.meter, SensorMeter),
        is_simulated=run.is_simulated,
        is_saved=bool(run.result.saved),
        warnings=list(filter(None, map(without_hints, run.result.warnings))),
        model=run.settings.model,
        boot_vcom=_boot_vcom(run, vcom.output) if vcom else None,
    )
    run.write(run.settings.report, lambda path: write_report(path, outcome, about))
