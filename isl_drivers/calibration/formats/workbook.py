"""Reads the sheets of an xlsx workbook into rows of text.

An xlsx file is a zip archive of XML files, called parts, and they are parsed here directly.
openpyxl visits every empty row and column up to the last formatted one, and cannot show a formula
together with its saved result.
"""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile, ZipInfo

from isl_drivers.files import PLAIN_FORMS

from ._cells import data_unit
from ._rows import Row

# The number formats that a workbook gives by id alone, if they change a number's meaning:
# percentages, exponents, and then all of the dates and times.
_BUILT_IN = {9: "0%", 10: "0.00%", 11: "0.00E+00", 48: "##0.0E+0"}
_BUILT_IN |= dict.fromkeys([*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)], "d-m-y")


class Workbook:
    """An open workbook. A damaged one can raise nearly any exception.

    Attributes:
        sheets: The part that holds each sheet, by the sheet's name.
    """

    def __init__(self, data: bytes) -> None:
        self._archive = ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in self._archive.infolist()) > 20_000_000:
            raise ValueError("it unpacks to over 20 MB")
        parts = {part.filename.removeprefix("xl/"): part for part in self._archive.infolist()}

        # Each sheet has the id of a link, which names its part. A part is taken only once, so that
        # the limit on the size is one on the time too.
        links = self._read(parts.get("_rels/workbook.xml.rels"), "Relationship")
        targets = {link.attrib["Id"]: link.attrib["Target"].removeprefix("/xl/") for link in links}
        self.sheets: dict[str, ZipInfo] = {}
        for sheet in self._read(parts.get("workbook.xml"), "sheet"):
            link_id = next(value for key, value in sheet.items() if key.endswith("}id"))
            self.sheets[sheet.attrib["name"]] = parts.pop(targets[link_id])

        # A script asks for its formulas to be worked out on loading, as its results are dummies.
        settings = self._read(parts.get("workbook.xml"), "calcPr")
        self._is_stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in settings)

        # A cell gives its text, and its style (`xf`), by a position in one of these two lists. A
        # style gives its number format by an id. A workbook that lists no styles still has style 0.
        self._strings = list(map(_text, self._read(parts.get("sharedStrings.xml"), "si")))
        custom = (each.attrib for each in self._read(parts.get("styles.xml"), "numFmt"))
        by_id = _BUILT_IN | {int(each["numFmtId"]): each["formatCode"] for each in custom}
        styles = (xf for each in self._read(parts.get("styles.xml"), "cellXfs") for xf in each)
        self._formats = [by_id.get(int(style.get("numFmtId", 0)), "") for style in styles] or [""]

    def rows(self, sheet: str) -> Iterator[Row]:
        """A sheet's rows that are not empty. One that states no number is counted to find it."""
        for count, element in enumerate(self._read(self.sheets[sheet], "row"), 1):
            cells = ((_column(cell, at), self._cell_text(cell)) for at, cell in enumerate(element))
            if row := Row(int(element.get("r", count)), cells):
                yield row

    def _cell_text(self, cell: Element) -> str:
        """A cell as text. A formula with no saved result raises `ValueError`.

        Its children are a value (`v`) and a formula (`f`), or a string. Its type is a number (`n`),
        a shared string (`s`), a boolean (`b`) or a formula's text (`str`).
        """
        children = {child.tag.rpartition("}")[2]: child.text or "" for child in cell}
        kind, value = cell.get("t", "n"), children.get("v", "")
        is_dummy = value == "0" and self._is_stale
        is_missing = not value and kind != "str"  # a formula that gives text may give none
        if "f" in children and (is_dummy or is_missing):
            raise ValueError(f"the formula in {cell.get('r')} has no saved result")
        if kind == "n" and value:
            return _shown(float(value), self._formats[int(cell.get("s", 0))][:255])
        if kind == "s" and value:
            return self._strings[int(value)]
        return str(value == "1") if kind == "b" else value or "".join(map(_text, cell))

    def _read(self, part: ZipInfo | None, tag: str) -> Iterator[Element]:
        """Yield each element that has this tag in a part, if there is one, and then free it."""
        xml = self._archive.read(part) if part else b"<empty/>"
        if b"<!DOCTYPE" in xml.replace(b"\0", b""):  # without the zero bytes, UTF-16 matches too
            raise ValueError("it declares XML entities, which can unpack without end")
        for _, element in iterparse(io.BytesIO(xml)):
            if element.tag.endswith("}" + tag):
                yield element
                element.clear()


def _text(string: Element) -> str:
    """The text of a string element, without the phonetic guides that Japanese Excel adds."""
    nodes = string.findall("{*}t") + string.findall("{*}r/{*}t")
    return "".join(node.text or "" for node in nodes).translate(PLAIN_FORMS)


def _column(cell: Element, default: int) -> int:
    """A cell's column from 0, by a reference such as `C7`. Its letters count in base 26."""
    digits = [ord(letter) - ord("A") + 1 for letter in cell.get("r", "").rstrip("0123456789")[:3]]
    return sum(26**at * digit for at, digit in enumerate(digits[::-1])) - 1 if digits else default


def _shown(value: float, number_format: str) -> str:
    """A stored number as text: not rounded, but with what its format shows of its meaning.

    `0.0 "V"`   `12.64V`                    a unit, if a table could be in it
    `0%`        `50%`                       for 0.5
    `0.00E+00`  `1.000000000000E+02`        it may be the hex code 1E2, so must not become `100`
    `d-mmm`     `the date or time 45455`    which is no number
    """
    positive = number_format.partition(";")[0]  # other parts are for negative numbers and text
    # Drop what is shown as it stands: "text", an escaped character, [a colour] and General.
    symbols = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]|General', "", positive).lower()
    if re.match("[^0#]*[dmyhs]", symbols):  # a day, month, year, hour or second before any digit
        return f"the date or time {value:g}"

    # The unit follows the last digit's placeholder, apart from any quotation marks and padding.
    unit = data_unit(re.split(r"[0#?]|General", re.sub(r'["\\ ]|_.', "", positive))[-1])
    value *= 100 if "%" in symbols else 1
    digits = f"{value:.12E}" if "e+" in symbols else f"{value:.15g}"
    # A fourth decimal shows that the point in 1.038 is no thousands mark.
    return re.sub(r"(\.[0-9]{3})$", r"\g<1>0", digits) + unit.name
