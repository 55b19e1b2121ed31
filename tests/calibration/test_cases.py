"""Made-up files that are easy to misread (in cases/), loaded through the command line."""

import shutil
import sys
from pathlib import Path

import pytest

from isl_drivers.calibration import read_gamma_table
from tests.calibration.samples import code, codes
from tests.support import board_file

CASES = Path(__file__).with_name("cases")
TARGET = "--taps 0,8,32,64,128,192,224,247,255 --centre 7.5V"


@pytest.fixture
def load(islctl):
    return lambda name, *more: islctl("--sim --json gamma load", CASES / name, *more)


@pytest.fixture
def curve(islctl):
    return lambda name, *more: islctl(f"--sim --json gamma curve {TARGET}", CASES / name, *more)


def loaded(result):
    """The code of each channel that a command reports as known."""
    device = result.json["devices"]["gamma"]
    readings = {**device["channels"], "VCOM": device}
    return {name: value["code"] for name, value in readings.items() if value["code"] is not None}


def swings(result):
    """How far each computed reference is from the centre, in volts."""
    return [reference["exact_volts"] - 7.5 for reference in result.json["references"]]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("gamma-row-number-wins.csv", codes()),
        ("gamma-vcom-to-O.csv", codes(14, VCOM=6.9)),
        ("gamma-measured-wins.csv", codes(2)),
        ("gamma-min-wins.csv", codes(2)),
        ("gamma-hex-heading.csv", {"P": 482, "Q": 149, "R": 80}),
        ("gamma-side-by-side.csv", codes(2, J=7.0, K=6.5)),
        ("gamma-datasheet.csv", codes()),
        ("gamma-gma-labels.csv", codes()),
        ("gamma-horizontal.csv", codes(3)),
        ("gamma-merged-unit.xlsx", codes(2)),
        ("slow-formatted-last-row.xlsx", codes(2)),
    ],
)
def test_a_gamma_table_loads(load, name, expected):
    assert loaded(load(name)) == expected


def test_a_column_does_not_borrow_its_neighbour_s_unit(load):
    result = load("gamma-old-wins.csv")
    assert (result.status, "'1950' has no unit" in result.json["error"]["message"]) == (2, True)
    assert loaded(load("gamma-old-wins.csv", "--unit", "code")) == {"A": 1950, "B": 1880}


def test_references_are_loaded_on_the_channels_that_the_board_file_gives(islctl):
    chip = 'chip = "EL5625", spi = "/dev/spidev0.0", vref_low = "2V", vref_high = "13V"'
    board = board_file(f'devices.gamma = {{ {chip} }}\n[panel]\nchannels = ["A-G", "L-R"]')
    table = CASES / "gamma-14-references.csv"
    volts = [float(line.split(",")[1]) for line in table.read_text().splitlines()[1:]]
    result = islctl(f"--sim --json -b {board} gamma load", table)
    assert loaded(result) == dict(zip("ABCDEFGLMNOPQR", map(code, volts), strict=True))


def test_a_formula_with_no_result_is_named_and_nothing_is_written(load, islctl):
    result = load("gamma-uncalculated-formula.xlsx")
    assert result.status == 2
    assert "the formula in B2 has no saved result" in result.json["error"]["message"]
    assert loaded(islctl("--sim --json gamma get")) == {}


@pytest.mark.parametrize(
    ("name", "status"), [("slow-formatted-last-row.xlsx", 0), ("wide-row.csv", 2)]
)
def test_reading_time_grows_only_with_the_filled_cells(load, name, status):
    """Visiting a million empty rows, or comparing every pair of 4,000 cells, would take more calls."""
    calls = []
    load(name)  # imports
    sys.setprofile(lambda *_: calls.append(None))
    try:
        result = load(name)
    finally:
        sys.setprofile(None)
    assert (result.status, len(calls) < 900_000) == (status, True)


@pytest.mark.parametrize(
    "name",
    [
        *("vt-temperature-column.csv", "vt-time-column.csv", "vt-level-column.csv", "vt-db.csv"),
        *(
            "vt-xyLv.csv",
            "vt-photodiode.csv",
            "vt-chinese.csv",
            "vt-spaces.txt",
            "vt-thousands.csv",
        ),
    ],
)
def test_a_vt_table_gives_the_references_result(curve, name):
    assert swings(curve(name)) == pytest.approx(swings(curve("vt-reference.csv")), abs=11 / 2048)


def test_the_reference_is_read_as_it_stands(curve):
    result = curve("vt-reference.csv").json
    assert (result["black_volts"], result["white_volts"], "warnings" in result) == (1, 5, False)


def test_peak_to_peak_is_halved(curve):
    halves = [swing / 2 for swing in swings(curve("vt-reference.csv"))]
    assert swings(curve("vt-vpp.csv")) == pytest.approx(halves)


def test_peak_to_peak_in_a_title_is_refused_until_the_unit_is_given(curve):
    result = curve("vt-peak-to-peak.csv")
    assert (result.status, "--volts-unit" in str(result.json["error"])) == (2, True)
    whole, halved = (curve("vt-peak-to-peak.csv", "--volts-unit", unit) for unit in ("V", "Vpp"))
    assert halved.json["black_volts"] == whole.json["black_volts"] / 2


def test_two_runs_are_refused_until_one_is_picked(curve):
    result = curve("vt-two-runs.csv")
    assert result.status == 2
    assert "rows 15-23 give a second curve" in result.json["error"]["message"]
    assert swings(curve("vt-two-runs.csv", "--rows", "3-11")) == swings(curve("vt-reference.csv"))
    assert curve("vt-two-runs.csv", "--rows", "15-23").json["white_volts"] == 4


def test_black_is_the_darkest_point_and_the_rest_is_noted(curve):
    result = curve("vt-bounce.csv")
    assert (result.json["black_volts"], swings(result)[0]) == (3.5, 3.5)
    assert "Left out 4 V to 5 V, where the curve turns back" in result.err


def test_black_and_white_are_where_the_flat_ends_begin(curve):
    result = curve("vt-flat-ends.csv").json
    assert (2.7 <= result["black_volts"] <= 3, result["white_volts"]) == (True, 0.6)
    assert len(result["warnings"]) == 2


def test_the_user_may_give_the_range(curve):
    result = curve("vt-bounce.csv", "--from", "1.5V", "--to", "3V")
    assert (result.json["white_volts"], result.json["black_volts"]) == (1.5, 3)
    assert "rows 2, 7-10 (outside the range" in result.err


def test_what_was_used_and_left_out_is_on_stderr_and_in_the_json(load):
    result = load("gamma-measured-wins.csv")
    assert "value from column 2 'Target' in V. Left out: column 3 'Measured (V)'." in result.err
    assert result.json["sources"] == [
        {
            "path": str(CASES / "gamma-measured-wins.csv"),
            "sheet": None,
            "across": False,
            "columns": [
                {"role": "channel", "number": 1, "heading": "Channel", "unit": ""},
                {"role": "value", "number": 2, "heading": "Target", "unit": "V"},
            ],
            "left_out": ["column 3 'Measured (V)'"],
        }
    ]


@pytest.mark.parametrize("choice", ["3", "measured", "Measured (V)"])
def test_a_column_is_picked_by_number_or_heading(load, chip, choice):
    expected = {"A": code(12.48), "B": code(12.05)}
    assert loaded(load("gamma-measured-wins.csv", "--value-column", choice)) == expected
    assert (
        read_gamma_table(CASES / "gamma-measured-wins.csv", chip, value_column=3).codes == expected
    )


def test_plot_takes_the_options_of_both_tables(islctl):
    shutil.copy(CASES / "gamma-datasheet.csv", "g.csv")
    shutil.copy(CASES / "vt-xyLv.csv", "vt.csv")
    line = "--sim --json gamma plot p.svg --table g.csv --value-column Max"
    result = islctl(f"{line} --table-rows 2-19 --vt vt.csv --light-column 4 {TARGET}")
    assert [source["columns"][1]["heading"] for source in result.json["sources"]] == ["Lv", "Max"]
    assert islctl(f"{line} --light-column 4").status == 2
    assert islctl("--sim gamma plot p.svg --value-column Max").status == 2


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("arduino-millis.csv", []),
        ("keysight-two-channels.csv", ["--light-column", "2 (Volt)"]),
        ("keysight-two-channels.csv", ["--light-column", "3"]),
        ("lone-column.csv", ["--dark", "0.1V"]),
        ("streamed.wav", []),
        ("rigol-increment.csv", []),
        ("rigol-memory.csv", []),
        ("rounded-times.csv", []),
        ("sigrok-microseconds.csv", []),
        ("sigrok-rate.csv", []),
    ],
)
def test_a_capture_gives_its_flicker(islctl, name, options):
    result = islctl("--json measure flicker --from", CASES / f"capture-{name}", *options)
    expected = {"jeita_db": -32.03, "vesa_db": -29.02, "contrast": 0.1, "frequency": 30}
    assert result.json["flicker"] == pytest.approx(expected, rel=0.003)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("audacity-decibels.txt", "the light is in dB"),
        ("keysight-two-channels.csv", "column 2 '1 (Volt)', column 3 '2 (Volt)'"),
    ],
)
def test_a_capture_that_is_not_clear_is_refused(islctl, name, words):
    result = islctl("measure flicker --from", CASES / f"capture-{name}")
    assert (result.status, words in result.err) == (2, True)
