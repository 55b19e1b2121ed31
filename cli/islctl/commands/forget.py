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
    board = session.board
    names = None if session.device is None else session.names()
    calibrated = {}
    for name, keys in board.settings.to_forget(settings, names).items():
        if precious := [key for key in keys if key in _CALIBRATED]:
            calibrated[name] = precious
    if calibrated and not (yes or session.dry_run):
        question = f"Forget {render.settings(calibrated)}? That may be a calibration."
        session.confirm(question, "nothing was forgotten")
    outcome = board.forget(settings, devices=names)
    session.document["path"] = board.saved_path
    text = f"{'Would forget' if session.dry_run else 'Forgot'} {render.settings(outcome.keys)}."
    show_keys(session, outcome, "forgotten", text if outcome.keys else "No such setting is saved.")
