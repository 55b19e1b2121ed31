"""The commands that calibrate or judge a panel with a meter. Each calls a method of `Station`."""

import click

from isl_drivers.calibration import Result, Station
from isl_drivers.calibration.analysis.greys import GreyScale
from isl_drivers.calibration.analysis.targets import target_name
from isl_drivers.calibration.procedures.gamma import GammaCalibration
from isl_drivers.calibration.procedures.panel import PanelCalibration
from isl_drivers.calibration.procedures.vcom import Calibration, Sample
from isl_drivers.calibration.reports.tables import table_bytes
from isl_drivers.chips.calibrator import EEPROM, Calibrator
from isl_drivers.chips.pmic import PMIC
from isl_drivers.chips.vcom import VcomOutput
from islctl.core import render
from islctl.core.measuring import run_station
from islctl.core.parsing import command, option
from islctl.core.results import say_vcom
from islctl.core.session import Session
from islctl.options import bench


@command
@bench.meter_options
@bench.flicker_options
@bench.limit_option
@bench.driver_options
@bench.range_options
@bench.target_options
@bench.grey_limit_option("--gamma-limit")
@option(
    "--gamma-device NAME",
    "The gamma buffer to calibrate, if the board has several. `none` leaves gamma alone.",
)
@option("--fixed-gamma", "Fit no gamma table, and judge the one that a boot gives.")
@bench.table_option
@bench.record_options
@option("--save", "If the panel passes, save its settings for `restore`.")
@option("--report PATH", "Write the result as one HTML page.")
def calibrate(session: Session, **options: object) -> None:
    """Calibrate a panel's VCOM and gamma, and pass or fail it.

    It calibrates VCOM, then gamma, then VCOM again, leaving out any step that the board has no chip
    for. If several devices have a VCOM output, pick one with -d. Exits 3 if a limit is not met, or
    the backlight has a fault. After an error or Ctrl-C, the original settings are put back and
    nothing is stored. With a gamma buffer, --store needs --save, -o, --fixed-gamma or
    --gamma-device none, as a gamma table cannot be stored.

    \b
    Example:
      islctl --sim -d pmic calibrate --limit 1% --serial P0042 --report P0042.html
    """
    run_station(session, session.board, Station.calibrate, options, _show_panel)


def _show_panel(
    session: Session, panel: PanelCalibration, result: Result[PanelCalibration]
) -> None:
    if result.saved:
        verb = "Would save" if session.dry_run else "Saved"
        session.say(f"{verb} {', '.join(result.saved)} in {session.board.saved_path}.")
    if panel.vcom and result.fields.get("boot_vcom") is not None:
        session.say(_at_boot(panel.vcom.output, result.fields["boot_vcom"]))
    if vcom := panel.vcom:
        last = vcom.searches[-1]
        say_vcom(session, panel.stored)
        session.say(
            f"Flicker under the {vcom.pattern} pattern: {vcom.first_reading} before, "
            f"{last.reading} after{_default_limit(last)}."
        )
    if panel.gamma:
        session.say(_gamma_summary(panel.gamma))
    elif panel.greys:
        session.say(f"The table that a boot gives is {_grey_summary(panel.greys)}.")


def _at_boot(output: VcomOutput, vcom: int | str) -> str:
    if vcom == EEPROM:
        return f"At boot, {output.name} will take VCOM from its EEPROM, so no code is saved."
    eeprom = ", whatever its EEPROM holds" if isinstance(output, Calibrator) else ""
    if isinstance(output, PMIC):  # its EEPROM can be read, and so can tell of another panel
        eeprom = ", for as long as its EEPROM holds the code that it does now"
    return f"At boot, `restore` will set the VCOM of {output.name} to code {vcom}{eeprom}."


@command
@bench.meter_options
@bench.flicker_options
@bench.limit_option
@bench.record_options
def vcom_calibrate(session: Session, **options: object) -> None:
    """Find the VCOM of least flicker, usually in 8 readings.

    Exits 3 if the flicker is over the limit, if the backlight has a fault or, with no limit given,
    if the flicker is least at one end of the VCOM range. After an error or Ctrl-C, VCOM is put back
    as it was and nothing is stored.

    \b
    Example:
      islctl --sim -d pmic vcom calibrate --meter sim --limit 3% --store --yes
    """
    run_station(session, session.board, Station.calibrate_vcom, options, _show_search)


def _show_search(session: Session, search: Calibration, _: Result[Calibration]) -> str:
    say_vcom(session, search.stored)
    return f"{search.reading}{_default_limit(search)}"


@command
@bench.meter_options
@bench.flicker_options
@option(
    "--from from_ VALUE",
    "The VCOM to start at, as a code or a voltage [the lowest that a search would try].",
)
@option(
    "--to VALUE",
    "The VCOM to end at, as a code or a voltage [the highest that a search would try].",
)
@option("--step VALUE", "The size of each step, in codes or as a voltage such as 20mV [1].")
@option("-o --output --csv PATH", "Write the readings as CSV.")
@option("--plot PATH", "Also plot the readings, in a PNG or SVG file.")
def vcom_sweep(session: Session, **options: object) -> None:
    """Step VCOM through a range, then put it back as it was.

    With --meter, it reads the flicker at each step and draws the curve. The readings are printed as
    CSV, unless -o names a file for them.

    \b
    Example:
      islctl --sim -d pmic vcom sweep --meter sim --step 4 -o sweep.csv --plot sweep.png
    """

    def show(session: Session, _: list[Sample], result: Result[list[Sample]]) -> None:
        readings, is_in_file = result.fields["readings"], options["output"] is not None
        if readings and (session.dry_run or not is_in_file):
            rows = [tuple(readings[0]), *(tuple(row.values()) for row in readings)]
            session.say(table_bytes("", rows).decode().rstrip())
        if readings and result.passed and not session.json:
            click.echo(render.bars(readings), err=not is_in_file)

    run_station(session, session.board, Station.sweep_vcom, options, show)


@command
@bench.meter_options
@bench.driver_options
@bench.range_options
@bench.target_options
@bench.grey_limit_option("--limit")
@bench.table_option
def gamma_calibrate(session: Session, **options: object) -> None:
    """Adjust the references to a target curve, using a light meter.

    It starts from the present gamma table, and takes about 75 readings. Give --taps, unless the
    board file has them under [panel]. Exits 3 if the limit is not met. After an error or Ctrl-C,
    the original table is put back.

    \b
    Example:
      islctl --sim gamma calibrate --meter sim --target srgb
    """
    run_station(session, session.board, Station.calibrate_gamma, options, _show_fit)


def _show_fit(session: Session, gamma: GammaCalibration, result: Result[GammaCalibration]) -> str:
    session.say(render.gamma_tables(result.fields.get("devices", {})))
    session.say(_gamma_summary(gamma))
    return _grey_summary(gamma.after)


@command
@bench.meter_options
@bench.target_options
@bench.grey_limit_option("--limit")
def gamma_verify(session: Session, **options: object) -> None:
    """Measure 33 or more greys, and judge them against a target. The table stays as it was.

    Exits 3 if the limit is not met.

    \b
    Example:
      islctl --sim gamma verify --meter sim --target srgb --limit 40
    """
    run_station(session, session.board, Station.verify_gamma, options, _show_greys)


def _show_greys(session: Session, scale: GreyScale, _: Result[GreyScale]) -> str:
    rows = [
        (f"{grey:4}", f"{light:#.4g}", "" if gamma is None else f"{gamma:.2f}", f"{error:+z.2f}")
        for grey, light, error, gamma in scale.points
    ]
    session.say(render.table([("grey", f"light {scale.unit}", "gamma", "error grey"), *rows]))
    return _grey_summary(scale)


def _gamma_summary(gamma: GammaCalibration) -> str:
    before, after = abs(gamma.before.worst.error), abs(gamma.after.worst.error)
    centre = "" if gamma.centre is None else f", about a centre of {gamma.centre:.3f} V"
    return (
        f"Worst grey against {target_name(gamma.after.tone.target)}: {before:.1f} levels before, "
        f"{after:.1f} ± {gamma.after.uncertainty:.1f} after{centre}."
    )


def _grey_summary(scale: GreyScale) -> str:
    return (
        f"within {abs(scale.worst.error):.2f} ± {scale.uncertainty:.1f} grey levels of "
        f"{target_name(scale.tone.target)}; the limit is {scale.limit:g}"
    )


def _default_limit(search: Calibration) -> str:
    """A clause that names the limit, if the user did not choose it."""
    clause = f"; the limit is {search.limit}, this project's choice"
    return clause if search.is_default_limit else ""
