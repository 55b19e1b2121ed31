"""The commands for the whole board's settings: showing, applying and saving them, and its power."""

from functools import partial

import click

from isl_drivers.board import CALIBRATED, Outcome
from islctl.core import render
from islctl.core.parsing import FILE, Group, command, option, session_option
from islctl.core.results import flag_faults
from islctl.core.session import Reports, Session
from islctl.options.common import wait_option


@command
def status(session: Session) -> None:
    """Show every device's settings and faults.

    It names the settings that were set or saved, and any whose wanted value a chip does not hold.
    Exits 3 if a chip reports a fault.

    \b
    Example:
      islctl status --json
    """
    flag_faults(session, session.show_status(session.names()))
    settings = session.board.settings
    session.warn(*settings.unusable(), *settings.panel_warnings())
    session.warn(*(f"{f.subject}: {f.message}. {f.fix}" for f in settings.outside_limits()))


@command
@click.argument("profile", metavar="[FILE]", type=FILE, required=False)
@option("--defaults", "Show the board file alone. Nothing saved is lost.")
def apply(session: Session, profile: str | None, defaults: bool) -> None:
    """Write the board file's settings, with the saved ones on top.

    Whatever was set and not saved is dropped. The enable lines are set first, then gamma, VCOM and
    the backlight. One failing device does not stop the others, and no EEPROM is written. Exits 3 if
    a chip then reports a fault.

    With a profile FILE, such as `save FILE` writes, it sets that file's values and no others.

    \b
    Example:
      islctl apply
    """
    outcome = session.board.apply(profile, defaults=defaults, devices=session.names(), check=False)
    flag_faults(session, _show_outcome(session, outcome))


@command
@wait_option
@option("--keep-changes", "Keep what has been set and not saved, as a resume from a suspend does.")
def restore(session: Session, wait: float, keep_changes: bool) -> None:
    """Like `apply`, for a boot: wait for late chips.

    It writes the board file's settings with the saved ones on top, and no EEPROM. Unlike `apply`,
    it does not undo `power off`.

    \b
    Example:
      islctl restore
    """
    board, names = session.board, session.names()
    outcome = board.restore(wait_s=wait, keep_changes=keep_changes, devices=names, check=False)
    _show_outcome(session, outcome)


@command
@click.argument("profile", metavar="[FILE]", type=FILE, required=False)
def save(session: Session, profile: str | None) -> None:
    """Keep what has been set, for every boot.

    Other saved settings stay as they are. One that was set to the board file's value follows the
    board file again. With a FILE, all the present settings go into that profile instead.

    \b
    Example:
      islctl save
    """
    outcome = session.board.save(profile, devices=session.names(), check=False, force=session.force)
    path = session.document["path"] = profile or session.board.saved_path
    saved = ", ".join(outcome.keys) if profile else render.settings(outcome.keys)
    text = f"{'Would save' if session.dry_run else 'Saved'} {saved or 'nothing'} in {path}."
    if not (saved or outcome.errors):
        text = "There is nothing to save. Only what was set since the last apply or save counts."
    _show_keys(session, outcome, "saved", text)


@command
@click.argument("settings", metavar="[SETTING]...", nargs=-1)
@session_option("-y --yes", "Do not ask before dropping VCOM or gamma.")
def forget(session: Session, settings: tuple[str, ...]) -> None:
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
        if precious := [key for key in keys if key in CALIBRATED]:
            calibrated[name] = precious
    if calibrated:
        question = f"Forget {render.settings(calibrated)}? That may be a calibration."
        session.confirm(question, "nothing was forgotten")
    outcome = board.forget(settings, devices=names)
    session.document["path"] = board.saved_path
    text = f"{'Would forget' if session.dry_run else 'Forgot'} {render.settings(outcome.keys)}."
    _show_keys(session, outcome, "forgotten", text if outcome.keys else "No such setting is saved.")


@click.group(cls=Group)
def power(session: Session) -> None:
    """Switch the whole panel off and on, in a safe order.

    \b
    Example:
      islctl power off
    """


@power.command()
@option(
    "--until-resume", "Let the next `restore` switch the panel on again. Use it before a suspend."
)
def off(session: Session, until_resume: bool) -> None:
    """Switch the backlight off, then lower the enable lines.

    The panel stays off until `power on` or `apply`. Settings that you change while it is off take
    effect at `power on`.

    \b
    Example:
      islctl power off
    """
    session.refuse_one_device("`power` switches the whole board, not one device.")
    outcome = session.board.power_off(until_resume=until_resume, check=False)
    session.warn(*outcome.warnings)
    session.show(outcome.devices, outcome.errors, lambda _: {"powered_off": True})


@power.command()
@wait_option
def on(session: Session, wait: float) -> None:
    """Bring back the supplies, gamma, VCOM and then the light.

    \b
    Example:
      islctl power on
    """
    session.refuse_one_device("`power` switches the whole board, not one device.")
    _show_outcome(session, session.board.power_on(wait_s=wait, check=False))


def _show_outcome(session: Session, outcome: Outcome) -> Reports:
    """Print the warnings, then each device's new state or its error. Returns the reports."""
    session.warn(*outcome.warnings)
    return session.show(
        outcome.devices, outcome.errors, partial(session.board.report, eeprom=False)
    )


def _show_keys(session: Session, outcome: Outcome, json_key: str, text: str) -> None:
    """Report on a `save` or a `forget`: each device's keys in the JSON, or one line of text."""
    session.warn(*outcome.warnings)
    session.show(
        outcome.devices,
        outcome.errors,
        lambda name: {json_key: outcome.keys.get(name, [])},
        lambda _: text,
        wrote=bool(outcome.keys),
    )
