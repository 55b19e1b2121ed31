"""The options that describe the source driver and the tone curve to aim for: `CurveOptions`."""

import click

from isl_drivers.calibration.procedures.checks import FIXES
from isl_drivers.calibration.procedures.greys import DEFAULT_LIMIT
from islctl.core.parsing import AnyCase

from .groups import Decorator, joined

driver_options = joined(
    click.option("--taps", metavar="LIST", help="The source driver's tap greys."),
    click.option("--centre", "--center", metavar="VOLTS", help="Midway between the polarities."),
    click.option("--channels", metavar="LIST", help="From the highest voltage down [A-R]."),
)
range_options = joined(
    click.option(
        "--from", "from_", metavar="VOLTS", help="The least voltage across a pixel [as is]."
    ),
    click.option("--to", metavar="VOLTS", help="The most [as is]."),
)
target_options = joined(
    click.option(
        "--target", "--gamma", metavar="TARGET", help="A gamma, srgb, bt1886 or dicom [2.2]."
    ),
    click.option(
        "--white-luminance",
        metavar="CD/M2",
        help="For dicom, where the light is not measured in cd/m2.",
    ),
)


skip_check_option = click.option(
    "--skip-check",
    metavar="CHECK",
    multiple=True,
    type=AnyCase(FIXES),
    help="A check of the bench to waive. It may be repeated.",
)


def grey_limit_option(name: str) -> Decorator:
    text = f"The worst error that passes, in grey levels [{DEFAULT_LIMIT:g}]."
    return click.option(name, metavar="LEVELS", help=text)
