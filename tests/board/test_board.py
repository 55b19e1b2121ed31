import errno
import os
import tomllib
from pathlib import Path

import pytest

from isl_drivers import Board, BusError, HardwareError, InputError
from isl_drivers.sim import Simulator
from tests.support import RIG_BOARD, board_file, texts

LIGHT = """
[devices.light]
chip = "ISL97635A"
i2c = 1
min_brightness = "5%"
[settings.light]
brightness = "40%"
current = 200
"""


def change(board, name, **state):
    with board[name].lock():
        vars(board.simulator[name]).update(state)


def reports(board):
    return {name: board.report(name) for name in board}


def saved(board):
    return tomllib.loads(Path(board.saved_path).read_text())["settings"]


def test_apply_sets_every_chip_and_writes_no_eeprom(board):
    board.apply()
    sim = board.simulator
    assert (sim["pmic"].wr, sim["cluster"].wr, sim["calibrator"].dac) == (119, 0x90, 165)
    assert (sim["gamma"].words, sim["gamma"].updates, sim["gamma2"].codes[17]) == (19, 1, 40)
    assert (sim["backlight"].ctl, sim["backlight"].peak) == (5, 102 * 200)
    assert [sim[name].eeprom_writes for name in ("pmic", "cluster", "calibrator")] == [0, 0, 0]


def test_the_order_is_enables_gamma_vcom_backlight_and_gamma_settles_first(sim, transfers):
    text = """
    devices.light = { chip = "ISL97635A", i2c = 1, enable_gpio = "BL" }
    devices.pmic = { chip = "ISL78419", i2c = 1, enable_gpio = "EN" }
    devices.gamma = { chip = "EL5625", spi = "/dev/spidev0.0" }
    settings = { light.on = true, pmic.vcom = 1, gamma.gamma.A = 1 }
    """
    Board.open(board_file(text), simulate=sim).apply()
    assert [text.split()[0] for text in texts(transfers, True)] == [
        "EN=1",
        "BL=1",
        *["w2@0x28"] * 2,  # the ACR: to read the EEPROM, and so that a power loss from here shows
        "w2",
        "w2@0x28",
        "w2@0x28",
        *["w2@0x2c"] * 2,  # the strings, and then on
    ]
    assert sim["light"].strings_started_at - sim["gamma"].written_at >= 7.2e-3 - 1e-9


def test_one_failing_device_does_not_stop_the_others(board):
    change(board, "pmic", absent=True)
    with pytest.raises(BusError, match="pmic"):
        board.apply()
    assert board.simulator["backlight"].ctl == 5
    assert list(board.apply(check=False).errors) == ["pmic"]


def test_a_profile_is_checked_whole_and_touches_only_its_devices(board, transfers):
    profile = "settings.pmic.vcom = 100\nsettings.cluster.vcom = "
    with pytest.raises(InputError, match=r"night.toml: \[settings.cluster\]"):
        board.apply(board_file(profile + "256", "night.toml"))
    assert transfers == []
    assert board.apply(board_file(profile + "5", "night.toml")).devices == ["pmic", "cluster"]


def test_reading_moves_nothing(board, transfers):
    board.apply()
    transfers.clear()
    reports(board), board.close()
    assert set(texts(transfers, True)) == {"w2@0x28 0x02 0x00", "w2@0x28 0x02 0x80"}


def test_saved_settings_come_back_after_a_reboot(board):
    board.apply()
    board["pmic"].set_code(100), board["gamma2"].set({"C": 7}), board["backlight"].set_level(999)
    board.save()
    before = reports(board)
    board.simulator.power_cycle(reboot=True)
    board.restore()
    assert reports(board) == before


def test_save_keeps_what_was_requested_despite_a_dead_string_or_a_power_loss(board):
    board.apply(), board["backlight"].set_channels([0, 1, 2]), board["pmic"].set_code(100)
    change(board, "backlight", dead_strings=0b10)
    board.simulator.power_cycle()
    board.save()
    assert (saved(board)["backlight"]["channels"], saved(board)["pmic"]["vcom"]) == ([0, 1, 2], 100)


def test_a_device_whose_bus_is_missing_keeps_its_saved_settings(board):
    board.apply(), board["pmic"].set_code(100), board.save()
    board.simulator.i2c("panelrig-i2c").unplugged = True
    board["cluster"].set_code(5)
    assert list(board.save(check=False).errors) == ["pmic"]
    assert (saved(board)["pmic"]["vcom"], saved(board)["cluster"]["vcom"]) == (100, 5)


@pytest.mark.parametrize("damage", [b"", b"\0\0\0", b"format = 1\n[settings.pmic", b"format = 9"])
def test_a_corrupt_file_is_reported_passed_over_and_kept(board, damage):
    board.apply()
    Path(board.saved_path).write_bytes(damage)
    board.simulator.power_cycle(reboot=True)
    assert "the file is kept" in board.restore().warnings[0]
    assert board["pmic"].get_code() == 119
    assert "corrupt-1" in board.save().warnings[0]
    assert Path(f"{board.saved_path}.corrupt-1").read_bytes() == damage


def test_a_changed_chip_or_a_value_now_out_of_limits_is_passed_over_alone(board):
    board.apply()
    text = 'settings.pmic.vcom = 0\nsettings.calibrator.vcom = 9\nsettings.cluster = { chip = "ISL24201", vcom = 1 }'
    board_file(text, board.saved_path)
    assert len(board.restore().warnings) == 2
    assert [board[name].get_code() for name in ("pmic", "cluster", "calibrator")] == [119, 0x90, 9]


def test_a_link_in_the_state_folder_is_neither_read_nor_written_through(board):
    board.apply()
    victim = Path(board_file("settings.pmic.vcom = 100", "victim")).resolve()
    os.symlink(victim, board.saved_path)
    assert "link" in board.restore().warnings[0]
    board.save()
    assert "100" in victim.read_text()


def test_a_failed_save_leaves_the_old_file_whole(board, monkeypatch):
    board["pmic"].set_code(110), board.save()
    board["pmic"].set_code(100)

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(HardwareError, match="Free some space"):
        board.save()
    assert saved(board)["pmic"]["vcom"] == 110
    assert not list(Path(board.saved_path).parent.glob(".*"))


def test_save_does_not_overwrite_a_board_file(board):
    Path("board.toml").write_text(RIG_BOARD.read_text())
    with pytest.raises(InputError, match="is not a profile"):
        board.save("board.toml")
    assert Path("board.toml").read_text() == RIG_BOARD.read_text()


@pytest.mark.parametrize(
    ("dark", "brt"),
    [("brightness = 0", 13), ("level = 50", 13), ("on = false", 102), ("current = 0", 102)],
)
def test_nobody_boots_to_a_black_screen(dark, brt):
    board = Board.open(board_file(LIGHT + "on = true"), simulate=Simulator(folder="."))
    board_file(f"[settings.light]\n{dark}", board.saved_path)
    board.restore()
    light = board.simulator["light"]
    assert (light.ctl & 1, light.brt, light.dc) == (1, brt, 200)


def test_saving_a_dark_screen_with_no_floor_warns(board):
    board.apply(), board["backlight"].off()
    assert "min_brightness" in board.save().warnings[0]


def test_restore_waits_for_a_late_chip_before_the_backlight(sim, transfers):
    board = Board.open(RIG_BOARD, simulate=sim)
    sim["pmic"].absent = True
    sim.at_transfer(40, lambda: setattr(sim["pmic"], "absent", False))
    board.restore()
    assert (sim["pmic"].wr, texts(transfers, True)[-1]) == (119, "w2@0x2c 0x01 0x05")


@pytest.mark.parametrize("late", ["pmic", "backlight"])
def test_gamma_is_sent_again_when_the_panels_power_comes_late(sim, late):
    board = Board.open(RIG_BOARD, simulate=sim)
    sim[late].absent = True
    sim.at_transfer(40, lambda: sim.power_cycle() or setattr(sim[late], "absent", False))
    board.restore()
    assert (sim["gamma"].vcom, sim["cluster"].wr, sim["backlight"].ctl) == (968, 0x90, 5)


def test_a_pmic_that_runs_from_its_eeprom_is_waited_for_too(sim):
    text = """
    devices.pmic = { chip = "ISL78419", i2c = 1 }
    devices.gamma = { chip = "EL5625", spi = "/dev/spidev0.0" }
    settings.gamma.vcom = 7
    """
    board = Board.open(board_file(text), simulate=sim)
    sim["pmic"].absent = True
    sim.at_transfer(20, lambda: sim.power_cycle() or setattr(sim["pmic"], "absent", False))
    board.restore()
    assert (sim["pmic"].absent, sim["gamma"].vcom) == (False, 7)


def test_saving_some_gamma_channels_keeps_the_others_saved_values(board):
    board["gamma2"].set({"A": 5, "B": 6}), board.save()
    board["gamma2"].reset(), board["gamma2"].set({"A": 1}), board.save()
    assert saved(board)["gamma2"]["gamma"] == {"A": 1, "B": 6}


def test_a_missing_chip_holds_restore_only_to_the_deadline(sim):
    board = Board.open(RIG_BOARD, simulate=sim)
    sim["pmic"].absent = sim["cluster"].absent = True
    assert list(board.restore(wait_s=3, check=False).errors) == ["pmic", "cluster"]
    assert (3 <= sim.clock.now() < 4, sim["backlight"].ctl) == (True, 5)


def test_a_resume_keeps_unsaved_changes_and_a_plain_restore_does_not(board):
    board.apply(), board["backlight"].set_brightness(7)
    board.simulator.power_cycle()
    board.restore(keep_changes=True)
    assert board.simulator["backlight"].brt == 7
    board.restore()
    assert board.simulator["backlight"].brt == 102
