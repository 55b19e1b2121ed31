"""A command loads what it needs, and no more."""

import subprocess
import sys

import pytest

import isl_drivers
from islctl.core.parsing import SHARED_FLAGS
from islctl.core.start_up import spelled_out
from tests.support import ISLCTL, board_file


def loaded_by(line):
    """The modules that a new process has imported after running this command line."""
    script = (
        f"import sys; from islctl.core.main import run; run({line!r}.split()); print(*sys.modules)"
    )
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_no_heavy_library_is_on_the_start_up_path():
    loaded = loaded_by("--sim -d pmic vcom set 140")
    assert "islctl.commands.vcom" in loaded
    extras = {"numpy", "scipy", "matplotlib", "PIL", "openpyxl", "serial", "pygame"}
    assert not loaded & {"smbus2", "spidev", "gpiod", "tomli_w", *extras}
    assert not loaded & {"difflib", "subprocess", "isl_drivers.calibration"}


@pytest.mark.parametrize(
    ("device", "command", "wanted", "unwanted"),
    [
        ('chip = "ISL78419"\ni2c = 1', "vcom set 9", "dcp", {"el5625", "isl97635a"}),
        ('chip = "EL5625"\nspi = "/dev/spidev0.0"', "gamma set A=9", "el5625", {"dcp", "isl24201", "isl97635a"}),
        ('chip = "ISL97635A"\ni2c = 1', "backlight set 9", "isl97635a", {"dcp", "isl24201", "el5625"}),
    ],
)  # fmt: skip
def test_a_command_loads_only_the_chips_of_its_board(device, command, wanted, unwanted):
    board = board_file(f"[devices.a]\n{device}")
    loaded = {
        name.removeprefix("isl_drivers.chips.") for name in loaded_by(f"--sim -b {board} {command}")
    }
    assert (wanted in loaded, loaded & unwanted) == (True, set())


@pytest.mark.parametrize(
    ("command", "loads"),
    [("-d pmic vcom set 140", False), ("vcom store -y -d pmic", False), ("status", True)],
)
def test_the_backlights_driver_is_loaded_only_to_be_used(command, loads):
    assert ("isl_drivers.chips.isl97635a._core" in loaded_by(f"--sim {command}")) == loads


def test_a_board_on_i2c_alone_loads_no_other_transport():
    board = board_file('[devices.a]\nchip = "ISL78419"\ni2c = "./absent"')
    loaded = {name.removeprefix("isl_drivers.") for name in loaded_by(f"-b {board} vcom get")}
    assert loaded & {"transport.i2c", "transport.spi", "transport.gpio", "sim"} == {"transport.i2c"}


def test_a_package_has_its_names_and_modules_before_they_are_loaded():
    script = "import isl_drivers as i; print(i.chips.Fault.__name__, 'Board' in dir(i), hasattr(i, 'nothing'))"
    assert (
        subprocess.check_output([sys.executable, "-c", script], text=True) == "Fault True False\n"
    )
    chips = isl_drivers.chips
    for package in (isl_drivers, chips, chips.isl97635a, isl_drivers.transport, isl_drivers.sim):
        assert [getattr(package, name) for name in package.__all__]


@pytest.mark.parametrize(
    ("line", "spelled"),
    [
        ("--sim -b f -d pmic status", "--sim --board f --device pmic status"),
        ("-b -d status", "--board -d status"),
        ("calibrate --serial -b", "calibrate --serial -b"),
        ("gamma load -- x -d", "gamma load -- x -d"),
    ],
)
def test_a_short_option_is_spelled_out_unless_it_could_be_a_value(line, spelled):
    assert spelled_out(line.split(), SHARED_FLAGS) == spelled.split()


def test_output_that_cannot_be_written_is_no_success():
    with open("/dev/full", "w") as full:
        done = subprocess.run([ISLCTL, "--sim", "status"], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode
