"""Files of voltage against transmittance."""

import os
import re

from ..errors import InputError
from ..files import StrPath
from ..messages import located
from ..units import parse_quantity
from ._curve import VTCurve
from .spreadsheets import Row, check_not_split, read_table, words

_MILLIVOLTS = {"mv", "millivolt", "millivolts"}
_VOLTAGE_WORDS = {"v", "volt", "volts", "voltage", "vrms", "vlc", *_MILLIVOLTS}
_LIGHT_STEMS = ("trans", "lum", "bright", "light", "nit", "intens")
_LIGHT_WORDS = {"t", "l", "lv", "y", "cd"}
_NUMBER = r"(?i)([-+−]?[0-9.,]+(?:e[-+]?[0-9]+)?) ?(%|m?v|volts?|nits?|cd/m.{1,2})?"


def read_vt(path: StrPath, *, sheet: str | None = None) -> VTCurve:
    """A table with a voltage column and a transmittance or luminance column."""
    with located(os.fspath(path)):
        header, rows = read_table(path, lambda row: all(_columns(row)), _is_data, sheet)
        if not rows:
            raise InputError(
                "there is no V-T table in it.",
                "It needs rows under the headings `volts` and `transmittance` or `luminance`.",
            )
        volts, light, unit = 0, 1, "V"
        if header:
            columns = _columns(header)
            if any(len(each) > 1 for each in columns):
                headings = ", ".join(header.cells[index] for each in columns for index in each)
                raise InputError(
                    f"row {header.number}: too many columns fit: {headings}.", "Keep two."
                )
            (volts,), (light,) = columns
            unit = "mV" if _MILLIVOLTS & set(words(header.cells[volts])) else "V"
        points, in_percent = [], set()
        for row in (row for row in rows if row.cell(volts) or row.cell(light)):
            with located(f"row {row.number}"):
                check_not_split(row, header, (volts, light))
                points.append((_volts(row.cell(volts), unit), _light(row.cell(light))))
                in_percent |= {row.cell(light).endswith("%")} if points[-1][1] else set()
                if len(in_percent) > 1:
                    raise InputError(
                        "only some of the values are percentages.", "Spell them alike."
                    )
        return VTCurve(points)


def _columns(header: Row) -> tuple[list[int], list[int]]:
    headings = [words(cell) for cell in header.cells]
    named = [i for i, each in enumerate(headings) if any(w.startswith(_LIGHT_STEMS) for w in each)]
    light = named or [i for i, each in enumerate(headings) if _LIGHT_WORDS & set(each)]
    volts = [i for i, each in enumerate(headings) if _VOLTAGE_WORDS & set(each) and i not in light]
    return ([], []) if _is_data(header) else (volts, light)


def _is_data(row: Row) -> bool:
    return sum(bool(re.fullmatch(_NUMBER, cell)) for cell in row.cells) >= 2


def _volts(cell: str, unit: str) -> float:
    return parse_quantity(cell + unit if cell[-1:].isdigit() else cell, "V")


def _light(cell: str) -> float:
    match = re.fullmatch(_NUMBER, cell)
    if not match or "v" in (match[2] or "").lower():
        raise InputError(f"{cell!r} is not a transmittance or a luminance.")
    return parse_quantity(match[1], "")
