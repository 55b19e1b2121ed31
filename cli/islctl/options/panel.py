"""The options that describe the source driver and the tone curve to aim for: `CurveOptions`."""

import click

from isl_drivers.calibration.procedures.greys import DEFAULT_LIMIT
from islctl.core.parsing import FILE

from .groups import Decorator, joined

driver_options = joined(
    click.option(
        "--taps",
        metavar="LIST",
        help="The grey levels at which the panel's source driver takes a gamma reference, from "
        "its datasheet, such as 0,64,128,255.",
    ),
    click.option(
        "--centre",
        "--center",
        metavar="VOLTS",
        help="The voltage midway between the positive and the negative gamma references. A "
        "calibration balances the table about it.",
    ),
    click.option(
        "--channels",
        metavar="LIST",
        help="The EL5625 channels that feed the taps, from the highest voltage down [A-R].",
    ),
)
range_options = joined(
    click.option(
        "--from",
        "from_",
        metavar="VOLTS",
        help="The lowest voltage to put across a pixel [as in the present gamma table].",
    ),
    click.option(
        "--to",
        metavar="VOLTS",
        help="The highest voltage to put across a pixel [as in the present gamma table].",
    ),
)
target_options = joined(
    click.option(
        "--target",
        "--gamma",
        metavar="TARGET",
        help="The curve of light against grey level to aim for: a gamma exponent, srgb, bt1886 "
        "or dicom [2.2].",
    ),
    click.option(
        "--white-luminance",
        metavar="CD/M2",
        help="The luminance of white, in cd/m2. The dicom target needs it if the light is "
        "measured in another unit.",
    ),
)


table_option = click.option(
    "-o", "--output", type=FILE, help="Write the gamma table to this file, for `gamma load`."
)


def grey_limit_option(name: str) -> Decorator:
    text = f"The largest gamma error that passes, in grey levels [{DEFAULT_LIMIT:g}]."
    return click.option(name, metavar="LEVELS", help=text)
