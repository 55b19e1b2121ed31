"""`islctl forget`: remove saved settings."""

import click

from islctl.core import render
from islctl.core.outcome import show_keys
from islctl.core.parsing import command
from islctl.core.session import Session

_CALIBRATED = ("vcom", "gamma")


@command
@click.argument("settings", metavar="[SETTING]...", nargs=-1)
@click.option("-y", "--yes", is_flag=True, help="Do not ask before dropping VCOM or gamma.")
def forget(session: Session, settings: tuple[str, ...], yes: bool) -> None:
    """Remove saved settings, so that the board file's count again.

    It removes those named, by their keys in the board file, or else all. -d limits it to one
    device. It asks before it drops a VCOM or a gamma table. No chip is written: run `apply` next.

    \b
    Example:
      islctl -d backlight forget brightness
    """
    board, names = session.board, None if session.device is None else session.names()
    keys = board.settings.to_forget(settings, names)
    calibrated = {name: [key for key in keys[name] if key in _CALIBRATED] for name in keys}
    if any(calibrated.values()) and not (yes or session.dry_run):
        listed = render.settings({name: each for name, each in calibrated.items() if each})
        session.confirm(f"Forget {listed}? That may be a calibration.", "nothing was forgotten")
    outcome = board.forget(settings, devices=names)
    session.document["path"] = board.saved_path
    text = f"{'Would forget' if session.dry_run else 'Forgot'} {render.settings(outcome.keys)}."
    show_keys(session, outcome, "forgotten", text if outcome.keys else "No such setting is saved.")
