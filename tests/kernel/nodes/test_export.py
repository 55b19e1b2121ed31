"""The exported Linux program, on real nodes."""

import fcntl
import subprocess
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

from isl_drivers import Board
from tests.kernel.panel import (
    BOARD,
    burns,
    control,
    eventually,
    exported_program,
    log,
    registers,
    shell,
    state,
)

PEAK = 102 * 200  # the board's duty and current


@pytest.fixture(scope="module")
def wired(tmp_path_factory):
    """The rig's board with its enable lines, which are given in the two other ways."""
    text = Path(BOARD).read_text()
    for chip, line in (("ISL97649A", "gpiochip0:2"), ("ISL97635A", "bl_en")):
        text = text.replace(f'"{chip}"', f'"{chip}"\nenable_gpio = "{line}"')
    (path := tmp_path_factory.mktemp("export") / "board.toml").write_text(text)
    return path


@pytest.fixture(scope="module")
def program(wired):
    shell("rm -rf /var/lib/islctl")
    return exported_program(wired, wired.parent)


@pytest.fixture
def applied(board):
    """The registers after `apply`. The chips are then power-cycled."""
    board.apply()
    wanted = registers()
    control("power-cycle", "clear")
    yield wanted
    control("gpio_persist 0")
    shell("gpioget gpiochip0 0 1 2 3 4 5 6")  # lets the lines fall to their pulls


def test_cold_and_warm_it_leaves_the_registers_of_apply(program, applied, board):
    control("en_wired 1", "gpio_persist 1")
    assert shell(program) == ""
    assert (registers(), state()["backlight"]["peak"], burns()) == (applied, PEAK, 0)

    board["pmic"].set_code(140), board["calibrator"].set_code(9), board["gamma2"].set({"A": 1})
    board["backlight"].set_brightness(20), board["backlight"].set_current(255)
    control("clear")
    shell(program)
    assert (registers(), state()["backlight"]["peak"], burns()) == (applied, PEAK, 0)
    assert [line for line in log() if "w2@0x2c 0x01" in line or "_EN" in line] == [
        "i2c-10 w2@0x2c 0x01 0x05"
    ]


@pytest.mark.parametrize("fault", ["fail_in", "lose_in"])
def test_a_bus_error_at_each_transfer_burns_nothing_and_is_overcome(program, applied, fault):
    subprocess.run(program, check=True)
    for count in range(1, state()["transfers"] + 1):
        control("power-cycle", "clear", f"{fault} {count}")
        done = subprocess.run(program, capture_output=True, text=True)
        assert (done.returncode, "Input/output error" in done.stderr) == (0, True), count
        now = state()
        assert (registers(), now["backlight"]["peak"]) == (applied, PEAK), count
        assert (burns(), now["violations"]) == (0, 0), count


def test_a_lasting_failure_exits_with_1_and_leaves_the_panel_dark(program, applied):
    control("bad_line 0", "line_errno 5")
    output = shell(program, 1)
    assert "VCOM_WP: Input/output error" in output and "failed, on VCOM_WP" in output
    assert (state()["backlight"]["peak"], burns()) == (0, 0)


@pytest.mark.parametrize("node", ["/dev/i2c-11", "/dev/spidev10.0"])
def test_it_changes_nothing_if_a_bus_stays_locked(program, applied, node):
    with open(node) as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "stayed locked for 5 s, so nothing was changed" in shell(program, 1)
    assert (log(), state()["gpio_calls"]) == ([], 0)


def test_it_waits_for_a_lock(program, applied):
    shell(
        f"flock /dev/i2c-10 sh -c 'touch locked; sleep 1' & until [ -e locked ]; do :; done; {program}"
    )
    assert registers() == applied


def dim_until(path):
    with Board.open(BOARD) as board:
        while not path.exists():
            board["backlight"].set_brightness(60), board["backlight"].set_brightness(102)


def test_it_works_beside_three_programs_that_set_the_brightness(program, applied, board, tmp_path):
    board.apply()
    with ProcessPoolExecutor(3) as pool:
        runs = [pool.submit(dim_until, tmp_path / "done") for _ in range(3)]
        try:
            eventually(lambda: state()["backlight"]["brt"] == 60)
            for _ in range(10):
                board["pmic"].set_code(140), board["gamma"].set({"A": 1}), control("clear")
                shell(program)
                assert "i2c-10 w2@0x2c 0x01 0x04" not in log()
        finally:
            (tmp_path / "done").touch()
    assert [run.result() for run in runs] == [None] * 3
    assert (registers(), burns()) == (applied, 0)


def test_if_no_string_lights_it_fails_and_leaves_the_registers_of_apply(program, applied):
    control("dead_strings 31")
    assert "failed, on /dev/i2c-10" in shell(program, 1)
    assert registers() == applied


def test_an_enable_line_falls_at_the_exit_unless_islctl_holds_it(program, applied, wired):
    shell(program)
    assert [line for line in log() if "BL_EN" in line] == ["BL_EN 1", "BL_EN 0"]
    with Board.open(wired) as holder:
        holder["pmic"].enable(), holder["backlight"].enable()
        assert (shell(program), state()["lines"]["BL_EN"]) == ("", 1)
