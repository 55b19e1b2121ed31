"""V-T tables as instruments and people write them. All are made up."""

import math
import random
from itertools import product
from pathlib import Path

import pytest

from isl_drivers import InputError
from isl_drivers.calibration import read_vt
from isl_drivers.calibration.analysis.curve import VTCurve
from tests.calibration.samples import LIGHT, VOLTS, comma, vt, workbook

PLAIN = vt("volts,transmittance", lambda n, v, t: f"{v},{t}")

LOADED = {
    "French": vt("Tension (V);Éclairement (lx)", lambda n, v, t: f"{comma(v)};{comma(t)}").encode(
        "cp1252"
    ),
    "Russian": vt("Яркость, кд/м2;Напряжение, мВ", lambda n, v, t: f"{comma(t)};{v * 1000:.0f}"),
    "Japanese, in Shift JIS": vt("電圧[V],輝度[cd/m2]", lambda n, v, t: f"{v},{t}").encode(
        "shift_jis"
    ),
    "peak to peak, in GBK": vt("电压峰峰值(V),Lv", lambda n, v, t: f"{2 * v},{t}").encode("gbk"),
    "peak to peak, in Big5": vt("電壓峰峰值(V),Lv", lambda n, v, t: f"{2 * v},{t}").encode("big5"),
    "absolute luminance": vt("Volts,Abs luminance", lambda n, v, t: f"{v},{t}"),
    "a long preamble": vt(
        "Range,0,5\nSteps,9,9\nDelay,0,1\nLimit,1,2\nName,Voltage,Lv",
        lambda n, v, t: f"Data,{v},{t}",
    ),
    "a gain in a title": vt("Gain: 20 dB\nV,T", lambda n, v, t: f"{v},{t}"),
    "Korean": vt("번호,전압,투과율", lambda n, v, t: f"{n},{v},{t}"),
    "Finnish": vt("Jännite\tValo", lambda n, v, t: f"{comma(v)}\t{comma(t)}"),
    "German thousands": vt(
        "U/V;L/(cd/m²)",
        lambda n, v, t: (
            f"{comma(v)};" + f"{t * 15:_.1f}".replace(".", ",").replace("_", ".").removesuffix(",0")
        ),
    ),
    "three decimals after a comma": vt(
        "U (V);Lv", lambda n, v, t: f"{v:.3f};{t * 10:.0f}".replace(".", ",")
    ),
    "a unit in a merged cell": vt(
        "Voltage,Unit,Light", lambda n, v, t: f"{2 * v},{'Vpp' * (n == 0)},{t}"
    ),
    "volts under peak to peak": vt("Drive (Vpp),Light", lambda n, v, t: f"{2 * v} V,{t}"),
    "a letter beside the light": vt("V,T (%),Range", lambda n, v, t: f"{v},{t},C"),
    "numbered rows left empty": vt("No.,V,T", lambda n, v, t: f"{n},{v},{t}") + "\n9,,\n10,,",
    "whole thousands": vt(
        "mV;Counts", lambda n, v, t: f"{v * 1000:,.0f};{t * 400:,.0f}".replace(",", " ")
    ),
    "a colour analyser": vt(
        "Model,XY-1\nRange,0,5\n\nNo.,Date,Time,Voltage [V],x,y,Lv [cd/m2],u',v',Tcp [K]",
        lambda n, v, t: f"{n},2024/05/01,10:0{n}:00,{v},0.31,0.3{n},{t},0.19,0.4{n},{6500 + n}",
    ),
    "a source meter": vt(
        "Index,Time,Source,Photocurrent\n,s,V,A",
        lambda n, v, t: f"{n},{n * 0.51:.3f},{v:+.6E},{t * 1e-8:+.6E}",
    ),
    "an oscilloscope": vt("Time (s),CH1 (V),PD (mV)", lambda n, v, t: f"{n * 1e-3},{v},{t * 8}"),
    "two channels": vt("CH1 (V),CH2 (V)", lambda n, v, t: f"{v},{t / 50}"),
    "numpy": vt("# voltage transmittance", lambda n, v, t: f"{v:.18e} {t:.18e}"),
    "three rows of headings": vt(
        "Amplitude\tIntensity\nVpp\tarb. units\n\tcell 4", lambda n, v, t: f"{2 * v}\t{t}"
    ),
    "mV peak to peak": vt("Drive (mV p-p),T (%)", lambda n, v, t: f"{v * 2000},{t}"),
    **{
        heading: vt(f"Voltage {heading},T", lambda n, v, t: f"{2 * v},{t}")
        for heading in ("(Vp–p)", "(Vp−p)", "(Vp/p)", "(V) p/p", "P2P")
    },
    "IL": vt("Voltage,IL (dB)", lambda n, v, t: f"{v},{-10 * math.log10(t / 100):.4f}"),
    "dBm": vt("Vrms,Power (dBm)", lambda n, v, t: f"{v},{10 * math.log10(t / 1000):.4f}"),
    "optical density": vt("Voltage,OD", lambda n, v, t: f"{v},{-math.log10(t / 100):.5f}"),
    "loss": vt(
        "Voltage,Insertion loss (dB)", lambda n, v, t: f"{v},{-10 * math.log10(t / 100):.4f}"
    ),
    "a condition in the heading": vt(
        "Voltage at 60 Hz,Transmittance at 25 °C", lambda n, v, t: f"{v},{t}"
    ),
    "units in the cells": vt("Light,Drive", lambda n, v, t: f"{t} nits,{v * 1000:.0f} mV"),
    "columns of units": vt(
        "Voltage,Unit,Light,Unit", lambda n, v, t: f"{2 * v},Vpp,{10 * math.log10(t):.4f},dB"
    ),
    "a meter that changes range": vt(
        "Drive,Photodiode", lambda n, v, t: f"{v},{t * 50:g} mV" if t < 20 else f"{v},{t / 20:g} V"
    ),
    "Yxy": vt("Voltage,Y,x,y", lambda n, v, t: f"{v},{t},0.31,{0.2 + n / 50}"),
    "aligned columns": vt(
        "  Step   Applied voltage   Light level", lambda n, v, t: f"{n:6}{v:12.2f}{t:14.3f}"
    ),
    "single spaces": vt("Applied voltage Transmittance", lambda n, v, t: f"{comma(v)} {comma(t)}"),
    "across": "Voltage (V)," + ",".join(map(str, VOLTS)) + "\nT (%)," + ",".join(map(str, LIGHT)),
    "a page break": vt("V,T", lambda n, v, t: "Page 2\nV,T\n" * (n == 5) + f"{v},{t}")
    + "\nEnd of data",
    "up and down": PLAIN + vt("", lambda n, v, t: f"{VOLTS[8 - n]},{LIGHT[8 - n]}"),
    "a workbook": workbook(
        [["V-T"], [], [None, "U", "Valo"]]
        + [[None, v, t / 80] for v, t in zip(VOLTS, LIGHT, strict=True)],
        Notes=[["By eye"]],
    ),
    "a level beside an unknown heading": vt(
        "Brightness level,Voltage,Mittaus", lambda n, v, t: f"{n * 31},{v},{t}"
    ),
    "a title in place of headings": vt(
        "Brightness Voltage Curve", lambda n, v, t: f"{v} {t / 100}"
    ),
}

REFUSED = {
    "three colours": (
        vt("Voltage,T red (%),T green (%)", lambda n, v, t: f"{v},{t**0.8:.2f},{t}"),
        "column 2 'T red .*column 3 'T green .*--light-column",
        {"light_column": "green"},
    ),
    "wavelengths as headings": (
        vt("Voltage (Vpp),450 nm,550 nm", lambda n, v, t: f"{2 * v},{t**0.9:.2f},{t}"),
        "'450 nm'.*'550 nm'.*--light-column",
        {"light_column": "550 nm"},
    ),
    "set and measured": (
        vt("Set (V),Measured (V),Luminance", lambda n, v, t: f"{v + 0.1},{v},{t}"),
        "'Set .*'Measured .*--volts-column",
        {"volts_column": 2},
    ),
    "three unknown headings": (
        vt("Aika;Jännite;Valo", lambda n, v, t: f"{n};{v};{t}"),
        "--volts-column",
        {"volts_column": "jännite", "light_column": 3},
    ),
    "the light first": (
        vt("Valo,Jännite", lambda n, v, t: f"{t / 100},{v}"),
        "--volts-column",
        {"volts_column": 2},
    ),
    "an unmarked temperature": (
        vt("Voltage,T,Mittaus", lambda n, v, t: f"{v},{24 + n * n / 50},{t}"),
        "--light-column",
        {"light_column": 3},
    ),
    "a spread that names the light": (
        vt("Voltage,Mean,Luminance std dev", lambda n, v, t: f"{v},{t},{v**3 / 90:.3f}"),
        "'Mean'.*--light-column",
        {"light_column": "Mean"},
    ),
    "reflectance beside T": (
        vt("V,T,Reflectance", lambda n, v, t: f"{v},{t},{t**0.5:.2f}"),
        "'T'.*--light-column",
        {"light_column": "T"},
    ),
    "no data at the dark end": (
        vt("V,T\n0.5,-999", lambda n, v, t: f"{v},{t}"),
        "row 2: '-999' .*no data",
        {"from_volts": 1},
    ),
    "no data in decibels": (
        vt("V,T (dB)\n0.5,-999", lambda n, v, t: f"{v},{10 * math.log10(t / 100):.4f}"),
        "row 2: '-999' .*no data",
        {"from_volts": 1},
    ),
    "no data at the bright end": (PLAIN + "\n5.5,9999", "row 11: .*no data", {"to_volts": 5}),
    "a lost decimal point at the bright end": (PLAIN + "\n5.5,1000", "at 5.5 V", {"to_volts": 5}),
    "a spike at the first voltage": (PLAIN + "\n0.5,500", "at 0.5 V", {"from_volts": 1}),
    "unmarked decibels": (
        vt("Voltage,Transmission", lambda n, v, t: f"{v},{10 * math.log10(t / 100):.4f}"),
        "--light-unit",
        {"light_unit": "dB"},
    ),
    "unmarked millivolts": (
        vt("Voltage,Light", lambda n, v, t: f"{v * 1000},{t}"),
        "--volts-unit",
        {"volts_unit": "mV"},
    ),
    "a comma either way": (
        vt("mV;Light", lambda n, v, t: f"{v * 1000:.0f};{t * 400:,.0f}"),
        "row 3, column 2 'Light': the mark in '1,560'.*--decimal",
        {"decimal": "point"},
    ),
    "peak to peak in a comment": (
        vt("# driven in Vpp\nvolts,light", lambda n, v, t: f"{2 * v},{t}"),
        "peak to peak.*--volts-unit",
        {"volts_unit": "Vpp"},
    ),
    "peak to peak over spaced text": (
        vt("The drive is peak to peak\nvolts light", lambda n, v, t: f"{2 * v} {t}"),
        "row 1 .*peak to peak.*--volts-unit",
        {"volts_unit": "Vpp"},
    ),
    "peak to peak in a column of notes": (
        vt("volts,light,note", lambda n, v, t: f"{2 * v},{t},{'all peak to peak' * (n == 0)}"),
        "row 2 .*peak to peak.*--volts-unit",
        {"volts_unit": "Vpp"},
    ),
    "optical density in a title": (
        vt("Optical density of cell 4\nV,T", lambda n, v, t: f"{v},{-math.log10(t / 100):.5f}"),
        "row 1 .*a logarithm.*--light-unit",
        {"light_unit": "OD"},
    ),
    **{
        heading: (
            vt(f"V,{heading}", lambda n, v, t: f"{v},{-math.log10(t / 100):.5f}"),
            "not to be linear.*--light-unit",
            {"light_unit": "OD"},
        )
        for heading in ("O.D.", "Optische Dichte", "Extinktion", "吸光度")
    },
    "a number as a heading": (
        vt("Voltage,550", lambda n, v, t: f"{v},{t}"),
        "row 1, .*'Voltage' is not a number.*--rows",
        {"rows": "2-"},
    ),
    "peak to peak in a footnote": (
        PLAIN + "\nNote: the generator gives up to 20 Vpp",
        "peak to peak.*--volts-unit",
        {"volts_unit": "V"},
    ),
    "both polarities": (
        PLAIN + vt("", lambda n, v, t: f"{-v},{t}"),
        "--from 0V",
        {"from_volts": 0},
    ),
    "a second run with no break": (
        PLAIN + vt("", lambda n, v, t: f"{v + 0.1},{min(t * 1.9, 100)}"),
        "a second curve.*--rows",
        {"rows": "-10"},
    ),
    "a short second run": (
        PLAIN + "\n2,30\n3,70\n4,99",
        "rows 11-13 give a second curve",
        {"rows": "-10"},
    ),
    "a second run between the first's voltages": (
        PLAIN + vt("\n", lambda n, v, t: f"{v - 0.4},{t}"),
        "a second curve.*--rows",
        {"rows": "-10"},
    ),
    "runs side by side": (
        vt("25 C,,60 C,\nV,T,V,T", lambda n, v, t: f"{v},{t},{v - 0.2},{t}"),
        "--volts-column",
        {"volts_column": 1, "light_column": 2},
    ),
    "one drive in two units": (
        vt("Voltage,Vpp,Lv", lambda n, v, t: f"{v},{2 * v},{t}"),
        "'Voltage'.*'Vpp'.*--volts-column",
        {"volts_column": "Vpp"},
    ),
    "a share and its decibels": (
        vt("V,T,dB", lambda n, v, t: f"{v},{t},{10 * math.log10(t / 100):.2f}"),
        "'T'.*'dB'.*--light-column",
        {"light_column": "T"},
    ),
    "a steady supply": (
        vt(
            "VDD (V),Vdata (V),Backlight (nit),Luminance (nit)",
            lambda n, v, t: f"3.3,{v},{5000 + n},{t}",
        ),
        "'VDD.*'Vdata.*--volts-column",
        {"volts_column": "Vdata"},
    ),
    "luminance and its share": (
        vt("V,Luminance,Transmittance (%)", lambda n, v, t: f"{v},{t * 4.2},{t}"),
        "'Luminance'.*'Transmittance.*--light-column",
        {"light_column": "Luminance"},
    ),
    "grey levels as brightness": (
        vt("Brightness,Voltage,Sensor", lambda n, v, t: f"{n * 32},{v},{t}"),
        "'Brightness'.*'Sensor'.*--light-column",
        {"light_column": "Sensor"},
    ),
}


def assert_is_the_curve(curve):
    shares = [(light - LIGHT[0]) / (LIGHT[-1] - LIGHT[0]) for light in LIGHT]
    assert [curve.voltage(share) for share in shares] == pytest.approx(VOLTS, abs=0.01)


@pytest.mark.parametrize("name", LOADED)
def test_a_layout_gives_the_curve(saved, name):
    assert_is_the_curve(read_vt(saved(LOADED[name])))


@pytest.mark.parametrize("name", REFUSED)
def test_an_ambiguous_layout_is_refused_until_an_option_settles_it(saved, name):
    content, cause, options = REFUSED[name]
    with pytest.raises(InputError, match=f"(?s){cause}"):
        read_vt(saved(content))
    assert_is_the_curve(read_vt("table", **options))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (vt("Voltage,T (°C)", lambda n, v, t: f"{v},{t}"), "--light-column"),
        (vt("Time (s),Luminance", lambda n, v, t: f"{v},{t}"), "--volts-column"),
        (vt("Grey,Luminance", lambda n, v, t: f"{n * 8},{t}"), "--volts-column"),
        (vt("Voltage,L*", lambda n, v, t: f"{v},{t}"), "not to be linear"),
        (
            vt("Temp,V,T", lambda n, v, t: f"25,{v},{t}\n60,{v},{min(t * 1.4, 100)}"),
            "a second curve",
        ),
        (vt("Drive voltage Temp Light", lambda n, v, t: f"{v} {20 + n} {t}"), "--volts-column"),
        (vt("Drive voltage Vpp Light", lambda n, v, t: f"{v} {t}"), "--volts-unit"),
        (vt("V,T", lambda n, v, t: f"{v},{'OVER' if n == 8 else t}"), "row 10, .*'OVER' is not"),
        (vt("V,T (%)", lambda n, v, t: f"{v},{t} dB"), "row 2, .*unit is not like"),
        (vt("V,T", lambda n, v, t: f"{v},{t}{' mV' * (n < 4)}"), "row 6, .*unit is not like"),
        (vt("V,T", lambda n, v, t: f"{v},{9.9e37 if n == 8 else t}"), "row 10: .*no data"),
        (vt("V,T", lambda n, v, t: f"{v},{8e37 if n == 8 else t}"), "not a point"),
        (vt("V,T", lambda n, v, t: f"{v},{0 if n == 6 else t}"), "around 4 V"),
        (vt("V,T", lambda n, v, t: f"{v},{130 if n == 4 else t}"), "around 3 V"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else repr(value)[:40],
)
def test_what_cannot_be_trusted_is_refused(saved, content, cause):
    with pytest.raises(InputError, match=f"(?s){cause}"):
        read_vt(saved(content))


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (LOADED["up and down"], "averaged"),
        (vt("V,T", lambda n, v, t: f"{v},{24 + n / 5}"), "hardly changes"),
    ],
    ids=range(2),
)
def test_a_suspicious_table_is_read_with_a_note(saved, content, note):
    assert [each for each in read_vt(saved(content)).notes if note in each]


def test_points_in_any_order_are_one_curve(saved):
    rows = [f"{n / 10},{twisted_nematic(n / 10):.2f}" for n in range(51)]
    expected = read_vt(saved("\n".join(rows))).voltage(0.5)
    for seed in range(30):
        random.Random(seed).shuffle(rows)
        assert read_vt(saved("\n".join(["V,T", *rows]))).voltage(0.5) == expected


def test_the_range_may_be_given_downwards(saved):
    assert read_vt(saved(PLAIN), from_volts=4, to_volts=0).span == (LIGHT[0], LIGHT[6])


def twisted_nematic(volts):
    """White up to 1 V and black from 3 V."""
    return 3 + 77 * math.cos(math.pi / 4 * min(max(volts - 1, 0), 2)) ** 2


@pytest.mark.parametrize("step", [0.02, 0.1, 0.25])
@pytest.mark.parametrize("noise", [0, 0.05, 0.3])
def test_noise_on_flat_ends_does_not_move_black_or_white_along_them(step, noise):
    near = 0
    for seed in range(40):
        rng, voltages = random.Random(seed), [n * step for n in range(round(6 / step) + 1)]
        curve = VTCurve((v, round(twisted_nematic(v) + rng.gauss(0, noise), 1)) for v in voltages)
        black, white = curve.voltage(0), curve.voltage(1)
        assert twisted_nematic(black) < 3.2 + 8 * noise < 79.8 - 8 * noise < twisted_nematic(white)
        near += black <= 3.5 and white >= 0.5
    assert near >= 36


def test_a_curve_that_turns_back_at_both_ends_keeps_its_middle():
    curve = VTCurve((n / 10, math.sin(math.pi * (n / 10 - 1) / 6) ** 2) for n in range(51))
    assert (curve.voltage(0), curve.voltage(1), curve.voltage(0.5)) == pytest.approx((1, 4, 2.5))
    assert curve.notes == [
        "black is at 1 V. Left out 0 V to 0.9 V, where the curve turns back.",
        "white is at 4 V. Left out 4.1 V to 5 V, where the curve turns back.",
    ]


def test_a_curve_with_two_whole_branches_needs_a_range():
    with pytest.raises(InputError, match="--from and --to"):
        VTCurve((n / 10, math.sin(math.pi * n / 40) ** 2) for n in range(41))


def test_an_unknown_kind_of_volt_is_not_taken_for_the_amplitude():
    Path("vt.csv").write_text("Spannung (Vss);Transmission (%)\n2;100\n4;80\n6;20\n8;1\n")
    with pytest.raises(InputError, match="--volts-unit"):
        read_vt("vt.csv")
    assert read_vt("vt.csv", volts_unit="Vpp").voltage(0) == pytest.approx(4)


@pytest.mark.parametrize("light", [LIGHT[0], 0])
@pytest.mark.parametrize(
    "cell", ["NaN", "-inf", "n/a", "#DIV/0!", "--", "about 1.0", "about 1", "1?", "low"]
)
def test_a_damaged_first_voltage_is_refused_and_not_taken_for_a_heading(saved, cell, light):
    table = vt("volts,transmittance", lambda n, v, t: f"{v},{t}" if n else f"{cell},{light}")
    with pytest.raises(InputError, match=r"row 2, column 1 'volts'.* is not a number"):
        read_vt(saved(table))


@pytest.mark.parametrize("offset", [0, 0.01])
def test_an_inverting_detector_never_swaps_black_and_white(saved, offset):
    path = saved(vt("Voltage (V),Photodiode (V)", lambda n, v, t: f"{v},{offset - t / 50:.4f}"))
    with pytest.raises(InputError, match="--light-unit"):
        read_vt(path)
    assert_is_the_curve(read_vt(path, light_unit="linear"))


def test_a_large_dark_offset_is_not_taken_for_an_inverting_detector(saved):
    path = saved(vt("Voltage,Light (mV)", lambda n, v, t: f"{v},{t - 60}"))
    assert_is_the_curve(read_vt(path))
    assert read_vt(path, to_volts=3).rising  # where every reading is below 0


@pytest.mark.parametrize(("other", "at"), [*product(";|", [0, 4, 8]), (" ", 0), (" ", 4)])
def test_a_row_with_another_separator_is_not_dropped(saved, other, at):
    table = vt("V,T", lambda n, v, t: f"{v}{other if n == at else ','}{t}")
    with pytest.raises(InputError, match=f"row {at + 2}: the row has another separator"):
        read_vt(saved(table))


@pytest.mark.parametrize("other", ";| ")
def test_nor_is_the_first_row_of_a_table_with_no_headings(saved, other):
    table = vt("", lambda n, v, t: f"{v}{',' if n else other}{t}")
    with pytest.raises(InputError, match="row 2: the row has another separator"):
        read_vt(saved(table))


def test_failed_readings_at_the_end_are_reported(saved):
    sources = []
    read_vt(saved(PLAIN + "\nERR,timeout\n#N/A,#N/A"), on_source=sources.append)
    assert sources[0].left_out == ("rows 11-12 (only text)",)


@pytest.mark.parametrize(
    "points",
    [
        [(1, 0.1), (1.5, 0.2), (2, 1), (2.5, 8), (3, 45)],
        [(1, 0), (1.1, 1), (1.2, 2), (1.3, 4), (5, 100)],
    ],
    ids=["it stops halfway up the threshold", "its last voltage is far from the rest"],
)
def test_a_large_last_step_is_not_always_a_spike(points):
    assert VTCurve(points).span == pytest.approx((points[0][1], points[-1][1]))
