"""A PMIC whose ACR reads with other bits set, or cannot be read at all."""

import pytest

from isl_drivers import BusError, InputError
from isl_drivers.board.monitor import Monitor
from isl_drivers.chips.catalogue import entry
from isl_drivers.chips.device import DeviceConfig
from isl_drivers.sim import DCPModel
from tests.support import simulated

BOARD = """
[devices.gamma]
chip = "EL5625"
spi = "/dev/spidev0.0"
[settings.gamma]
gamma.A = 2000
[devices.pmic]
chip = "ISL78419"
i2c = 1
"""
UNREAD = f"{BOARD}acr_reads_back = false"


def dumped(board):
    return {register.name: register.value for register in board.dump("pmic")}


@pytest.mark.parametrize("bits", [0x01, 0x40, 0x7F])
def test_only_the_top_bit_shows_a_power_loss(bits):
    board = simulated(BOARD)
    sim, monitor = board.simulator, Monitor(board)
    sim["pmic"].acr_other_bits = bits
    assert dumped(board) == {"IVR": 128, "ACR": bits}
    monitor.restore(), board["pmic"].set_code(140)
    assert monitor.poll() + monitor.poll() == []
    assert dumped(board) == {"WR": 140, "IVR": 128, "ACR": 0x80 | bits}
    sim.power_cycle()
    assert {event.device for event in monitor.poll()} == {"pmic", "gamma"}


@pytest.mark.parametrize(
    "use", [dumped, lambda board: board["pmic"].get_code(), lambda board: board["pmic"].set(140)]
)
def test_a_refused_read_offers_the_key_and_leaves_the_wiper_where_it_was(use):
    board = simulated(BOARD)
    board["pmic"].set_code(140)
    board.simulator["pmic"].acr_readable = False
    with pytest.raises(BusError, match="acr_reads_back = false"):
        use(board)
    assert board.simulator["pmic"].wr == 140


def test_with_the_key_everything_works_and_the_acr_is_never_read():
    board = simulated(UNREAD)
    pmic, model = board["pmic"], board.simulator["pmic"]
    assert not model.acr_readable
    board.apply()
    assert (pmic.set("+12"), pmic.store().written, pmic.set(90)) == (140, True, 90)
    assert (pmic.get_code(), dumped(board)) == (90, {"WR": 90, "IVR": 140})
    assert (model.wr, model.acr, model.eeprom_writes) == (90, 0x80, 1)


def test_with_the_key_the_wiper_shows_a_power_loss():
    board = simulated(UNREAD)
    board.apply(), board["pmic"].set_code(140)
    board.simulator.power_cycle()
    assert board.report("gamma")["channels"]["A"]["code"] is None


@pytest.mark.parametrize("code", [None, 128, 140])
def test_with_the_key_the_monitor_mends_even_a_loss_that_the_wiper_cannot_show(code):
    board = simulated(UNREAD)
    sim, monitor = board.simulator, Monitor(board)
    monitor.restore()
    if code:
        board["pmic"].set_code(code)
    assert monitor.poll() + monitor.poll() == []
    sim.power_cycle(), sim.clock.sleep(5)
    monitor.poll()
    assert (sim["pmic"].wr, sim["gamma"].codes[0]) == (code or 128, 2000)


@pytest.mark.parametrize("readable", [True, False])
def test_a_dry_run_copies_such_a_chip(sim, readable):
    real, copy = DCPModel(ivr=100), DCPModel.on_board({"acr_reads_back": readable})
    real.acr_other_bits, real.acr_readable = 0x40, readable
    config = DeviceConfig("pmic", "ISL78419", {"acr_reads_back": readable})
    readings = entry("ISL78419").peek(config, sim.i2c().attach(real))
    copy.take({register.name: value for register, value in readings.items()}, None)
    assert (copy.wr, copy.acr) == (100, 0x00 if readable else 0x80)


def test_the_key_is_true_or_false():
    with pytest.raises(InputError, match="acr_reads_back: 'no' is not true or false"):
        simulated(f'{BOARD}acr_reads_back = "no"')
