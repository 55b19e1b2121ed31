"""All curves here are synthetic."""

import math
import random
from pathlib import Path

import pytest

from isl_drivers import InputError
from isl_drivers.calibration import read_vt
from isl_drivers.calibration.analysis.curve import GammaCurve, VTCurve
from isl_drivers.calibration.reports.plots import plot_gamma
from tests.support import ROOT

TAPS = [0, 8, 32, 64, 128, 192, 224, 247, 255]
VOLTS = [1 + step / 10 for step in range(41)]

# Each is a curve from 1 V to 5 V, and its closed-form inverse.
CURVES = {
    "rising": (
        lambda v: math.sin(math.pi * (v - 1) / 8) ** 2,
        lambda t: 1 + 8 / math.pi * math.asin(t**0.5),
    ),
    "falling": (
        lambda v: math.cos(math.pi * (v - 1) / 8) ** 2,
        lambda t: 1 + 8 / math.pi * math.acos(t**0.5),
    ),
    "exponential": (
        lambda v: math.expm1(v - 1) / math.expm1(4),
        lambda t: 1 + math.log1p(t * math.expm1(4)),
    ),
}


def exact_codes(inverse):
    swings = sorted((inverse((grey / 255) ** 2.2) for grey in TAPS), reverse=True)
    volts = [7.5 + swing for swing in swings] + [7.5 - swing for swing in reversed(swings)]
    return [(level - 2) / 11 * 2048 for level in volts]


@pytest.mark.parametrize("name", CURVES)
def test_references_are_within_one_code_of_the_closed_form(chip, name):
    forward, inverse = CURVES[name]
    panel = VTCurve((volts, 0.4 + 300 * forward(volts)) for volts in VOLTS)
    references = GammaCurve(panel, taps=TAPS, centre=7.5).references(chip)
    assert "".join(ref.channel for ref in references) == "ABCDEFGHIJKLMNOPQR"
    assert [ref.code for ref in references] == pytest.approx(exact_codes(inverse), abs=1)
    assert 0 < max(abs(ref.volts - ref.exact_volts) for ref in references) <= 11 / 4096


def test_the_example_file_is_within_one_code_too(chip):
    curve = GammaCurve(read_vt(ROOT / "examples/vt-synthetic.csv"), taps=TAPS, centre=7.5)
    codes = [ref.code for ref in curve.references(chip)]
    assert codes == pytest.approx(exact_codes(CURVES["rising"][1]), abs=1)


@pytest.mark.parametrize("seed", range(10))
def test_a_noisy_curve_gives_ordered_references_that_show_the_right_light(chip, seed):
    forward, noise = CURVES["falling"][0], random.Random(seed)
    panel = VTCurve((volts, forward(volts) + noise.gauss(0, 0.004)) for volts in VOLTS)
    references = GammaCurve(panel, taps=TAPS, centre=7.5).references(chip)
    codes = [ref.code for ref in references]
    assert codes == sorted(codes, reverse=True)
    for ref in references:
        assert forward(abs(ref.volts - 7.5)) == pytest.approx((ref.grey / 255) ** 2.2, abs=0.02)


def test_taps_and_channel_order_are_settings(chip):
    panel = VTCurve((volts, volts) for volts in VOLTS)
    curve = GammaCurve(panel, taps=[0, 63], centre=7.5, channels=["R", "Q", "B", "A"])
    assert [(ref.channel, ref.exact_volts) for ref in curve.references(chip)] == [
        *(("R", 12.5), ("Q", 8.5), ("B", 6.5), ("A", 2.5))
    ]
    with pytest.raises(InputError, match=r"channel A: .* out of range"):
        GammaCurve(panel, taps=[0, 63], centre=9).references(chip)


@pytest.mark.parametrize(
    "text",
    [
        "V;T\n1;0\n2;0,25\n3;0,5\n5;1",
        "Synthetic\n\nLuminance (cd/m²),note,Voltage [mV]\n410,,5000\n10,dark,1000\n110,,2000\n210,,3000",
        "volts,transmittance\n-,%\n1 V,0%\n2 V,25%\n3 V,50%\n5 V,100%",
        "1\t0\n2\t25\n3\t50\n5\t100",
    ],
)
def test_a_vt_file_may_be_spelled_many_ways(text):
    Path("vt").write_text(text)
    assert read_vt("vt").voltage(0.75) == pytest.approx(4)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,0\n2,1", "four or more"),
        ("1,5\n2,5\n3,5\n4,5", "neither rises nor falls"),
        ("1,0\n2,9\n3,1\n4,10", "neither rises nor falls"),
        ("1000,0\n2000,1\n3000,2\n4000,3", "mV"),
        ("1,0\n#DIV/0!,1\n3,2\n4,3\n5,4", "row 3"),
        ("1,0\n2,5,1\n3,2\n4,3", "row 3: a comma"),
        ("1,0\n2,0.5\n3,70%\n4,90%", "row 3, .*unit is not like the column's"),
    ],
)
def test_a_vt_file_that_cannot_be_trusted_is_refused(rows, message):
    Path("vt").write_text(f"volts,transmittance\n{rows}")
    with pytest.raises(InputError, match=f"(?s){message}"):
        read_vt("vt")


def test_the_plot_shows_the_references_and_the_response(chip):
    curve = GammaCurve(VTCurve((volts, volts) for volts in VOLTS), taps=TAPS, centre=7.5)
    references = curve.references(chip)
    assert curve.response(
        {ref.channel: ref.exact_volts for ref in references}, 128
    ) == pytest.approx(0.2195, abs=1e-4)
    plot_gamma("plot.svg", chip, {ref.channel: ref.code for ref in references}, curve)
    assert "target, gamma 2.2" in Path("plot.svg").read_text()
