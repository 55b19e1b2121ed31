"""`doctor` puts the cause of a dark panel first."""

import pytest

from tests.support import ROOT, board_file

EXAMPLE = ROOT / "examples/board.toml"


@pytest.mark.parametrize(
    ("steps", "subject", "cause", "fix"),
    [
        (["-d backlight sim fault absent"], "backlight", "no answer at 0x2c", "supply"),
        (["power off"], "board", "powered off", "power on"),
        (["sim fault dead-strings 0-5"], "backlight", "strings 0 1 2 3", "LEDs"),
        (["sim fault no-light"], "backlight", "not-lit", "cable"),
        (["sim fault overcurrent"], "backlight", "overcurrent", "short"),
        (["backlight off"], "backlight", "switched off (origin: set)", "backlight on"),
        (["backlight set 0", "save"], "backlight", "brightness is zero", "`islctl save`"),
        (["backlight set 0 --fine"], "backlight", "brightness is zero", "backlight set"),
        (["backlight current 0"], "backlight", "current is zero", "backlight current"),
        (["sim power-cycle"], "board", "were lost", "restore --keep-changes"),
        (["sim power-cycle --reboot"], "board", "not been written since boot", "restore"),
        (["sim power-cycle", "-d backlight sim fault absent"], "backlight", "no answer", "SDA"),
    ],
)
def test_the_cause_comes_first_with_its_fix(islctl, steps, subject, cause, fix):
    for line in ("apply", *steps):
        assert islctl(f"--sim -b {EXAMPLE} {line}").status == 0
    result = islctl(f"--sim -b {EXAMPLE} doctor")
    first, second = result.out.splitlines()[:2]
    assert (result.status, first.split()[:2]) == (3, ["BROKEN", subject])
    assert (cause in first, fix in second) == (True, True), result.out


def test_a_board_that_has_never_been_set_up_is_not_blamed_on_its_wiring(islctl):
    result = islctl(f"--sim -b {EXAMPLE} doctor")
    assert ("not been written since boot" in result.out, "no answer" in result.out) == (True, False)


def test_a_gamma_buffer_with_no_table_is_named(islctl):
    board = board_file(
        'devices.g = { chip = "EL5625", spi = "/dev/spidev0.0" }\nsettings.g.vcom = 9'
    )
    islctl(f"--sim -b {board} apply")
    assert "no gamma table" in islctl(f"--sim -b {board} doctor").out.splitlines()[0]


def test_part_of_the_table_that_the_panel_needs_is_no_table(islctl):
    board = board_file(
        'devices.g = { chip = "EL5625", spi = "/dev/spidev0.0" }\npanel.taps = [0, 255]'
    )
    for values, status in (("A=9 B=8 C=7", 3), ("D=6", 0)):
        islctl(f"--sim -b {board} gamma set {values}")
        assert islctl(f"--sim -b {board} doctor").status == status


def test_a_working_panel_gets_one_line_and_is_left_as_it_is(islctl):
    for line in ("apply", "backlight set 9"):
        islctl(f"--sim -b {EXAMPLE} {line}")
    before, result = islctl(f"--sim -b {EXAMPLE} sim state"), islctl(f"--sim -b {EXAMPLE} doctor")
    assert (result.status, len(result.out.splitlines())) == (0, 1)
    assert islctl(f"--sim -b {EXAMPLE} sim state").out == before.out
