"""One made-up gamma table and one made-up V-T curve, for tests to write in many ways."""

import io
import math

import openpyxl

LETTERS = "ABCDEFGHIJKLMNOPQR"
GAMMA = [
    12.6,
    12.2,
    11.2,
    10.6,
    10.1,
    9.7,
    9.2,
    8.5,
    8.0,
    7.0,
    6.5,
    5.8,
    5.3,
    4.9,
    4.4,
    3.8,
    2.8,
    2.4,
]
VOLTS = [1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5]
LIGHT = [0.1, 3.9, 14.7, 30.9, 50, 69.2, 85.4, 96.2, 100]


def code(volts):
    """For references of 2 V and 13 V."""
    return math.floor((volts - 2) / 11 * 2048 + 0.5)


def codes(count=18, **more):
    return dict(zip(LETTERS[:count], map(code, GAMMA), strict=False)) | {
        name: code(volts) for name, volts in more.items()
    }


def gamma(head, line, count=18):
    """`line` is given each row's number from 1, letter and voltage."""
    return head + "".join(f"\n{line(n + 1, LETTERS[n], GAMMA[n])}" for n in range(count))


def vt(head, line):
    """`line` is given each row's number from 0, voltage and light."""
    return head + "".join(f"\n{line(n, VOLTS[n], LIGHT[n])}" for n in range(len(VOLTS)))


def comma(number):
    return str(number).replace(".", ",")


def workbook(rows, *, merged=(), formats=None, **other_sheets):
    book, packed = openpyxl.Workbook(), io.BytesIO()
    for name, content in {"Sheet": rows, **other_sheets}.items():
        sheet = book[name] if name in book else book.create_sheet(name)
        for row in content:
            sheet.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, style in (formats or {}).items():
        book.active[cell].number_format = style
    book.save(packed)
    return packed.getvalue()
