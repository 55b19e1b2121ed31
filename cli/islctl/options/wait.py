"""`--wait`: how long to wait for device nodes and chips that are not ready yet, as at boot."""

import click

from isl_drivers.board import RESTORE_WAIT_S
from islctl.core.parsing import DURATION

wait_option = click.option(
    "--wait",
    type=DURATION,
    default=RESTORE_WAIT_S,
    help="The longest total time to wait for device nodes and chips that are not ready yet [10s].",
)
