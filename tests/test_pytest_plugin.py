import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import board_file

TESTS = """
import pytest

def test_a_set(board):
    board.apply(), board["pmic"].set_code(100), board["calibrator"].set_code(100), board.report("pmic")

def test_a_store(isl_board):
    isl_board["pmic"].store(100)

def test_a_store_that_cannot_be_read_back(board):
    board["calibrator"].store(100)

def test_a_careless_write_of_the_same_code(board):
    board.simulator.power_cycle()
    bus = board.simulator.i2c(1)
    bus.write_register(0x28, 2, 0), bus.write_register(0x28, 0, 128), bus.clock.sleep(1)

def test_another_programs_write(board):
    board.simulator["pmic"].ivr = 5

@pytest.mark.isl_eeprom
def test_a_marked_store(board):
    board["pmic"].store(100)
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


THEIR_BOARD = """
import pytest

@pytest.fixture(name="board", scope="session", params=["uno", "mega"])
def their_board(request):
    return request.param
"""
USES_BOTH = """
def test_it(board, isl_board):
    assert board in ("uno", "mega") and "pmic" in isl_board
"""


@pytest.mark.parametrize(
    ("module", "options"),
    [("theirs", "-p theirs"), ("theirs", "-p isl_drivers -p theirs"), ("conftest", "")],
    ids=["a plugin loaded before ours", "one loaded after", "a conftest"],
)
def test_board_yields_to_any_other_fixture_of_that_name(module, options):
    Path(f"{module}.py").write_text(THEIR_BOARD)
    Path("test_mine.py").write_text(USES_BOTH)
    assert "2 passed in" in run_pytest(*options.split()).stdout


def test_board_is_isl_board_and_a_conftest_can_build_on_it():
    Path("conftest.py").write_text(
        "import pytest\n@pytest.fixture\ndef board(board):\n    return [board]"
    )
    Path("test_mine.py").write_text(
        "def test_it(board, isl_board):\n    assert board[0] is isl_board"
    )
    assert "1 passed in" in run_pytest().stdout
