"""One export serves every unit, so it gives no panel another's VCOM."""

from pathlib import Path

import pytest

from tests.export.player import Player
from tests.support import ROOT, simulated

PMIC = 'devices.pmic = { chip = "ISL78419", i2c = 1 }\nsettings.pmic.vcom = 154'


def played_on(play, stored):
    other = simulated(PMIC)
    other.simulator["pmic"].ivr = stored
    other.simulator.power_cycle()
    assert play(other) is None
    return other.simulator["pmic"].wr


def test_a_stored_code_is_left_to_the_eeprom():
    (board := simulated(PMIC))["pmic"].store(124), board.save()
    assert played_on(Player(board), 90) == 90


@pytest.mark.parametrize(("stored", "live"), [(124, 130), (90, 90)])
def test_a_saved_code_goes_only_to_the_panel_that_it_is_for(stored, live):
    (board := simulated(PMIC))["pmic"].store(124), board["pmic"].set(130), board.save()
    assert played_on(Player(board), stored) == live


def test_an_export_after_a_calibration_reads_no_chip_and_is_the_same_for_each_panel(islctl):
    def exported():
        result = islctl("--sim --trace -d pmic export -b", ROOT / "examples/board.toml")
        assert (result.status, "0x28" in result.err) == (0, False)
        return Path("panel.c").read_text()

    first = exported()
    for line in ("apply", "calibrate --store --save --yes"):
        assert islctl(f"--sim {line} -b", ROOT / "examples/board.toml").status == 0
    assert exported() == first
