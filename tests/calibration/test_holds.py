"""While a procedure tries values on a chip, nothing else may keep one of them."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from isl_drivers import Board, InputError, MeterError
from isl_drivers.board.config import DEMO_PATH
from isl_drivers.calibration import Listener, Station
from isl_drivers.sim import Simulator

BUSY = "another measurement is using it"

# Each of a station's methods, with its device and the devices that it holds.
MEASUREMENTS = [
    ("calibrate_vcom", "pmic", "pmic backlight"),
    ("sweep_vcom", "gamma", "gamma backlight"),
    ("verify_gamma", None, "gamma backlight"),
    ("calibrate_gamma", None, "gamma backlight"),
    ("calibrate", "pmic", "pmic gamma backlight"),
]


class StopEarly(Exception):
    pass


def open_board():
    """Each call stands for another process: they share only the simulator's folder."""
    return Board.open(DEMO_PATH, simulate=Simulator(folder="state"))


@pytest.fixture
def board():
    board = open_board()
    board.apply()
    board["backlight"].set_brightness(255)
    return board


@pytest.mark.parametrize(("method", "device", "moved"), MEASUREMENTS)
def test_a_measurement_holds_just_the_chips_that_it_uses(board, method, device, moved):
    class Meddler(Listener):
        def progress(self, *_):
            errors = open_board().save("day.toml", check=False).errors
            assert [name for name in errors if BUSY in errors[name].message] == moved.split()
            raise StopEarly

    station = Station(board, listener=Meddler(), meter="sim", display="sim", pattern="dot")
    with pytest.raises(StopEarly):
        getattr(station, method)(device)
    assert open_board().save("day.toml", check=False).errors == {}


@pytest.mark.parametrize("device", ["pmic", "calibrator"])
def test_another_process_cannot_store_a_trial_code(board, device):
    other = open_board()
    with board[device].hold():
        board[device].set("+9")
        for attempt in (other[device].store, other[device].code_to_store):
            with pytest.raises(InputError, match=BUSY):
                attempt()
    assert other.simulator[device].eeprom_writes == 0


def test_another_thread_cannot_store_a_trial_code():
    pmic = Board.open(DEMO_PATH, simulate=True)["pmic"]
    with pmic.hold(), ThreadPoolExecutor() as pool, pytest.raises(InputError, match=BUSY):
        pool.submit(pmic.store).result()
    assert pmic.store(130).written


@pytest.mark.parametrize("device", ["pmic", "calibrator"])
def test_a_scripts_own_meter_cannot_store_a_trial_code(board, device):
    with pytest.raises(MeterError, match=BUSY):
        Station(board, meter=lambda: board[device].store(99)).calibrate_vcom(device)
    assert board.simulator[device].eeprom_writes == 0
