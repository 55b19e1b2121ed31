"""`islctl gamma verify`."""

from isl_drivers.calibration import Result
from isl_drivers.calibration.procedures.greys import GreyScale
from isl_drivers.calibration.station.options import GammaOptions
from islctl.core import render
from islctl.core.measuring import measuring
from islctl.core.parsing import command
from islctl.core.session import Session
from islctl.options.bench import meter_options
from islctl.options.groups import gathered
from islctl.options.panel import grey_limit_option, target_options


@command
@meter_options()
@target_options
@grey_limit_option("--limit")
@gathered("options", GammaOptions)
def verify(session: Session, options: GammaOptions) -> None:
    """Measure 33 or more greys, and judge them against a target. No reference is changed.

    Exits 3 if the limit is not met.

    \b
    Example:
      islctl --sim gamma verify --meter sim --target srgb --limit 40
    """
    with measuring(session, session.board, _show) as station:
        station.verify_gamma(session.device, **options)


def _show(session: Session, scale: GreyScale, _: Result[GreyScale]) -> None:
    rows = [
        (f"{grey:4}", f"{light:#.4g}", "" if gamma is None else f"{gamma:.2f}", f"{error:+z.2f}")
        for grey, light, error, gamma in scale.points
    ]
    session.say(render.table([("grey", f"light {scale.unit}", "gamma", "error grey"), *rows]))
