"""`islctl export`: write what `restore` would set as C."""

import click

from isl_drivers.export import export as export_c
from islctl.core.parsing import FILE, command
from islctl.core.session import Session


@command
@click.option("-o", "--output", type=FILE, default="panel.c", help="The C file to write [panel.c].")
def export(session: Session, output: str) -> None:
    """Write the settings as C, to light the panel early in boot.

    It makes a C99 file and its header that set what `restore` would, for a bootloader or a
    microcontroller. Compiled with -DISL_LINUX_MAIN, they are a whole program for an initramfs. No
    chip is needed.

    \b
    Example:
      islctl export -o panel.c
    """
    result = export_c(session.board, output, devices=session.names(), force=session.force)
    session.warn(*result.warnings)
    session.document.update(path=result.path, header=result.header, steps=result.steps)
    verb = "Would write" if session.dry_run else "Wrote"
    session.say(f"{verb} {result.path} and {result.header}, with {result.steps} steps.")
