"""The commands for a person who watches the panel: `pattern` and `vcom tune`."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import cycle, repeat
from typing import Unpack

import click

from isl_drivers import InputError
from isl_drivers.board.outputs import pick_vcom
from isl_drivers.board.power import check_powered
from isl_drivers.calibration import Picture, Station
from isl_drivers.calibration.displays.patterns import PATTERNS, PNG_TITLE, Size
from isl_drivers.calibration.displays.protocols import Display
from isl_drivers.calibration.displays.window import Window
from isl_drivers.calibration.procedures.inversion import AUTO
from isl_drivers.calibration.station.keywords import FlickerOptions, read_settings
from isl_drivers.chips.calibrator import storable
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.files import check_output, write_atomically
from isl_drivers.inversions import INVERSIONS
from isl_drivers.transport.clock import uninterrupted
from isl_drivers.units import Value
from islctl.core import render
from islctl.core.keys import ESCAPE, keys, wait_for_key
from islctl.core.measuring import Terminal
from islctl.core.parsing import AnyCase, command, given, option
from islctl.core.results import show_vcom
from islctl.core.session import Session
from islctl.options import bench

_KEYS = "left/right 1, down/up {coarse}, Enter keeps, s stores, q leaves"
_LEAVE = ("q", ESCAPE, "\x04", "")


@command
@click.argument("kind", metavar="KIND", type=AnyCase(PATTERNS))
@option("--size WxH", "The panel's native resolution. It is needed unless --display knows it.")
@option(
    "--grey --gray", "The grey level of the lit pixels, up to 255 [128].", type=int, default=128
)
@bench.display_option
@option("-o --output PATH", "The PNG file to write [KIND.png, or none with --display].")
def pattern(
    session: Session,
    kind: str,
    size: str | None,
    grey: int,
    display: str | None,
    output: str | None,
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
        if size is None:
            raise InputError("a PNG needs the panel's size.", "Give it, as in --size 800x480.")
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


@command
@option(
    "--coarse",
    "How many codes the up and down keys move VCOM by [8].",
    type=click.IntRange(min=1),
    default=8,
)
@bench.display_options
@bench.pattern_option
def vcom_tune(session: Session, coarse: int, **options: Unpack[FlickerOptions]) -> None:
    """Adjust VCOM by eye, with a flicker pattern on the panel.

    The left and right arrow keys move VCOM by one code, and down and up by a coarse step. Enter
    keeps the value, and s stores it after asking. Leaving any other way puts the original value
    back. With --pattern auto, p shows the next pattern: use the one that flickers most.

    \b
    Example:
      islctl -d pmic vcom tune
    """
    vcom = pick_vcom(session.board, session.device)
    if not sys.stdin.isatty():
        raise InputError("tuning needs a terminal.", "In a script, use `islctl vcom set +1`.")
    with ExitStack() as to_the_end:
        with vcom.hold():
            check_powered(session.board)
            station = Station(session.board, listener=Terminal(session), **options)
            display = to_the_end.enter_context(station.open_display())
            kind = read_settings(session.config.panel, given(options)).pattern
            patterns = repeat("") if display is None else _patterns(display, kind)
            if display is not None:
                more = " p shows the next." if kind == AUTO else ""
                click.echo(f"Showing the {next(patterns)}.{more}", err=True)
            first = vcom.scale.nearest_allowed(vcom.standing_code())
            with keys() as pressed:
                click.echo(_KEYS.format(coarse=coarse), err=True)
                code, choice = _adjust(vcom, vcom.set_code(first), coarse, pressed, patterns)
                to_the_end.enter_context(uninterrupted())
            stored = storable(vcom).store_result(code) if choice == "store" else None
            if choice != "leave":
                vcom.keep()
        show_vcom(session, vcom, vcom.standing_code(), stored)


def _patterns(display: Display, kind: str) -> Iterator[str]:
    """Show each pattern that could be the panel's in turn, and give its name."""
    for each in cycle(INVERSIONS if kind == AUTO else [kind]):
        display.show(Picture(each))
        yield f"{each} pattern"


def _adjust(
    vcom: VcomOutput, code: int, coarse: int, keys: Iterator[str], patterns: Iterator[str]
) -> tuple[int, str]:
    """Move VCOM by the keys. Returns its last code, and "keep", "store" or "leave"."""
    steps = {"left": -1, "right": 1, "down": -coarse, "up": coarse}
    note = ""
    while True:
        _show_code(vcom, code, note)
        key, note = next(keys), ""
        if key in steps:
            code = vcom.set(Value(steps[key], relative=True))
        elif key in ("\n", "\r", *_LEAVE):
            return code, "leave" if key in _LEAVE else "keep"
        elif key == "p":
            note = next(patterns)
        elif key == "s":
            try:
                storable(vcom)
            except InputError as error:
                note = error.message
                continue
            _show_code(vcom, code, "spend an EEPROM write on this? [y/N]")
            if next(keys) == "y":
                return code, "store"


def _show_code(vcom: VcomOutput, code: int, note: str = "") -> None:
    if code in (vcom.scale.lowest, vcom.scale.highest):
        note = note or "(end of the range)"
    line = f"{vcom.label}  VCOM {render.vcom(vcom.scale.reading(code))}  {note}"
    click.echo(f"\r{line}\x1b[K", nl=False, err=True)
