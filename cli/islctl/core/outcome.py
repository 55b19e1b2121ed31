"""Reporting on a command that acted on several devices, any of which may have failed."""

from isl_drivers.board import Outcome

from . import render
from .session import Reports, Session


def show_outcome(session: Session, outcome: Outcome) -> Reports:
    """Print the warnings, then each device's new state or its error. Returns the reports."""
    session.warn(*outcome.warnings)
    return session.show(outcome.devices, outcome.errors, session.report_written)


def flag_faults(session: Session, reports: Reports) -> None:
    """Make the command exit with status 3 if a chip reports a fault, or its RESET is low."""
    for name, report in reports.items():
        if report.get("faults"):
            session.problem("fault", f"{name}: {render.faults(report)}")
        if report.get("in_reset"):
            session.problem("fault", f"{name}: RESET is low")
