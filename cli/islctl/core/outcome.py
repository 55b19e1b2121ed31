"""Reporting on a command that acted on several devices, any of which may have failed."""

from functools import partial

from isl_drivers.board import Outcome

from . import render
from .session import Reports, Session


def show_outcome(session: Session, outcome: Outcome) -> Reports:
    """Print the warnings, then each device's new state or its error. Returns the reports."""
    session.warn(*outcome.warnings)
    return session.show(
        outcome.devices, outcome.errors, partial(session.board.report, eeprom=False)
    )


def show_keys(session: Session, outcome: Outcome, json_key: str, text: str) -> None:
    """Report on a `save` or a `forget`: each device's keys in the JSON, or one line of text."""
    session.warn(*outcome.warnings)
    session.show(
        outcome.devices,
        outcome.errors,
        lambda name: {json_key: outcome.keys.get(name, [])},
        lambda _: text,
        wrote=bool(outcome.keys),
    )


def flag_faults(session: Session, reports: Reports) -> None:
    """Make the command exit with status 3 if a chip reports a fault, or its RESET is low."""
    for name, report in reports.items():
        if report.get("faults"):
            session.problem("fault", f"{name}: {render.faults(report)}")
        if report.get("in_reset"):
            session.problem("fault", f"{name}: RESET is low")
