"""Commands on the whole board."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import click

from isl_drivers.board import Outcome

from . import _render
from ._options import FILE, Command, pass_session
from ._session import Session


@click.command(cls=Command)
@pass_session
def status(session: Session) -> None:
    """Show every device in codes and units, with faults.

    Exits 3 if a chip reports a fault.

    \b
    Example:
      islctl status --json
    """
    flag_faults(session, session.show(session.names()))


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
    flag_faults(session, _show(session, outcome))


def _show(session: Session, outcome: Outcome) -> dict[str, dict[str, Any]]:
    for warning in outcome.warnings:
        session.warn(warning)
    read = partial(session.board.report, eeprom=False)
    return session.show(outcome.devices, outcome.errors, read)


def flag_faults(session: Session, reports: Mapping[str, Mapping[str, Any]]) -> None:
    for name, report in reports.items():
        if report.get("faults"):
            session.problem("fault", f"{name}: {_render.faults(report)}")
        if report.get("in_reset"):
            session.problem("fault", f"{name}: RESET is low")
