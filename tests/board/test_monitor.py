import pytest

from isl_drivers import Board
from isl_drivers.board.monitor import Monitor
from tests.support import RIG_BOARD, simulated


@pytest.fixture
def board(sim):
    return Board.open(RIG_BOARD, simulate=sim)


@pytest.fixture
def monitor(board):
    monitor = Monitor(board)
    monitor.restore()
    assert monitor.poll() == []
    return monitor


def polled(monitor, times=3):
    return [
        (event.kind, event.fault or event.device) for _ in range(times) for event in monitor.poll()
    ]


def registers(sim):
    light = sim["backlight"]
    vcoms = [sim[name].vcom for name in ("pmic", "cluster", "calibrator")]
    return (
        vcoms,
        sim["gamma"].codes[:],
        sim["gamma2"].codes[:],
        light.brt,
        light.dc,
        light.ctl,
        light.mask,
    )


def test_a_quiet_poll_writes_nothing(monitor, transfers):
    transfers.clear()
    monitor.poll()
    assert {transfer.is_write for transfer in transfers} == {False}


def test_a_reset_of_the_gamma_buffer_alone_is_mended_within_10_s(monitor, sim):
    before = registers(sim)
    sim["gamma"].power_cycle()
    for _ in range(10):
        sim.clock.sleep(1), monitor.poll()
    assert registers(sim) == before


def test_the_monitor_does_not_undo_a_gamma_reset(monitor, board, sim):
    board["gamma2"].reset(), sim.clock.sleep(10)
    assert (polled(monitor), sim["gamma2"].codes[0]) == ([], None)


def test_a_gamma_write_after_a_power_up_counts(board, sim):
    board.apply(), sim.power_cycle()
    board["gamma"].set({"A": 7})
    channels = board.report("gamma")["channels"]
    assert (channels["A"]["code"], channels["B"]["code"]) == (7, None)


@pytest.mark.parametrize(
    ("knob", "value", "fault"),
    [
        ("dead_strings", 4, "string-failure"),
        ("overheated", True, "thermal-shutdown"),
        ("overcurrent", True, "overcurrent"),
    ],
)
def test_each_fault_is_reported_once(monitor, sim, knob, value, fault):
    setattr(sim["backlight"], knob, value)
    assert polled(monitor) == [("fault", fault)]


def test_a_fault_that_ends_is_cleared_and_one_between_polls_is_not_missed(monitor, board, sim):
    light = sim["backlight"]
    light.overcurrent = True
    monitor.poll()
    light.overcurrent = False
    assert polled(monitor) == [("cleared", "overcurrent")]
    board["backlight"].clear_faults(), monitor.poll()
    light.fault = True
    assert polled(monitor) == [("fault", "latched")]


def test_a_second_dead_string_is_reported(monitor, sim):
    for mask, strings in ((0b10, (1,)), (0b110, (1, 2))):
        sim["backlight"].dead_strings = mask
        assert [event.failed_channels for event in monitor.poll()] == [strings]


@pytest.mark.parametrize("at", range(1, 9))
def test_a_power_loss_at_any_point_of_a_poll_brings_back_what_was_last_requested(
    monitor, board, sim, at
):
    board["pmic"].set_code(100), board["gamma"].set({"A": 7}), board["backlight"].set_brightness(9)
    before = registers(sim)
    sim.brownout_in(at)
    polled(monitor)
    assert registers(sim) == before
    assert (sim["backlight"].peak, sim["pmic"].eeprom_writes, polled(monitor)) == (102 * 200, 0, [])


def test_a_command_between_the_loss_and_the_poll_neither_hides_it_nor_is_undone(
    monitor, board, sim
):
    sim.power_cycle()
    board["pmic"].get_code(), board["cluster"].set_code(3), board["backlight"].set_brightness(9)
    polled(monitor)
    light = sim["backlight"]
    assert (sim["pmic"].wr, sim["cluster"].wr, light.brt, light.ctl) == (119, 3, 9, 5)
    assert sim["gamma"].codes[18] == 968


def test_a_backlight_that_was_switched_off_stays_off(monitor, board, sim):
    board["backlight"].off()
    sim.power_cycle()
    polled(monitor)
    assert (sim["backlight"].ctl, sim["backlight"].brt) == (4, 102)


def test_another_tools_writes_are_left_alone():
    board = simulated("""
    devices.pmic = { chip = "ISL78419", i2c = 1 }
    devices.light = { chip = "ISL97635A", i2c = 1 }
    settings = { pmic.vcom = 1, light = { on = true, brightness = 1 } }
    """)
    sim, monitor = board.simulator, Monitor(board)
    monitor.restore()
    sim["pmic"].wr, sim["light"].ctl = 50, 0
    assert polled(monitor) == []
    assert (sim["pmic"].wr, sim["light"].ctl) == (50, 0)


def test_a_lone_calibrator_is_put_back():
    board = simulated('devices.sink = { chip = "ISL24201", i2c = 1 }\nsettings.sink.vcom = 1')
    board.apply(), board.simulator.power_cycle()
    assert (polled(Monitor(board)), board.simulator["sink"].dac) == ([("restored", "sink")], 1)


def test_a_pmic_that_runs_from_its_eeprom_still_detects_a_power_loss_for_the_gamma_buffer():
    board = simulated("""
    devices.pmic = { chip = "ISL78419", i2c = 1, reset_gpio = "RST", enable_gpio = "EN" }
    devices.gamma = { chip = "EL5625", spi = "/dev/spidev0.0" }
    settings.gamma.vcom = 7
    """)
    sim, monitor = board.simulator, Monitor(board)
    board["gamma"].vcom.set_code(9)
    restored = [("restored", "pmic"), ("restored", "gamma")]
    assert (polled(monitor), sim["pmic"].en) == (restored, True)
    sim.power_cycle()
    assert (polled(monitor), sim["gamma"].vcom) == (restored, 9)
    sim["pmic"].reset = False
    assert polled(monitor) == [("fault", "reset-low")]
    sim["pmic"].reset = True
    assert polled(monitor) == [("cleared", "reset-low"), *restored]


def test_reset_is_reported_while_the_pmic_is_too_weak_to_answer():
    board = simulated('devices.pmic = { chip = "ISL78419", i2c = 1, reset_gpio = "RST" }')
    board.simulator["pmic"].reset, board.simulator["pmic"].absent = False, True
    assert polled(Monitor(board)) == [("fault", "reset-low"), ("error", "pmic")]


def test_a_chip_that_is_missing_at_boot_is_reported_once_and_set_up_when_it_comes(board, sim):
    sim["pmic"].absent = True
    monitor = Monitor(board)
    assert [event.device for event in monitor.restore(wait_s=0) if event.kind == "error"] == [
        "pmic"
    ]
    assert polled(monitor) == []
    sim["pmic"].absent = False
    sim["gamma"].power_cycle()  # it had no power either, when it was written
    assert polled(monitor).count(("recovered", "pmic")) == 1
    assert (sim["pmic"].wr, sim["gamma"].vcom) == (119, 968)


def test_a_chip_that_cannot_be_put_back_does_not_flood_the_log(monitor, sim):
    sim["calibrator"].wp_stuck_low = True
    sim.power_cycle()
    assert ("error", "calibrator") in polled(monitor, 1)
    assert polled(monitor) == []


@pytest.mark.parametrize("at", range(1, 8))
def test_a_bus_error_in_a_poll_moves_nothing(monitor, sim, at):
    before = registers(sim)
    sim.fail_in(at)
    assert (polled(monitor), registers(sim)) == ([], before)
