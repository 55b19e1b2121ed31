"""Starting a command: it needs no optional library, and its lazy imports give every name."""

import subprocess
import sys

import pytest

import isl_drivers
from islctl.core.main import SHARED_FLAGS
from islctl.core.start_up import spelled_out
from tests.support import ISLCTL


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


def test_a_package_has_its_names_and_modules_before_they_are_loaded():
    script = (
        "import isl_drivers as i; print(i.Fault.__name__, 'Board' in dir(i), hasattr(i, 'nothing'))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script], text=True) == "Fault True False\n"
    )
    for package in (isl_drivers, isl_drivers.transport, isl_drivers.sim):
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
