"""Reads the sheets of an xlsx workbook into rows of text.

An xlsx file is a zip archive of XML files, called parts, and they are parsed here directly.
openpyxl visits every empty row and column up to the last formatted one, and its read-only mode
shows neither merged cells nor a formula that has no result.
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

from ._cells import Grid, Row, StoredNumber, UnsavedFormula, too_many_rows, trim
from ._units import unit_named

_MOST_UNPACKED = 20_000_000  # bytes
_MOST_MERGED = 200_000  # cells
# Number formats that a workbook refers to by id alone. Only those that change the text are listed.
_DATE_FORMATS = (*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59))
_BUILT_IN_FORMATS = {9: "0%", 10: "0.00%", 11: "0.00E+00", 48: "##0.0E+0"}
_BUILT_IN_FORMATS |= dict.fromkeys(_DATE_FORMATS, "yyyy-mm-dd")
_DAY_ZERO = datetime(1899, 12, 30)  # a workbook stores a date as the days since this one

_Cells = dict[int, dict[int, str]]  # by row number, then by column


def read_sheets(data: bytes, wanted: str | None, most_rows: int) -> list[Grid]:
    """Read the sheet named `wanted`, ignoring case, or else all the visible sheets.

    Raises:
        InputError: There is no such sheet, or the workbook is damaged or too large.
    """
    try:
        book = _Workbook(zipfile.ZipFile(io.BytesIO(data)))
        names = [name for name in book.sheets if wanted and name.lower() == wanted.lower()]
        if wanted and not names:
            hint = f"The sheets are {', '.join(book.sheets)}."
            raise InputError(f"there is no sheet {wanted!r}.", hint)
        return [Grid(book.rows(name, most_rows), name) for name in names or book.visible]
    except InputError:
        raise
    except Exception as error:  # a damaged archive can raise nearly anything
        message = f"cannot read the workbook: {error}."
        raise InputError(message, "Save it as .xlsx or CSV.") from None


class _Workbook:
    """An open workbook.

    Attributes:
        sheets: The path of each sheet's part in the archive, by the sheet's name.
        visible: The names of the sheets that are not hidden.
    """

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._unpacked = 0
        _check_size(sum(member.file_size for member in archive.infolist()))
        main = self._links("")["officeDocument"]
        links = self._links(main)
        self.sheets: dict[str, str] = {}
        self.visible: list[str] = []
        self._never_calculated = False
        for tag, element in self._elements(main, "sheet", "calcPr"):
            if tag == "calcPr":  # "recalculate on load" means that saved results may be dummies
                self._never_calculated = element.get("fullCalcOnLoad") in ("1", "true")
                continue
            link = next(value for key, value in element.items() if key.endswith("}id"))
            self.sheets[element.attrib["name"]] = links[link]
            if element.get("state", "visible") == "visible":
                self.visible.append(element.attrib["name"])
        strings = self._elements(links.get("sharedStrings"), "si")
        self._strings = [_text(element) for _, element in strings]
        self._formats = self._number_formats(links.get("styles"))

    def rows(self, name: str, most_rows: int) -> list[Row]:
        """A sheet's rows that are not empty. Raises `InputError` if there are over `most_rows`."""
        cells: _Cells = defaultdict(dict)
        merged, number = [], 0
        for tag, element in self._elements(self.sheets[name], "row", "mergeCell"):
            if tag == "mergeCell":
                merged.append(element.attrib["ref"])
                continue
            number, column = int(element.get("r", number + 1)), -1
            for cell in element:
                column = _parse_reference(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                if len(cell) and (text := self._cell_text(cell)):
                    cells[number][column] = text
            if len(cells) > most_rows:
                raise too_many_rows(most_rows)
        _fill_down(cells, merged)
        return [Row.of(number, cells[number]) for number in sorted(cells)]

    def _cell_text(self, cell: Element) -> str:
        """A cell as text. A number is not rounded as it is on the screen.

        Its children are a value (`v`), a formula (`f`) or an inline string (`is`). Its type is a
        number (`n`), a shared string (`s`), a boolean (`b`) or a formula's text (`str`).
        """
        children = {_tag(child): child for child in cell}
        kind, value = cell.get("t", "n"), children["v"].text if "v" in children else None
        # A program that writes formulas without working them out saves nothing, or a zero.
        unsaved = (not value and kind != "str") or (value == "0" and self._never_calculated)
        if "f" in children and unsaved:
            return UnsavedFormula(f"={children['f'].text or '...'}")
        if "is" in children:
            return _text(children["is"])
        if not value or kind not in ("s", "b", "n"):
            return trim(value or "")
        if kind == "n":
            return _format_number(float(value), self._formats.get(int(cell.get("s", 0)), ""))
        return self._strings[int(value)] if kind == "s" else str(value == "1").upper()

    def _number_formats(self, part: str | None) -> dict[int, str]:
        """The number format, such as `0.00%`, of each cell style, by the style's index."""
        codes, styles = dict(_BUILT_IN_FORMATS), []
        for tag, element in self._elements(part, "numFmts", "cellXfs"):
            if tag == "cellXfs":
                styles = [int(style.get("numFmtId", 0)) for style in element]
            else:
                for custom in element:
                    codes[int(custom.attrib["numFmtId"])] = custom.get("formatCode", "")
        return {style: codes.get(code, "")[:255] for style, code in enumerate(styles)}

    def _links(self, part: str) -> dict[str, str]:
        """The paths of the parts that `part` refers to, keyed both by id and by type.

        A `part` of "" is the archive itself, whose "officeDocument" link leads to the workbook.
        """
        folder, name = posixpath.split(part)
        links = {}
        for _, link in self._elements(posixpath.join(folder, f"_rels/{name}.rels"), "Relationship"):
            target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
            links[link.attrib["Id"]] = links[posixpath.basename(link.attrib["Type"])] = target
        return links

    def _elements(self, part: str | None, *tags: str) -> Iterator[tuple[str, Element]]:
        """Yield the tag and the element for each of `tags` in a part, freeing it afterwards."""
        if part is None:
            return
        xml = self._archive.read(part)
        self._unpacked += len(xml)  # several sheets can name the same part
        _check_size(self._unpacked)
        if b"<!DOCTYPE" in xml.replace(b"\0", b""):  # without the zero bytes, UTF-16 matches too
            raise ValueError("it declares XML entities, which can unpack without end")
        for _, element in iterparse(io.BytesIO(xml)):
            if (tag := _tag(element)) in tags:
                yield tag, element
                element.clear()


def _check_size(size: int) -> None:
    if size > _MOST_UNPACKED:
        raise InputError("the workbook unpacks to over 20 MB.", "Keep only the table's sheet.")


def _tag(element: Element) -> str:
    """An element's tag, without its XML namespace."""
    return element.tag.rpartition("}")[2]


def _text(string: Element) -> str:
    """The text of a string element, without the phonetic guides that Japanese Excel adds."""
    nodes = (node for run in string if _tag(run) != "rPh" for node in run.iter())
    return trim("".join(node.text or "" for node in nodes if _tag(node) == "t"))


def _parse_reference(reference: str) -> tuple[int, int]:
    """The row number from 1 and the column index from 0 of a reference: `C7` gives (7, 2)."""
    letters, column = reference.rstrip("0123456789"), 0
    for letter in letters[:3].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(reference[len(letters) :] or 0), column - 1


def _format_number(value: float, style: str) -> str:
    """A stored number as text: unrounded, but with the %, unit or date that its format shows."""
    if style in ("", "General"):
        return StoredNumber(f"{value:.15g}")
    style = style.partition(";")[0]  # the format for positive numbers
    # Leave only the format codes: no literal text, padding or colours.
    codes = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]|General', "", style).lower()
    # A date or a time has its letters, and no digit placeholder (0 or #) near the start. The zero
    # in `ss.0` is tenths of a second, and does not count.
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
    """Copy the text of each merged range, such as `C2:C19`, into the other rows that it covers.

    Only the range's first column is filled, and rows that are empty stay so.
    """
    numbers, filled = sorted(cells), 0
    for reference in merged:
        first, _, last = reference.partition(":")
        (top, column), (bottom, _) = _parse_reference(first), _parse_reference(last or first)
        if text := cells.get(top, {}).get(column):
            below = numbers[bisect_right(numbers, top) : bisect_right(numbers, bottom)]
            filled += len(below)
            if filled > _MOST_MERGED:
                raise ValueError("too many cells are merged")
            for number in below:
                cells[number].setdefault(column, text)
