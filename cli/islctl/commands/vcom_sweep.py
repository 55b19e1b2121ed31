"""`islctl vcom sweep`."""

import click

from isl_drivers.calibration import Result
from isl_drivers.calibration.procedures.vcom import Sample
from isl_drivers.calibration.reports.tables import table_bytes
from isl_drivers.calibration.station.options import SweepOptions
from islctl.core import render
from islctl.core.measuring import measuring
from islctl.core.parsing import FILE, command
from islctl.core.session import Session
from islctl.options.bench import flicker_options, meter_options
from islctl.options.groups import gathered


@command
@meter_options()
@flicker_options
@click.option(
    "--from",
    "from_",
    metavar="VALUE",
    help="The VCOM to start at, as a code or a voltage [the lowest that a search would try].",
)
@click.option(
    "--to",
    metavar="VALUE",
    help="The VCOM to end at, as a code or a voltage [the highest that a search would try].",
)
@click.option(
    "--step",
    default="1",
    metavar="VALUE",
    help="The size of each step, in codes or as a voltage such as 20mV [1].",
)
@click.option("-o", "--output", "--csv", type=FILE, help="Write the readings as CSV.")
@click.option("--plot", type=FILE, help="Also plot the readings, in a PNG or SVG file.")
@gathered("options", SweepOptions)
def sweep(session: Session, options: SweepOptions) -> None:
    """Step VCOM through a range, then put it back as it was.

    With --meter, it reads the flicker at each step and draws the curve. The readings are printed as
    CSV, unless -o names a file for them.

    \b
    Example:
      islctl --sim -d pmic vcom sweep --meter sim --step 4 -o sweep.csv --plot sweep.png
    """

    def show(session: Session, _: list[Sample], result: Result[list[Sample]]) -> None:
        readings, is_in_file = result.fields["readings"], "output" in options
        if readings and (session.dry_run or not is_in_file):
            rows = [tuple(readings[0]), *(tuple(row.values()) for row in readings)]
            session.say(table_bytes("", rows).decode().rstrip())
        if readings and result.passed and not session.json:
            click.echo(render.bars(readings), err=not is_in_file)

    with measuring(session, session.board, show) as station:
        station.sweep_vcom(session.device, **options)
