"""The files that an export writes, and what it refuses."""

import os
import re
from pathlib import Path

import pytest

from isl_drivers import Board, InputError
from isl_drivers.chips import catalogue
from isl_drivers.export import export
from tests.board.xy100.entry import XY100Entry
from tests.export.player import STRICT, tool
from tests.support import RIG_BOARD, board_file, simulated

CORTEX_M0 = ["-ffreestanding", "-mcpu=cortex-m0", "-mthumb", "-Os"]


def contents():
    return [Path(name).read_text() for name in ("panel.c", "panel.h")]


@pytest.mark.parametrize("flags", ["-O0", "-O2", "-O0 -DISL_LINUX_MAIN", "-O2 -DISL_LINUX_MAIN"])
def test_it_compiles_without_a_warning(board, flags):
    export(board, "panel.c")
    tool("gcc", *STRICT, *flags.split(), "-c", "panel.c")


def test_on_a_cortex_m0_it_needs_no_library_and_no_static_ram(board):
    export(board, "panel.c")
    tool("arm-none-eabi-gcc", *STRICT, *CORTEX_M0, "-c", "panel.c")
    assert tool("arm-none-eabi-nm", "--undefined-only", "panel.o") == ""
    flash, data, bss = map(int, tool("arm-none-eabi-size", "panel.o").split()[6:9])
    assert (flash < 2048, data, bss) == (True, 0, 0)


def test_the_same_settings_give_the_same_bytes():
    gamma = 'devices.gamma = { chip = "EL5625", spi = "/dev/spidev0.0" }\nsettings.gamma.gamma = '
    export(simulated(gamma + "{ A = 2000, B = 1900 }"), "panel.c")
    first = contents()
    export(Board.open(board_file(gamma + "{ b = 0x76C, a = 2000 }", "other.toml")), "panel.c")
    assert contents() == first


def test_it_holds_the_saved_settings_but_not_unsaved_ones_and_touches_no_chip(board, transfers):
    board.apply(), board["pmic"].set_code(140), board.save(), board["pmic"].set_code(141)
    transfers.clear()
    assert export(board, Path("panel.c")).warnings == []
    assert (re.findall(r"pmic: use (\d+) in place of IVR", contents()[0]), transfers) == (
        ["140"],
        [],
    )


def test_names_stay_text():
    name = '*/ oops /* "\\ ??/ %s $steps µ\\'
    board = simulated(
        f"devices.a-b = {{ chip = 'ISL24201', i2c = '{name}', wp_gpio = '{name}:3' }}\n"
        f"devices.a_b = {{ chip = 'ISL97635A', i2c = 2, enable_gpio = '{name}' }}"
    )
    export(board, "my panel.c")
    tool("gcc", *STRICT, "-DISL_LINUX_MAIN", "-o", "panel", "my panel.c")
    assert f"{name}:3\0".encode() in Path("panel").read_bytes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('devices.a = { chip = "ISL24201", i2c = 1 }', "nothing to export"),
        ('devices.a = { chip = "ISL78419", i2c = 1, acr_reads_back = false }', "nothing to export"),
        (
            'devices.a = { chip = "ISL78419", i2c = 1, acr_reads_back = false }\nsettings.a.vcom = 1',
            "spares its EEPROM",
        ),
        (
            'devices.a = { chip = "ISL97635A", i2c = 1, r_set = "15k" }\nsettings.a.on = true',
            "current is too high",
        ),
        (
            'devices.a = { chip = "ISL97635A", i2c = 1 }\nsettings.a.on = true\n'
            'devices.g = { chip = "EL5625", spi = "/dev/spidev0.0" }\nsettings.g.vcom = 9',
            "has no whole gamma table",
        ),
        pytest.param(
            "".join(f'devices.a{n} = {{ chip = "ISL78419", i2c = {n} }}\n' for n in range(257)),
            "room for 256 buses and lines, and this needs 257",
            id="257 buses",
        ),
    ],
)
def test_settings_that_cannot_be_exported_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        export(simulated(text), "panel.c")
    assert os.listdir() == ["board.toml"]


def test_a_chip_with_no_script_is_refused(monkeypatch):
    monkeypatch.setitem(catalogue.ENTRIES, "XY100", "tests.board.xy100.entry:XY100Entry")
    monkeypatch.setattr(XY100Entry, "SCRIPT", "")
    with pytest.raises(InputError, match="has no script"):
        export(simulated('devices.heater = { chip = "XY100", i2c = 1 }'), "panel.c")


@pytest.mark.parametrize("path", ["panel.h", "panel", 'a"b.c', "-", "missing/panel.c"])
def test_a_bad_path_is_refused(islctl, path):
    assert islctl(f"-b {RIG_BOARD} export -o", path).status == 2
    assert os.listdir() == []


def test_a_header_of_the_users_own_is_not_overwritten(islctl):
    Path("panel.h").write_text("int mine;\n")
    result = islctl(f"-b {RIG_BOARD} export")
    assert (result.status, os.listdir()) == (2, ["panel.h"])
    assert "panel.h exists, and is not an export" in result.err


def test_the_command_takes_a_device_and_a_dry_run(islctl):
    assert "Would write panel.c and panel.h" in islctl("--sim --dry-run export").out
    assert not Path("panel.c").exists()
    document = islctl(f"-b {RIG_BOARD} --json -d gamma2 export").json
    # RESET, three words, the settling time and the end.
    assert document == {"ok": True, "path": "panel.c", "header": "panel.h", "steps": 6}


def test_an_enable_line_and_bad_saved_settings_get_warnings():
    Path("state").mkdir(), Path("state/saved.toml").write_text("[")
    board = Board.open(board_file('devices.a = { chip = "ISL78419", i2c = 1, enable_gpio = "EN" }'))
    saved, enable = export(board, "panel.c").warnings
    assert "saved.toml" in saved and "lets go of EN" in enable
