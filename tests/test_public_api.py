"""Every released name, method, argument and flag. Add to released.txt; never take from it."""

import pytest

from isl_drivers import ISL78419, Board
from isl_drivers.board.monitor import Monitor
from isl_drivers.sim import DCPModel, Simulator
from isl_drivers.transport import SystemClock
from tests import released
from tests.support import RIG_BOARD

DRIVER = "name label clock"
ATTRIBUTES = {
    "board": "config",
    "board['pmic']": f"{DRIVER} scale",
    "board['pmic'].scale": "top unit lowest highest",
    "board['gamma']": f"{DRIVER} scale vcom settling_time_s",
    "board['gamma'].vcom": f"{DRIVER} scale",
    "board['backlight']": DRIVER,
    "Monitor(board)": "board",
    "sim": "clock strict nack_errno transfers violations models",
    "sim['pmic']": "absent wr ivr acr eeprom_writes write_time_s supply_low en reset",
    "sim['calibrator']": "dac eeprom eeprom_writes supply_low wp wp_stuck_low",
    "sim['gamma']": "codes words updates reset rd_wr",
    "sim['backlight']": "identity dead_strings overheated overcurrent peak en brt ctl dc config mask fault no_light",
}


def test_the_released_interface_stays():
    frozen, present = released.FROZEN.read_text().splitlines(), set(released.lines())
    assert len(frozen) > 900
    assert [line for line in frozen if line not in present] == []


@pytest.mark.parametrize("owner", ATTRIBUTES)
def test_released_attributes_stay(owner):
    board = Board.open(RIG_BOARD, simulate=True)
    value = eval(owner, {"board": board, "sim": board.simulator, "Monitor": Monitor})
    assert [name for name in ATTRIBUTES[owner].split() if not hasattr(value, name)] == []


def test_a_users_own_bus_needs_only_the_released_protocol():
    model, kept = DCPModel(), {}
    wires = Simulator().i2c().attach(model)

    class Memory:
        load, prepare = kept.copy, staticmethod(lambda: None)

        def save(self, values):
            assert all(type(value) is int for value in values.values())
            kept.clear(), kept.update(values)

    class Bus:
        clock, name, lock = SystemClock(), "mine", wires.lock
        read_register, write_register = wires.read_register, wires.write_register

        def memory(self, address):
            return Memory()

    pmic = ISL78419(Bus())
    assert (pmic.set_code(140), pmic.set("+1"), model.wr, kept["vcom"]) == (140, 141, 141, 141)
