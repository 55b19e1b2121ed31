"""The options that commands of several kinds take."""

from isl_drivers.board import RESTORE_WAIT_S
from islctl.core.parsing import DURATION, Decorator, joined, option, session_option

yes_option = session_option("-y --yes", "Do not ask for confirmation.")
wait_option = option(
    "--wait",
    "The longest total time to wait for device nodes and chips that are not ready yet [10s].",
    type=DURATION,
    default=RESTORE_WAIT_S,
)
place_options = joined(
    option("--sheet NAME", "The sheet to read, if the workbook has several tables."),
    option("--rows FIRST-LAST", "The rows of the file that hold the table, such as 14-23."),
)


def column(name: str, text: str) -> Decorator:
    """Make an option that picks a column of a table."""
    return option(f"{name} COLUMN", f"{text}, by heading or number (from 1).")
