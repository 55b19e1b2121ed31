"""The cells of an xlsx workbook.

The XML is read directly. openpyxl visits every empty row and column up to the last formatted one,
and its quick mode shows neither merged cells nor a formula that has no result.
"""

import io
import posixpath
import re
import zipfile
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element, iterparse

from isl_drivers.errors import InputError

from ._cells import Grid, Row, StoredNumber, UnsavedFormula, too_long, trim
from ._units import unit_named

_MOST_UNPACKED = 20_000_000
_MOST_MERGED = 200_000  # cells
_DATE_FORMATS = (*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59))
_BUILT_IN_FORMATS = {9: "0%", 10: "0.00%", 11: "0.00E+00", 48: "##0.0E+0"}
_BUILT_IN_FORMATS |= dict.fromkeys(_DATE_FORMATS, "yyyy-mm-dd")
_DAY_ZERO = datetime(1899, 12, 30)

_Cells = dict[int, dict[int, str]]  # by row number, then by column


def read_sheets(data: bytes, wanted: str | None, most_rows: int) -> list[Grid]:
    """The sheet that is named, or else all that are visible."""
    try:
        book = _Workbook(zipfile.ZipFile(io.BytesIO(data)))
        names = [name for name in book.names if wanted and name.lower() == wanted.lower()]
        if wanted and not names:
            raise InputError(
                f"there is no sheet {wanted!r}.", f"The sheets are {', '.join(book.names)}."
            )
        return [Grid(book.rows(name, most_rows), name) for name in names or book.visible]
    except InputError:
        raise
    except Exception as error:  # a damaged archive can raise nearly anything
        raise InputError(
            f"cannot read the workbook: {error}.", "Save it as .xlsx or CSV."
        ) from None


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._unpacked = 0
        self._check_size(sum(each.file_size for each in archive.infolist()))
        main = self._links("")["officeDocument"]
        links = self._links(main)
        self._parts: dict[str, str] = {}
        self.visible: list[str] = []
        self._never_calculated = False
        for tag, element in self._elements(main, "sheet", "calcPr"):
            if tag == "calcPr":
                self._never_calculated = element.get("fullCalcOnLoad") in ("1", "true")
                continue
            link = next(value for key, value in element.items() if key.endswith("}id"))
            self._parts[element.attrib["name"]] = links[link]
            if element.get("state", "visible") == "visible":
                self.visible.append(element.attrib["name"])
        self.names = list(self._parts)
        strings = self._elements(links.get("sharedStrings"), "si")
        self._strings = [_text(element) for _, element in strings]
        self._formats = self._number_formats(links.get("styles"))

    def rows(self, name: str, most_rows: int) -> list[Row]:
        cells: _Cells = defaultdict(dict)
        merged, number = [], 0
        for tag, element in self._elements(self._parts[name], "row", "mergeCell"):
            if tag == "mergeCell":
                merged.append(element.attrib["ref"])
                continue
            number, column = int(element.get("r", number + 1)), -1
            for cell in element:
                column = _place(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                if len(cell) and (text := self._shown(cell)):
                    cells[number][column] = text
            if len(cells) > most_rows:
                raise too_long(most_rows)
        _fill_down(cells, merged)
        return [Row.of(number, cells[number]) for number in sorted(cells)]

    def _shown(self, cell: Element) -> str:
        parts = {_tag(child): child for child in cell}
        kind, value = cell.get("t", "n"), (parts["v"].text or "") if "v" in parts else ""
        # A program that writes formulas without working them out saves nothing, or a zero.
        unsaved = (not value and kind != "str") or (value == "0" and self._never_calculated)
        if "f" in parts and unsaved:
            return UnsavedFormula(f"={parts['f'].text or '...'}")
        if "is" in parts:
            return _text(parts["is"])
        if not value or kind not in ("s", "b", "n"):
            return trim(value)
        if kind == "n":
            return _number(float(value), self._formats.get(int(cell.get("s", 0)), ""))
        return self._strings[int(value)] if kind == "s" else str(value == "1").upper()

    def _number_formats(self, part: str | None) -> dict[int, str]:
        codes, styles = dict(_BUILT_IN_FORMATS), []
        for tag, element in self._elements(part, "numFmts", "cellXfs"):
            if tag == "cellXfs":
                styles = [int(each.get("numFmtId", 0)) for each in element]
            else:
                codes |= {
                    int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in element
                }
        return {style: codes.get(code, "")[:255] for style, code in enumerate(styles)}

    def _links(self, part: str) -> dict[str, str]:
        """The parts that `part` refers to, by their id and by their type."""
        folder, name = posixpath.split(part)
        links = {}
        for _, link in self._elements(posixpath.join(folder, f"_rels/{name}.rels"), "Relationship"):
            target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
            links[link.attrib["Id"]] = links[posixpath.basename(link.attrib["Type"])] = target
        return links

    def _elements(self, part: str | None, *tags: str) -> Iterator[tuple[str, Element]]:
        if part is None:
            return
        xml = self._archive.read(part)
        self._unpacked += len(xml)  # several sheets can name the same part
        self._check_size(self._unpacked)
        if b"<!DOCTYPE" in xml.replace(b"\0", b""):
            raise ValueError("it declares XML entities, which can unpack without end")
        for _, element in iterparse(io.BytesIO(xml)):
            if (tag := _tag(element)) in tags:
                yield tag, element
                element.clear()

    @staticmethod
    def _check_size(size: int) -> None:
        if size > _MOST_UNPACKED:
            raise InputError("the workbook unpacks to over 20 MB.", "Keep only the table's sheet.")


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _text(string: Element) -> str:
    """Without the phonetic guides that Japanese Excel adds."""
    runs = (run for run in string if _tag(run) != "rPh")
    return trim(
        "".join(each.text or "" for run in runs for each in run.iter() if _tag(each) == "t")
    )


def _place(reference: str) -> tuple[int, int]:
    """The row number and the column of `C2`: 2 and 2."""
    letters, column = reference.rstrip("0123456789"), 0
    for letter in letters[:3].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(reference[len(letters) :] or 0), column - 1


def _number(value: float, style: str) -> str:
    """All its digits, with the percent sign, unit or date that its format shows."""
    if style in ("", "General"):
        return StoredNumber(f"{value:.15g}")
    style = style.partition(";")[0]
    codes = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]|General', "", style).lower()
    if re.search("[dmyhs]", codes) and not re.search("[0#]", codes.replace("s.0", "s")[:4]):
        is_date = 0 <= value < 1e6
        return str(_DAY_ZERO + timedelta(value)).removesuffix(" 00:00:00") if is_date else "####"
    if "%" in codes:
        return StoredNumber(f"{value * 100:.12g}%")
    suffix = re.split(r"[0#?]|General", re.sub(r'["\\ ]|_.', "", style))[-1]  # as in 0.00 "V"
    unit = f" {suffix}" if suffix != "%" and unit_named(suffix) else ""
    # Excel turns the hex code 1E2 into 1.00E+02, which must not pass for the hex code 100.
    return StoredNumber((f"{value:.12E}" if "e+" in codes else f"{value:.15g}") + unit)


def _fill_down(cells: _Cells, merged: list[str]) -> None:
    """A cell that is merged over several rows belongs to each of them."""
    numbers, filled = sorted(cells), 0
    for reference in merged:
        first, _, last = reference.partition(":")
        (top, column), (bottom, _) = _place(first), _place(last or first)
        if text := cells.get(top, {}).get(column):
            below = numbers[bisect_right(numbers, top) : bisect_right(numbers, bottom)]
            filled += len(below)
            if filled > _MOST_MERGED:
                raise ValueError("too many cells are merged")
            for number in below:
                cells[number].setdefault(column, text)
