"""A typing slip must not put the references out of the order that [panel] gives."""

from pathlib import Path

import pytest

from tests.support import board_file

GAMMA = 'devices.g = { chip = "EL5625", spi = "/dev/spidev0.0" }\n'
FALLING = "settings.g.gamma = { A = 2000, B = 1500, C = 500, D = 100 }\n"
RISING = "settings.g.gamma = { A = 100, B = 500, C = 1500, D = 2000 }\n"


@pytest.mark.parametrize(
    ("board", "line", "status"),
    [
        (FALLING + "panel.taps = [0, 255]", "gamma set B=150", 2),
        (FALLING + "panel.taps = [0, 255]", "gamma set C=+1001", 2),
        (FALLING + "panel.taps = [0, 255]", "gamma load slip.csv", 2),
        (FALLING + "panel.taps = [0, 255]", "poke b=150", 2),
        (FALLING + "panel.taps = [0, 255]", "gamma set B=150 --force", 0),
        (FALLING + "panel.taps = [0, 255]", "gamma load slip.csv --force", 0),
        (FALLING + "panel.taps = [0, 255]", "gamma set B=150 C=120", 0),
        (FALLING + "panel.taps = [0, 255]", "gamma set B=500 E=2047 VCOM=2047", 0),
        (FALLING, "gamma set B=150", 0),
        (RISING + 'panel.channels = "D-A"', "gamma set B=150", 0),
        (RISING + 'panel.channels = "D-A"', "gamma set C=150", 2),
    ],
)
def test_a_reference_out_of_order_needs_force(islctl, board, line, status):
    def run(line):
        return islctl(f"--sim -b board.toml {line}")

    board_file(GAMMA + board)
    Path("slip.csv").write_text("channel,code\nA,2000\nB,150\nC,500\n")
    before = run("apply") and run("gamma get").out
    result = run(line)
    assert (result.status, "--force" in result.err) == (status, bool(status))
    assert (run("gamma get").out == before) == bool(status)


def test_after_a_reboot_the_order_is_against_the_table_that_a_restore_will_write(islctl):
    board = board_file(GAMMA + FALLING + "panel.taps = [0, 255]")
    assert islctl(f"--sim -b {board} gamma set A=3").status == 2


def test_a_table_that_lacks_one_reference_is_loaded_with_a_warning(islctl):
    board = board_file(GAMMA + "panel.taps = [0, 255]")
    Path("short.csv").write_text("channel,code\nA,2000\nB,1500\nD,100\n")
    result = islctl(f"--sim -b {board} gamma load short.csv")
    assert (result.status, "no value for C" in result.err) == (0, True)
