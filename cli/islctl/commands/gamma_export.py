"""`islctl gamma export`."""

import click

from isl_drivers import InputError, calibration
from isl_drivers.board.outputs import pick_gamma_buffer
from islctl.core.parsing import FILE, command
from islctl.core.session import Session


@command
@click.argument("file", type=FILE)
def export(session: Session, file: str) -> None:
    """Write the last-written values as .csv, .tsv or .xlsx.

    \b
    Example:
      islctl gamma export gamma.csv
    """
    chip = pick_gamma_buffer(session.board, session.device)
    codes = chip.get_codes()
    unknown = [channel for channel, code in codes.items() if code is None]
    if len(unknown) == len(codes):
        raise InputError(
            "no channel has been written since the chip's power-up.",
            "Run `islctl apply` first or, if the panel was switched off, `islctl power on`.",
        )
    if unknown:
        session.warn(f"unknown, and so left out: {', '.join(unknown)}.")
    session.write(file, lambda: calibration.write_gamma_table(file, chip, codes))
