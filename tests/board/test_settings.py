"""The rule for settings: set, then saved, then the board file, then the chip's own."""

import shutil
import tomllib
from pathlib import Path

import pytest

from isl_drivers import ISL97635A, Board, HardwareError, InputError
from isl_drivers.board.monitor import Monitor
from isl_drivers.selftest import selftest
from isl_drivers.sim import ISL97635AModel, Simulator
from tests.support import ROOT, board_file, simulated

RELEASED = Path(__file__).with_name("released")
SINK = '[devices.sink]\nchip = "ISL24201"\ni2c = 1\n'
PMIC = 'devices.pmic = { chip = "ISL78419", i2c = 1 }\n'


class Unit:
    """The example board on the simulator, used through `islctl`, with a vcom in its board file."""

    def __init__(self, islctl):
        self.islctl, self.path = islctl, Path("board.toml")
        example = (ROOT / "examples/board.toml").read_text()
        self.path.write_text(f"{example}\n[settings.pmic]\nvcom = 154\n")

    def __call__(self, *lines):
        for line in lines:
            result = self.islctl(f"--sim -b board.toml {line}")
            assert result.status == 0, (line, result)
        return result

    def edit(self, old, new):
        assert old in self.path.read_text()
        self.path.write_text(self.path.read_text().replace(old, new, 1))

    def reboot(self):
        return self("sim power-cycle --reboot", "restore")

    def chips(self):
        return self("--json sim state").json["devices"]

    def status(self, name):
        return self("--json status").json["devices"][name]

    def saved(self):
        (path,) = Path("state").rglob("saved.toml")
        tables = tomllib.loads(path.read_text())["settings"]
        return {
            name: {key: each[key] for key in each if key != "chip"} for name, each in tables.items()
        }


@pytest.fixture
def unit(islctl):
    (unit := Unit(islctl))("apply")
    return unit


def test_apply_keeps_a_calibration_and_save_adds_only_what_was_set(unit):
    unit("calibrate --store --save --yes")
    calibrated, saved = unit.chips(), unit.saved()
    unit("apply", "backlight set 60%", "save"), unit.reboot()
    assert unit.saved() == saved | {"backlight": {"brightness": 153}}
    now = unit.chips()
    assert (now["gamma"]["codes"], now["backlight"]["brt"]) == (calibrated["gamma"]["codes"], 153)
    assert now["pmic"]["wr"] == calibrated["pmic"]["ivr"] != 154


def test_a_boot_runs_on_what_was_stored_and_calls_it_no_other_panel(unit):
    unit("gamma set A=1950", "save")
    stored = unit("--json vcom calibrate --meter sim --store --yes").json["code"]
    assert (unit.reboot().err, unit("status").err) == ("", "")
    assert unit.chips()["pmic"]["wr"] == stored != 154


def test_an_isl24201_boots_on_what_was_stored_and_not_on_an_older_saved_code(unit):
    unit.edit("[panel]", f"{SINK}[panel]")
    unit("-d sink vcom set 60", "save", "-d sink vcom store 70 --yes"), unit.reboot()
    assert unit.chips()["sink"]["dac"] == 70
    unit("-d sink vcom set 80", "apply")
    assert unit.chips()["sink"]["dac"] == 70


def test_a_script_with_no_folder_keeps_its_store_too():
    board = simulated(f"{PMIC}settings.pmic.vcom = 154")
    board["pmic"].store(124), board.simulator.power_cycle(reboot=True), board.apply()
    assert board["pmic"].get_code() == 124


@pytest.mark.parametrize(("setting", "writes"), [("settings.pmic.vcom = 154", 0), ("", 1)])
def test_a_store_is_refused_first_only_if_a_read_only_host_would_override_it(
    monkeypatch, setting, writes
):
    def refuse(*_):
        raise HardwareError("it is read-only.")

    board = simulated(PMIC + setting)
    monkeypatch.setattr(board.settings.file, "check_writable", refuse)
    monkeypatch.setattr(board.settings.file, "editing", refuse)
    if writes:
        board["pmic"].store(124)
    else:
        with pytest.raises(HardwareError, match="the next boot would not use"):
            board["pmic"].store(124)
    assert board.simulator["pmic"].eeprom_writes == writes


def test_an_edit_of_the_board_file_counts_after_a_save(unit):
    unit("backlight set 60%", "save")
    unit.edit('current = "15.7mA"', 'current = "10mA"'), unit.edit("vcom = 154", "vcom = 160")
    unit.edit('"12.50V"', '"12.60V"'), unit.reboot()
    chips = unit.chips()
    # 10 mA * 36.5 kOhm / 2.87 (EQ. 2), and (12.6 V - 2 V) / 11 V * 2048.
    assert (chips["backlight"]["dc"], chips["pmic"]["wr"], chips["gamma"]["codes"][0]) == (
        127,
        160,
        1974,
    )


def test_apply_and_status_say_when_a_saved_setting_hides_an_edit(unit):
    unit("backlight current 12mA", "save"), unit.edit('current = "15.7mA"', 'current = "10mA"')
    for line in ("apply", "status"):
        assert "saved, in place of the board file's: current\n" in unit(line).out
    status = unit.status("backlight")
    assert (status["origins"]["current"], status["overridden"]) == ("saved", ["current"])
    assert status["current"] == pytest.approx(0.012, abs=4e-5)


@pytest.mark.parametrize("way", ["restore", "apply day.toml"])
def test_a_saved_current_outlasts_a_change_of_resistor(unit, way):
    unit.edit('max_current = "20mA"', "")
    unit("backlight current 20mA", "save day.toml", *["save"] * (way == "restore"))
    unit.edit('"36.5k"', '"21k"'), unit(way)
    assert 2.87 * unit.chips()["backlight"]["dc"] / 21e3 == pytest.approx(0.020, abs=7e-5)


def test_max_current_caps_every_write(unit, transfers):
    unit.edit('"36.5k"', '"21k"'), unit.edit('current = "15.7mA"', "")
    board = Board.open("board.toml", simulate=Simulator(trace=transfers.append))
    light, most = board["backlight"], 146  # 20 mA * 21 kOhm / 2.87, rounded down
    board_file("settings.backlight.current = 255", "old.toml")
    board.apply()
    for refused in (
        lambda: light.set_current("21mA"),
        lambda: light.set_current("100%"),
        lambda: board.apply("old.toml"),
    ):
        with pytest.raises(InputError, match="max_current"):
            refused()
    assert light.set_current("+200") == most
    (
        light.set_level("50%"),
        light.off(),
        selftest(board, devices=["backlight"]),
        light.on(),
        board.apply(),
    )
    currents = [
        each.sent[1]
        for each in transfers
        if each.is_write and (each.address, *each.sent[:1]) == (0x2C, 7)
    ]
    assert (max(currents), board.simulator["backlight"].dc) == (most, most)


def test_a_bare_driver_lights_at_max_current_and_not_at_full_scale(sim):
    ISL97635A(sim.i2c().attach(model := ISL97635AModel()), max_current=100).on()
    assert model.peak == 255 * 100


def test_init_and_design_write_max_current_and_init_no_vcom_for_an_eeprom(islctl):
    text = islctl("init isl78419 isl24201 isl97635a -o -").out
    assert ("max_current" in text, "vcom =" in text) == (True, False)
    assert 'max_current = "20mA"' in islctl("design backlight --current 20mA").out


def test_a_restart_of_the_service_keeps_what_was_set(unit):
    unit("backlight set 60%", "vcom set 170", "monitor --restore --count 1")
    assert (unit.chips()["backlight"]["brt"], unit.chips()["pmic"]["wr"]) == (153, 170)
    assert unit.status("pmic")["origins"] == {"vcom": "set"}


def test_one_unusable_value_costs_only_that_value_and_stays_in_the_file(unit):
    unit("gamma set A=1950 VCOM=1500", "save")
    unit.edit('vref_low = "2V"', 'vref_low = "2V"\nvcom_min = 900\nvcom_max = 1000')
    assert "vcom: " in unit.reboot().err
    assert unit.chips()["gamma"]["codes"][::18] == [1950, None]
    unit("gamma set B=1800", "save")
    assert unit.saved()["gamma"] == {"vcom": 1500, "gamma": {"A": 1950, "B": 1800}}


@pytest.mark.parametrize(("fault", "limit", "status"), [("saturation", 5, 1), ("none", 0.01, 3)])
def test_a_ramp_or_a_table_that_failed_is_never_saved(unit, fault, limit, status):
    unit("gamma calibrate", "save", "sim power-cycle --host-only", f"sim fault {fault}")
    saved, line = unit.saved(), f"gamma calibrate --from 0.5V --to 5V --limit {limit}"
    assert unit.islctl(f"--sim -b board.toml {line}").status == status
    unit("save")
    assert (unit.saved(), unit.status("gamma")["differs"]) == (saved, ["gamma"])


@pytest.mark.parametrize(
    "damage", [dict.clear, lambda state: state.update(dict.fromkeys(state, 9999))]
)
def test_with_no_state_the_monitor_restores_the_files(unit, damage):
    board = Board.open("board.toml", simulate=(sim := Simulator()))
    (monitor := Monitor(board)).restore(), board["backlight"].set_brightness(60), board.save()
    for device in board.devices.values():
        damage(state := (memory := device.bus.memory(device.driver.ADDRESS)).load())
        memory.save({key: value for key, value in state.items() if key != "off"})
    sim.power_cycle(), monitor.poll()
    light = sim["backlight"]
    assert (light.ctl, light.peak, light.brt, sim["pmic"].wr) == (5, 102 * 200, 60, 154)
    assert sim["gamma"].codes[0] == 1955


def test_setting_the_board_files_value_and_saving_follows_the_board_file_again(unit):
    unit("backlight set 30% --fine", "backlight current 100", "save", "backlight set 40%", "save")
    assert unit.saved() == {"backlight": {"current": "7.863 mA"}}


def test_a_calibrated_table_is_saved_whole_so_that_an_edit_cannot_mix_into_it(unit):
    unit("gamma calibrate", "save")
    assert len(unit.saved()["gamma"]["gamma"]) == 18


def test_apply_defaults_shows_the_board_file_and_is_no_request(unit):
    unit("backlight set 60%", "vcom set 170", "save", "apply --defaults", "monitor --count 1")
    saved, status = unit.saved(), unit.status("backlight")
    assert (status["brightness_code"], unit.chips()["pmic"]["wr"]) == (102, 154)
    assert (status["origins"]["brightness"], status["differs"]) == ("saved", ["brightness"])
    assert "nothing to save" in unit("save").out
    unit("sim power-cycle", "monitor --count 1")
    assert (unit.saved(), unit.chips()["backlight"]["brt"]) == (saved, 153)


def test_status_gives_each_settings_origin(unit):
    unit("backlight current 100", "save", "backlight set 50% --fine")
    assert unit.status("backlight")["origins"] == {
        "on": "board",
        "mode": "board",
        "level": "set",
        "current": "saved",
        "channels": "chip",
        "switching_frequency": "chip",
        "short_threshold": "chip",
    }
    assert unit.status("gamma")["origins"] == {"gamma": "board", "vcom": "chip"}
    assert unit.status("pmic")["origins"] == {"vcom": "board"}
    unit("vcom set EEPROM")
    assert (unit.status("pmic")["origins"], unit.status("pmic")["code"]) == (
        {"vcom": "eeprom"},
        128,
    )


def test_status_names_what_the_chips_do_not_hold(unit):
    assert [unit.status(name)["differs"] for name in ("pmic", "gamma", "backlight")] == [[], [], []]
    unit("sim power-cycle")
    assert [unit.status(name)["differs"] for name in ("pmic", "gamma")] == [["vcom"], ["gamma"]]
    assert set(unit.status("backlight")["differs"]) == {"on", "mode", "brightness", "current"}


def test_forget_removes_what_is_named_and_writes_no_chip(unit):
    unit("backlight set 30% --fine", "backlight current 100", "vcom set 170", "save")
    chips = unit.chips()
    assert unit("--trace forget Brightness").err == ""
    unit("monitor --count 1")
    assert (list(unit.saved()["backlight"]), unit.chips()["backlight"]["brt"]) == (
        ["current"],
        chips["backlight"]["brt"],
    )
    unit("-d backlight forget", "sim power-cycle", "monitor --count 1")
    assert unit.saved() == {"pmic": {"vcom": 170}}
    assert (unit.chips()["backlight"]["brt"], unit.chips()["backlight"]["dc"]) == (102, 200)


@pytest.mark.parametrize("line", ["forget", "forget vcom", "-d gamma forget"])
def test_forget_asks_before_it_drops_a_calibration(unit, line):
    unit("vcom set 170", "gamma set A=1950", "save")
    saved = unit.saved()
    assert unit.islctl(f"--sim -b board.toml {line}", typed="n\n").status == 2
    assert (unit(f"--dry-run {line}").status, unit.saved()) == (0, saved)
    assert unit.islctl(f"--sim -b board.toml {line}", typed="y\n").status == 0
    assert len(unit.saved()) < len(saved)


@pytest.mark.parametrize(
    ("name", "hint"), [("brigthness", "brightness"), ("pmic", "-d pmic forget")]
)
def test_forget_refuses_what_is_no_setting(unit, name, hint):
    unit("backlight set 9", "save")
    result = unit.islctl(f"--sim -b board.toml forget current {name}")
    assert (result.status, hint in result.err, list(unit.saved())) == (2, True, ["backlight"])


def test_forget_removes_a_device_that_the_board_no_longer_has(board):
    board_file("settings.gone.vcom = 5", "sim.toml"), board.apply()
    shutil.copy("sim.toml", board.saved_path)
    assert "unknown device 'gone'" in board.apply().warnings[0]
    assert (board.forget().keys, board.apply().warnings) == ({"gone": ["vcom"]}, [])


def released(name):
    board = Board.open(RELEASED / "board.toml", simulate=Simulator(folder="."))
    shutil.copy(RELEASED / name / "saved.toml", board.saved_path)
    return board


@pytest.mark.parametrize("way", ["restore", "save again", "profile"])
@pytest.mark.parametrize("release", ["first", "0.1.0", "0.3.0"])
def test_the_files_of_each_release_give_the_picture_that_it_gave(release, way):
    board = released(release)
    if way == "save again":
        board["backlight"].set_short_threshold("8V"), board.save()
    if way == "profile":
        board.forget()
    outcome = (
        board.apply(RELEASED / release / "profile.toml") if way == "profile" else board.restore()
    )
    sim = board.simulator
    assert (outcome.warnings, sim["pmic"].wr, sim["calibrator"].dac) == ([], 140, 77)
    assert (sim["gamma"].codes[:3], sim["gamma"].vcom) == ([2000, 1850, 1800], 900)
    light = sim["backlight"]
    assert (light.ctl, light.brt, light.dc, light.mask, light.config & 7) == (5, 78, 150, 15, 3)


@pytest.mark.parametrize("is_rewritten", [False, True])
def test_the_note_that_0_3_0_kept_in_a_comment_still_tells_a_replaced_panel(is_rewritten):
    board = released("0.3.0")
    if is_rewritten:
        board["backlight"].set_brightness(9), board.save()
        assert "#" not in Path(board.saved_path).read_text()
    with board["pmic"].lock():
        board.simulator["pmic"].ivr = 90
    board.simulator.power_cycle(reboot=True)
    subjects = [text.partition(":")[0] for text in board.restore().warnings]
    assert (subjects, board["pmic"].get_code()) == (["pmic", "calibrator", "gamma"], 90)


@pytest.mark.parametrize("kept_by", ["save", "status"])
def test_a_lowered_max_current_caps_what_was_wanted_and_the_light_still_works(unit, kept_by):
    unit("backlight current 19mA", kept_by)
    unit.edit('max_current = "20mA"', 'max_current = "17mA"')
    unit("backlight set 50%", "sim power-cycle", "monitor --count 2")
    light = unit.status("backlight")
    assert (light["on"], light["current"]) == (True, pytest.approx(0.017, abs=1e-4))


def test_a_monitor_with_older_limits_still_lights_the_panel_and_writes_the_gamma():
    text = """devices.light = {{ chip = "ISL97635A", i2c = 1, max_current = {0} }}
        devices.gamma = {{ chip = "EL5625", spi = "/dev/spidev0.0", vcom_max = {0} }}
        settings.light = {{ on = true, mode = "smbus", current = {0} }}
        settings.gamma = {{ vcom = {0}, gamma.A = 7 }}"""
    sim = Simulator()
    (monitor := Monitor(Board.open(board_file(text.format(100)), simulate=sim))).restore()
    Board.open(board_file(text.format(200)), simulate=sim).apply()
    sim.power_cycle()
    errors = [event.device for event in monitor.poll() if event.kind == "error"]
    assert (errors, sim["gamma"].codes[0], sim["light"].ctl, sim["light"].dc) == (
        ["gamma"],
        7,
        5,
        100,
    )
    assert sim["gamma"].codes[18] is None


def test_a_request_that_the_limits_now_forbid_is_not_saved(unit):
    unit("backlight current 19mA", "backlight set 9")
    unit.edit('max_current = "20mA"', 'max_current = "17mA"')
    assert "the current is outside the limits" in unit("save").err
    assert unit.saved() == {"backlight": {"brightness": 9}}


def test_a_profile_has_what_a_failed_calibration_left_and_is_never_emptied(unit):
    assert unit.islctl("--sim -b board.toml gamma calibrate --meter sim --limit 0.01").status == 3
    unit("-d gamma save table.toml")
    saved = tomllib.loads(Path("table.toml").read_text())["settings"]["gamma"]["gamma"]
    assert list(saved.values()) == unit.chips()["gamma"]["codes"][:18]
    before = Path("table.toml").read_text()
    assert (
        "not been set since boot"
        in unit("sim power-cycle --reboot", "-d gamma save table.toml").err
    )
    assert Path("table.toml").read_text() == before


def test_a_stored_code_outside_the_limits_is_named():
    board = simulated('devices.pmic = { chip = "ISL78419", i2c = 1, vcom_min = 130 }')
    assert board.apply().warnings == [
        "pmic: its stored code, 128, is outside vcom_min and vcom_max. Calibrate this panel."
    ]
    board["pmic"].store(140)
    assert board.apply().warnings == []


def test_a_saved_brightness_that_a_boot_raises_is_still_named_as_saved(unit):
    unit("backlight set 2%", "save", "restore")
    light = unit.status("backlight")
    assert (light["brightness_code"], light["origins"]["brightness"]) == (13, "saved")
    assert light["overridden"] == ["brightness"]


@pytest.mark.parametrize(
    ("options", "key", "least"),
    [
        ("", "brightness_code", 13),
        ("--perceptual", "brightness_code", 13),
        ("--fine", "level_code", 3341),
    ],
)
def test_a_step_stops_at_min_brightness_but_an_absolute_value_does_not(unit, options, key, least):
    unit(*[f"backlight set 30%- {options}"] * 3)
    assert unit.status("backlight")[key] == least  # 5% is 13 of 255
    unit("backlight set 3", f"backlight set 30%- {options}")
    assert unit.status("backlight")["brightness_code"] == 3


def test_the_perceptual_percentage_is_cie_lightness(unit):
    result = unit("backlight set 18%", "--json backlight get").json["devices"]["backlight"]
    assert result["perceptual"] == pytest.approx(0.495, abs=0.002)
    assert "perceptual 49.5%" in unit("backlight get").out


def test_another_programs_step_never_starts_from_a_trial_value():
    sim, path = Simulator(), ROOT / "examples/board.toml"
    ours, theirs = Board.open(path, simulate=sim), Board.open(path, simulate=sim)
    ours.apply()
    for name, step in {
        "pmic": lambda chip: chip.set("+1"),
        "gamma": lambda chip: chip.set({"A": "-1"}),
        "backlight": lambda chip: chip.set_brightness("+1"),
    }.items():
        with ours[name].hold(), pytest.raises(InputError, match="another measurement"):
            step(ours[name]), step(theirs[name])


def test_a_request_that_the_limits_now_forbid_gives_way_at_a_restart(unit):
    unit("-d pmic vcom set 170")
    unit.edit('vcom_max = "7.8V"', 'vcom_max = "7.25V"')
    unit("restore --keep-changes")
    assert unit.status("pmic")["code"] == 154


def test_a_profile_leaves_out_a_ramp_that_a_measurement_left():
    board = simulated('devices.gamma = { chip = "EL5625", spi = "/dev/spidev0.0" }')
    board["gamma"].set({"VCOM": 9})
    with board["gamma"].hold():
        board["gamma"].set(range(18))
    board.save("day.toml")
    assert tomllib.loads(Path("day.toml").read_text())["settings"]["gamma"] == {
        "chip": "EL5625",
        "vcom": 9,
    }


def test_forgetting_a_level_that_has_yet_to_be_written_gives_no_flash(board):
    board.apply(), board["backlight"].set_level(300), board.save()
    board.simulator.power_cycle(), board["backlight"].check_power_loss()
    board.forget("level"), board["backlight"].on()
    assert board.simulator["backlight"].peak == 102 * 200


def test_a_calibration_that_an_old_profile_replaces_is_warned_of_and_can_be_brought_back(unit):
    unit("save day.toml", "gamma set B=1900", "-d pmic vcom set 140", "save")
    calibrated = unit.saved()
    assert "covers" not in unit("-d backlight apply day.toml").err
    warnings = unit("apply day.toml").err
    assert ("pmic: the profile covers" in warnings, "gamma: the profile covers" in warnings) == (
        True,
        True,
    )
    unit("save", "backlight set 10%", "save")
    assert unit.saved().keys() == {"backlight"}
    (replaced,) = Path("state").rglob("replaced.toml")
    unit(f"apply {replaced}", "save", "-d backlight forget")
    assert unit.saved() == calibrated


def test_going_back_to_a_replaced_table_undoes_the_channels_that_it_did_not_list(unit):
    unit("gamma set A=1974", "save")
    before = unit.chips()["gamma"]["codes"]
    unit("gamma set A=1990 B=1862", "save")
    (replaced,) = Path("state").rglob("replaced.toml")
    unit(f"apply {replaced}", "save"), unit.reboot()
    assert unit.chips()["gamma"]["codes"] == before


def test_a_profile_cannot_take_the_place_of_the_saved_settings(unit, islctl):
    unit("-d pmic vcom set 150", "save")
    (path,) = Path("state").rglob("saved.toml")
    before = path.read_text()
    assert islctl(f"--sim -b board.toml -d backlight save {path} --force").status == 2
    assert path.read_text() == before


def test_a_request_that_the_limits_now_forbid_is_warned_of_until_apply(unit):
    unit("backlight current 19mA")
    unit.edit('max_current = "20mA"', 'max_current = "16mA"')
    words = "the current that was set is outside the limits"
    assert (words in unit("status").err, words in unit("doctor").out) == (True, True)
    assert unit("apply", "status").err == ""
