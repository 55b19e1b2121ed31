"""What the exported C does to the chips, with `restore` as the measure."""

import itertools

import pytest

from isl_drivers import Board
from isl_drivers.board import read_board
from isl_drivers.chips import catalogue
from isl_drivers.sim import Simulator
from tests.export.player import Player
from tests.support import RIG_BOARD, board_file, simulated

LIGHT = 'devices.light = { chip = "ISL97635A", i2c = 1 }\n'
PMIC = 'devices.pmic = { chip = "ISL78419", i2c = 1, vcom_min = 100, vcom_max = 200 }\n'
REGISTERS = (
    "wr",
    "ivr",
    "acr",
    "dac",
    "eeprom",
    "wp",
    "codes",
    "ctl",
    "brt",
    "dc",
    "config",
    "mask",
)


@pytest.fixture
def wired():
    """The rig's board with every pin wired, and with `cluster` left to its EEPROM."""
    text = RIG_BOARD.read_text().partition("format = 1")[2].replace("vcom = 0x90", "")
    for chip, lines in {
        "ISL97649A": 'enable_gpio = "PMIC_EN"\nreset_gpio = "PMIC_RESET"',
        "ISL97635A": 'enable_gpio = "BL_EN"',
    }.items():
        text = text.replace(f'"{chip}"', f'"{chip}"\n{lines}')
    return read_board(board_file(text.replace("ena_gpio", 'rd_wr_gpio = "RD"\nena_gpio')))


def cold(config, trace=None):
    board = Board.open(config, simulate=Simulator(trace=trace))
    board.simulator["cluster"].ivr = 77
    board.simulator.power_cycle()
    return board


def registers(board):
    models = board.simulator.models.items()
    return {name: [getattr(model, key, None) for key in REGISTERS] for name, model in models}


def burns(board):
    return sum(getattr(model, "eeprom_writes", 0) for model in board.simulator.models.values())


def restored(board):
    board.restore()
    return registers(board)


def test_it_makes_the_writes_of_restore_in_the_same_order_and_at_the_same_times(wired):
    def writes(action):
        seen = []
        board = cold(wired, lambda each: seen.append((each, board.simulator.clock.now())))
        assert not action(board)
        # The ACR is left out, as it is selected more often here, and holds no setting.
        kept = [(each, at) for each, at in seen if each.is_write and "@0x28 0x02" not in each.text]
        return [str(each) for each, _ in kept], [at for _, at in kept], registers(board)

    texts, times, after = writes(Player(cold(wired)))
    wanted_texts, wanted_times, wanted = writes(lambda board: board.restore().errors)
    assert (texts, after) == (wanted_texts, wanted)
    assert times == pytest.approx(wanted_times, abs=1e-3)  # restore reads the ISL24201 more often


def test_a_warm_start_undoes_what_was_set_and_never_switches_the_light_off(wired, transfers):
    board = cold(wired, transfers.append)
    wanted = restored(board)
    board["pmic"].set_code(140), board["cluster"].set_code(9), board["calibrator"].set_code(3)
    board["gamma"].set({"A": 1}), board["backlight"].set_brightness(20)
    transfers.clear()
    assert Player(board)(board) is None
    assert (registers(board), burns(board)) == (wanted, 0)
    assert [each.text for each in transfers if "w2@0x2c 0x01" in each.text] == ["w2@0x2c 0x01 0x05"]


@pytest.mark.parametrize(
    "settings",
    [
        'on = true, mode = "smbus", brightness = 102, current = 200, channels = [0, 1]',
        'on = true, mode = "dpst", level = 300, short_threshold = "off"',
        'on = true, mode = "pwmi", current = 9',
        "on = true, brightness = 0",
        "on = true",
        "on = false, mode = 'smbus', brightness = 7",
        "mode = 'smbus', brightness = 102, current = 200",
    ],
)
def test_from_any_state_the_backlight_ends_as_restore_leaves_it_with_no_flash(settings):
    text = f"{LIGHT}settings.light = {{ {settings} }}"
    play = Player(simulated(text))
    for ctl, brt, dc in itertools.product((0, 1, 3, 4, 5), (10, 255), (10, 255)):
        ours, theirs = simulated(text), simulated(text)
        for board in (ours, theirs):
            vars(board.simulator["light"]).update(ctl=ctl, brt=brt, dc=dc, config=0x5A, mask=0x21)
        assert play(ours) is None
        assert registers(ours) == restored(theirs)
        light = ours.simulator["light"]
        assert light.peak <= max(brt * dc * (ctl & 1), theirs.simulator["light"].peak)


@pytest.mark.parametrize("fault", ["fail_in", "lose_in"])
def test_a_bus_error_at_any_transfer_is_overcome_and_spares_the_eeproms(wired, fault):
    play, wanted = Player(cold(wired)), restored(cold(wired))
    play(board := cold(wired))
    for count in range(1, board.simulator.transfers + 1):
        board = cold(wired)
        getattr(board.simulator, fault)(count)
        assert play(board) is None
        assert (registers(board), burns(board)) == (wanted, 0), count
        assert board.simulator["backlight"].peak == 102 * 200


def test_a_bus_that_dies_at_any_transfer_is_a_failure_and_lights_no_wrong_picture(wired):
    play, wanted = Player(cold(wired)), restored(cold(wired))
    play(board := cold(wired))
    for count in range(1, board.simulator.transfers + 1):
        board = cold(wired)
        for later in range(count, count + 8):
            board.simulator.fail_in(later)
        assert play(board) is not None
        assert (burns(board), board.simulator["calibrator"].wp) == (0, False)
        if board.simulator["backlight"].peak:
            assert [registers(board)[name] == wanted[name] for name in ("gamma", "backlight")] == [
                True
            ] * 2


def test_a_power_loss_at_any_transfer_is_overcome(wired, transfers):
    play, wanted = Player(cold(wired)), restored(cold(wired))
    play(cold(wired, transfers.append))
    texts = [each.text for each in transfers if each.bus != "gpio"]
    for count, text in enumerate(texts, 1):
        board = cold(wired)
        board.simulator.brownout_in(count)
        if text == "w2@0x28 0x00 0x77":  # the value goes to the EEPROM, which must be reported
            board.simulator.strict = False  # it cannot know to leave the busy chip alone
            assert "a power dip must not have changed" in play(board)
            continue
        assert play(board) is None
        assert (registers(board), burns(board)) == (wanted, 0), text
        assert board.simulator["backlight"].peak == 102 * 200 or text == "w2@0x2c 0x01 0x05"


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize(
    ("device", "fault", "step"),
    [
        ("pmic", "reset-low", "pmic: reset_gpio high"),
        ("cluster", "absent", "cluster: ACR selects IVR"),
        ("calibrator", "wp-low", "calibrator: read back DAC = 165"),
    ],
)
def test_a_failure_names_its_step_and_leaves_the_panel_dark(wired, device, fault, step, warm):
    board = cold(wired)
    if warm:
        board.restore(), board["calibrator"].set_code(3)
    board.simulator[device].cause(fault)
    assert Player(board)(board) == step
    assert (board.simulator["backlight"].ctl & 1, board.simulator["calibrator"].wp) == (0, False)


def test_a_failed_string_does_not_keep_the_panel_dark(wired):
    board = cold(wired)
    board.simulator["backlight"].cause("dead-strings")
    play = Player(board)
    assert (play(board), play(board), board.simulator["backlight"].ctl) == (None, None, 5)


@pytest.mark.parametrize(("identity", "is_ours"), [(0xCF, True), (0xC0, False)])
def test_only_a_backlight_with_the_right_id_is_written(wired, transfers, identity, is_ours):
    board = cold(wired, transfers.append)
    vars(board.simulator["backlight"]).update(identity=identity, ctl=1, en=True)
    assert (Player(board)(board) is None) == is_ours
    assert any("w2@0x2c" in each.text for each in transfers) == is_ours


@pytest.mark.parametrize("settings", ["settings.pmic.vcom = 150", ""])
def test_a_pmic_whose_acr_does_not_take_is_never_given_a_value(settings, monkeypatch):
    board = simulated(PMIC + settings)
    play, model = Player(board), board.simulator["pmic"]
    write = model._write
    monkeypatch.setattr(model, "_write", lambda value: model.pointer or write(value))
    assert play(board) == "pmic: read back ACR selects WR"
    assert model.eeprom_writes == 0


def test_only_the_top_bit_of_the_acr_counts():
    board = simulated(f"{PMIC}settings.pmic.vcom = 150")
    board.simulator["pmic"].acr_other_bits = 0x55
    assert (Player(board)(board), board.simulator["pmic"].wr) == (None, 150)


@pytest.mark.parametrize(
    ("ivr", "wr", "after", "writes"),
    [
        (110, 110, 110, 0),
        (190, 128, 190, 1),
        (99, 99, 99, 0),
        (99, 128, 100, 1),
        (201, 128, 200, 1),
    ],
)
def test_each_unit_keeps_its_own_stored_vcom_within_the_limits(ivr, wr, after, writes, transfers):
    ours, theirs = (
        Board.open(board_file(PMIC), simulate=Simulator(trace=trace))
        for trace in (transfers.append, None)
    )
    for board in (ours, theirs):
        vars(board.simulator["pmic"]).update(ivr=ivr, wr=wr)
    assert Player(ours)(ours) is None
    assert (ours.simulator["pmic"].wr, burns(ours)) == (after, 0)
    assert sum("w2@0x28 0x00" in each.text for each in transfers) == writes
    assert registers(ours) == restored(theirs)


@pytest.mark.parametrize(("ivr", "after"), [(99, 150), (201, 150), (110, 110)])
def test_a_stored_code_outside_the_limits_gives_way_to_the_board_files(ivr, after):
    (board := simulated(f"{PMIC}settings.pmic.vcom = 150"))["pmic"].store(124)
    play, model = Player(board), board.simulator["pmic"]
    for action in (play, lambda board: board.restore().errors):
        model.ivr = ivr
        board.simulator.power_cycle(reboot=True)
        assert (not action(board), model.wr) == (True, after)


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize(
    ("fault", "step"),
    [
        (("dead-strings", 0x1F), "backlight: CHANNELS has a string that is lit"),
        (("no-light",), "backlight: BL_STAT = 1"),
    ],
)
def test_if_no_string_lights_it_fails_and_leaves_the_registers_of_restore(wired, fault, step, warm):
    ours, theirs = cold(wired), cold(wired)
    for board in (ours, theirs):
        if warm:
            board.restore()
        board.simulator["backlight"].cause(*fault)
    assert Player(ours)(ours) == step
    assert (registers(ours), ours.simulator["backlight"].ctl) == (restored(theirs), 5)


TWO_LIGHTS = f"""{LIGHT}devices.second = {{ chip = "ISL97635A", i2c = 2 }}
settings = {{ light = {{ on = true }}, second = {{ on = true, brightness = 9 }} }}"""


def test_a_backlight_that_does_not_light_keeps_no_other_dark():
    ours, theirs = simulated(TWO_LIGHTS), simulated(TWO_LIGHTS)
    for board in (ours, theirs):
        board.simulator["light"].cause("no-light")
    assert Player(ours)(ours) == "light: BL_STAT = 1"
    assert (registers(ours), ours.simulator["second"].light() > 0) == (restored(theirs), True)


def test_a_failure_after_a_backlight_that_does_not_light_still_switches_off():
    board = simulated(TWO_LIGHTS)
    board.simulator["light"].cause("no-light"), board.simulator["second"].cause("absent")
    assert Player(board)(board) == "second: ID is 0xc8, in any revision"
    assert board.simulator["light"].ctl & 1 == 0


def test_the_manuals_u_boot_callback_sends_an_isl24201_no_offset(wired):
    board = cold(wired)
    assert Player(board, u_boot=True)(board) is None
    assert (registers(board), burns(board)) == (restored(cold(wired)), 0)


def test_a_new_chip_is_exported_by_its_script(monkeypatch):
    monkeypatch.setitem(catalogue.ENTRIES, "XY100", "tests.board.xy100.entry:XY100Entry")
    board = simulated('devices.heater = { chip = "XY100", i2c = 1 }\nsettings.heater.heat = 51')
    assert (Player(board)(board), board.simulator["heater"].heat) == (None, 51)
