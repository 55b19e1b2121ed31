"""`islctl pattern`."""

import re

import click

from isl_drivers import InputError, calibration
from isl_drivers.calibration.patterns import pattern_png
from isl_drivers.files import write_atomically

from ._options import FILE, Command, pass_session
from ._session import Session


@click.command(cls=Command)
@click.argument(
    "kind", metavar="KIND", type=click.Choice(calibration.PATTERNS, case_sensitive=False)
)
@click.option("--size", metavar="WxH", required=True, help="The panel's native resolution.")
@click.option("--grey", "--gray", type=int, default=128, help="The lit level, 1 to 255 [128].")
@click.option("-o", "--output", type=FILE, help="[KIND.png]")
@pass_session
def pattern(session: Session, kind: str, size: str, grey: int, output: str | None) -> None:
    """Write a test picture as PNG.

    KIND is the panel's inversion (frame, row, column, dot, 2-dot or 1+2-dot) for flicker, or ramp
    for gamma. Show it unscaled.

    \b
    Example:
      islctl pattern dot --size 800x480
    """
    sides = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×*]\s*([0-9]{1,9})\s*", size)
    if not sides:
        raise InputError(f"{size!r} is not a size.", "Write it like 800x480.")
    path = output or f"{kind}.png"
    if not path.lower().endswith(".png"):
        raise InputError(
            "a pattern is a PNG, as other formats can blur it.", "End the name in .png."
        )
    png = pattern_png(kind, int(sides[1]), int(sides[2]), grey)
    session.write(path, lambda: write_atomically(path, png))
