"""`islctl dump`: show the chips' registers."""

from islctl.core import render
from islctl.core.parsing import command
from islctl.core.session import Reports, Session


@command
def dump(session: Session) -> None:
    """Show each readable register, raw and decoded. No setting changes.

    Use it in place of i2cdump, which would program an ISL24201's EEPROM.

    \b
    Example:
      islctl dump
    """

    def read(name: str) -> dict[str, object]:
        return {"registers": [register._asdict() for register in session.board.dump(name)]}

    session.show(session.names(), read=read, render=_register_table)


def _register_table(reports: Reports) -> str:
    """A row for each register. Only a device's first row has its name and chip."""
    rows: list[tuple[str, ...]] = []
    for name, report in reports.items():
        lines = [
            (
                "" if register["address"] is None else f"0x{register['address']:02x}",
                register["name"],
                f"0x{register['value']:02x}",
                " ".join(f"{field}={value}" for field, value in register["fields"].items()),
            )
            for register in report.get("registers", ())
        ]
        reason = f"failed: {report['error']['kind']}" if "error" in report else "it cannot be read"
        for index, line in enumerate(lines or [("", "", "", reason)]):
            rows.append(("", "", *line) if index else (name, report["chip"], *line))
    return render.table(rows)
