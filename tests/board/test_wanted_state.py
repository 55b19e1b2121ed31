"""The panel ends as it was last requested, across processes, power losses and reboots."""

import itertools
import threading
import tomllib
from pathlib import Path

import pytest

from isl_drivers import ISL78419, Board, HardwareError, InputError
from isl_drivers.board import read_board
from isl_drivers.board.check import check_board
from isl_drivers.board.monitor import Monitor
from isl_drivers.calibration.procedures.vcom import sweep
from isl_drivers.sim import DCPModel, Simulator
from tests.support import board_file, interrupt

GAMMA = 'devices.gamma = { chip = "EL5625", spi = "/dev/spidev0.0" }\nsettings.gamma.gamma.A = 7\n'
PMIC = 'devices.pmic = { chip = "ISL78419", i2c = 1, reset_gpio = "RST" }\n'
SINK = 'devices.sink = { chip = "ISL24201", i2c = 1 }\n'


def light(settings="brightness = 102", keys=""):
    return (
        f'devices.light = {{ chip = "ISL97635A", i2c = 1{keys} }}\n'
        f'settings.light = {{ on = true, mode = "smbus", {settings} }}\n'
    )


@pytest.fixture
def sim(transfers):
    return Simulator(trace=transfers.append, folder="state")


@pytest.fixture
def process(sim):
    """Opens the board as a new process would. The first call gives the board file."""
    return lambda text="": Board.open(board_file(text) if text else "board.toml", simulate=sim)


def change(board, name, **state):
    with board[name].lock():
        vars(board.simulator[name]).update(state)


def polled(monitor, times=2):
    return [
        (event.kind, event.fault or event.device) for _ in range(times) for event in monitor.poll()
    ]


def saved(board):
    return tomllib.loads(Path(board.saved_path).read_text())["settings"]


def glow(sim):
    return sim["light"].brt * sim["light"].dc * (sim["light"].ctl & 1)


def meddle(monkeypatch, sim, actions):
    """Run each action in the sleep of that number, as another process would."""
    sleep, calls = sim.clock.sleep, itertools.count(1)

    def meddling(seconds):
        sleep(seconds)
        if seconds >= 0.02:
            actions.get(next(calls), lambda: None)()

    monkeypatch.setattr(sim.clock, "sleep", meddling)


@pytest.mark.parametrize(
    "act",
    [
        lambda board: [board.report(name) for name in board],
        lambda board: board.save(),
        lambda board: board["pmic"].set_code(5),
        lambda board: board["pmic"].store(5),
        lambda board: ISL78419(board.simulator.i2c(1)).get_code(),
    ],
    ids=["status", "save", "set", "store", "bare driver"],
)
def test_no_command_hides_a_power_loss_from_the_monitor(process, sim, act):
    monitor = Monitor(process(GAMMA + PMIC))
    monitor.restore(), monitor.poll(), sim.power_cycle()
    act(process())
    monitor.poll()
    assert sim["gamma"].codes[0] == 7


def test_gamma_is_not_shown_as_known_after_a_power_loss(process, sim):
    process(GAMMA + PMIC).apply(), sim.power_cycle()
    assert process().report("gamma")["channels"]["A"]["code"] is None


@pytest.mark.parametrize("repair", ["poll", "restore", "apply"])
def test_a_wiper_that_an_error_threw_goes_back_to_the_stored_code(process, sim, repair):
    board = process(PMIC)
    change(board, "pmic", ivr=170), sim.power_cycle()
    (monitor := Monitor(board)).restore(), monitor.poll()
    change(board, "pmic", wr=128)
    monitor.poll() if repair == "poll" else getattr(process(), repair)()
    assert (sim["pmic"].wr, sim["pmic"].eeprom_writes) == (170, 0)


@pytest.mark.parametrize("stored_here", [False, True])
@pytest.mark.parametrize(("text", "cell"), [(PMIC, "ivr"), (SINK, "eeprom")], ids=["pmic", "sink"])
def test_a_plain_save_keeps_no_vcom_that_came_from_the_eeprom(
    process, sim, text, cell, stored_here
):
    board = process(text)
    (name,) = board
    if stored_here:
        board[name].set_code(170), board.save(), board[name].store()
    else:
        change(board, name, **{cell: 170}), sim.power_cycle(), board.restore()
    board.save()
    change(board, name, **{cell: 110}), sim.power_cycle(reboot=True)
    process().restore()
    assert sim[name].vcom == 110


@pytest.mark.parametrize("boot", ["restore", "apply"])
@pytest.mark.parametrize("setting", ["brightness = 102", 'level = "0.3%"', 'level = "41.3%"'])
def test_the_light_is_the_same_at_every_boot(process, sim, setting, boot):
    board = process(light(setting))
    board.restore()
    cold = glow(sim)
    board["light"].set_level("0.01%")
    for _ in range(3):
        sim.reboot(), getattr(process(), boot)()
        assert glow(sim) == cold


def test_the_boards_mask_holds_after_a_reboot_and_before_a_restore(process, sim):
    board = process(light("channels = [0, 1, 2, 3]"))
    board.apply(), change(board, "light", dead_strings=0b110010), sim.reboot()
    sim.clock.sleep(1)
    chip = process()["light"]
    assert (chip.status().channels, chip.faults().failed_channels) == ((0, 1, 2, 3), (1,))
    chip.retry_channels()
    assert sim["light"].mask == 0b1111


@pytest.mark.parametrize(
    ("brightness", "current"), [(102, 1), (13, 100), (1, 1), (255, 2), ("0.01%", 200)]
)
def test_the_floor_holds_for_the_light(process, sim, brightness, current):
    board = process(light("brightness = 102, current = 200", ', min_brightness = "5%"'))
    chip = board["light"]
    board.apply(), chip.set_current(current)
    (chip.set_level if isinstance(brightness, str) else chip.set_brightness)(brightness)
    board.save(), sim.power_cycle(reboot=True), process().restore()
    assert 13 * 200 <= glow(sim) <= 13 * 200 + 255
    assert sim["light"].dc <= 200


def test_restore_waits_while_reset_is_low(process, sim, monkeypatch):
    board, lit = process(GAMMA + PMIC + light()), []
    change(board, "pmic", reset=False)

    def supply_comes():
        lit.append(glow(sim))
        sim.power_cycle(), change(board, "pmic", reset=True)

    meddle(monkeypatch, sim, {9: supply_comes})
    board.restore()
    assert (lit, sim["gamma"].codes[0], glow(sim)) == ([0], 7, 102 * 255)


def test_three_short_faults_are_three_events(process):
    board = process(light())
    (monitor := Monitor(board)).restore()
    events = []
    for _ in range(3):
        change(board, "light", fault=True)
        events += polled(monitor)
    assert events == [("fault", "latched")] * 3
    assert process()["light"].faults().faults == ("latched",)
    assert process()["light"].clear_faults().faults == ()


@pytest.mark.parametrize("dark", ["off", "a power loss"])
def test_a_failed_string_is_not_taken_for_repaired_while_the_light_is_out(process, sim, dark):
    board = process(light())
    (monitor := Monitor(board)).restore()
    change(board, "light", dead_strings=0b100)
    assert polled(monitor) == [("fault", "string-failure")]
    for dead, events in ((0b100, []), (0, [("cleared", "string-failure")])):
        board["light"].off() if dark == "off" else sim.power_cycle()
        change(board, "light", dead_strings=dead)
        while_dark = polled(monitor, 1)
        board["light"].on()
        assert (set(while_dark) - {("restored", "light")}, polled(monitor)) == (set(), events)


def test_the_newer_of_two_fades_wins(process, sim, monkeypatch):
    board, turns = process(light()), [threading.Semaphore(0), threading.Semaphore(0)]
    board.apply()
    sleep, running = sim.clock.sleep, {0, 1}

    def in_turns(seconds):
        sleep(seconds)
        if seconds >= 0.02 and len(running) == 2:
            mine = int(threading.current_thread() is newer)
            turns[1 - mine].release(), turns[mine].acquire()

    def fade(index, target):
        if index:
            turns[1].acquire()
        process()["light"].set_brightness(target, fade_s=2)
        running.remove(index), turns[1 - index].release()

    newer = threading.Thread(target=fade, args=(1, "10%"))
    monkeypatch.setattr(sim.clock, "sleep", in_turns)
    newer.start(), fade(0, "100%"), newer.join()
    assert sim["light"].brt == 26


def test_overlapping_steps_start_from_each_others_targets(process, sim, monkeypatch):
    process(light("brightness = 50")).apply()

    def step():
        process()["light"].set_brightness("+25", fade_s=5)

    meddle(monkeypatch, sim, dict.fromkeys((2, 4, 6, 8), step))
    step()
    assert sim["light"].brt == 175


def test_an_interrupted_fade_ends_at_its_target(process, sim, monkeypatch):
    process(light()).apply()
    meddle(monkeypatch, sim, {5: interrupt})
    with pytest.raises(KeyboardInterrupt):
        process()["light"].set_brightness(10, fade_s=5)
    assert sim["light"].brt == 10


@pytest.mark.parametrize(
    ("method", "value"),
    [
        ("set_brightness", "0.1%"),
        ("set_level", "0.0001%"),
        ("set_current", "0.1%"),
        ("set_current", "0.01mA"),
    ],
)
def test_only_zero_is_dark(process, sim, method, value):
    board = process(light(keys=', r_set = "36.6k"'))
    board.apply(), getattr(board["light"], method)(value)
    assert glow(sim) > 0
    getattr(board["light"], method)(0)
    assert glow(sim) == 0


@pytest.mark.parametrize(("first", "last"), [(40, 42), (42, 40), (5.3, 7.3), (99, 97), (0.1, 30)])
def test_a_fine_fade_keeps_the_current_up_and_does_not_dip(process, sim, monkeypatch, first, last):
    board, seen = process(light("brightness = 102, current = 200")), []
    board.apply(), board["light"].set_level(f"{first}%")
    start = glow(sim)
    for at in range(1, 500):
        sim.at_transfer(at, lambda: seen.append((sim["light"].brt, sim["light"].dc)), after=True)
    board["light"].set_level(f"{last}%", fade_s=1)
    low, high = sorted([start, glow(sim)])
    # One PWM step is all that the current has to make up.
    assert all(dc >= 200 * (brt - 1) / brt for brt, dc in seen)
    assert all(low * 0.93 <= brt * dc <= high for brt, dc in seen)


def test_pwmi_mode_with_the_pin_held_high_is_warned_about(islctl):
    text = 'devices.light = { chip = "ISL97635A", i2c = 1, enable_gpio = "EN" }\n'
    assert "enable_gpio" in islctl("--sim backlight mode pwmi -b", board_file(text)).err
    assert islctl("--sim backlight mode smbus -b board.toml").err == ""
    board = board_file(text + 'settings.light.mode = "pwmi"')
    warnings = [found for found in check_board(read_board(board)) if found.status == "warning"]
    assert ["full" in finding.message for finding in warnings] == [True]
    assert "enable_gpio" in islctl("--sim apply -b", board).err


@pytest.mark.parametrize(
    ("value", "offered"),
    [("+3.9V", "3.9V"), ("-1.15V", "1.15V"), ("+200", "200"), ("+0.7V", "0.7V")],
)
def test_store_takes_no_step_that_was_cut_short(islctl, value, offered):
    result = islctl(f"--sim -d pmic vcom store {value} --yes")
    pmic = islctl("sim state --json").json["devices"]["pmic"]
    assert (result.status, pmic["eeprom_writes"], pmic["wr"]) == (2, 0, 128)
    assert (f" {offered} " in result.err, "step" in result.err) == (True, True)


def test_set_refuses_a_step_far_past_the_end_and_says_when_it_stops_there(islctl):
    # From 3.96 V, in a range of 3.3 V to 4.6 V.
    assert [islctl(f"--sim -d pmic vcom set {far}").status for far in ("+3.9V", "-0.8V")] == [2, 2]
    assert islctl("--sim -d pmic vcom set +20mV").err == ""
    result = islctl("--sim -d pmic vcom set +0.7V")
    assert (result.status, "end of the range" in result.err) == (0, True)
    islctl("--sim apply")
    assert "end of the range" in islctl("--sim gamma set A=+500").err
    assert islctl("--sim gamma set B=+12.1V").status == 2


HOSTILE = {
    "dotted key": "a" + ".a" * 25_000 + " = 1",
    "dotted quoted key": '"a"' + ' . "a"' * 10_000 + " = 1",
    "long header": "[a" + ".a" * 25_000 + "]",
    "deep format": "[format" + ".a" * 2000 + "]",
    "long number": "settings.pmic.vcom = 0x" + "f" * 5000,
    "long number in a list": "settings.light.channels = [0x" + "f" * 5000 + "]",
    "deep list": "settings.light.channels = " + "[" * 400 + "]" * 400,
    "many tables": "".join(f"[settings.t{index}]\n" for index in range(50_000)),
}


@pytest.mark.parametrize("kind", HOSTILE)
def test_a_file_that_would_cost_minutes_or_gigabytes_is_not_parsed(process, sim, monkeypatch, kind):
    board = process(PMIC + light())
    board.apply(), sim.power_cycle(reboot=True)
    board_file(HOSTILE[kind], board.saved_path)
    monkeypatch.setattr(tomllib, "loads", lambda text: pytest.fail("it reached the parser"))
    (warning,) = board.restore().warnings
    assert ("the file is kept" in warning, len(warning) < 400, glow(sim)) == (True, True, 102 * 255)
    with pytest.raises(InputError):
        read_board(board.saved_path)


def test_the_same_adapter_or_a_reloaded_file_brings_a_device_back(process, sim):
    (monitor := Monitor(process(GAMMA + PMIC))).restore()
    process()["gamma"].set({"A": 9})
    sim.spi().unplugged = True
    assert polled(monitor) == [("error", "gamma")]

    sim.spi().unplugged = False
    change(process(), "gamma", codes=[None] * 19)
    assert (polled(monitor), sim["gamma"].codes[0]) == (
        [("restored", "gamma"), ("recovered", "gamma")],
        9,
    )
    board_file(GAMMA + PMIC + "settings.pmic.vcom = 33")
    monitor.reload(monitor.board.reopen())
    assert (polled(monitor), sim["pmic"].wr, sim["gamma"].codes[0]) == (
        [("restored", "pmic")],
        33,
        9,
    )


def test_the_monitor_lights_nothing_while_reset_is_low(process, sim):
    (monitor := Monitor(board := process(PMIC + light()))).restore()
    sim.power_cycle(), change(board, "pmic", reset=False), polled(monitor)
    assert glow(sim) == 0
    change(board, "pmic", reset=True), polled(monitor)
    assert glow(sim) == 102 * 255


def test_the_monitor_lights_nothing_that_a_restore_is_holding_back(process, sim, monkeypatch):
    board, lit = process(PMIC + light()), []
    change(board, "pmic", absent=True)
    meddle(monkeypatch, sim, {5: lambda: (Monitor(process()).poll(), lit.append(glow(sim)))})
    board.restore(wait_s=3, check=False)
    assert (lit, glow(sim)) == ([0], 102 * 255)


def test_a_sweep_leaves_a_vcom_that_came_from_the_eeprom_unrequested(process):
    board = process(PMIC)
    sweep(board.vcom("pmic"), [1, 2])
    assert board.save().keys == {}
    board["pmic"].set_code(128), board.save()
    assert saved(board)["pmic"]["vcom"] == 128


@pytest.mark.parametrize("value", ["30%", "+10%", "50% --perceptual", "0.3% --fine"])
def test_a_backlight_set_is_twelve_transfers_at_most_with_its_report(islctl, value):
    islctl("--sim apply")
    result = islctl(f"--sim --trace backlight set {value}")
    assert ("on, brightness" in result.out, 0 < len(result.err.splitlines()) <= 12) == (True, True)


@pytest.mark.parametrize("method", ["set_brightness", "set_level"])
def test_a_fade_step_is_a_write_and_its_read_back(process, sim, monkeypatch, method):
    process(light()).apply()
    counts = []
    meddle(monkeypatch, sim, dict.fromkeys(range(50), lambda: counts.append(sim.transfers)))
    getattr(process()["light"], method)("100%", fade_s=0.5)
    assert {after - before for before, after in itertools.pairwise(counts)} <= {0, 2}
    assert len(set(counts)) > 20


def test_the_simulator_can_reboot_the_host_alone(islctl):
    islctl("--sim apply"), islctl("sim power-cycle --host-only")
    devices = islctl("--sim --json status").json["devices"]
    assert (devices["pmic"]["code"], devices["backlight"]["on"], devices["gamma"]["code"]) == (
        119,
        True,
        None,
    )


def test_a_store_takes_no_step_that_could_be_a_voltage(sim):
    wide = ISL78419(
        sim.i2c().attach(DCPModel(ivr=0)), avdd=8, r_upper=180e3, r_lower=1e6, r_set=1e4
    )
    assert wide.code_to_store("+100mV") == 4
    with pytest.raises(InputError, match="could be a voltage too"):
        wide.code_to_store("+2V")


@pytest.mark.parametrize("text", [PMIC, SINK], ids=["pmic", "sink"])
def test_a_store_of_the_live_code_is_refused_after_a_power_loss_changed_it(process, sim, text):
    board = process(text)
    (name,) = board
    board[name].set_code(100), sim.power_cycle()
    for call in (board[name].code_to_store, board[name].store):
        with pytest.raises(InputError, match="100 or 128"):
            call()
    Monitor(board).poll()
    assert (sim[name].vcom, sim[name].eeprom_writes) == (100, 0)


def test_nothing_is_stored_while_reset_is_low(process, sim):
    change(board := process(PMIC), "pmic", reset=False)
    with pytest.raises(HardwareError, match="RESET is low"):
        board["pmic"].store(5)
    assert sim["pmic"].eeprom_writes == 0


@pytest.mark.parametrize(
    ("call", "expected"),
    [(("off",), 0), (("set_brightness", 9), 9 * 255), (("set_current", 9), 102 * 9)],
)
def test_a_request_to_a_backlight_that_does_not_answer_is_carried_out_later(
    process, sim, call, expected
):
    (board := process(light())).apply(), change(board, "light", absent=True)
    with pytest.raises(HardwareError):
        getattr(process()["light"], call[0])(*call[1:])
    change(board, "light", absent=False), Monitor(board).poll()
    assert glow(sim) == expected


def test_a_save_before_the_first_restore_does_not_keep_the_dark(process, sim):
    (board := process(light())).apply(), board.save(), sim.power_cycle(reboot=True)
    assert process().save().warnings == []
    process().restore()
    assert glow(sim) == 102 * 255


def test_a_set_that_leaves_the_light_off_after_a_power_loss_says_so(islctl):
    islctl("--sim apply"), islctl("sim power-cycle")
    assert "power loss" in islctl("--sim backlight set 50%").err
    assert "on, brightness 128" in islctl("--sim power on").out


@pytest.mark.parametrize("requested", [None, 220])
def test_a_reload_drops_a_vcom_that_the_board_file_no_longer_has_or_allows(process, sim, requested):
    (monitor := Monitor(board := process(PMIC + "settings.pmic.vcom = 140"))).restore()
    if requested:
        board["pmic"].set_code(requested)
    board_file(PMIC.replace("i2c = 1", "i2c = 1, vcom_max = 200"))
    monitor.reload(board.reopen()), monitor.poll()
    assert sim["pmic"].wr == 128


def test_saved_settings_on_a_late_volume_go_under_the_requests_made_since(
    process, sim, monkeypatch
):
    (monitor := Monitor(board := process(PMIC + GAMMA + "settings.pmic.vcom = 5"))).restore()
    board["gamma"].set({"A": 9})
    board_file("settings.pmic.vcom = 6\nsettings.gamma.gamma.A = 8", board.saved_path)
    monitor.poll()
    assert sim["pmic"].wr == 5
    monkeypatch.setattr(monitor, "_file_system_id", lambda: -1)
    monitor.poll()
    assert (sim["pmic"].wr, sim["gamma"].codes[0]) == (6, 9)
