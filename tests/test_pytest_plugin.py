import subprocess
import sys
from pathlib import Path

from tests.support import board_file

TESTS = """
import pytest

def test_a_set(isl_board):
    isl_board.apply(), isl_board["pmic"].set_code(100), isl_board["calibrator"].set_code(100), isl_board.report("pmic")

def test_a_store(isl_board):
    isl_board["pmic"].store(100)

def test_a_store_that_cannot_be_read_back(isl_board):
    isl_board["calibrator"].store(100)

def test_a_careless_write_of_the_same_code(isl_board):
    isl_board.simulator.power_cycle()
    bus = isl_board.simulator.i2c(1)
    bus.write_register(0x28, 2, 0), bus.write_register(0x28, 0, 128), bus.clock.sleep(1)

def test_another_programs_write(isl_board):
    isl_board.simulator["pmic"].ivr = 5

@pytest.mark.isl_eeprom
def test_a_marked_store(isl_board):
    isl_board["pmic"].store(100)
"""


def run_pytest(*arguments):
    command = [sys.executable, "-m", "pytest", "-q", "-rA", "--strict-markers", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def test_only_a_marked_test_may_write_an_eeprom():
    Path("test_mine.py").write_text(TESTS)
    output = run_pytest().stdout
    passed = [line.split("::")[1] for line in output.splitlines() if line.startswith("PASSED")]
    assert (passed, "4 failed, 2 passed in" in output) == (
        ["test_a_set", "test_a_marked_store"],
        True,
    )
    assert "wrote the EEPROM of pmic" in output


def test_the_board_is_the_one_named_and_hardware_needs_one():
    Path("test_mine.py").write_text(
        "def test_it(isl_board):\n    assert list(isl_board) == ['mine']"
    )
    assert (
        run_pytest(
            "--isl-board", board_file('devices.mine = { chip = "ISL78419", i2c = 1 }')
        ).returncode
        == 0
    )
    assert "needs --isl-board" in run_pytest("--isl-hardware").stderr
