"""`islctl calibrate`."""

import os
from typing import Any

import click

from isl_drivers import EL5625, InputError, IslError, calibration
from isl_drivers.board.panel import PanelConfig
from isl_drivers.calibration import (
    GammaStep,
    PanelCalibration,
    Particulars,
    RecordFile,
    VcomStep,
    parse_reading,
)
from isl_drivers.calibration.procedures.panel import expected_readings
from isl_drivers.calibration.procedures.vcom import error_fields
from isl_drivers.calibration.reports.report import check_report
from isl_drivers.chips import VcomOutput
from islctl.core.parsing import FILE, Command, pass_session
from islctl.core.session import Session
from islctl.options.bench import (
    Setup,
    Subject,
    flicker_options,
    inversion,
    meter_options,
    open_bench,
    progress,
)
from islctl.options.panel import driver_options, take_panel, target_options

from .gamma_calibrate import describe, goal, grey_limit_option, range_options, source_driver
from .vcom import pick_output, show_code, show_store
from .vcom_calibrate import confirm_store, limit_option, narrowed, record_options

_METERS = {
    "sim": "A simulated photodiode",
    "manual": "Read by the operator",
    "command": "The station's own meter",
    "iio": "A photodiode on an ADC",
    "ca410": "Konica Minolta CA-410",
    "ca310": "Konica Minolta CA-310",
    "ca210": "Konica Minolta CA-210",
}
_DISPLAYS = {
    "sim": "Simulated",
    "manual": "Shown by the operator",
    "fb": "From the frame buffer",
    "window": "From a full-screen window",
}


@click.command(cls=Command)
@meter_options()
@flicker_options
@limit_option
@driver_options
@range_options
@target_options
@grey_limit_option("--gamma-limit")
@click.option("--gamma-device", metavar="NAME", help="Among several gamma buffers; or none.")
@record_options
@click.option("--save", is_flag=True, help="Keep the settings for `restore`, on a pass.")
@click.option("--report", type=FILE, help="Write the result as one HTML page.")
@pass_session
def calibrate(session: Session, /, **choices: Any) -> None:
    """Calibrate a panel: VCOM, gamma, VCOM again, and one verdict.

    It does what the board's chips allow; -d picks the VCOM. Exits 3 if a limit is not met. After
    an error or Ctrl-C, the first settings are back and nothing is stored.

    \b
    Example:
      islctl --sim -d pmic calibrate --limit 1% --serial P0042 --report P0042.html
    """
    setup, panel = Setup.take(choices), take_panel(session, choices)
    setup.need_meter(session)
    if setup.display is None:
        raise InputError("no display was given.", "Add one, as in --display fb.")
    gamma = _gamma_step(session, setup, panel, choices)
    output = _output(session, gamma)
    limit = None if choices["limit"] is None else parse_reading(choices["limit"])
    if output is None and (limit or choices["store"]):
        raise InputError("--limit and --store are for VCOM, and this board has none in use.")
    vcom = VcomStep(output, inversion(session, setup), limit, choices["store"]) if output else None
    ending = _Ending(session, setup, vcom, gamma, choices)
    if vcom:
        narrowed(session, vcom.output)
    if vcom and vcom.store:
        confirm_store(session, vcom.output, choices["yes"])

    subject = Subject(output, gamma.chip if gamma else None, panel, vcom is not None, limit)
    results: list[PanelCalibration] = []
    bench = None

    def keep(result: PanelCalibration) -> None:
        results.append(result)
        ending.record(result.as_json())

    try:
        with (
            open_bench(session, setup, subject) as bench,
            progress(setup, expected_readings(vcom, gamma), "") as bar,
        ):

            def name_step(step: str) -> None:
                bar.label = f"{step:10}"

            bench.on_reading = lambda: bar.update(int(bar.pos + 1 < bar.length))
            calibration.calibrate_panel(bench, vcom, gamma, on_step=name_step, on_result=keep)
    except BaseException as error:
        is_refusal = isinstance(error, InputError) and not (bench and bench.readings)
        if not results and not is_refusal:
            ending.record(error_fields(error))
            ending.report(error)
        raise
    finally:
        for result in results:
            ending.conclude(result)


def _gamma_step(
    session: Session, setup: Setup, panel: PanelConfig, choices: dict[str, Any]
) -> GammaStep | None:
    board, named = session.board, choices["gamma_device"]
    if named is not None and named.lower() == "none":
        return None
    buffers = [name for name in board if isinstance(board[name], EL5625)]
    chosen = [named] if named else [each for each in buffers if each in session.names()] or buffers
    if len(chosen) > 1:
        raise InputError(
            f"several gamma buffers could be meant: {', '.join(chosen)}.",
            f"Name one, as in `--gamma-device {chosen[0]}`.",
        )
    if not chosen:
        return None
    try:
        driver = source_driver(setup, panel, choices)
    except InputError as error:
        error.hint += " `--gamma-device none` leaves gamma alone."
        raise
    return GammaStep(board.get(chosen[0], EL5625), driver, goal(panel, choices))


def _output(session: Session, gamma: GammaStep | None) -> VcomOutput | None:
    """None if the only VCOM is the gamma buffer's, and nothing has ever set it."""
    vcom = session.board.vcom(pick_output(session))
    if gamma and vcom is gamma.chip.vcom and gamma.chip.get_code("VCOM") is None:
        session.warn(f"the VCOM of {vcom.name} has no value, so only gamma is calibrated.")
        return None
    return vcom


class _Ending:
    """The record, the saved settings, the report and the verdict. Making one checks the files."""

    def __init__(
        self,
        session: Session,
        setup: Setup,
        vcom: VcomStep | None,
        gamma: GammaStep | None,
        choices: dict[str, Any],
    ) -> None:
        self._session, self._setup = session, setup
        self._devices: list[Any] = [step[0] for step in (vcom, gamma) if step]
        self._serial, self._station = choices["serial"] or "", choices["station"]
        self._report, self._save = choices["report"], choices["save"]
        record = choices["record"]
        if (record and not self._serial) or (self._serial and not (record or self._report)):
            raise InputError("--serial goes with --record or --report, and --record needs it.")
        if self._report is not None:
            if not self._report.lower().endswith((".html", ".htm")):
                raise InputError("a report is an HTML page.", "End the name in .html.")
            if record and os.path.realpath(record) == os.path.realpath(self._report):
                raise InputError("the report would replace the records.", "Give each a file.")
            check_report(self._report)
        is_kept = record and not session.dry_run
        self._records = RecordFile(record, station=self._station) if is_kept else None

    def record(self, fields: dict[str, Any]) -> None:
        self._session.document.update(fields)
        if self._records:
            self._records.append_fields(self._serial, self._devices[0], fields)

    def conclude(self, result: PanelCalibration) -> None:
        session = self._session
        is_saved = self._save and result.passed and self._saved()
        if vcom := result.vcom:
            last = vcom.searches[-1]
            if result.stored:
                show_store(session, vcom.output.name, result.stored)
            else:
                show_code(session, vcom.output.name, last.code)
            session.say(
                f"Flicker under the {vcom.pattern} pattern: {vcom.first_reading} before, "
                f"{last.reading} after."
            )
            if last.at_range_end:
                session.warn("the least flicker is at the end of the VCOM range.")
        if result.gamma:
            session.say(describe(result.gamma))
            for warning in result.gamma.warnings:
                session.warn(warning)
        self.report(result, is_saved)
        session.say("PASS" if result.passed else f"FAIL: {result.reason}")
        if not result.passed:
            session.problem("calibration-failed", result.reason)

    def report(self, outcome: PanelCalibration | BaseException, is_saved: bool = False) -> None:
        if self._report is None:
            return
        setup, display = self._setup, (self._setup.display or "").partition(":")[0]
        about = Particulars(
            self._serial,
            self._station or "",
            _METERS[setup.meter_kind],
            _DISPLAYS.get(display, "From the station's own program"),
            is_sensor=setup.meter_kind in ("sim", "iio"),
            is_simulated=self._session.sim or setup.meter == "sim",
            is_saved=is_saved,
            warnings=self._session.document.get("warnings", ()),
        )
        try:
            self._session.write(
                self._report, lambda: calibration.write_report(self._report, outcome, about)
            )
        except IslError as error:  # the verdict is still to be told
            self._session.fail(error, 1)

    def _saved(self) -> bool:
        session, names = self._session, list(dict.fromkeys(each.name for each in self._devices))
        try:
            outcome = session.board.save(devices=names)
        except IslError as error:
            session.fail(error, 1)
            return False
        for warning in outcome.warnings:
            session.warn(warning)
        verb = "Would save" if session.dry_run else "Saved"
        session.say(f"{verb} {', '.join(names)} in {session.board.saved_path}.")
        return True
