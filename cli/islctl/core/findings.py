"""The findings of `check`, `doctor` and `design`."""

from collections.abc import Sequence

from isl_drivers.circuits.findings import Finding, fold_unchecked

from . import render
from .session import Session


def show_findings(session: Session, findings: Sequence[Finding]) -> None:
    session.document["findings"] = [_json(finding) for finding in findings]
    rows = []
    for finding in fold_unchecked(findings):
        cited = finding.source and finding.status != "unchecked"
        status = finding.status.upper() if finding.status == "broken" else finding.status
        rows.append(
            (status, finding.subject, finding.message + (f" ({finding.source})" if cited else ""))
        )
        rows += [("", "", finding.fix)] if finding.fix else []
    if rows:
        session.say(render.table(rows))
    for finding in findings:
        if finding.status == "broken":
            session.problem("check-failed", f"{finding.subject}: {finding.message}")


def in_si(value: float | None, unit: str) -> tuple[float | None, str]:
    """JSON gives a percentage as a fraction."""
    return (None if value is None else value / 100, "") if unit == "%" else (value, unit)


def _json(finding: Finding) -> dict[str, object]:
    fields = finding._asdict()
    for key in ("value", "low", "high"):
        fields[key], fields["unit"] = in_si(fields[key], finding.unit)
    return fields
