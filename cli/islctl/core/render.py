"""Reports as text."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from isl_drivers.units import format_si

Report = Mapping[str, Any]


def table(rows: Iterable[Sequence[object]]) -> str:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip_longest(*cells, fillvalue="")]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def devices(reports: Mapping[str, Report]) -> str:
    return table(
        (name, report["chip"], line) if index == 0 else ("", "", line)
        for name, report in reports.items()
        for index, line in enumerate(_lines(report) + _off(report))
    )


def gamma_tables(reports: Mapping[str, Report]) -> str:
    parts = []
    for name, report in reports.items():
        parts.append(
            f"{name}  {report['chip']}  {'failed' if 'error' in report else 'last written'}"
        )
        if "error" not in report:
            parts.append(channels({**report["channels"], "VCOM": report}))
    return "\n".join(parts)


def channels(readings: Mapping[str, Report]) -> str:
    rows = [("channel", "code", "volts")]
    for name, each in readings.items():
        code = "unknown" if each["code"] is None else f"{each['code']:4}"
        rows.append((name, code, "" if each["volts"] is None else f"{each['volts']:7.4f}"))
    return table(rows)


def vcom(report: Report) -> str:
    if report["code"] is None:
        return "unknown"
    volts = "" if report["volts"] is None else f" = {report['volts']:.4f} V"
    return f"{report['code']}{volts}"


def faults(report: Report) -> str:
    failed = _numbers(report["failed_channels"])
    named = [
        f"{fault} (strings {failed})" if fault == "string-failure" and failed else str(fault)
        for fault in report["faults"]
    ]
    return f"FAULT: {', '.join(named)}" if named else "no faults"


def bars(readings: Sequence[Report]) -> str:
    """A sweep as a bar chart of two dozen rows or so, always with its least reading."""
    least = min(readings, key=lambda each: each["flicker"])
    span = max(each["flicker"] for each in readings) - least["flicker"] or 1
    stride = max(len(readings) // 20, 1)
    return table(
        (
            vcom(each),
            f"{each['flicker']:g} {each['unit']}",
            "#" * (1 + round(40 * (each["flicker"] - least["flicker"]) / span))
            + (" least" if each is least else ""),
        )
        for index, each in enumerate(readings)
        if index % stride == 0 or each is least
    )


def _lines(report: Report) -> list[str]:
    if "error" in report:
        return [f"failed: {report['error']['kind']}"]
    if "on" in report:
        return _backlight(report)
    if "faults" in report:
        return [faults(report)]
    if "code" not in report:
        rest = [f"{key} {report[key]}" for key in report if key not in ("chip", "powered_off")]
        return [", ".join(rest)] if rest else []
    parts = [f"VCOM {vcom(report)}"]
    if "channels" in report:
        known = sum(each["code"] is not None for each in report["channels"].values())
        parts.append(f"{known} of {len(report['channels'])} gamma channels known")
    if "stored_code" in report:
        parts.append(f"EEPROM {report['stored_code']}")
    if "in_reset" in report:
        parts.append("FAULT: RESET is low" if report["in_reset"] else "RESET high")
    return [", ".join(parts) + (" (last written)" if report.get("last_written") else "")]


def _off(report: Report) -> list[str]:
    reasons = {"powered_off": "powered off", "blanked": "dark while the screen is blanked"}
    return [text for key, text in reasons.items() if key in report and "error" not in report]


def _backlight(report: Report) -> list[str]:
    current = "" if report["current"] is None else f" = {format_si(report['current'], 'A', 3)}"
    level = "" if report["level_code"] is None else f" (level {report['level_code']} of 65535)"
    threshold = report["short_threshold"]
    return [
        f"{'on' if report['on'] else 'off'}, "
        f"brightness {report['brightness_code']} = {report['brightness']:.1%}, "
        f"current {report['current_code']}{current}{level}",
        f"{report['mode']} mode, strings {_numbers(report['channels'])}, "
        f"{format_si(report['switching_frequency'], 'Hz')}, "
        f"short threshold {'off' if threshold is None else format_si(threshold, 'V')}",
        faults(report),
    ]


def _numbers(numbers: Iterable[int]) -> str:
    return " ".join(map(str, numbers))
