"""`islctl calibrate`."""

import click

from isl_drivers.calibration import Result
from isl_drivers.calibration.procedures.panel import PanelCalibration
from isl_drivers.calibration.reports.report import EEPROM
from isl_drivers.calibration.station.options import PanelOptions
from isl_drivers.chips.calibrator import Calibrator
from isl_drivers.chips.pmic import PMIC
from isl_drivers.chips.vcom import VcomOutput
from islctl.core.measuring import default_limit, gamma_summary, grey_summary, measuring
from islctl.core.parsing import FILE, command
from islctl.core.session import Session
from islctl.core.vcom import say_vcom
from islctl.options.bench import flicker_options, limit_option, meter_options, record_options
from islctl.options.groups import gathered
from islctl.options.panel import (
    driver_options,
    grey_limit_option,
    range_options,
    table_option,
    target_options,
)


@command
@meter_options()
@flicker_options
@limit_option
@driver_options
@range_options
@target_options
@grey_limit_option("--gamma-limit")
@click.option(
    "--gamma-device",
    metavar="NAME",
    help="The gamma buffer to calibrate, if the board has several. `none` leaves gamma alone.",
)
@click.option(
    "--fixed-gamma", is_flag=True, help="Fit no gamma table, and judge the one that a boot gives."
)
@table_option
@record_options
@click.option("--save", is_flag=True, help="If the panel passes, save its settings for `restore`.")
@click.option("--report", type=FILE, help="Write the result as one HTML page.")
@gathered("options", PanelOptions)
def calibrate(session: Session, options: PanelOptions, yes: bool) -> None:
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
    with measuring(session, session.board, _show, yes=yes) as station:
        station.calibrate(session.device, **options)


def _show(session: Session, panel: PanelCalibration, result: Result[PanelCalibration]) -> None:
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
            f"{last.reading} after{default_limit(last)}."
        )
    if panel.gamma:
        session.say(gamma_summary(panel.gamma))
    elif panel.greys:
        session.say(f"The table that a boot gives is {grey_summary(panel.greys)}.")


def _at_boot(output: VcomOutput, vcom: int | str) -> str:
    if vcom == EEPROM:
        return f"At boot, {output.name} will take VCOM from its EEPROM, so no code is saved."
    eeprom = ", whatever its EEPROM holds" if isinstance(output, Calibrator) else ""
    if isinstance(output, PMIC):  # its EEPROM can be read, and so can tell of another panel
        eeprom = ", for as long as its EEPROM holds the code that it does now"
    return f"At boot, `restore` will set the VCOM of {output.name} to code {vcom}{eeprom}."
