"""Reading and writing gamma tables: spellings, errors, workbooks and round trips."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

from isl_drivers import InputError
from isl_drivers.calibration import read_gamma_table, write_gamma_table
from tests.calibration.samples import workbook

CODES = {"A": 2011, "B": 1024, "VCOM": 968}  # 12.8 V, 7.5 V and 7.2 V between 2 V and 13 V


@pytest.fixture
def read(chip, saved):
    def read(content, **options):
        return read_gamma_table(saved(content), chip, **options).codes

    return read


@pytest.mark.parametrize(
    "content",
    [
        "channel,code\nA,2011\nB,0x400\nVCOM,968.0",
        "Channel\tVolts\r\nouta\t12.8\r\nOUT_B\t7.5\r\nVcom\t7.2\r\n".encode("utf-16"),
        "Größe;;\n\nKanal;Spannung [V];Notiz\nA;12,8;weiß\n;;\nB;7,5;\nVCOM;7,2;\n".encode(
            "cp1252"
        ),
        "\ufeffsep=;\nCH;mV\nA;12.800\nB;7 500\nVCOM;7200",
        'channel,voltage (mV)\nA,"12,800"\nB,7500\nVCOM,7200\nTotal,27500',
        "Gamma channel voltages, rev B\nno,channel,grey,voltage\n1,A,255,12.8\n2,B,128,7.5\n3,VCOM,,7.2",
        "channel,value\nA,12.8 V\nB,7500mV\nVCOM,7.2v",
        "channel,value,unit\nA,12.8,V\nB,7500,mV\nVCOM,968,code",
        "channel,value\n-,[mV]\nA,12800\nB,7500\nVCOM,7200",
        "channel,volts,measured (V)\nA,12.8,12.7\n# B is new\nB,7.5,7.4\nVCOM,7.2,",
        "channel,code,volts\n0,2011,12.801\n#1,,7.5\n18,968,",
        "A 12.8V\nB 7.5V\nVCOM 7.2V",
        "channel,volts\nA,\uff11\uff12\uff0e\uff18\nB,7.5E+00\nVCOM,7.2",
    ],
)
def test_every_spelling_gives_the_same_codes(read, content):
    assert read(content) == CODES


@pytest.mark.parametrize("first", [0, 1])
def test_a_full_table_may_count_from_0_or_1(read, first):
    codes = read("ch,code\n" + "".join(f"{first + index},{index}\n" for index in range(18)))
    assert (codes["A"], codes["R"]) == (0, 17)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("channel,code\n2,5\n3,4", "from 0 or from 1"),
        ("channel,value\nA,12", "row 2: '12' has no unit"),
        ("A,12", "row 1: '12' has no unit"),
        ("channel,code\nA,1\n\nOUTA,2", "row 4: channel A comes twice"),
        ("channel,code,volts\nA,2011,12.5", "row 2: .*different codes"),
        ("channel,volts\nA,12,8", "row 2: .*comma"),
        ("channel,volts,note\nA,12,8,white", "row 2: .*comma"),
        ("channel,code\nA,1.000", "row 2: .*thousands"),
        ("channel,code\nA,12.8", "row 2: '12.8' is not a code"),
        ("channel,volts\nA,", "row 2: .*no value"),
        ("channel,volts\nA,14", "row 2: .*out of range"),
        ("channel,volts\nA,-5", "row 2: .*out of range"),
        ("channel,code\nA,1\n#REF!,1\nC,0", "row 3: '#REF!' is not a channel"),
        ("channel,code\n", "no table"),
        ("channel,code\nV,2\nA,1\nB,0", "row 2: 'V' is not a channel"),
        ("A,1\n" * 20_001, "over 20,000 rows"),
        ("A," * 20_001, "20,000 columns"),
        ("x" * 1_000_001, "over 1 MB"),
        (b"PK\x03\x04 broken", "cannot read the workbook"),
        (b"\xd0\xcf\x11\xe0", "as .xlsx with no password"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_is_ambiguous_names_the_row_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"(?s)^table: .*{message}"):
        read(content)


def test_a_cell_s_own_unit_counts_before_its_heading_s(read):
    assert read("channel,code\nA,12.8V\nB,1024\nVCOM,7200mV") == CODES


def test_options_settle_what_is_ambiguous(read):
    assert read("2,7.5", unit="V", first_channel=1) == {"B": 1024}
    assert read("channel,code,volts\nA,5,7.5", unit="V") == {"A": 1024}


@pytest.mark.parametrize("name", ["t.csv", "t.tsv", "t.xlsx"])
def test_export_and_load_round_trip_every_code(chip, name):
    for start in range(0, 2030, 97):
        codes = {channel: start + index for index, channel in enumerate("ABCDEFGHIJKLMNOPQR")}
        write_gamma_table(name, chip, codes | {"VCOM": None})
        assert read_gamma_table(name, chip) == (codes, [])


def test_a_workbook_is_searched_for_its_table(chip):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Rev B")
    for row in (["Panel 7"], [], [None, "Output", "Value"], [None, "A", 12.8], [None, "B", 7.5]):
        sheet.append(row)
    sheet["C4"].number_format = sheet["C5"].number_format = '0.00 "V"'
    book.save("t.xlsx")
    assert read_gamma_table("t.xlsx", chip).codes == {"A": 2011, "B": 1024}
    book.copy_worksheet(sheet)
    book.save("t.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        read_gamma_table("t.xlsx", chip)
    assert read_gamma_table("t.xlsx", chip, sheet="rev b").codes["B"] == 1024


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("<f>1900+74</f><v>0</v>", "formula in B2 has no saved result"),  # a script's placeholder
        ("<f>1900+74</f><v>1974.5</v>", "'1974.5' is not a code"),
    ],
)
def test_a_formula_is_read_by_its_saved_result(read, cell, message):
    original = zipfile.ZipFile(io.BytesIO(workbook([["channel", "code"], ["A", 77]])))
    with zipfile.ZipFile("t.xlsx", "w") as archive:
        for name in original.namelist():
            archive.writestr(name, original.read(name).replace(b"<v>77</v>", cell.encode()))
    with pytest.raises(InputError, match=message):
        read(Path("t.xlsx").read_bytes())


def test_a_workbook_cannot_have_one_part_read_over_and_over(read):
    original = zipfile.ZipFile(io.BytesIO(workbook([["channel", "code"], ["A", 77]], Copy=[])))
    with zipfile.ZipFile("t.xlsx", "w") as archive:
        for name in original.namelist():
            archive.writestr(name, original.read(name).replace(b"sheet2.xml", b"sheet1.xml"))
    with pytest.raises(InputError, match="cannot read the workbook"):
        read(Path("t.xlsx").read_bytes())


def test_damage_to_a_part_that_is_not_needed_does_not_matter(read):
    packed = io.BytesIO(workbook([["channel", "code"], ["A", 77]]))
    with zipfile.ZipFile(packed, "a") as archive:
        archive.writestr("xl/media/logo.png", b"a picture")
    assert read(packed.getvalue().replace(b"a picture", b"corrupted")) == {"A": 77}


def test_a_zip_bomb_is_refused(chip):
    with zipfile.ZipFile("t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x", bytes(21_000_000))
    with pytest.raises(InputError, match="20 MB"):
        read_gamma_table("t.xlsx", chip)


def test_a_table_that_is_not_monotonic_warns(chip):
    Path("t").write_text("channel,code\nA,9\nB,7\nC,8\nD,1\nVCOM,500")
    assert read_gamma_table("t", chip).warnings == ["the table is not monotonic at C."]
