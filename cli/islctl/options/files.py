"""The options that say how to read a user's file: a gamma table, a V-T table or a capture."""

from typing import TypedDict

import click

from isl_drivers.calibration.formats.gamma_table import UNITS
from isl_drivers.calibration.formats.tables import DECIMAL_MARKS
from isl_drivers.calibration.formats.vt_file import LIGHT_UNITS, VOLTS_UNITS
from isl_drivers.calibration.formats.waveform_file import TIME_UNITS
from islctl.core.parsing import FILE, Quantity

from .groups import Decorator, choice, options
from .panel import driver_options, target_options


class Place(TypedDict, total=False):
    """Where in a file the table is."""

    sheet: str | None
    rows: str | None


class TableLayout(TypedDict, total=False):
    """The options of `read_gamma_table`."""

    unit: str
    first_channel: int
    channel_column: str
    value_column: str


class VtLayout(TypedDict, total=False):
    """The options of `read_vt`."""

    volts_column: str
    light_column: str
    volts_unit: str
    light_unit: str
    decimal: str


def _column(name: str, text: str) -> Decorator:
    return click.option(name, metavar="COLUMN", help=f"{text}: a heading, or a number from 1.")


place_options = options(
    click.option("--sheet", metavar="NAME", help="In a workbook with several tables."),
    click.option("--rows", metavar="FIRST-LAST", help="The rows of the file that hold the table."),
)
table_options = options(
    choice("--unit", UNITS, "Of numbers that have none. It also picks among value columns."),
    click.option("--first-channel", type=click.IntRange(0, 1), help="The number of channel A."),
    _column("--channel-column", "The channels"),
    _column("--value-column", "The values"),
)
vt_options = options(
    driver_options,
    target_options,
    click.option("--from", "from_", metavar="VOLTS", help="The lowest V-T voltage to use."),
    click.option("--to", metavar="VOLTS", help="The highest V-T voltage to use."),
    _column("--volts-column", "The voltages"),
    _column("--light-column", "The light"),
    choice("--volts-unit", VOLTS_UNITS, "In place of the heading's."),
    choice("--light-unit", LIGHT_UNITS, "In place of the heading's."),
    choice("--decimal", DECIMAL_MARKS, "The decimal mark, for V-T numbers such as 1,038."),
)
capture_options = options(
    click.option("--from", "file", type=FILE, help="An oscilloscope's table, or a WAV file."),
    _column("--time-column", "The times"),
    _column("--light-column", "The light"),
    choice("--time-unit", TIME_UNITS, "In place of the heading's."),
    click.option("--rate", type=Quantity("Hz", "rate"), help="Of samples that have no times."),
    choice("--decimal", DECIMAL_MARKS, "The decimal mark, for numbers such as 1,038."),
    place_options,
)
