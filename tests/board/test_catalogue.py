import re
from pathlib import Path

import pytest

from isl_drivers import ISL78419, ISL97635A, InputError
from isl_drivers.chips import catalogue
from tests.support import board_file


def test_a_sixth_chip_needs_only_its_folder_and_a_line_in_the_catalogue(islctl, monkeypatch):
    monkeypatch.setitem(catalogue.ENTRIES, "XY100", "tests.board.xy100.entry:XY100Entry")

    def run(line, status=0):
        result = islctl(f"--sim -b board.toml {line}")
        assert result.status == status, result
        return result.out

    run("init xy100 isl97635a")
    assert "VIN is 5 V; min 3 V, max 6 V" in run("--json check")
    assert re.search("heater +XY100 +heat 51, fan 128\n", run("apply"))
    assert re.search("0x31 +XY100 +answers", run("detect"))
    assert re.search("HEAT +0x33", run("-d heater dump"))
    assert " ms HEAT" in islctl("--sim -b board.toml --trace -d heater status").err
    run(f"apply {board_file('settings.heater.heat = 9', 'warm.toml')}"), run("save")
    run("sim power-cycle --reboot")
    assert "heat 0" in run("status")
    assert "heat 9" in run("restore")
    run("sim power-cycle")
    assert '"differs": ["heat"]' in run("--json -d heater status")
    assert "heater (XY100): settings put back" in run("monitor --count 1")
    assert "heat 9" in run("status")
    Path("board.toml").write_text(Path("board.toml").read_text().replace('"5V"', '"7V"'))
    run("check", 3)


def test_a_driver_can_be_requested_by_its_class(board):
    assert board.get("CLUSTER", ISL78419) is board["cluster"]
    with pytest.raises(InputError, match=r"cluster \(ISL78419\) is not an ISL97635A"):
        board.get("cluster", ISL97635A)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("ISL97671A", "ISL97671A is not supported.*registers.*ISL97635A"),
        ("isl97671airz-t", "ISL97671A is not"),
        ("ISL97671IRZ", "ISL97671 is not"),
        ("ISL97635", "ISL97635 is not supported.*eight strings"),
        ("ISL97635IRZ", "eight strings"),
        ("ISL97649B", "address and protocol.*ISL97649A"),
        ("ISL78010ANZ", "no VCOM.*ISL78419"),
        ("ISL45041", "7 bits.*ISL24201"),
        ("ISL24202", "not over I2C"),
        ("EL5325", "12 channels.*EL5625"),
        ("ISL97687", "unknown chip.*part marking"),  # a backlight that is not in the table
    ],
)
def test_a_real_part_is_refused_with_what_differs_and_no_guess(name, words):
    with pytest.raises(InputError, match=f"(?s){words}") as caught:
        catalogue.chip_name(name)
    assert "Did you mean" not in str(caught.value)


@pytest.mark.parametrize("name", ["ISL97649", "ISL9764A", "97649A"])
def test_a_slip_still_gets_a_suggestion(name):
    with pytest.raises(InputError, match="Did you mean 'ISL97649A'"):
        catalogue.chip_name(name)
