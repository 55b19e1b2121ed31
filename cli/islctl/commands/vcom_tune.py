"""`islctl vcom tune`: VCOM on the arrow keys."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import cycle

import click

from isl_drivers import InputError
from isl_drivers.board.outputs import pick_vcom
from isl_drivers.calibration import Picture, Station
from isl_drivers.calibration.displays.protocols import Display
from isl_drivers.calibration.procedures.guards import check_powered
from isl_drivers.calibration.procedures.inversion import AUTO
from isl_drivers.calibration.station.options import FlickerOptions, read_settings
from isl_drivers.chips.calibrator import storable
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.inversions import INVERSIONS
from isl_drivers.transport.clock import uninterrupted
from isl_drivers.units import Value
from islctl.core import render
from islctl.core.keys import ESCAPE, keys
from islctl.core.measuring import Terminal
from islctl.core.parsing import command
from islctl.core.session import Session
from islctl.core.vcom import show_vcom
from islctl.options.bench import display_options, pattern_option
from islctl.options.groups import gathered

_KEYS = "left/right 1, down/up {coarse}, Enter keeps, s stores, q leaves"
_LEAVE = ("q", ESCAPE, "\x04", "")


@command
@click.option(
    "--coarse",
    type=click.IntRange(min=1),
    default=8,
    help="How many codes the up and down keys move VCOM by [8].",
)
@display_options
@pattern_option
@gathered("options", FlickerOptions)
def tune(session: Session, coarse: int, options: FlickerOptions) -> None:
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
            next_pattern = _patterns(display, read_settings(session.config.panel, options).pattern)
            first = vcom.scale.nearest_allowed(vcom.standing_code())
            with keys() as pressed:
                click.echo(_KEYS.format(coarse=coarse), err=True)
                code, choice = _adjust(vcom, vcom.set_code(first), coarse, pressed, next_pattern)
                to_the_end.enter_context(uninterrupted())
            stored = storable(vcom).store_result(code) if choice == "store" else None
            if choice != "leave":
                vcom.keep()
        show_vcom(session, vcom, vcom.standing_code(), stored)


def _patterns(display: Display | None, kind: str) -> Callable[[], str]:
    """Show the first pattern, and return a function that shows the next one and names it."""
    if display is None:
        return lambda: ""
    kinds = cycle(INVERSIONS if kind == AUTO else [kind])

    def show_next() -> str:
        display.show(picture := Picture(next(kinds)))
        return f"{picture.kind} pattern"

    click.echo(f"Showing the {show_next()}.{' p shows the next.' * (kind == AUTO)}", err=True)
    return show_next


def _adjust(
    vcom: VcomOutput, code: int, coarse: int, keys: Iterator[str], next_pattern: Callable[[], str]
) -> tuple[int, str]:
    """Move VCOM by the keys. Returns its last code, and "keep", "store" or "leave"."""
    steps = {"left": -1, "right": 1, "down": -coarse, "up": coarse}
    note = ""
    while True:
        _show(vcom, code, note)
        key, note = next(keys), ""
        if key in steps:
            code = vcom.set(Value(steps[key], relative=True))
        elif key in ("\n", "\r", *_LEAVE):
            return code, "leave" if key in _LEAVE else "keep"
        elif key == "p":
            note = next_pattern()
        elif key == "s":
            try:
                storable(vcom)
            except InputError as error:
                note = error.message
                continue
            _show(vcom, code, "spend an EEPROM write on this? [y/N]")
            if next(keys) == "y":
                return code, "store"


def _show(vcom: VcomOutput, code: int, note: str = "") -> None:
    if code in (vcom.scale.lowest, vcom.scale.highest):
        note = note or "(end of the range)"
    line = f"{vcom.label}  VCOM {render.vcom(vcom.scale.reading(code))}  {note}"
    click.echo(f"\r{line}\x1b[K", nl=False, err=True)
