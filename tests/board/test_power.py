"""`power off` and `on`, and following the screen."""

import errno

import pytest

from isl_drivers import ISL97635A, Board, GPIOLine, HardwareError, InputError
from isl_drivers.board.monitor import Monitor
from isl_drivers.circuits import design
from isl_drivers.files import state_error
from tests.support import board_file, texts

BOARD = """
devices.light = { chip = "ISL97635A", i2c = 1, enable_gpio = "BL", follow = "DPI-1" }
devices.pmic = { chip = "ISL78419", i2c = 1, enable_gpio = "EN", start_time = "300ms" }
devices.gamma = { chip = "EL5625", spi = "/dev/spidev0.0" }
settings.light = { on = true, mode = "smbus", brightness = 102 }
settings.pmic.vcom = 9
settings.gamma.gamma.A = 7
"""


@pytest.fixture
def screen(dev):
    folder = dev.parent / "sys/class/drm/card1-DPI-1"

    def show(dpms="On", enabled="enabled"):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "dpms").write_text(f"{dpms}\n"), (folder / "enabled").write_text(f"{enabled}\n")

    return show


@pytest.fixture
def process(sim, screen):
    return lambda: Board.open(board_file(BOARD), simulate=sim)


@pytest.fixture
def monitor(process, transfers):
    (monitor := Monitor(process())).restore(), monitor.poll(), transfers.clear()
    return monitor


def test_the_light_goes_off_before_its_line_and_that_before_the_supplies(
    monitor, process, transfers
):
    process().power_off()
    writes = [text for text in texts(transfers, True) if "0x09" not in text]
    assert writes == ["w2@0x2c 0x01 0x04", "BL=0", "EN=0"]


def test_the_monitor_and_a_restore_leave_the_panel_off(monitor, process, sim, transfers):
    process().power_off(), sim.clock.sleep(1), transfers.clear()
    assert (monitor.has_news(), monitor.poll(), monitor.has_news()) == (True, [], False)
    assert "power on" in process().restore().warnings[0]
    assert (monitor.poll(), transfers) == ([], [])


@pytest.mark.parametrize("way_back", [Board.power_on, Board.apply])
def test_the_way_back_is_supplies_gamma_vcom_light(monitor, process, sim, transfers, way_back):
    process().power_off(), sim.clock.sleep(1), sim.power_cycle(), transfers.clear()
    start = sim.clock.now()
    way_back(process())
    writes = texts(transfers, True)
    order = ["EN=1", "w2 0x00 0x07", "w2@0x28 0x00 0x09", "w2@0x2c 0x01 0x05"]
    assert [text for text in writes if text in order] == order
    assert (sim["gamma"].written_at - start >= 0.3, sim["light"].peak) == (True, 102 * 255)
    assert monitor.poll() == []


def test_what_is_requested_while_the_panel_is_off_waits_for_it(monitor, process, sim):
    process().power_off(), sim.clock.sleep(1)
    light = process()["light"]
    light.set_brightness("+10", fade_s=1), light.set_current(100), light.on()
    report = process().report("light")
    assert (report["powered_off"], report["on"], report["brightness_code"]) == (True, False, 112)
    assert (light.settings().on, sim["light"].en) == (True, False)
    with pytest.raises(InputError, match="power on"):
        process()["pmic"].store(5)
    process().power_on()
    assert (sim["light"].brt, sim["light"].dc, sim["light"].ctl, sim["pmic"].eeprom_writes) == (
        112,
        100,
        5,
        0,
    )


@pytest.mark.parametrize("requested_off", [False, True])
def test_a_resume_ends_a_suspend_but_not_a_power_off(monitor, process, sim, requested_off):
    if requested_off:
        process().power_off()
    process().power_off(until_resume=True), sim.clock.sleep(1)
    process().restore(keep_changes=True)
    assert (sim["light"].light() > 0, sim["pmic"].en) == (not requested_off, not requested_off)


def test_a_light_that_only_firmware_has_set_comes_back_as_it_was(sim):
    text = 'devices.light = { chip = "ISL97635A", i2c = 1, enable_gpio = "BL" }'
    board = Board.open(board_file(text), simulate=sim)
    vars(sim["light"]).update(en=True, ctl=5, brt=30, dc=90)
    board.power_off(), sim.clock.sleep(1), board.power_on()
    assert (sim["light"].ctl, sim["light"].brt, sim["light"].dc) == (5, 30, 90)


def test_a_light_that_could_not_be_switched_off_is_an_error_and_is_tried_again(sim):
    text = 'devices.light = { chip = "ISL97635A", i2c = 1 }\nsettings.light.on = true'
    (board := Board.open(board_file(text), simulate=sim)).apply()
    sim["light"].absent = True
    assert list(board.power_off(check=False).errors) == ["light"]
    sim["light"].absent = False
    board.power_off()
    assert sim["light"].ctl == 0


@pytest.mark.parametrize("state", [{"dpms": "Off"}, {"dpms": "Standby"}, {"enabled": "disabled"}])
def test_the_light_follows_the_screen_and_the_buses_rest_meanwhile(
    monitor, screen, sim, transfers, state
):
    screen()
    assert (monitor.has_news(), transfers) == (False, [])
    screen(**state)
    assert (monitor.has_news(), monitor.poll(), sim["light"].ctl) == (True, [], 4)
    transfers.clear()
    assert (monitor.has_news(), monitor.poll(), transfers) == (False, [], [])
    screen()
    start = sim.clock.now()
    assert (monitor.has_news(), monitor.poll(), sim["light"].ctl) == (True, [], 5)
    assert (sim["light"].peak, sim.clock.now() - start < 0.05) == (102 * 255, True)


def test_a_power_loss_behind_a_blank_screen_is_repaired_before_the_light(
    monitor, screen, sim, transfers
):
    screen("Off"), monitor.poll(), sim.power_cycle(), monitor.poll(), screen(), monitor.poll()
    assert (sim["gamma"].codes[0], sim["pmic"].wr, sim["light"].peak) == (7, 9, 102 * 255)
    assert texts(transfers, True)[-1] == "w2@0x2c 0x01 0x05"


def test_requests_behind_a_blank_screen_count(monitor, process, screen, sim):
    light = process()["light"]
    screen("Off"), monitor.poll(), light.set_brightness(5), process().restore(keep_changes=True)
    assert (sim["light"].ctl, light.settings().on, process().report("light")["blanked"]) == (
        4,
        True,
        True,
    )
    light.on(), monitor.poll()
    assert (sim["light"].ctl, sim["light"].brt) == (5, 5)
    screen(), monitor.poll(), light.off(), screen("Off"), monitor.poll(), screen(), monitor.poll()
    assert sim["light"].ctl == 4


def test_a_boot_behind_a_blank_screen_stays_dark(process, screen, sim):
    screen("Off")
    (monitor := Monitor(process())).restore()
    assert sim["light"].peak == 0
    screen(), monitor.poll()
    assert sim["light"].peak == 102 * 255


@pytest.mark.parametrize("fine", [False, True])
def test_on_and_off_can_fade_and_keep_the_settings(monitor, process, sim, fine):
    chip, model, seen = process().get("light", ISL97635A), sim["light"], []
    if fine:
        chip.set_level("20.2%")
    before = model.brt, model.dc
    for at in range(1, 400):
        sim.at_transfer(at, lambda: seen.append(model.brt * model.dc * (model.ctl & 1)), after=True)
    assert chip.toggle(fade_s=0.5) is False
    assert (seen == sorted(seen, reverse=True), len(set(seen)) > 15) == (True, True)
    assert (model.ctl, model.brt, model.dc) == (4, *before)
    seen.clear(), chip.on(fade_s=0.5)
    assert (seen == sorted(seen), len(set(seen)) > 15) == (True, True)
    assert (model.ctl, model.brt, model.dc) == (5, *before)


def test_a_line_is_shared_at_one_level_only(gpiod):
    (line,) = gpiod.add("gpiochip0", "pinctrl", ["EN"])
    service, command = GPIOLine("EN"), GPIOLine("EN")
    service.hold()
    with pytest.raises(HardwareError, match="keeps GPIO line EN high"):
        command.hold_low()
    service.hold_low(), command.hold_low()
    assert (line.high, line.consumer) == (False, "islctl-disable")
    with pytest.raises(HardwareError, match="keeps GPIO line EN low"):
        command.hold()


def test_the_commands(islctl):
    def light(line):
        return islctl(f"--sim --json {line}").json["devices"]["backlight"]

    assert [
        light(line)["on"] for line in ("apply", "backlight toggle", "backlight on --fade 1s")
    ] == [True, False, True]
    assert "pmic has no enable_gpio" in islctl("--sim power off").err
    for line in ("backlight set 9", "backlight toggle", "-d pmic vcom set 99", "gamma set A=9"):
        assert "power on" in islctl(f"--sim {line}").err
    assert (light("status")["powered_off"], islctl("--sim -d pmic power on").status) == (True, 2)
    assert (light("power on")["on"], light("status")["brightness_code"]) == (True, 9)


@pytest.mark.parametrize(("soft_start", "line"), [(0.0032, "50ms"), (0.1, "297ms")])
def test_design_timing_gives_a_start_time_that_outlasts_the_slowest_soft_start(soft_start, line):
    # 100 ms takes 680 nF, which the typical 5.5 uA charges to 0.8 V in 98.9 ms, and 3 uA in 181 ms.
    assert design.timing(soft_start=soft_start).board_lines == [f'start_time = "{line}"']


def test_power_off_says_that_a_board_with_no_pmic_keeps_its_supplies(islctl):
    assert "supplies stay on" in islctl("--sim --chip el5625 --spi /dev/spidev0.0 power off").err


def test_a_restore_does_not_claim_to_have_set_a_panel_that_is_off(monitor, process):
    process().power_off()
    assert {event.message for event in monitor.restore() if event.kind == "restored"} == {
        "settings kept for `islctl power on`"
    }


@pytest.fixture
def read_only(monitor, monkeypatch):
    def refuse(_):
        raise state_error("/run/islctl/chip.json", OSError(errno.EROFS, "Read-only file system"))

    monkeypatch.setattr("isl_drivers.sim._buses._Memory.prepare", refuse)
    monkeypatch.setattr("isl_drivers.sim._buses._Memory.save", None)


def test_power_off_works_with_a_warning_if_the_state_is_read_only(read_only, process, transfers):
    (warning,) = process().power_off().warnings
    writes = [text for text in texts(transfers, True) if "0x09" not in text]
    assert writes == ["w2@0x2c 0x01 0x04", "BL=0", "EN=0"]
    assert "Read-only file system" in warning
    assert "may switch it on again" in warning


def test_so_does_switching_the_light_off_but_nothing_else(read_only, process, sim):
    board = process()
    for refused in (lambda light: light.off(fade_s=1), lambda light: light.set_brightness(9)):
        with pytest.raises(HardwareError, match="Read-only"):
            refused(board["light"])
    board["light"].off()
    assert (sim["light"].ctl, board.report("light", fresh=False)["on"]) == (4, False)
    assert "may switch it on again" in board.cautions("light")[0]
    with pytest.raises(HardwareError, match="Read-only"):
        board["light"].on()
