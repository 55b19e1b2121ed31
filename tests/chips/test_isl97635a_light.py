"""Whether the backlight is really lit, joined channels, and several chips on one board."""

import pytest

from isl_drivers import ISL97635A, BacklightSettings, Board, HardwareError, InputError
from isl_drivers.board.monitor import Monitor
from isl_drivers.selftest import selftest
from isl_drivers.sim import ISL97635AModel
from tests.support import board_file, simulated

LIT = 'on = true, mode = "smbus", brightness = 102'
THREES = "groups = [[0, 1, 2], [3, 4, 5]]"


def board_text(keys="", settings=LIT):
    device = f'[devices.light]\nchip = "ISL97635A"\ni2c = 1\n{keys}'
    return f"{device}\n[settings]\nlight = {{ {settings} }}"


def applied(keys="", settings=LIT):
    board = simulated(board_text(keys, settings))
    assert not board.apply().errors
    return board, board["light"], board.simulator["light"]


def polled(monitor):
    return [(event.kind, event.fault) for event in monitor.poll() if event.kind != "restored"]


def misread(model, register, mask):
    """Have one register read with only the bits in `mask`."""
    exchange = model.exchange
    model.exchange = lambda address, sent, read: (
        exchange(address, sent, read) & (mask if sent == (register,) else 0xFF)
    )


# "The BL is deemed to be on when Bit 3 BL_STAT of register 0x02 is 1 and register 0x09 is not 0."
DARK = {
    "no supply": lambda model: setattr(model, "no_light", True),
    "only BL_STAT is 0": lambda model: misread(model, 2, ~0x08),
    "only register 9 is 0": lambda model: misread(model, 9, 0),
    "every string is dead": lambda model: setattr(model, "dead_strings", 0x3F),
}
SWITCHES = {
    "on": lambda chip: chip.on(),
    "fade": lambda chip: chip.on(fade_s=0.1),
    "toggle": lambda chip: chip.toggle(),
    "configure": lambda chip: chip.configure(BacklightSettings(on=True)),
}


@pytest.mark.parametrize("cause", DARK)
def test_status_and_the_monitor_report_a_light_that_has_gone_out(cause):
    board, chip, model = applied()
    assert polled(monitor := Monitor(board)) == []
    DARK[cause](model)
    assert (("fault", "not-lit") in polled(monitor), polled(monitor)) == (True, [])
    assert (chip.status().on, chip.status().faults[-1]) == (False, "not-lit")
    assert (chip.faults().faults[-1], chip.settings().on) == ("not-lit", True)


@pytest.mark.parametrize("switch", SWITCHES)
@pytest.mark.parametrize("cause", DARK)
def test_switching_on_fails_if_it_does_not_light(cause, switch):
    _, chip, model = applied()
    chip.off(), DARK[cause](model)
    assert chip.faults().faults == ()
    with pytest.raises(HardwareError, match="did not light") as caught:
        SWITCHES[switch](chip)
    assert (caught.value.kind, model.ctl) == ("not-lit", 0x05)


@pytest.mark.parametrize("fault", ["overcurrent", "overheated"])
def test_switching_on_fails_during_a_shutdown(fault):
    _, chip, model = applied()
    model.cause(fault)
    with pytest.raises(HardwareError, match="did not light"):
        chip.on()


def test_the_commands_report_a_light_that_stays_dark(islctl):
    islctl("sim fault no-light")
    for line, status in (("apply", 3), ("backlight on", 1), ("status", 3), ("selftest --yes", 3)):
        result = islctl(f"--sim {line}")
        assert (result.status, "not-lit" in result.out + result.err) == (status, True), line
    islctl("sim fault none")
    assert islctl("--sim --json status").json["devices"]["backlight"]["on"]


def test_darkness_that_was_requested_is_no_fault():
    _, chip, model = applied()
    misread(model, 9, 0), chip.set_brightness(0), chip.on()
    assert (chip.status().on, chip.status().faults) == (True, ())


def test_a_light_that_another_tool_has_just_switched_on_is_given_its_4_ms():
    board, chip, _ = applied()
    chip.off(), board.simulator.clock.sleep(1)
    board.simulator.i2c(1).write_register(0x2C, 1, 0x05)
    assert (chip.status().on, chip.status().faults) == (True, ())


@pytest.mark.parametrize("at", range(1, 4))
def test_a_power_loss_is_not_taken_for_a_light_that_failed(at):
    board, _, model = applied()
    monitor = Monitor(board)
    board.simulator.brownout_in(at)
    assert [polled(monitor) for _ in range(3)] == [[], [], []]
    assert model.light() == pytest.approx(0.4)


@pytest.mark.parametrize("at", range(1, 25))
def test_a_power_loss_does_not_hide_that_every_string_is_dead(at):
    board, chip, model = applied(settings='on = false, mode = "smbus", channels = [2]')
    model.dead_strings = 0b100
    board.simulator.brownout_in(at)
    with pytest.raises(HardwareError, match="did not light"):
        chip.on()


def test_a_poll_does_not_hide_a_later_power_loss_from_the_board():
    board, chip, _ = applied()
    chip.new_faults(), board.simulator.power_cycle(), chip.check_power_loss()
    with chip.state() as state:
        assert "on" in state.pending


@pytest.mark.parametrize("way", ["another tool", "zero brightness", "zero current"])
def test_a_string_fault_is_not_cleared_by_an_off_and_on(way):
    board, chip, model = applied()
    model.dead_strings = 0b100
    board.simulator.clock.sleep(1)
    assert polled(monitor := Monitor(board)) == [("fault", "string-failure")]
    if way == "another tool":
        for control in (0x04, 0x05):
            board.simulator.i2c(1).write_register(0x2C, 1, control)
        board.simulator.clock.sleep(0.004)  # lit, but 2 ms short of t8
    else:
        chip.off()
        chip.set_brightness(0) if way == "zero brightness" else chip.set_current(0)
        chip.on()
    assert polled(monitor) == []
    chip.configure(BacklightSettings(brightness=102, current=200))
    assert (chip.faults().failed_channels, polled(monitor)) == ((2,), [])
    model.dead_strings = 0
    chip.retry_channels()
    assert polled(monitor) == [("cleared", "string-failure")]


def test_not_lit_is_cleared_by_light_and_not_by_switching_off():
    board, chip, model = applied()
    model.no_light = True
    assert polled(monitor := Monitor(board)) == [("fault", "not-lit")]
    chip.off()
    assert polled(monitor) == []
    model.no_light = False
    chip.on()
    assert polled(monitor) == [("cleared", "not-lit")]


@pytest.mark.parametrize("reading", [None, 0xFF])
@pytest.mark.parametrize("keys", ["", 'enable_gpio = "BL"'])
def test_selftest_puts_brt_back_in_pwmi_mode(keys, reading):
    board, chip, model = applied(keys)
    model.pwmi_reading = reading
    chip.set_mode("pwmi")
    assert [proof for proof in selftest(board) if proof.result == "failed"] == []
    assert (model.ctl, model.brt, model.mask) == (0x03, 102, 0x3F)


def test_a_power_loss_during_selftest_in_pwmi_mode_flashes_only_just_before_bl_ctl(sim, transfers):
    text = board_text('enable_gpio = "BL"', f"{LIT}, current = 100")
    board = Board.open(board_file(text), simulate=sim)
    board.apply(), board["light"].set_mode("pwmi"), transfers.clear(), selftest(board)
    sent = [transfer.text for transfer in transfers if "@0x" in transfer.text]
    for at, transfer in enumerate(sent, 1):
        sim["light"].peak = 0
        sim.brownout_in(at), selftest(board), sim.cancel_events()
        assert sim["light"].peak <= 255 * 100 or transfer == "w2@0x2c 0x01 0x03", at
        board.apply(), board["light"].set_mode("pwmi")


def test_a_power_off_in_pwmi_mode_does_not_take_the_pins_duty_for_the_brightness():
    board = simulated(board_text('enable_gpio = "BL"'))
    chip, model = board["light"], board.simulator["light"]
    model.pwmi_reading = 0xFF
    chip.on(), chip.set_mode("pwmi")  # the brightness is only the board file's default
    with board.briefly_off():
        board.simulator.clock.sleep(1)
    chip.set_mode("smbus")
    assert model.brt == 102


def test_selftest_does_not_disable_the_strings_of_a_dark_chip():
    board, _, model = applied()
    model.no_light = True
    selftest(board)
    assert model.mask == 0x3F


def test_a_group_of_three_takes_the_105_ma_of_the_datasheet():
    _, chip, model = applied(f'r_set = "20.9k"\n{THREES}', f'{LIT}, current = "105mA"')
    assert (model.dc, chip.status().current_a) == (255, pytest.approx(0.105, abs=1e-4))
    assert chip.set_current("60mA") == round(0.020 * 20.9e3 / 2.87)  # EQ. 2, for each channel


def test_a_group_never_gets_more_than_35_ma_a_channel():
    _, chip, model = applied(f'r_set = "10k"\n{THREES}', f'{LIT}, current = "105mA"')
    for too_much in ("107mA", 123):
        with pytest.raises(InputError, match="35 mA per channel"):
            chip.set_current(too_much)
    assert 2.87 * model.dc / 10e3 == pytest.approx(0.035, abs=1e-4)


def test_a_group_is_enabled_and_fails_as_a_whole():
    _, chip, model = applied(THREES)
    with pytest.raises(InputError, match=r"\[3, 4, 5\] are joined"):
        chip.set_channels([0, 1, 2, 3])
    model.dead_strings = 0b10000
    assert (model.mask, chip.faults().failed_channels) == (0x3F, (3, 4, 5))
    chip.set_channels([0, 1, 2])
    assert model.mask == 0x07


@pytest.mark.parametrize(
    "groups",
    ["3", '"012"', "[0, 1]", "[[]]", "[[0, 6]]", "[[0, 1], [1, 2]]", "[[0, 1], [2, 3, 4]]"],
)
def test_bad_groups_are_refused(groups):
    with pytest.raises(InputError, match=r"groups: .* (is not a list|has )"):
        simulated(board_text(f"groups = {groups}"))


TWO = """
devices.left = {{ chip = "ISL97635A", i2c = 1, enable_gpio = "LEFT" }}
devices.right = {{ chip = "ISL97635A", i2c = {}, enable_gpio = "RIGHT" }}
settings = {{ left = {{ on = true, brightness = 10 }}, right = {{ on = true, brightness = 20 }} }}
"""


def test_two_chips_on_one_bus_are_refused_with_the_way_round():
    with pytest.raises(InputError, match=r"answer together.*I2C mux"):
        Board.open(board_file(TWO.format(1)), simulate=True)


def test_two_chips_on_two_buses_are_set_and_watched_apart():
    board = simulated(TWO.format(2))
    (monitor := Monitor(board)).restore()
    left, right = board.simulator["left"], board.simulator["right"]
    right.no_light = True
    assert [(event.device, event.fault) for event in monitor.poll()] == [("right", "not-lit")]
    assert (left.brt, right.brt) == (10, 20)


def test_two_chips_at_one_address_would_hide_a_fault_and_flash(sim):
    """This is why they are refused. SDA is open-drain, so a read gives the AND of both answers."""
    first, second = ISL97635AModel(), ISL97635AModel()
    second.join(sim)
    alone = first.exchange
    first.exchange = lambda *transfer: alone(*transfer) & second.exchange(*transfer)
    chip = ISL97635A(sim.i2c().attach(first))
    chip.configure(BacklightSettings(on=True, brightness=10, current=10))
    second.overheated = True
    assert chip.faults().faults == ()
    second.power_cycle(), chip.on()
    assert (first.peak, second.peak) == (10 * 10, 255 * 255)
