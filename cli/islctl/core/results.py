"""The results that several commands report: a VCOM, a chip's faults, and findings."""

from collections import Counter
from collections.abc import Sequence

from isl_drivers.board.outputs import vcom_report
from isl_drivers.chips.calibrator import StoreResult
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.circuits.findings import Finding

from . import render
from .session import Reports, Session


def show_vcom(
    session: Session, output: VcomOutput, code: int, stored: StoreResult | None = None
) -> None:
    """Report a VCOM output that was just set, and perhaps stored."""
    session.document["devices"] = {output.name: vcom_report(output, code, stored)}
    say_vcom(session, stored)


def say_vcom(session: Session, stored: StoreResult | None) -> None:
    """Print the VCOM report that the session's document holds, and how any store went."""
    session.say(render.devices(session.document["devices"]))
    if stored is None or session.dry_run:
        return
    if not stored.written:
        session.say("The EEPROM already held this code, so it was not written.")
    elif stored.verified:
        session.say("Stored and verified.")
    else:
        session.say("Written. This EEPROM cannot be read: confirm it with a power cycle.")


def flag_faults(session: Session, reports: Reports) -> None:
    """Make the command exit with status 3 if a chip reports a fault, or its RESET is low."""
    for name, report in reports.items():
        if report.get("faults"):
            session.problem("fault", f"{name}: {render.faults(report)}")
        if report.get("in_reset"):
            session.problem("fault", f"{name}: RESET is low")


def show_findings(session: Session, findings: Sequence[Finding], fold: Sequence[str] = ()) -> None:
    """Print the findings with their fixes. A broken one makes the command exit with status 3.

    Args:
        fold: The statuses whose findings are only counted, in one last line.
    """
    session.document["findings"] = [_json(finding) for finding in findings]
    listed = [finding for finding in findings if finding.status not in fold]
    if listed:
        session.say(render.findings(listed))
    counts = Counter(finding.status for finding in findings)
    if rest := ", ".join(f"{counts[status]} {status}" for status in fold if counts[status]):
        verdict = "" if counts["broken"] else "Nothing is broken. "
        session.say(
            f"{verdict}{'Other checks' if listed else 'Checks'}: {rest}. --json lists them."
        )
    for finding in findings:
        if finding.status == "broken":
            session.problem("check-failed", f"{finding.subject}: {finding.message}")


def in_si(value: float | None, unit: str) -> tuple[float | None, str]:
    """A value and its unit as the JSON gives them: a percentage becomes a fraction with no unit."""
    return (None if value is None else value / 100, "") if unit == "%" else (value, unit)


def _json(finding: Finding) -> dict[str, object]:
    fields = finding._asdict()
    del fields["needs"]  # the message names them
    for key in ("value", "low", "high"):
        fields[key], fields["unit"] = in_si(fields[key], finding.unit)
    return fields
