"""`islctl gamma calibrate`."""

from isl_drivers.calibration import Result
from isl_drivers.calibration.procedures.gamma import GammaCalibration
from isl_drivers.calibration.station.options import GammaOptions
from islctl.core import render
from islctl.core.measuring import gamma_summary, measuring
from islctl.core.parsing import command
from islctl.core.session import Session
from islctl.options.bench import meter_options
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
@driver_options
@range_options
@target_options
@grey_limit_option("--limit")
@table_option
@gathered("options", GammaOptions)
def calibrate(session: Session, options: GammaOptions) -> None:
    """Adjust the references to a target curve, using a light meter.

    It starts from the present gamma table, and takes about 75 readings. Give --taps, unless the
    board file has them under [panel]. Exits 3 if the limit is not met. After an error or Ctrl-C,
    the original table is put back.

    \b
    Example:
      islctl --sim gamma calibrate --meter sim --target srgb
    """
    with measuring(session, session.board, _show) as station:
        station.calibrate_gamma(session.device, **options)


def _show(session: Session, gamma: GammaCalibration, result: Result[GammaCalibration]) -> None:
    session.say(render.gamma_tables(result.fields.get("devices", {})))
    session.say(gamma_summary(gamma))
