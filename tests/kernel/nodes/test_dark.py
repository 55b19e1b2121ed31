"""`doctor` and `poke` on real nodes."""

import re
from pathlib import Path

import pytest

from tests.kernel.panel import BOARD, burns, control, registers, shell, state
from tests.support import board_file

LIGHT = 'devices.light = { chip = "ISL97635A", i2c = 10, follow = "Virtual-1" }\n'
LIT = 'settings.light = { on = true, mode = "smbus", brightness = 51 }\n'
GAMMA = 'devices.gamma = { chip = "EL5625", spi = "/dev/spidev10.0" }\n'
BLANK = Path("/sys/class/graphics/fb0/blank")


def first_finding(result):
    assert result.status == 3, result
    return " ".join(result.out.splitlines()[:2])


@pytest.mark.parametrize(
    ("knob", "command", "finding"),
    [
        ("en_wired 1", None, "backlight +no answer at 0x2c.*EN low"),
        (None, "power off", "board +the panel is powered off +Run `islctl power on`"),
        ("dead_strings 63", None, r"backlight +string-failure.*\(strings 0 1 2 3 4\)"),
        ("overcurrent 1", None, "backlight +overcurrent.*short"),
        (None, "backlight set 0", "backlight +the brightness is zero.*backlight set"),
        ("power-cycle", None, "board +the settings were lost.*restore --keep-changes"),
    ],
)
def test_doctor_names_the_cause_of_a_dark_panel_first(islctl, knob, command, finding):
    assert islctl("apply").status == 0
    control(knob) if knob else islctl(command)
    before = registers()
    assert re.match(f"BROKEN +{finding}", first_finding(islctl("doctor")))
    assert (registers(), burns()) == (before, 0)


def test_doctor_names_a_missing_gamma_table_and_a_blanked_screen(islctl):
    board = board_file(LIGHT + LIT + GAMMA)
    islctl("apply -b", board)
    assert "no gamma table" in first_finding(islctl("doctor -b", board))
    BLANK.write_text("4")
    try:
        islctl("monitor --count 1 -b", board)
        assert "the screen that it follows is blanked" in first_finding(islctl("doctor -b", board))
    finally:
        BLANK.write_text("0")


def test_doctor_passes_a_working_panel_and_drives_no_line(islctl):
    islctl("apply"), control("clear")
    result = islctl("doctor")
    assert (result.status, "ok  " in result.out, state()["gpio_calls"]) == (0, False, 0)


def test_poke_writes_fields_and_never_the_eeprom():
    shell(
        f"islctl -b {BOARD} apply; islctl -d backlight poke brt=7 FSW=1; islctl -d pmic poke WR=130"
    )
    assert "islctl vcom store" in shell("islctl -d pmic poke IVR=130", 2)
    assert (registers()["backlight"], registers()["vcom"][0]) == ([5, 7, 200, 0x1F, 0x0F], 130)
    assert burns() == 0
