"""Gamma tables as datasheets and benches lay them out. All are made up."""

import random
from pathlib import Path

import pytest

from isl_drivers import InputError
from isl_drivers.calibration import read_gamma_table
from tests.calibration.samples import GAMMA, LETTERS, code, codes, comma, gamma, workbook


def limits(v):
    return f"{v - 0.1:.1f},{v},{v + 0.1:.1f}"


def joined(values, mark=","):
    return mark.join(map(str, values))


LABELS = [f"V{n}" for n in range(1, 19)]

LOADED = {
    "a header of two rows": gamma(
        "Item,Symbol,Specification,,,Unit,Remark\n,,Min.,Typ.,Max.,,",
        lambda n, a, v: f"{'Gamma voltage' * (n == 1)},VGMA{n},{limits(v)},{'V' * (n == 1)},",
    ),
    "the unit above Min, Typ and Max": gamma(
        ",Voltage (mV),,\nSymbol,Min,Typ,Max", lambda n, a, v: f"GAM{n},-,{v * 1000:.0f},-"
    ),
    "supplies and a footnote": gamma(
        "Parameter,Symbol,Min,Typ,Max,Unit\nAnalog supply,AVDD,14.5,15,15.5,V",
        lambda n, a, v: f"Gamma {n},V{n},{limits(v)},V",
    )
    + "\nNote 1: at 25 C,,,,,",
    "text from a PDF": gamma("Symbol Min. Typ. Max. Unit", lambda n, a, v: f"V{n} - {v} - V"),
    "markdown": gamma("| Pin | Volts |\n|:--|--:|", lambda n, a, v: f"| OUT{a} | {v} |"),
    "across, with limits": f"Symbol,{joined(LABELS)}\nMin,{joined(round(v - 0.1, 1) for v in GAMMA)}\nTyp,{joined(GAMMA)}\nUnit,{joined('V' * 18)}",
    "across, in two banks": f"Gamma,{joined(LABELS[:9])}\nVolts,{joined(GAMMA[:9])}\n\nGamma,{joined(LABELS[9:])}\nVolts,{joined(GAMMA[9:])}",
    "across, numbered": f"Channel,{joined(range(1, 19))}\nCode,{joined(map(code, GAMMA))}",
    "across, with no margin": f"{joined(LETTERS)}\n{joined(f'{v}V' for v in GAMMA)}",
    "two polarities side by side": gamma(
        "Positive,Voltage (V),,Negative,Voltage (V)",
        lambda n, a, v: f"V{n},{v},,V{19 - n},{GAMMA[18 - n]}",
        9,
    ),
    "numbered banks": gamma(
        "Ch,Code,Ch,Code", lambda n, a, v: f"{n},{code(v)},{n + 9},{code(GAMMA[n + 8])}", 9
    ),
    "captions": gamma(
        "Channel,Volts", lambda n, a, v: "Negative polarity\n" * (n == 10) + f"{a},{v}"
    ),
    "labels from 0": gamma("Name,Voltage", lambda n, a, v: f"GMA{n - 1},{v}"),
    "package pins": gamma("Pin,Name,Voltage", lambda n, a, v: f"{n + 20},OUT{a},{v}"),
    "a pin that is not connected": gamma(
        "Pin,Name,Voltage", lambda n, a, v: "19,NC,\n" * (n == 9) + f"{n + 20},OUT{a},{v}"
    ),
    "pins beside labels": gamma("Symbol,Output,Volts", lambda n, a, v: f"V{19 - n},{a},{v}"),
    "units in capitals": gamma("SYMBOL,VALUE,UNIT", lambda n, a, v: f"V{n},{v * 1000:.0f},MV"),
    "titles that start like a row": gamma("A 7 inch panel\n25 C\nCh,V", lambda n, a, v: f"{a},{v}"),
    "a title of two cells": gamma("Rev,B\nChannel,Volts", lambda n, a, v: f"{a},{v}"),
    "other numbers": gamma(
        "Ch,Volts,Lot,Level,Part", lambda n, a, v: f"{a},{v},2024,{n * 14},C{n}"
    ),
    "grey levels in hex": gamma(
        "Symbol,Gray code (hex),Voltage (V)", lambda n, a, v: f"V{n},{n * 14:02X}h,{v}"
    ),
    "hex and decimal": gamma("Ch,Dec,Hex", lambda n, a, v: f"{a},{code(v)},{code(v):03X}"),
    "hex with an h": gamma("Output,Setting", lambda n, a, v: f"{a},{code(v):03X}h"),
    "binary": gamma("Channel,Data (bin)", lambda n, a, v: f"{a},{code(v):011b}"),
    "binary with 0b": gamma("Channel,Code (bin)", lambda n, a, v: f"{a},{code(v):#013b}"),
    "German": gamma(
        "Kanal;Soll;Ist [V]", lambda n, a, v: f"{a};{comma(v)};{comma(round(v - 0.04, 2))}"
    ),
    "Chinese, in GBK": gamma("序号,符号,电压(V)", lambda n, a, v: f"{19 - n},V{n},{v}").encode(
        "gbk"
    ),
    "Japanese": gamma("記号,最小,標準,最大,単位", lambda n, a, v: f"V{n},{limits(v)},V"),
    "Finnish": gamma("Kanava;Jännite", lambda n, a, v: f"{n};{comma(v)}"),
    "a unit over a group": gamma(
        ",Voltage (mV),\nChannel,Measured,Target",
        lambda n, a, v: f"{a},{v * 990:.0f},{v * 1000:.0f}",
    ),
    "a unit over a group, beside another heading": gamma(
        "Item,Spec (mV),,\nSymbol,Min,Typ,Max", lambda n, a, v: f"V{n},-,{v * 1000:.0f},-"
    ),
    "across, with a short second bank": f"Gamma,{joined(LABELS[:14])}\nVolts,{joined(GAMMA[:14])}\nGamma,{joined(LABELS[14:])}\nVolts,{joined(GAMMA[14:])}",
    "a preamble that names two channels": gamma(
        "Panel,A,B\nChannel,Volts", lambda n, a, v: f"{a},{v}"
    ),
    "a column of resistors": gamma("R (k),Pin,Voltage", lambda n, a, v: f"{n + 9},OUT{a},{v}"),
    "a preamble": gamma("Panel,7\nRev,B,2\n\nChannel,Volts", lambda n, a, v: f"{a},{v}"),
    "a heading repeated": gamma(
        "Symbol,Min,Typ,Max",
        lambda n, a, v: "Symbol,Min,Typ,Max\n" * (n == 10) + f"V{n},{limits(v)}",
    ),
    "addresses and frames in hex": gamma(
        "Channel,Address (hex),Code,Word (hex)",
        lambda n, a, v: f"{a},{n - 1:02X},{code(v)},{(n - 1) * 2048 + code(v):04X}",
    ),
    "a tolerance in the heading": gamma("Channel,Volts ±1%", lambda n, a, v: f"{a},{v}"),
    "a column of tolerances": gamma("Ch,Voltage (V),Voltage ± (V)", lambda n, a, v: f"{a},{v},0.1"),
    "a revision column": gamma("Rev,Ch,Volts", lambda n, a, v: f"B,{n},{v}"),
    "a merged datasheet": workbook(
        [["Item", "Symbol", "Values", None, None, "Unit"], [None, None, "Min", "Typ", "Max"]]
        + [["Gamma", LABELS[n], v - 0.1, v, v + 0.1, "V"] for n, v in enumerate(GAMMA)],
        merged=["A1:A2", "B1:B2", "C1:E1", "F1:F2", "A3:A20", "F3:F20"],
    ),
    "a note far to the right": workbook(
        [{"A": "Channel", "B": "Volts"}]
        + [{"A": a, "B": v, "XFD": "checked"} for a, v in zip(LETTERS, GAMMA, strict=True)]
    ),
}

# Each entry has the file, the cause that its error must name, and the options that make it load.
REFUSED = {
    "two panels": (
        gamma("Channel,Panel 1 (V),Panel 2 (V)", lambda n, a, v: f"{a},{v - 0.2:.1f},{v}"),
        "column 2 'Panel 1 .*column 3 'Panel 2 .*--value-column",
        {"value_column": "panel 2"},
    ),
    "an unknown word for the target": (
        gamma("Kanava,Tavoite,Mitattu (V)", lambda n, a, v: f"{a},{v},{v - 0.05:.2f}"),
        "Tavoite.*Mitattu.*--value-column",
        {"value_column": 2},
    ),
    "an unknown word beside a value": (
        gamma("Channel,Tavoite,Value", lambda n, a, v: f"{a},{v},{v - 0.05:.2f}"),
        "Tavoite.*Value.*--value-column",
        {"value_column": 2},
    ),
    "a target in other units": (
        gamma("Kanava,Tavoite,Mitattu (mV)", lambda n, a, v: f"{a},{v},{v * 995:.0f}"),
        "Tavoite.*Mitattu.*--value-column",
        {"value_column": 2},
    ),
    "names of an unknown form, upside down": (
        gamma("No.,Signal,Voltage", lambda n, a, v: f"{n},GAMMA_{LETTERS[18 - n]},{GAMMA[18 - n]}"),
        "'No.'.*'Signal'.*--channel-column",
        {"channel_column": "Signal"},
    ),
    "labels in Chinese": (
        gamma("名称,电压", lambda n, a, v: f"伽马{n},{v}"),
        "--channel-column",
        {"channel_column": 1},
    ),
    "limits in Polish": (
        gamma("Symbol,Dolna,Typowa,Górna", lambda n, a, v: f"V{n},{limits(v)}"),
        "Dolna.*Typowa.*--value-column",
        {"value_column": "Typowa"},
    ),
    "numbers against labels": (
        gamma("Channel,Symbol,Volts", lambda n, a, v: f"{n},V{19 - n},{v}"),
        "'Channel'.*--channel-column",
        {"channel_column": 1},
    ),
    "hex with no word of it": (
        gamma("Channel,Code", lambda n, a, v: f"{a},{code(v):03X}"),
        "--unit hex",
        {"unit": "hex"},
    ),
    "binary with no word of it": (
        gamma("Channel,Code", lambda n, a, v: f"{a},{code(v):011b}"),
        "--unit binary",
        {"unit": "binary"},
    ),
    "readings beside what could be small codes": (
        gamma("Channel,Measured (V),Uusi", lambda n, a, v: f"{a},{v},{250 - 9 * n}"),
        "'Measured.*'Uusi'.*--value-column",
        {"value_column": "Measured"},
    ),
    "a row above the headings": (
        gamma("VCOM,7.2\nPin,Name,Volts", lambda n, a, v: f"{n + 20},OUT{a},{v}"),
        "row 1: .*another table.*--rows",
        {"rows": "2-"},
    ),
    "two tables": (
        gamma("Channel,Volts", lambda n, a, v: f"{a},7")
        + gamma("\n\nChannel,Volts", lambda n, a, v: f"{a},{v}"),
        "row 22: channel A comes twice.*--rows",
        {"rows": "21-"},
    ),
    "two tables, in different units": (
        gamma("Channel,mV", lambda n, a, v: f"{a},7000")
        + gamma("\n\nChannel,Code", lambda n, a, v: f"{a},{code(v)}"),
        "--rows",
        {"rows": "22-39"},
    ),
    "three colours": (
        gamma("No.,R,G,B", lambda n, a, v: f"{n},{v - 0.1:.1f},{v},{v + 0.1:.1f}"),
        "--value-column",
        {"value_column": "G"},
    ),
    "no headings": (
        gamma("", lambda n, a, v: f"{n};{300 - n};{comma(v)}"),
        "column 2, column 3.*--value-column",
        {"value_column": 3},
    ),
    "a unit that only a neighbour has": (
        gamma("Channel,Min (mV),Typ", lambda n, a, v: f"{a},{v * 990:.0f},{v * 1000:.0f}"),
        "'12600' has no unit.*--unit",
        {"unit": "mV"},
    ),
    "across, with the unit at the right": (
        f"Channel,{joined(LETTERS)},Unit\nTyp,{joined(round(v * 1000) for v in GAMMA)},mV",
        "'12600' has no unit.*--unit",
        {"unit": "mV"},
    ),
    "measured and target, in GBK": (
        gamma("通道,实测(V),目标", lambda n, a, v: f"{a},{v - 0.1:.1f},{v}").encode("gbk"),
        "column 2.*column 3.*--value-column",
        {"value_column": 3},
    ),
    "millivolts, in Windows Cyrillic": (
        gamma("Канал;Напряжение, мВ", lambda n, a, v: f"{a};{v * 1000:.0f}").encode("cp1251"),
        "'12600' has no unit.*--unit",
        {"unit": "mV"},
    ),
}


@pytest.mark.parametrize("name", LOADED)
def test_a_layout_loads(saved, chip, name):
    assert read_gamma_table(saved(LOADED[name]), chip).codes == codes()


@pytest.mark.parametrize("name", REFUSED)
def test_an_ambiguous_layout_is_refused_until_an_option_settles_it(saved, chip, name):
    content, cause, options = REFUSED[name]
    with pytest.raises(InputError, match=f"(?s){cause}"):
        read_gamma_table(saved(content), chip)
    assert read_gamma_table("table", chip, **options).codes == codes()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Symbol,Volts\nV1,12.6\nV19,7", "row 3: 'V19' is not a channel"),
        ("Symbol,Volts\nV0,12.6\nV8,12\nV16,11", "could be grey levels"),
        ("Symbol,Min,Typ,Max,Unit\nV1,12.5,-,12.7,V", "row 2"),
        ("Channel,Target,Measured\nA,,12.5", "row 2: channel A has no value"),
        ("Symbol,Typ (V)\nV1,12.6±0.1", "row 2: '12.6±0.1' is not a number"),
        ("Symbol,Typ (V)\nV1,(12.6)", "row 2: '.12.6.' is not a number"),
        ("Symbol,Min,Max,Unit\nV1,12.5,12.7,V", "'Min'.*'Max'.*--value-column"),
        ("Channel,Value,Unit\nA,#DIV/0!,V\nB,12.2,V", "row 2: '#DIV/0!' is not"),
        ("Channel,Value,Unit\nA,n/a,V\nB,12.2,V", "row 2: 'n/a' is not"),
        ("Symbol,Volts\nAVDD,15", "--channel-column"),
        ("Channel Volts\nA none", "row 2"),
        ("A,n/a\nB,12.2V", "row 1: 'n/a' is not"),
        ("Symbol,Typ\nV1,0.84\nV2,0.81", "no unit"),
        ("Channel,Code (8-bit)\nA,246", "--value-column"),
        ("Channel,Error (mV)\nA,2500", "--value-column"),
        ("All codes in hex\nChannel,Code\nQ,095", "--unit hex"),
        ("Channel,Code\nA,1955\nThe rest are in hex\nQ,400", "--unit hex"),
        ("Channel,Code\nQ,00000000101", "--unit binary"),
        ("Channel,Volts,Note\nA,12,6\nB,12,2", "row 2: .*a comma may have split"),
        ("Channel,Code\nP,1E2", "--unit hex"),
        ("Symbol,Voltage\nV1,12.4 ± 0.05 V\nV2,11.8 ± 0.05 V", "row 2: '12.4 ± 0.05 V' is not a n"),
        ('Channel,Volts,Note\nA,12.6,"7 inch\nB,12.2,\nC,11.2,', "row 2: a quotation mark"),
        ("Symbol Min Typ Max\nV1 12.5 12.6 12.7\nV2 12.2 12.3", "row 3: a number is missing"),
        ("Channel,Volts\nA,12.6\nChannel,Code\nB,12", "row 3"),
        ("Channel,Volts\nA,12.6\n,12.2", "row 3: '' is not a channel"),
        ("Channel,Volts\nA,12.6\nB;12.2\nC,11.2", "row 3: the row has another separator"),
        *(
            (f"Channel,Volts\nA,12.6\nB{typo}12.2", "row 3: the row has another separator")
            for typo in (".", ":", ": ", "=", " = ")
        ),
        ("Channel,A,B\nVolts,12.6,high", "column 3: 'high'"),
        ("No.,Use,Volts\n0,white,12.6\n1,VCOM,6.9", "row 3: the row says VCOM"),
        (
            workbook([["Ch", "Hex"], ["P", 100]], formats={"B2": "0.00E+00"}),
            "E.02' is no voltage or code.*hex as text",
        ),
        (
            workbook([["Ch", "Code"], ["A", 5], ["B", 1200]], formats={"B3": "d-mmm"}),
            "row 3: 'the date or time",
        ),
        (
            workbook([["Channel", "Volts"], ["A", 12.6]], Draft=[["B", 3.3]]),
            "Sheet, Draft.*--sheet",
        ),
        (workbook([["Ch", "Value"], ["A", 1.25]]), "'1.25' has no unit"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else repr(value)[:40],
)
def test_what_cannot_be_trusted_is_refused(saved, chip, content, cause):
    with pytest.raises(InputError, match=f"(?s){cause}"):
        read_gamma_table(saved(content), chip)


@pytest.mark.parametrize(
    ("content", "options", "left_out"),
    [
        (
            LOADED["supplies and a footnote"],
            {},
            "column 3 'Min', column 5 'Max'; row 21 (only text); row 2 (a supply",
        ),
        ("Channel,Volts\nA,12.6\n#REF!,#REF!", {}, "row 3 (only text)"),
        ("Channel,Volts\nA,12.6\nVCOM = 7.2 V", {}, "row 3 (only text)"),
        ("Channel,Volts,,VCOM,7.2\nA,12.6\nB,12.2", {}, "column 5 '7.2'"),
        (LOADED["a preamble"], {}, "rows 1-2 (above the table)"),
        (LOADED["across, with limits"], {}, "row 2 'Min'"),
        ("Channel,Volts\nA,12.6\nMean,12.6", {}, "row 3 (a summary)"),
        ("A,12.6V,J,7.0V", {"value_column": 2}, "column 4"),
    ],
    ids=range(8),
)
def test_values_that_are_left_out_are_reported(saved, chip, content, options, left_out):
    sources = []
    read_gamma_table(saved(content), chip, on_source=sources.append, **options)
    assert left_out in str(sources[0])


def random_table(rng):
    """The sample table in a random layout, beside other columns that would give wrong codes."""
    name = rng.choice(["{a}", "OUT{a}", "V{n}", "VGMA{n}", "GMA{n}", "GAM {n}", "{n}"])
    heading = (
        "Channel" if name == "{n}" else rng.choice(["Channel", "Symbol", "Signal", "Nimi", "通道"])
    )
    order = rng.choice([range(18), range(17, -1, -1), rng.sample(range(18), 18)])
    unit, spell = rng.choice(
        [
            ("V", lambda v: round(v, 3)),
            ("mV", lambda v: round(v * 1000)),
            ("code", code),
            ("hex", lambda v: f"{code(v):03X}"),
        ]
    )
    title = rng.choice(["Target", "Typ", "New", "Value", "Soll", "Tavoite"])
    columns = [
        [heading, *(name.format(a=LETTERS[n], n=n + 1) for n in order)],
        [rng.choice([title, f"{title} ({unit})"]), *(spell(GAMMA[n]) for n in order)],
    ]
    decoys = [
        ["No.", *range(1, 19)],
        ["Grey level", *(15 * n for n in order)],
        ["Temperature (°C)", *(round(rng.uniform(3, 12), 1) for _ in order)],
        ["Tolerance (mV)", *[2500] * 18],
        ["Note", *(rng.choice(["", "ok", "see 3"]) for _ in order)],
    ] + [
        [f"{word} ({unit})", *(spell(GAMMA[n] + offset) for n in order)]
        for word, offset in (
            ("Min", -0.1),
            ("Max", 0.1),
            ("Measured", 0.05),
            ("Old", -0.2),
            ("Mitattu", 0.2),
        )
    ]
    columns += rng.sample(decoys, rng.randint(0, 4))
    rng.shuffle(columns)
    rows = columns if rng.random() < 0.25 else list(zip(*columns, strict=True))
    rows = rng.choice([[], [["Gamma voltages, rev 2"], []], [["Operator", "line 3"], []]]) + list(
        rows
    )
    delimiter = rng.choice([",", ";", "\t", "|", "xlsx"])
    if delimiter == "xlsx":
        return workbook(rows)
    mark = "." if delimiter == "," else rng.choice(".,")
    lines = [
        delimiter.join(str(c).replace(".", mark) if type(c) is float else str(c) for c in row)
        for row in rows
    ]
    return rng.choice(["\n", "\r\n"]).join(lines).encode(rng.choice(["utf-8-sig", "utf-16"]))


def test_any_layout_gives_the_same_codes_or_a_refusal(saved, chip):
    loaded = 0
    for seed in range(400):
        try:
            table = read_gamma_table(saved(random_table(random.Random(seed))), chip)
        except InputError:
            continue
        assert table.codes == codes(), seed
        loaded += 1
    assert loaded > 190  # so that a reader that refuses everything fails


def test_a_footer_that_counts_the_rows_is_not_channel_n(saved, chip):
    table = "Channel,Volts\nA,12.5\nB,11.8\nC,11.1\n\nN,{}\nMean,11.8\n"
    with pytest.raises(InputError, match="count of the rows"):
        read_gamma_table(saved(table.format(3)), chip)
    assert read_gamma_table(saved(table.format(4.2)), chip).codes["N"] == code(4.2)


def test_a_value_in_a_title_is_reported_as_left_out(saved, chip):
    sources = []
    read_gamma_table(saved("VCOM = 7.2 V\nChannel,Volts\nA,12.5\n"), chip, on_source=sources.append)
    assert list(sources[0].left_out) == ["row 1 (above the table)"]


WIRED = ["A-G", "L-R"]


@pytest.mark.parametrize(
    ("heading", "name"), [("Symbol", "VGMA{}"), ("Channel", "V{}"), ("Reference", "{}")]
)
def test_numbered_references_follow_the_panel_s_channels(saved, chip, heading, name):
    path = saved(gamma(f"{heading},Volts", lambda n, a, v: f"{name.format(n)},{v}", 14))
    table = read_gamma_table(path, chip, channels=WIRED, first_channel=1)
    assert table.codes == dict(zip("ABCDEFGLMNOPQR", map(code, GAMMA), strict=False))


@pytest.mark.parametrize(("heading", "name"), [("Symbol", "{1}"), ("Channel", "{0}")])
def test_the_chip_s_own_channels_do_not_follow_the_panel_s(saved, chip, heading, name):
    path = saved(gamma(f"{heading},Volts", lambda n, a, v: f"{name.format(n, a)},{v}"))
    assert read_gamma_table(path, chip, channels=WIRED).codes == codes()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("V{}", r"row 16: 'V15' is not a channel.*\[panel\] channels"),
        ("{}", "row 9: 8 could be output H, or the reference on L"),
    ],
)
def test_numbers_that_do_not_fit_the_panel_s_channels_are_refused(saved, chip, name, cause):
    path = saved(gamma("No.,Volts", lambda n, a, v: f"{name.format(n)},{v}"))
    with pytest.raises(InputError, match=f"(?s){cause}"):
        read_gamma_table(path, chip, channels=WIRED)


@pytest.mark.parametrize("first", ["12.5", "    "])
def test_a_blank_cell_between_spaces_never_moves_max_under_typ(islctl, first):
    rows = [
        "Symbol  Min   Typ   Max   Unit",
        f"V1      {first}  12.6  12.7  V",
        "V2            11.9  12.0  V",
    ]
    Path("table.txt").write_text("\n".join(rows))
    result = islctl("--sim gamma load table.txt")
    assert (result.status, "a number is missing" in result.err) == (2, True)


def test_spaced_headings_that_change_places_are_not_taken_for_a_caption(saved, chip):
    table = "Channel Target Measured\nA 12.6 12.5\n  Measured Target\nB 12.1 12.2"
    with pytest.raises(InputError, match="row 3: a second table starts here"):
        read_gamma_table(saved(table), chip)


@pytest.mark.parametrize("address", ["0x10", "0x0A", "0A", "$10"])
def test_a_hex_address_is_not_read_by_its_last_digits(saved, chip, address):
    with pytest.raises(InputError, match="is not a channel"):
        read_gamma_table(saved(f"Address,Code\n{address},218"), chip, channel_column=1)
