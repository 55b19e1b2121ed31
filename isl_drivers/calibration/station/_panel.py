"""A station's calibration of a whole panel, with its record, saved settings and report."""

import os
from typing import NamedTuple

from isl_drivers.board.outputs import pick_vcom
from isl_drivers.chips import EL5625
from isl_drivers.errors import InputError
from isl_drivers.files import StrPath

from ..meters.replies import parse_reading
from ..meters.sensor import SensorMeter
from ..procedures.panel import (
    GammaStep,
    PanelCalibration,
    VcomStep,
    calibrate_panel,
    expected_readings,
)
from ..procedures.vcom import error_fields
from ..reports.report import Particulars, check_report, write_report
from ._gamma import goal_of, source_driver
from ._run import Run
from ._vcom import narrowed_range
from .options import Amount


class Paperwork(NamedTuple):
    """What is to be kept of a calibration. See `Station.calibrate`."""

    serial: str | None
    record: StrPath | None
    station: str | None
    report: StrPath | None
    save: bool

    def check(self) -> None:
        """Refuse now what would fail after a long measurement."""
        serial, record, report = self.serial, self.record, self.report
        if (record and not serial) or (serial and not (record or report)):
            raise InputError("--serial goes with --record or --report, and --record needs it.")
        if report is not None:
            if not os.fspath(report).lower().endswith((".html", ".htm")):
                raise InputError("a report is an HTML page.", "End the name in .html.")
            if record and os.path.realpath(record) == os.path.realpath(report):
                raise InputError("the report would replace the records.", "Give each a file.")
            check_report(report)


def plan(
    run: Run,
    device: str | None,
    limit: object,
    store: bool,
    gamma_device: str | None,
    gamma_limit: Amount,
) -> tuple[VcomStep | None, GammaStep | None]:
    """Decide which of VCOM and gamma this board can have calibrated, and with which chips."""
    run.need_meter()
    if run.settings.display is None:
        raise InputError("no display was given.", "Add one, as in --display fb.")
    gamma = None
    if chip := _gamma_buffer(run, device, gamma_device):
        try:
            driver = source_driver(run.settings)
        except InputError as error:
            error.hint += " `--gamma-device none` leaves gamma alone."
            raise
        gamma = GammaStep(chip, driver, goal_of(run.settings, gamma_limit))
    output = pick_vcom(run.board, device)
    most = None if limit is None else parse_reading(limit)
    if chip and output is chip.vcom and chip.get_code("VCOM") is None:
        run.warn(f"the VCOM of {output.name} has no value, so only gamma is calibrated.")
        if most or store:
            raise InputError("--limit and --store are for VCOM, and this board has none in use.")
        return None, gamma
    narrowed_range(run, output)
    return VcomStep(output, run.settings.pattern, most, store), gamma


def calibrate(run: Run, vcom: VcomStep | None, gamma: GammaStep | None, keep: Paperwork) -> None:
    """Run the steps, and keep the outcome: an error gets a record and a report too."""
    output, chip = vcom.output if vcom else None, gamma.chip if gamma else None
    devices = [device for device in (output, chip) if device]
    keep.check()
    if vcom and vcom.store:
        run.confirm_store(vcom.output)
    keep_record = run.open_records(keep.record, keep.serial, keep.station, devices[0])

    def on_result(result: PanelCalibration) -> None:
        run.result.outcome = result
        keep_record(result.as_json())
        if keep.save and result.passed:
            _save(run, list(dict.fromkeys(device.name for device in devices)))
        if result.vcom:
            search = result.vcom.searches[-1]
            run.report_vcom(result.vcom.output, search.code, result.stored)
            if search.at_range_end:
                run.warn("the least flicker is at the end of the VCOM range.")
        if result.gamma:
            run.warn(*result.gamma.warnings)
        _report(run, keep, result)

    def on_error(error: BaseException) -> None:
        keep_record(error_fields(error))
        _report(run, keep, error)

    with run.on_error(on_error):
        limit = None if vcom is None or vcom.limit is None else parse_reading(vcom.limit)
        bench = run.open_bench(output, chip, flicker=vcom is not None, limit=limit)
        run.count_readings(bench, "", expected_readings(vcom, gamma))
        calibrate_panel(bench, vcom, gamma, on_step=run.begin_step, on_result=on_result)


def _gamma_buffer(run: Run, device: str | None, named: str | None) -> EL5625 | None:
    """Return the buffer that is named, or else `device` if that is one, or else the only one."""
    board = run.board
    if named is not None:
        return None if named.lower() == "none" else board.get(named, EL5625)
    if device is not None and isinstance(board[device], EL5625):
        return board.get(device, EL5625)
    buffers = [name for name in board if isinstance(board[name], EL5625)]
    if len(buffers) > 1:
        raise InputError(
            f"several gamma buffers could be meant: {', '.join(buffers)}.",
            f"Name one, as in `--gamma-device {buffers[0]}`.",
        )
    return board.get(buffers[0], EL5625) if buffers else None


def _save(run: Run, names: list[str]) -> None:
    with run.after_verdict():
        run.warn(*run.board.save(devices=names).warnings)
        run.result.saved = names


def _report(run: Run, keep: Paperwork, outcome: PanelCalibration | BaseException) -> None:
    run.pass_on_notes()
    about = Particulars(
        keep.serial or "",
        keep.station or "",
        run.meter_title,
        run.display_title,
        is_sensor=run.bench is not None and isinstance(run.bench.meter, SensorMeter),
        is_simulated=run.is_simulated,
        is_saved=bool(run.result.saved),
        warnings=run.result.warnings,
    )
    run.write(keep.report, lambda path: write_report(path, outcome, about))
