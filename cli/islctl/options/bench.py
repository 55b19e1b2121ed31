"""The options that name the meter and the display, and those for a flicker verdict."""

import click

from isl_drivers.calibration.displays import DISPLAYS
from isl_drivers.calibration.meters import METERS
from isl_drivers.calibration.procedures.panel import AUTO
from isl_drivers.inversions import INVERSIONS
from islctl.core.parsing import FILE

from .groups import Decorator, choice, joined

display_option = click.option(
    "--display",
    metavar="DISPLAY",
    help=f"{', '.join(row.usage for row in DISPLAYS)}, sim or a shell command.",
)
display_options = joined(
    display_option,
    click.option("--size", metavar="WxH", help="The panel's own, for a command or as a check."),
)
pattern_option = choice("--pattern", (*INVERSIONS, AUTO), "The inversion, for --display [auto].")
flicker_options = joined(
    pattern_option, click.option("--refresh", metavar="RATE", help="The frame rate [40-90Hz].")
)
limit_option = click.option(
    "--limit", metavar="READING", help="The most flicker that passes, as in 3% or -30dB."
)
record_options = joined(
    click.option("--store", is_flag=True, help="Write the EEPROM, on a pass."),
    click.option("-y", "--yes", is_flag=True, help="Do not ask first."),
    click.option("--serial", metavar="ID", help="The panel's serial number, for the record."),
    click.option("--model", metavar="NAME", help="The panel's model, for the record."),
    click.option("--record", type=FILE, help="Append the result to this file, as a line of JSON."),
    click.option("--station", metavar="NAME", help="For the record [the host name]."),
)


def meter_options(*, required: bool = False) -> Decorator:
    """Make the options of `BenchOptions`."""
    return joined(
        click.option(
            "--meter",
            metavar="METER",
            required=required,
            help=f"{', '.join(row.usage for row in METERS)}, sim or a shell command.",
        ),
        click.option(
            "--meter-pattern",
            metavar="REGEX",
            help="Finds the reading in what a command prints: the first group, or the whole match.",
        ),
        click.option("--dark", metavar="VOLTS", help="A sensor's output in no light [measured]."),
        click.option("--timeout", metavar="TIME", help="For one reading [30s]."),
        click.option("--settle", metavar="TIME", help="After a step [100ms]."),
        display_options,
    )
