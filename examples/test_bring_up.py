"""Bring-up tests for a board with a PMIC called pmic and a backlight called backlight.

usage: pytest examples/test_bring_up.py [--isl-board FILE [--isl-hardware]]
"""

import pytest

from isl_drivers import Board
from isl_drivers.selftest import selftest


def test_the_wiring_is_as_the_board_file_says(isl_board: Board) -> None:
    isl_board.apply()
    assert [proof for proof in selftest(isl_board) if proof.result == "failed"] == []


def test_the_backlight_has_no_fault_at_half_brightness(isl_board: Board) -> None:
    isl_board.apply()
    isl_board["backlight"].set_brightness("50%", fade_s=0.1)
    assert isl_board["backlight"].faults().faults == ()


@pytest.mark.isl_eeprom  # without this, the store would fail the test
def test_the_vcom_of_the_board_file_can_be_stored(isl_board: Board) -> None:
    isl_board.apply()
    assert isl_board["pmic"].store().verified
