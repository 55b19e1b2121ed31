"""Printing the findings of `check`, `doctor` and `design`: which limits and rules are kept."""

from collections import Counter
from collections.abc import Sequence

from isl_drivers.circuits.findings import Finding, fold_unchecked

from . import render
from .session import Session


def show_findings(session: Session, findings: Sequence[Finding], fold: Sequence[str] = ()) -> None:
    """Print the findings with their fixes. A broken one makes the command exit with status 3.

    Args:
        fold: The statuses whose findings are only counted, in one last line.
    """
    session.document["findings"] = [_json(finding) for finding in findings]
    rows: list[tuple[str, str, str]] = []
    for finding in fold_unchecked([each for each in findings if each.status not in fold]):
        cited = finding.source and finding.status != "unchecked"
        message = f"{finding.message} ({finding.source})" if cited else finding.message
        if rows and rows[-1] == ("", "", finding.fix):
            rows.pop()  # one fix serves both
        rows.append((finding.status.replace("broken", "BROKEN"), finding.subject, message))
        rows += [("", "", finding.fix)] if finding.fix else []
    if rows:
        session.say(render.table(rows))
    counts = Counter(finding.status for finding in findings)
    if rest := ", ".join(f"{counts[status]} {status}" for status in fold if counts[status]):
        verdict = "" if counts["broken"] else "Nothing is broken. "
        session.say(f"{verdict}{'Other checks' if rows else 'Checks'}: {rest}. --json lists them.")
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
