"""`islctl init`: write a new board file from a template."""

import os

import click

from isl_drivers import InputError
from isl_drivers.board.template import template
from isl_drivers.files import write_atomically
from isl_drivers.transport.specs import i2c_spec, spi_spec
from islctl.core.parsing import FILE, chip_names, command
from islctl.core.session import Session


@command
@click.argument("names", metavar="CHIP...", nargs=-1, shell_complete=chip_names)
@click.option(
    "-o",
    "--output",
    type=FILE,
    help="The file to write, or - for standard output [the file given with -b, or else "
    "board.toml].",
)
def init(session: Session, names: tuple[str, ...], output: str | None) -> None:
    """Write a commented board file for the chips named.

    Give the chips' buses with --i2c and --spi. An existing file is replaced only with --force.

    \b
    Example:
      islctl init isl97649a el5625 isl97635a --i2c 1
    """
    i2c = None if session.i2c is None else i2c_spec(session.i2c).removeprefix("/dev/i2c-")
    spi = None if session.spi is None else spi_spec(session.spi)
    text = template([*names, *([session.chip] if session.chip else [])], i2c, spi)
    path = output or session.board_file or "board.toml"
    if path != "-" and os.path.lexists(path) and not session.force:  # any may have been edited
        raise InputError(f"{path} exists.", "Name another file with -o, or give --force.")
    session.document.update(path=path, text=text)
    if path == "-" or session.dry_run:
        session.say(text.rstrip())
        return
    os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
    write_atomically(path, text.encode())
    session.say(f"Wrote {path}. Fill in your board's values, then run `islctl check -b {path}`.")
