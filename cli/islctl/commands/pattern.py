"""`islctl pattern`."""

from collections.abc import Mapping
from typing import Any

import click

from isl_drivers import InputError
from isl_drivers.calibration import Picture, Station
from isl_drivers.calibration.displays.patterns import PATTERNS, PNG_TITLE, Size
from isl_drivers.calibration.displays.window import Window
from isl_drivers.files import check_output, write_atomically
from islctl.core.keys import wait_for_key
from islctl.core.measuring import Terminal
from islctl.core.parsing import FILE, AnyCase, command
from islctl.core.session import Session
from islctl.options.bench import display_option


class _SizeOption(click.Option):
    """`--size`, which is required unless there is a display to ask."""

    def consume_value(self, ctx: click.Context, opts: Mapping[str, Any]) -> Any:
        unstated: dict[str, Any] = {"size": ""} if "display" in opts else {}
        return super().consume_value(ctx, {**unstated, **opts})


@command
@click.argument("kind", metavar="KIND", type=AnyCase(PATTERNS))
@click.option(
    "--size",
    cls=_SizeOption,
    metavar="WxH",
    required=True,
    help="The panel's native resolution, unless --display knows it.",
)
@click.option(
    "--grey",
    "--gray",
    type=int,
    default=128,
    help="The grey level of the lit pixels, up to 255 [128].",
)
@display_option
@click.option(
    "-o", "--output", type=FILE, help="The PNG file to write [KIND.png, or none with --display]."
)
def pattern(
    session: Session, kind: str, size: str, grey: int, display: str | None, output: str | None
) -> None:
    """Write a test picture as PNG, or show it.

    For flicker, KIND is the panel's inversion, which is how its pixels alternate in polarity:
    frame, row, column, dot, 2-dot or 1+2-dot. For gamma, it is ramp, grey or corners. The picture
    must be shown unscaled. With --display, it stays up until a key is pressed.

    \b
    Example:
      islctl pattern dot --size 800x480
    """
    picture = Picture(kind, grey)
    if output or display is None:
        path = output or f"{kind}.png"
        if not path.lower().endswith(".png"):
            raise InputError(
                "a pattern is a PNG, as other formats can blur it.", "End the name in .png."
            )
        title = PNG_TITLE.encode()
        check_output(path, "a test picture", lambda data: title in data, force=session.force)
        png = picture.png(*Size.parse(size))
        session.write(path, lambda: write_atomically(path, png))
    if display is not None:
        session.document.update(pattern=kind, grey=grey)
        if session.dry_run:
            session.say(f"Would show {picture}.")
            return
        board = session.board if display == "sim" else None
        station = Station(board, listener=Terminal(session), display=display, size=size)
        with station.open_display() as screen:
            if screen:
                screen.show(picture)
            if display != "manual":
                click.echo(f"Showing {picture}. Press a key to end.", err=True)
                wait_for_key(screen.is_dismissed if isinstance(screen, Window) else bool)
