"""A trial is never a request: after a measurement is killed, the first settings come back."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from isl_drivers import ISL78419, Board, BusError, I2CBus, InputError
from isl_drivers.board.monitor import Monitor
from isl_drivers.calibration.procedures.bench import Bench
from isl_drivers.calibration.procedures.vcom import sweep
from isl_drivers.chips.state import BLANKED
from isl_drivers.selftest import selftest
from isl_drivers.sim import Simulator
from tests.support import board_file

DEVICES = """
devices.pmic = { chip = "ISL78419", i2c = 1, enable_gpio = "EN" }
devices.sink = { chip = "ISL24201", i2c = 1, wp_gpio = "WP" }
devices.gamma = { chip = "EL5625", spi = "/dev/spidev0.0" }
devices.light = { chip = "ISL97635A", i2c = 2, enable_gpio = "BL" }
"""
SETTINGS = """
settings.pmic.vcom = 100
settings.sink.vcom = 60
settings.gamma.gamma = { A = 900, B = 800 }
settings.light = { on = true, mode = "dpst", level = 300, current = 200, channels = [0, 1, 2] }
"""

# The start of each program that gets killed. The board is shared through the folder.
PROGRAM = """
import os, signal
from isl_drivers import Board
from isl_drivers.calibration.procedures.bench import Bench
from isl_drivers.calibration.procedures.guards import holding
from isl_drivers.calibration.procedures.vcom import sweep
from isl_drivers.selftest import selftest
from isl_drivers.sim import Simulator
board = Board.open("board.toml", simulate=Simulator(folder="sim"))
def die(*_): os.kill(os.getpid(), signal.SIGKILL)
"""
CALIBRATION = """
with holding(board, board), Bench(None, backlights=[board["light"]]).lit():
    board["pmic"].set(7), board["sink"].set(8), board["gamma"].set({"A": 950, "C": 5})
    die()
"""


def process():
    return Board.open("board.toml", simulate=Simulator(folder="sim"))


def kill(program):
    run = subprocess.run([sys.executable, "-c", PROGRAM + program], check=False)
    assert run.returncode == -signal.SIGKILL


@contextmanager
def dying():
    """A quicker kill: after the block, the chips and their state are as at its call of `die`."""
    left = {}
    yield lambda: left.update({path: path.read_bytes() for path in Path("sim").glob("bus-*")})
    for path, data in left.items():
        path.write_bytes(data)


def outputs(board):
    for name in board:
        with board[name].lock():  # which loads the chip's model from the folder
            pass
    pmic, sink, gamma, light = (board.simulator[name] for name in board)
    backlight = light.ctl, light.brt, light.dc, light.config & 7, light.mask, light.en
    return pmic.wr, pmic.en, sink.dac, gamma.codes[:2], backlight


@pytest.fixture
def board():
    board_file(DEVICES + SETTINGS)
    (board := process()).apply()
    return board


def test_save_and_a_reboot_after_sigkill_give_the_first_settings(board):
    first = outputs(board)
    kill(CALIBRATION)
    assert (outputs(board)[0], board.simulator["light"].brt) == (7, 255)
    assert board.save().keys == {}
    assert ["did not finish" in text for text in board.recover()] == [True] * 4
    assert outputs(board) == first
    board.simulator.power_cycle(reboot=True)
    process().restore()
    assert outputs(board) == first
    assert board["gamma"].get_code("C") is None


def test_the_monitor_puts_them_back_and_says_why(board):
    first, monitor = outputs(board), Monitor(board)
    monitor.poll()
    kill('sweep(board["pmic"], [7], on_sample=die)')
    assert [event[:3] for event in monitor.poll()] == [
        ("pmic", "restored", "settings put back, as a measurement did not finish")
    ]
    assert (outputs(board), monitor.poll()) == (first, [])


def test_a_selftest_that_is_killed_with_the_panel_off_does_not_leave_it_so(board):
    first = outputs(board)
    kill('selftest(board, voltmeter=lambda _: 4 if board.simulator["pmic"].en else die())')
    assert outputs(board)[1] is False
    board.recover()
    assert outputs(board) == first


def test_settings_that_nobody_requested_come_back_and_are_not_saved():
    board_file(DEVICES)
    board = process()
    with board["light"].lock():  # as firmware left it
        vars(board.simulator["light"]).update(en=True, ctl=0, brt=40, dc=90)
    with board["sink"].lock():
        vars(board.simulator["sink"]).update(dac=77, eeprom=77)
    board.devices["pmic"].drive_enable()
    first = outputs(board)
    kill(CALIBRATION)
    assert board.save().keys == {}
    board.recover()
    after = outputs(board)
    assert (after[:3], after[4]) == (first[:3], first[4])


@pytest.mark.parametrize("name", ["pmic", "sink"])
def test_a_code_that_was_stored_stays(board, name):
    with dying() as die, board[name].hold():
        board[name].store_result(8), sweep(board[name], [9], on_sample=lambda _: die())
    assert board.recover()
    assert (board[name].get_code(), board.report(name)["origins"]) == (8, {"vcom": "eeprom"})


def test_a_table_that_was_kept_stays(board):
    with dying() as die, board["gamma"].hold():
        board["gamma"].set({"A": 950}), board["gamma"].keep(), die()
    board.recover()
    assert board["gamma"].get_code("A") == 950


@pytest.mark.parametrize("name", ["pmic", "sink"])
def test_a_killed_run_and_then_a_new_panel_give_that_panels_own_code(name):
    board_file(DEVICES)
    (board := process()).apply()
    board[name].store(170)
    kill(f'sweep(board["{name}"], [7], on_sample=die)')
    board.simulator.next_panel(), board.recover()
    assert board[name].get_code() == 128


def test_a_killed_run_a_reboot_of_the_host_and_a_save_keep_no_trial_value(board):
    first = outputs(board)
    kill(CALIBRATION)
    board.simulator.reboot()
    assert process().save().keys == {}
    process().restore()
    assert outputs(board) == first


def test_a_forked_worker_holds_nothing(board):
    meter = """
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
pool = ProcessPoolExecutor(1, get_context("fork"))
def meter():
    open("worker", "w").write(str(pool.submit(os.getpid).result()))
    die()
sweep(board["pmic"], [7], meter)
"""
    try:
        kill(meter)
        assert (len(board.recover()), board["pmic"].store().code) == (1, 100)
    finally:
        os.kill(int(Path("worker").read_text()), signal.SIGKILL)


def test_a_measurement_that_is_only_stopped_keeps_its_chip(board):
    program = PROGRAM + 'sweep(board["pmic"], [7], on_sample=lambda _: os.kill(os.getpid(), 19))'
    with subprocess.Popen([sys.executable, "-c", program]) as child:
        os.waitpid(child.pid, os.WUNTRACED)
        assert (board.recover(), board["pmic"].get_code()) == ([], 7)
        child.send_signal(signal.SIGCONT)
    assert (child.returncode, board["pmic"].get_code()) == (0, 100)


def test_a_trial_code_cannot_be_stored_or_stepped_from_afterwards(board):
    with dying() as die:
        sweep(board["pmic"], [7], on_sample=lambda _: die())
    with pytest.raises(InputError, match="should be 100"):
        board["pmic"].store()
    assert board["pmic"].set("+1") == 101


def test_the_next_measurement_starts_from_the_first_settings(board):
    with dying() as die, board["gamma"].hold():
        board["gamma"].set({"A": 950}), die()
    with board["gamma"].hold():
        assert board["gamma"].get_code("A") == 900


def test_what_others_ask_during_the_trial_outlasts_it(board):
    with dying() as die, board["gamma"].hold():
        process()["gamma"].set({"B": 810})
        board["gamma"].set({"A": 950, "B": 850})
        process().restore(keep_changes=True), die()
    board.recover()
    assert outputs(board)[3] == [900, 810]


def test_a_power_off_during_the_trial_outlasts_it(board):
    with dying() as die, board["pmic"].hold():
        board["pmic"].set(7), process().power_off(), die()
    assert (board.recover(), outputs(board)[1]) == ([], False)
    assert board.save().keys == {}
    board.power_on()
    assert outputs(board)[:2] == (100, True)


def test_a_blanked_screen_does_not_keep_the_monitor_from_it(board):
    (monitor := Monitor(process())).poll()
    board["light"].switch(BLANKED, off=True), monitor.poll()
    with dying() as die:
        sweep(board["pmic"], [7], on_sample=lambda _: die())
    monitor.poll()
    assert outputs(board)[0] == 100


@pytest.mark.parametrize("has_folder", [True, False])
def test_a_live_trial_is_left_alone(board, has_folder):
    sim = Simulator()
    opened = process if has_folder else lambda: Board.open("board.toml", simulate=sim)
    pmic, other = opened()["pmic"], opened()
    other.apply()
    with pmic.hold():
        pmic.set(7)
        Monitor(other).poll()
        assert (other.recover(), pmic.get_code()) == ([], 7)
    assert (other.recover(), other["pmic"].get_code()) == ([], 100)


def test_a_trial_is_seen_to_live_through_another_node_of_its_bus(plug, dev, monkeypatch):
    plug(1, "adapter", "platform/i2c1")
    monkeypatch.setattr("isl_drivers.transport.node.stable_name", lambda _: "i2c1")
    (dev / "i2c-9").touch()
    first, second = (ISL78419(I2CBus(str(dev / name))) for name in ("i2c-1", "i2c-9"))
    monkeypatch.setattr(ISL78419, "_check", lambda *_: None)
    child = os.fork()
    if not child:
        with first.hold():
            os.kill(os.getpid(), signal.SIGSTOP)
        os._exit(0)
    try:
        os.waitpid(child, os.WUNTRACED)
        with second.state() as state:
            assert state.is_on_trial
        with pytest.raises(InputError, match="another measurement"), second.hold():
            pass
    finally:
        os.kill(child, signal.SIGKILL), os.waitpid(child, 0)
    with second.state() as state:
        assert not state.is_on_trial


def test_a_light_that_could_not_be_put_back_is_not_left_at_full_duty(board):
    first = outputs(board)
    with pytest.raises(BusError), Bench(None, backlights=[board["light"]]).lit():
        for count in range(1, 5):
            board.simulator.fail_in(count)
    board.recover()
    assert outputs(board) == first


@pytest.mark.parametrize("name", ["pmic", "sink"])
def test_a_code_that_could_not_be_read_at_first_still_comes_back(name):
    board = Board.open(board_file(DEVICES), simulate=True)
    for count in range(1, 5):
        board.simulator.fail_in(count)
    sweep(board[name], [7])
    assert board.simulator[name].vcom == 128


@pytest.mark.parametrize("command", ["status", "backlight set 50%"])
def test_the_next_command_puts_them_back(islctl, command):
    islctl("--sim apply")
    (folder,) = Path("state/sim").iterdir()
    Path("sim").symlink_to(folder)
    board_file('devices.cluster = { chip = "ISL78419", i2c = 3 }')
    kill('sweep(board["cluster"], [7], on_sample=die)')
    assert "did not finish" in islctl(f"--sim {command} --json").json["warnings"][0]
    assert process()["cluster"].get_code() == 0x90


@pytest.mark.parametrize("at_reading", range(6))
def test_a_setting_made_during_a_selftest_wins(board, at_reading):
    readings = []

    def voltmeter(pin):
        if len(readings) == at_reading:
            other = process()
            other["pmic"].set(33), other["sink"].set(44), other["gamma"].set({"A": 955})
        readings.append(pin)
        return 4.0

    selftest(board, voltmeter=voltmeter)
    pmic, _, sink, gamma, _ = outputs(board)
    assert (pmic, sink, gamma) == (33, 44, [955, 800])


def test_a_setting_made_during_a_sweep_wins(board):
    sweep(board["pmic"], [7, 8], on_sample=lambda _: process()["pmic"].set(33))
    assert board["pmic"].get_code() == 33


def test_a_result_that_is_newer_than_another_programs_setting_stays(board):
    with board["pmic"].hold():
        process()["pmic"].set(33), board["pmic"].set(7), board["pmic"].keep()
    assert board["pmic"].get_code() == 7


def test_of_two_settings_made_during_a_selftest_the_later_wins(board):
    with board["pmic"].hold():
        process()["pmic"].set(33)
        process()["pmic"].set(44), board["pmic"].set(7)
    assert board["pmic"].get_code() == 44
