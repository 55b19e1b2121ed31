"""`islctl backlight`: switch, dim and configure the ISL97635A LED driver."""

from collections.abc import Callable
from functools import partial
from typing import Any

import click

from isl_drivers import ISL97635A, BacklightSettings, Mode
from islctl.core import render
from islctl.core.parsing import DURATION, AnyCase, Group, ValueCommand, option, string_numbers
from islctl.core.results import flag_faults
from islctl.core.session import Session

_fade = option("--fade", "Fade over this time, such as 300ms [no fade].", type=DURATION, default=0)


@click.group(cls=Group)
def backlight(session: Session) -> None:
    """Switch, dim and configure the ISL97635A LED backlight.

    \b
    Example:
      islctl backlight set 40% --fade 300ms
    """


@backlight.command()
def get(session: Session) -> None:
    """Show every setting, the brightness to the eye, and the faults.

    \b
    Example:
      islctl backlight get
    """
    session.show(_backlights(session), render=partial(render.devices, perceptual=True))


@backlight.command()
@_fade
def on(session: Session, fade: float) -> None:
    """Switch the backlight on, without a flash.

    If the chip has just powered up, its settings are written first: the ones last set, or else the
    saved ones or the board file's.

    \b
    Example:
      islctl backlight on
    """
    _change(session, lambda chip: chip.on(fade_s=fade))


@backlight.command()
@_fade
def off(session: Session, fade: float) -> None:
    """Switch the backlight off, keeping its settings.

    \b
    Example:
      islctl backlight off
    """
    _change(session, lambda chip: chip.off(fade_s=fade))


@backlight.command()
@_fade
def toggle(session: Session, fade: float) -> None:
    """Switch off if it is on, and on if it is off.

    \b
    Example:
      islctl backlight toggle --fade 200ms
    """
    _change(session, lambda chip: chip.toggle(fade_s=fade))


@backlight.command("set", cls=ValueCommand)
@click.argument("value")
@_fade
@option(
    "--perceptual", "Take a percentage as brightness to the eye, so that equal steps look equal."
)
@option(
    "--fine",
    "Dim in finer steps (codes 0 to 65535), by lowering the LED current as well as the PWM duty.",
)
def set_(session: Session, value: str, fade: float, perceptual: bool, fine: bool) -> None:
    """Set the brightness.

    VALUE is a code (102), a percentage (40%) or a step (+5, +10%, 10%-).

    \b
    Example:
      islctl backlight set +10% --perceptual --fade 200ms
    """
    dim = ISL97635A.set_level if fine else ISL97635A.set_brightness
    _change(session, lambda chip: dim(chip, value, perceptual=perceptual, fade_s=fade))


@backlight.command(cls=ValueCommand)
@click.argument("value", required=False)
def current(session: Session, value: str | None) -> None:
    """Show or set the DC current of each string.

    VALUE is a code, a current, a percentage of the full-scale current that the RSET resistor sets,
    or a step.

    \b
    Example:
      islctl backlight current 15.7mA
    """
    _change(session, None if value is None else lambda chip: chip.set_current(value))


@backlight.command()
@click.argument("mode", metavar="[smbus|pwmi|dpst]", type=AnyCase(Mode), required=False)
def mode(session: Session, mode: Mode | None) -> None:
    """Show or set what controls the brightness.

    It can be the brightness register (smbus), the signal on the PWMI pin (pwmi), or the two
    multiplied together (dpst).

    \b
    Example:
      islctl backlight mode smbus
    """
    _configure(session, BacklightSettings(mode=mode))


@backlight.command()
@click.argument("strings", nargs=-1)
def channels(session: Session, strings: tuple[str, ...]) -> None:
    """Show or set the LED strings in use.

    STRINGS are numbers from 0 to 5, ranges, or all.

    \b
    Example:
      islctl backlight channels 0-3,5
    """
    _configure(session, BacklightSettings(channels=string_numbers(strings) if strings else None))


@backlight.command()
@option(
    "--switching-frequency HERTZ", "The boost converter's switching frequency: 600kHz or 1.2MHz."
)
@option(
    "--short-threshold VOLTS",
    "The voltage on a string's IIN pin above which the string counts as shorted: 3.1V, 8V or off.",
)
def config(session: Session, **settings: Any) -> None:
    """Show or set the boost frequency and the short-circuit threshold.

    \b
    Example:
      islctl backlight config --switching-frequency 600kHz
    """
    _configure(session, BacklightSettings(**settings))


@backlight.command()
@option("--clear", "Clear the chip's latched fault flag first.")
@option("--retry", "Restart the failed strings first.")
def faults(session: Session, clear: bool, retry: bool) -> None:
    """Show the faults and the failed strings. Exits 3 if there are any.

    \b
    Example:
      islctl backlight faults --retry
    """
    names = _backlights(session)
    if clear or retry:
        session.one(names)  # a change needs one device, so this refuses several

    def read(name: str) -> dict[str, object]:
        chip = session.board.get(name, ISL97635A)
        action = chip.retry_channels if retry else chip.clear_faults if clear else chip.faults
        return action()._asdict()

    flag_faults(session, session.show(names, read=read))


def _backlights(session: Session) -> list[str]:
    return session.matching("backlight", lambda device: isinstance(device.driver, ISL97635A))


def _configure(session: Session, settings: BacklightSettings) -> None:
    """Write the settings that were given. If none were, only show the present ones."""
    requested = settings != BacklightSettings()
    _change(session, (lambda chip: chip.configure(settings)) if requested else None)


def _change(session: Session, action: Callable[[ISL97635A], object] | None) -> None:
    """Do `action` to one backlight and show the result. With no action, show every backlight."""
    names = _backlights(session)
    if action is None:
        session.show(names)
        return
    name = session.one(names)
    action(session.board.get(name, ISL97635A))
    session.caution(name)
    session.show(names, read=session.report_written)
