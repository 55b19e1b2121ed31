"""Saved VCOM and gamma are one panel's, and a PMIC's EEPROM tells when that has been replaced."""

import tomllib
from pathlib import Path

import pytest

from isl_drivers import Board
from isl_drivers.board.monitor import Monitor
from isl_drivers.board.outputs import store_warnings
from isl_drivers.sim import Simulator
from isl_drivers.system import _state_checks
from tests.support import board_file

BOARD = """
devices.pmic = { chip = "ISL78419", i2c = 1, vcom_min = 50, vcom_max = 200 }
devices.other = { chip = "ISL78419", i2c = 3 }
devices.gamma = { chip = "EL5625", spi = "/dev/spidev0.0" }
devices.light = { chip = "ISL97635A", i2c = 1 }
settings.pmic.vcom = 100
settings.light = { on = true, brightness = 102 }
"""


@pytest.fixture
def board(transfers):
    """A panel that has been calibrated to 140, which is stored and saved."""
    sim = Simulator(trace=transfers.append, folder="sim")
    board = Board.open(board_file(BOARD), simulate=sim)
    board.apply()
    board["pmic"].store(140), board["other"].set(33), board["gamma"].set({"A": 900})
    board.save()
    return board


def replace_panel(board, code=90):
    with board["pmic"].lock():
        board.simulator["pmic"].ivr = code
    board.simulator.power_cycle(reboot=True)


def subjects(warnings):
    return [text.partition(":")[0] for text in warnings if "another panel's" in text]


def test_the_same_panel_gets_no_warning(board):
    replace_panel(board, 140)
    assert (board.restore().warnings, board["pmic"].get_code()) == ([], 140)


@pytest.mark.parametrize("keep_changes", [False, True])
def test_a_new_panel_runs_on_its_own_code_and_never_sees_the_old(board, transfers, keep_changes):
    replace_panel(board), transfers.clear()
    assert subjects(board.restore(keep_changes=keep_changes).warnings) == ["pmic", "gamma"]
    assert [board[name].get_code() for name in ("pmic", "other")] == [90, 33]
    assert board["gamma"].get_code("A") == 900
    assert "w2@0x28 0x00 0x8c" not in [transfer.text for transfer in transfers]


def test_a_code_outside_the_limits_gives_way_to_the_board_files(board):
    replace_panel(board, 10)
    assert "outside the limits" in board.restore().warnings[0]
    assert board["pmic"].get_code() == 100


def test_a_late_pmic_is_checked_when_it_appears(board):
    replace_panel(board)
    board.simulator.i2c(1).unplugged = True
    (monitor := Monitor(board)).restore(wait_s=0)
    board.simulator.i2c(1).unplugged = False
    assert subjects(event.message for event in monitor.poll()) == ["pmic", "gamma"]
    assert board["pmic"].get_code() == 90


def test_the_old_code_is_not_requested_while_the_eeprom_cannot_be_read(board):
    replace_panel(board)
    with board["pmic"].lock():
        board.simulator["pmic"].absent = True
    assert "pmic" in board.restore(wait_s=0, check=False).errors
    with board["pmic"].lock():
        board.simulator["pmic"].absent = False
    Monitor(board).poll()
    assert board["pmic"].get_code() == 90


def test_each_warning_lasts_until_its_device_is_saved(board):
    replace_panel(board), board.restore()
    board.save(devices=["light"])
    assert subjects(board.panel_warnings()) == ["pmic", "gamma"]
    board.save(devices=["pmic"])
    assert subjects(board.panel_warnings()) == ["gamma"]
    board.save(devices=["gamma"])
    assert board.panel_warnings() == []


def test_a_save_before_any_restore_does_not_hand_the_old_code_on(board):
    replace_panel(board), board.save(), board.restore()
    assert board["pmic"].get_code() == 90


def test_a_store_after_the_save_says_what_it_will_look_like(board):
    board["pmic"].store(150)
    assert "run `islctl save`" in store_warnings(board, "pmic", 150)[0]
    board.simulator.power_cycle(reboot=True), board.restore()
    assert board["pmic"].get_code() == 150


def test_doctor_warns_and_after_a_restore_needs_no_transfer(board, transfers):
    replace_panel(board)
    assert subjects(finding.message for finding in _state_checks.state(board)) == ["pmic", "gamma"]
    board.restore(), transfers.clear()
    assert (len(list(_state_checks.panel(board))), transfers) == (2, [])


def test_the_file_has_no_key_that_an_earlier_release_would_refuse(board):
    document = tomllib.loads(Path(board.saved_path).read_text())
    assert document.keys() == {"format", "settings"}
    assert document["settings"]["pmic"] == {"chip": "ISL78419", "vcom": 140}


@pytest.mark.parametrize("notes", ["", "[1]", '{"pmic": 5}', '{"pmic": {"pmic": "x", "gone": 1}}'])
def test_a_file_with_no_usable_note_is_restored_as_it_always_was(board, notes):
    path = Path(board.saved_path)
    settings, mark, _ = path.read_text().partition("saved: ")
    path.write_text(settings + mark + notes if notes else settings.rpartition("#")[0])
    replace_panel(board)
    assert (board.restore().warnings, board["pmic"].get_code()) == ([], 140)


def test_doctor_status_and_restore_warn(islctl):
    for line in ("apply", "-d pmic vcom store 140 --yes", "save"):
        assert islctl(f"--sim {line}").status == 0
    islctl("--sim -d pmic vcom store 120 --yes"), islctl("sim power-cycle --reboot")
    assert "saved gamma seems to be another panel's" in islctl("--sim doctor").out
    for line in ("status", "restore"):
        result = islctl(f"--sim {line} --json").json
        assert "gamma" in subjects(result["warnings"])
        assert result["devices"]["pmic"]["code"] == 120
