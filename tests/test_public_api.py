"""The Python names that keep working in later releases. Add to them; never take one away."""

from operator import attrgetter

import pytest

from isl_drivers import ISL78419, BitBangBus, Board, GPIOLine, I2CBus, SPIBus
from isl_drivers.board.config import DEMO_PATH
from isl_drivers.board.monitor import Monitor
from isl_drivers.calibration import Station
from isl_drivers.sim import DCPModel, Simulator
from isl_drivers.transport import SystemClock
from tests.stable import MEMBERS, NAMES


@pytest.mark.parametrize("module", NAMES)
def test_the_stable_names_stay(module):
    names = NAMES[module].split()
    assert set(names) <= set(dir(__import__(module, fromlist=names)))


@pytest.mark.parametrize("kind", MEMBERS)
def test_the_stable_members_stay(kind):
    board = Board.open(DEMO_PATH, simulate=True)
    objects = [
        board,
        board.simulator,
        *board.simulator.models.values(),
        *map(board.__getitem__, board),
        *(I2CBus(1), SPIBus("/dev/spidev0.0"), BitBangBus(sclk="A", sdi="B", ena="C")),
        *(GPIOLine("A"), Monitor(board), Station(board)),
    ]
    (found,) = {type(each): each for each in objects if type(each).__name__ == kind}.values()
    assert attrgetter(*MEMBERS[kind].split())(found)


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
