"""While a procedure tries values on a chip, nothing else may keep one of them."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from isl_drivers import Board, InputError, MeterError
from isl_drivers.board.config import DEMO_PATH
from isl_drivers.calibration import Station
from isl_drivers.calibration.meters.sensor import SensorMeter
from isl_drivers.calibration.procedures.bench import Bench
from isl_drivers.calibration.procedures.gamma import SourceDriver, calibrate_gamma
from isl_drivers.calibration.procedures.greys import verify_gamma
from isl_drivers.calibration.procedures.inversion import find_inversion
from isl_drivers.calibration.procedures.panel import GammaStep, VcomStep, calibrate_panel
from isl_drivers.calibration.procedures.vcom import calibrate, sweep
from isl_drivers.sim import Simulator
from isl_drivers.sim.lcd import TAPS, Wires, lcd_on

BUSY = "another measurement is using it"

# Each procedure, with the devices that it moves.
PROCEDURES = {
    "calibrate": (lambda b, bench: calibrate(b["pmic"], bench.flicker), "pmic"),
    "sweep": (lambda b, bench: sweep(b.vcom("gamma"), [900], bench.flicker), "gamma"),
    "find_inversion": (lambda b, bench: find_inversion(bench, b["pmic"]), "pmic"),
    "verify_gamma": (lambda b, bench: verify_gamma(bench), "backlight"),
    "calibrate_gamma": (
        lambda b, bench: calibrate_gamma(b["gamma"], bench, SourceDriver(TAPS)),
        "gamma backlight",
    ),
    "calibrate_panel": (
        lambda b, bench: calibrate_panel(
            bench, VcomStep(b["pmic"]), GammaStep(b["gamma"], SourceDriver(TAPS))
        ),
        "pmic gamma backlight",
    ),
}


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


@pytest.mark.parametrize("name", PROCEDURES)
def test_a_procedure_holds_just_the_chips_that_it_moves(board, name):
    procedure, moved = PROCEDURES[name]
    lcd = lcd_on(board.simulator, Wires(board["pmic"], board["gamma"], board["backlight"]))
    bench = Bench(
        SensorMeter(lcd.sensor),
        lcd.display,
        backlights=[board["backlight"]],
        clock=board.simulator.clock,
    )

    def save_from_elsewhere():
        errors = open_board().save("day.toml", check=False).errors
        assert [device for device in errors if BUSY in errors[device].message] == moved.split()
        raise StopEarly

    bench.on_reading = save_from_elsewhere
    with pytest.raises(StopEarly):
        procedure(board, bench)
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
