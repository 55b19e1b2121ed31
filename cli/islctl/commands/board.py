"""Commands on the whole board."""

from collections.abc import Mapping
from typing import Any

import click

from isl_drivers.board import RESTORE_WAIT_S, Outcome
from islctl.core import render
from islctl.core.parsing import DURATION, FILE, Command, pass_session
from islctl.core.session import Session

wait_option = click.option(
    "--wait", type=DURATION, default=RESTORE_WAIT_S, help="For late nodes and chips, in all [10s]."
)


@click.command(cls=Command)
@pass_session
def status(session: Session) -> None:
    """Show every device in codes and units, with faults.

    Exits 3 if a chip reports a fault.

    \b
    Example:
      islctl status --json
    """
    flag_faults(session, session.show_status(session.names()))


@click.command(cls=Command)
@click.argument("profile", metavar="[FILE]", type=FILE, required=False)
@pass_session
def apply(session: Session, profile: str | None) -> None:
    """Set the board's settings, or those of a profile FILE.

    The order is enables, gamma, VCOM, then the backlight. One failing device does not stop the
    others, and no EEPROM is written. Exits 3 if a chip then reports a fault.

    \b
    Example:
      islctl apply
    """
    outcome = session.board.apply(profile, devices=session.names(), check=False)
    flag_faults(session, show_outcome(session, outcome))


@click.command(cls=Command)
@click.argument("profile", metavar="[FILE]", type=FILE, required=False)
@pass_session
def save(session: Session, profile: str | None) -> None:
    """Keep the present settings for `restore`.

    With a FILE, they go into that profile instead, for `apply`.

    \b
    Example:
      islctl save
    """
    outcome = session.board.save(profile, devices=session.names(), check=False)
    path = session.document["path"] = profile or session.board.saved_path
    saved = [name for name in outcome.devices if name not in outcome.errors]
    message = (
        f"{'Would save' if session.dry_run else 'Saved'} {', '.join(saved) or 'nothing'} in {path}."
    )
    for warning in outcome.warnings:
        session.warn(warning)
    session.show(
        outcome.devices, outcome.errors, lambda _: {}, lambda _: message, wrote=bool(saved)
    )


@click.command(cls=Command)
@wait_option
@click.option("--keep-changes", is_flag=True, help="Keep what was set since boot, as at a resume.")
@pass_session
def restore(session: Session, wait: float, keep_changes: bool) -> None:
    """Apply the board's settings with the saved ones on top. No EEPROM is written.

    \b
    Example:
      islctl restore
    """
    board, names = session.board, session.names()
    show_outcome(
        session, board.restore(wait_s=wait, keep_changes=keep_changes, devices=names, check=False)
    )


def show_outcome(session: Session, outcome: Outcome) -> dict[str, dict[str, Any]]:
    for warning in outcome.warnings:
        session.warn(warning)
    return session.show(outcome.devices, outcome.errors, session.report_written)


def flag_faults(session: Session, reports: Mapping[str, Mapping[str, Any]]) -> None:
    for name, report in reports.items():
        if report.get("faults"):
            session.problem("fault", f"{name}: {render.faults(report)}")
        if report.get("in_reset"):
            session.problem("fault", f"{name}: RESET is low")
