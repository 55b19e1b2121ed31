"""Saved VCOM and gamma are one panel's, and a PMIC's EEPROM tells when that has been replaced."""

import tomllib
from pathlib import Path

import pytest

from isl_drivers import Board
from isl_drivers.board.monitor import Monitor
from isl_drivers.sim import Simulator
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
    """A panel that has 140 stored, and 145 saved."""
    sim = Simulator(trace=transfers.append, folder="sim")
    board = Board.open(board_file(BOARD), simulate=sim)
    board.apply()
    (
        board["pmic"].store(140),
        board["pmic"].set(145),
        board["other"].set(33),
        board["gamma"].set({"A": 900}),
    )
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
    assert (board.restore().warnings, board["pmic"].get_code()) == ([], 145)


@pytest.mark.parametrize("keep_changes", [False, True])
def test_a_new_panel_runs_on_its_own_code_and_never_sees_the_old(board, transfers, keep_changes):
    replace_panel(board), transfers.clear()
    assert subjects(board.restore(keep_changes=keep_changes).warnings) == ["pmic", "gamma"]
    assert [board[name].get_code() for name in ("pmic", "other")] == [90, 33]
    assert board["gamma"].get_code("A") == 900
    assert "w2@0x28 0x00 0x91" not in [transfer.text for transfer in transfers]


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


def test_each_warning_lasts_until_its_advice_is_followed(board):
    replace_panel(board), board.restore(), board.save()
    assert subjects(board.settings.panel_warnings()) == ["pmic", "gamma"]
    board["pmic"].set("eeprom"), board.save()
    assert subjects(board.settings.panel_warnings()) == ["gamma"]
    board["gamma"].set({"A": 901}), board.save()
    assert (board.restore().warnings, board["pmic"].get_code()) == ([], 90)


@pytest.mark.parametrize("is_saved", [False, True])
@pytest.mark.parametrize("way", ["monitor", "power off"])
def test_a_panel_that_is_swapped_with_the_host_running_gets_its_own_code(board, way, is_saved):
    (monitor := Monitor(board)).restore()
    if not is_saved:
        board["pmic"].set(150)
    if way == "power off":
        board.power_off()
    with board["pmic"].lock():
        board.simulator["pmic"].ivr = 90
    board.simulator.power_cycle()
    monitor.poll() if way == "monitor" else board.power_on()
    assert (board["pmic"].get_code(), board.report("pmic")["origins"]) == (90, {"vcom": "eeprom"})
    board.save(), board.simulator.power_cycle(reboot=True), board.restore()
    assert board["pmic"].get_code() == 90


def test_the_first_panel_gets_its_saved_code_again_when_it_comes_back(board):
    replace_panel(board), board.restore(), board.save(), replace_panel(board, 140)
    assert (board.restore().warnings, board["pmic"].get_code()) == ([], 145)


def test_a_save_before_any_restore_does_not_hand_the_old_code_on(board):
    replace_panel(board), board.save(), board.restore()
    assert board["pmic"].get_code() == 90


def test_a_store_after_the_save_is_not_taken_for_another_panel(board):
    board["pmic"].store(150)
    board.simulator.power_cycle(reboot=True)
    assert (board.restore().warnings, board["pmic"].get_code()) == ([], 150)


def test_a_store_on_a_new_panel_does_not_pass_the_old_gamma_for_its_own(board):
    replace_panel(board), board["pmic"].store(95)
    assert subjects(board.restore().warnings) == ["gamma"]


def test_the_note_of_the_panel_is_a_key(board):
    document = tomllib.loads(Path(board.saved_path).read_text())
    assert document["eeprom_codes"]["pmic"] == {"pmic": 140}
    assert document["eeprom_codes"]["gamma"] == {"pmic": 140, "other": 128}


@pytest.mark.parametrize("note", ["", "[1]", "{ pmic = 5 }", '{ pmic = { pmic = "x", gone = 1 } }'])
def test_a_file_with_no_usable_note_counts_for_any_panel(board, note):
    board_file(f"settings.pmic.vcom = 145\n{note and f'eeprom_codes = {note}'}", board.saved_path)
    replace_panel(board)
    assert (board.restore().warnings, board["pmic"].get_code()) == ([], 145)


def test_doctor_status_and_restore_warn(islctl):
    for line in ("apply", "-d pmic vcom store 140 --yes", "gamma set A=2000", "save"):
        assert islctl(f"--sim {line}").status == 0
    islctl("sim next-panel"), islctl("sim power-cycle --reboot")
    assert "saved gamma seems to be another panel's" in islctl("--sim doctor").out
    for line in ("status", "restore"):
        result = islctl(f"--sim {line} --json").json
        assert subjects(result["warnings"]) == ["gamma"]
        assert result["devices"]["pmic"]["code"] == 128
