"""`islctl vcom calibrate`."""

from isl_drivers.calibration import Result
from isl_drivers.calibration.procedures.vcom import Calibration
from isl_drivers.calibration.station.options import VcomOptions
from islctl.core.measuring import measuring
from islctl.core.parsing import command
from islctl.core.session import Session
from islctl.core.vcom import say_vcom
from islctl.options.bench import flicker_options, limit_option, meter_options, record_options
from islctl.options.groups import gathered


@command
@meter_options(required=True)
@flicker_options
@limit_option
@record_options
@gathered("options", VcomOptions)
def calibrate(session: Session, options: VcomOptions, yes: bool) -> None:
    """Find the VCOM of least flicker, usually in 8 readings.

    Exits 3 if the flicker is over the limit, if the backlight has a fault or, with no limit given,
    if the flicker is least at one end of the VCOM range. After an error or Ctrl-C, VCOM is put back
    as it was and nothing is stored.

    \b
    Example:
      islctl --sim -d pmic vcom calibrate --meter sim --limit 3% --store --yes
    """
    with measuring(session, session.board, _show, yes=yes, samples=True) as station:
        station.calibrate_vcom(session.device, **options)


def _show(session: Session, search: Calibration, _: Result[Calibration]) -> None:
    say_vcom(session, search.stored)
