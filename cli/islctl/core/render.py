"""Formats reports as text. A report is the dictionary that --json prints for one device."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from isl_drivers.circuits.findings import Finding, fold_unchecked
from isl_drivers.units import format_si

Report = Mapping[str, Any]

_COMMON_KEYS = ("chip", "powered_off", "origins", "overridden", "differs")
_OFF_REASONS = {"powered_off": "powered off", "blanked": "dark while the screen is blanked"}


def table(rows: Iterable[Sequence[object]]) -> str:
    """Rows as left-aligned columns, two spaces apart."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip_longest(*cells, fillvalue="")]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def devices(reports: Mapping[str, Report], *, perceptual: bool = False) -> str:
    """The table that `status` prints: each device's name and chip, and a few lines of its state.

    Args:
        perceptual: Also give each backlight's brightness on that scale.
    """
    rows = []
    for name, report in reports.items():
        lines = [*_state_lines(report), *_origin_lines(report)]
        lines += [text for key, text in _OFF_REASONS.items() if key in report]
        if perceptual and "perceptual" in report:
            lines.insert(1, f"perceptual {report['perceptual']:.1%}")
        rows += [(name, report["chip"], line) for line in lines[:1]]
        rows += [("", "", line) for line in lines[1:]]
    return table(rows)


def settings(keys: Mapping[str, Sequence[str]]) -> str:
    """Settings by device, as in `pmic (vcom), backlight (on, brightness)`."""
    return ", ".join(f"{name} ({', '.join(each)})" for name, each in keys.items())


def gamma_tables(reports: Mapping[str, Report]) -> str:
    """For each EL5625, a heading and a table of the values last written to its channels."""
    parts = []
    for name, report in reports.items():
        failed = "error" in report
        parts.append(f"{name}  {report['chip']}  {'failed' if failed else 'last written'}")
        if not failed:
            parts.append(channels({**report["channels"], "VCOM": report}))
    return "\n".join(parts)


def channels(readings: Mapping[str, Report]) -> str:
    """A table of each channel's code, and its volts where they are known."""
    rows = [("channel", "code", "volts")]
    for name, channel in readings.items():
        code = "unknown" if channel["code"] is None else f"{channel['code']:4}"
        rows.append((name, code, "" if channel["volts"] is None else f"{channel['volts']:7.4f}"))
    return table(rows)


def vcom(report: Report) -> str:
    """A VCOM code, with its volts where they are known, as in `140 = 3.9000 V`."""
    if report["code"] is None:
        return "unknown"
    volts = "" if report["volts"] is None else f" = {report['volts']:.4f} V"
    return f"{report['code']}{volts}"


def faults(report: Report) -> str:
    """A backlight's faults in one line, with the numbers of any failed LED strings."""
    failed = _numbers(report["failed_channels"])
    named = [
        f"{fault} (strings {failed})" if fault == "string-failure" and failed else str(fault)
        for fault in report["faults"]
    ]
    return f"FAULT: {', '.join(named)}" if named else "no faults"


def findings(found: Sequence[Finding]) -> str:
    """A table of findings, each with its source and its fix."""
    rows: list[tuple[str, str, str]] = []
    for finding in fold_unchecked(found):
        cited = finding.source and finding.status != "unchecked"
        message = f"{finding.message} ({finding.source})" if cited else finding.message
        if rows and rows[-1] == ("", "", finding.fix):
            rows.pop()  # one fix serves both
        rows.append((finding.status.replace("broken", "BROKEN"), finding.subject, message))
        rows += [("", "", finding.fix)] if finding.fix else []
    return table(rows)


def bars(readings: Sequence[Report]) -> str:
    """A VCOM sweep as a bar chart of flicker.

    A long sweep is thinned to between 20 and 40 rows. The lowest reading is always among them.
    """
    least = min(readings, key=lambda reading: reading["flicker"])
    span = max(reading["flicker"] for reading in readings) - least["flicker"] or 1
    stride = max(len(readings) // 20, 1)
    rows = []
    for index, reading in enumerate(readings):
        if index % stride == 0 or reading is least:
            length = 1 + round(40 * (reading["flicker"] - least["flicker"]) / span)
            bar = "#" * length + (" least" if reading is least else "")
            rows.append((vcom(reading), f"{reading['flicker']:g} {reading['unit']}", bar))
    return table(rows)


def _state_lines(report: Report) -> list[str]:
    """A device's state as lines of text. The report's keys tell what kind of device it is."""
    if "error" in report:
        return [f"failed: {report['error']['kind']}"]
    if "on" in report:
        return _backlight_lines(report)
    if "faults" in report:
        return [faults(report)]
    if "code" not in report:
        rest = [f"{key} {report[key]}" for key in report if key not in _COMMON_KEYS]
        return [", ".join(rest)] if rest else []
    parts = [f"VCOM {vcom(report)}"]
    if "channels" in report:
        known = sum(channel["code"] is not None for channel in report["channels"].values())
        parts.append(f"{known} of {len(report['channels'])} gamma channels known")
    if "stored_code" in report:
        parts.append(f"EEPROM {report['stored_code']}")
    if "in_reset" in report:
        parts.append("FAULT: RESET is low" if report["in_reset"] else "RESET high")
    return [", ".join(parts) + (" (last written)" if report.get("last_written") else "")]


def _origin_lines(report: Report) -> list[str]:
    """Which settings are not simply the board file's, and which the chip does not hold."""
    origins, overridden = report.get("origins", {}), report.get("overridden", [])
    groups = {
        "set, and not saved": [key for key in origins if origins[key] == "set"],
        "saved": [key for key in origins if origins[key] == "saved" and key not in overridden],
        "saved, in place of the board file's": overridden,
        "not at its wanted value": [] if "powered_off" in report else report.get("differs", []),
    }
    return [f"{label}: {', '.join(keys)}" for label, keys in groups.items() if keys]


def _backlight_lines(report: Report) -> list[str]:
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
