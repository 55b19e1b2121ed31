"""The options that name the meter and the display, and those for a flicker verdict."""

import click

from isl_drivers.calibration.displays import DISPLAYS
from isl_drivers.calibration.meters import METERS
from isl_drivers.calibration.procedures.checks import FIXES
from isl_drivers.calibration.procedures.inversion import AUTO
from isl_drivers.inversions import INVERSIONS
from islctl.core.parsing import FILE, AnyCase

from .groups import Decorator, choice, joined

display_option = click.option(
    "--display",
    metavar="DISPLAY",
    help="What shows the test pictures on the panel: "
    f"{', '.join(row.usage for row in DISPLAYS)}, sim or a shell command. "
    "fb is the frame buffer, and with manual you show each picture yourself.",
)
display_options = joined(
    display_option,
    click.option(
        "--size",
        metavar="WxH",
        help="The panel's native resolution in pixels, such as 800x480. It is needed if "
        "--display is a shell command, and otherwise serves to check that the picture is "
        "not scaled.",
    ),
)
pattern_option = choice(
    "--pattern",
    (*INVERSIONS, AUTO),
    "The flicker pattern to show on --display. It must match the panel's inversion, "
    "which is how its pixels alternate in polarity; `auto` tries each pattern [auto].",
)
flicker_options = joined(
    pattern_option,
    click.option(
        "--refresh",
        metavar="RATE",
        help="The panel's frame rate, such as 60Hz [any from 40 to 90Hz].",
    ),
)
limit_option = click.option(
    "--limit",
    metavar="READING",
    help="The most flicker that passes, as in 3% or -40dB [10% or -32dB, this project's choice].",
)
record_options = joined(
    click.option(
        "--store", is_flag=True, help="If the panel passes, store its VCOM in the chip's EEPROM."
    ),
    click.option("-y", "--yes", is_flag=True, help="Do not ask for confirmation."),
    click.option(
        "--serial", metavar="ID", help="The panel's serial number, to be recorded with the result."
    ),
    click.option(
        "--model", metavar="NAME", help="The panel's model, to be recorded with the result."
    ),
    click.option("--record", type=FILE, help="Append the result to this file, as a line of JSON."),
    click.option(
        "--station",
        metavar="NAME",
        help="The name of this test station, to be recorded with the result [the host name].",
    ),
)


def meter_options(*, required: bool = False) -> Decorator:
    """Make the options of `BenchOptions`."""
    return joined(
        click.option(
            "--meter",
            metavar="METER",
            required=required,
            help="What measures the light: "
            f"{', '.join(row.usage for row in METERS)}, sim or a shell command. "
            "iio is a Linux IIO sensor, the ca meters are Konica Minolta colour analysers, "
            "and with manual you type in each reading.",
        ),
        click.option(
            "--meter-pattern",
            metavar="REGEX",
            help="A regular expression that finds the reading in a meter command's output. Its "
            "first group is used, or else the whole match.",
        ),
        click.option(
            "--dark",
            metavar="VOLTS",
            help="The light sensor's output in the dark, in volts [measured, where that is "
            "possible].",
        ),
        click.option(
            "--timeout",
            metavar="TIME",
            help="The longest time to wait for one reading or picture [30s].",
        ),
        click.option(
            "--settle",
            metavar="TIME",
            help="How long to let the panel settle after each change, before a reading. A "
            "calibration lengthens it if need be [100ms].",
        ),
        click.option(
            "--skip-check",
            metavar="CHECK",
            multiple=True,
            type=AnyCase(FIXES),
            help="Waive one of the checks of the meter and the display, by its name. It may be "
            "repeated.",
        ),
        display_options,
    )
