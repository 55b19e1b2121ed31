"""The kernel models' side of the tests. These helpers work only inside the virtual machine."""

import json
import shutil
import subprocess
import time
from pathlib import Path

BOARD = str(Path(__file__).with_name("board.toml"))
PANEL = Path("/proc/panelrig")
KNOBS = (
    "fail_in",
    "lose_in",
    "brownout_in",
    "supply_low",
    "dead_strings",
    "overheated",
    "overcurrent",
    "line_errno",
    "log_edges",
)


def control(*commands):
    for command in commands:
        (PANEL / "control").write_text(command)


def state():
    return json.loads((PANEL / "state").read_text())


def log():
    return (PANEL / "log").read_text().splitlines()


def burns():
    now = state()
    return sum(now[chip]["burns"] for chip in ("dcp10", "dcp11", "sink10", "sink11"))


def registers():
    now = state()
    return {
        "vcom": [now["dcp10"]["wr"], now["dcp11"]["wr"], now["sink10"]["dac"]],
        "backlight": [now["backlight"][name] for name in ("ctl", "brt", "dc", "mask", "config")],
        "gamma": now["spi_gamma"]["codes"] + now["gpio_gamma"]["codes"],
    }


def reboot_host():
    shutil.rmtree("/run/islctl")


def shell(command, status=0):
    """A command's output, stdout first."""
    done = subprocess.run(["bash", "-c", command], capture_output=True, text=True)
    assert status in (None, done.returncode), done.stdout + done.stderr
    return done.stdout + done.stderr


def exported_program(board, folder):
    """Export a board's settings into a folder, and build the static program. Returns its path."""
    shell(
        f"cd {folder} && islctl -b {board} export && gcc -static -DISL_LINUX_MAIN -o panel panel.c"
    )
    return f"{folder}/panel"


def as_pi(command, status=0):
    for folder in (Path("/root"), Path(BOARD).parents[2]):  # Python and the checkout may be private
        folder.chmod(0o755)
    return shell(f"setpriv --reuid pi --regid pi --init-groups env HOME=/tmp {command}", status)


def eventually(condition, seconds=90):
    """The deadline only ends a test that has failed: an emulated machine keeps no pace."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, shell("journalctl -u 'islctl*' -n 30", None)
        time.sleep(0.1)


def milestones():
    """The edges of the enable lines, and the first write of each kind, in the order of the log."""
    names = {"w2@0x2c 0x01 0x04": "dark", "spi ": "gamma", "i2c-10 w2@0x28 0x00": "vcom"}
    names |= {"w2@0x2c 0x01 0x05": "lit"} | {
        edge: edge for edge in ("BL_EN 0", "PMIC_EN 0", "PMIC_EN 1")
    }
    return list(dict.fromkeys(names[key] for line in log() for key in names if key in line))


def switchings():
    """The `milestones` of the light and the lines. The monitor rewrites gamma whenever it likes."""
    return [each for each in milestones() if each not in ("gamma", "vcom")]


def screendump(width, height):
    """The display's pixels as QEMU sees them, in red, green and blue bytes."""
    dump, header = Path("/job/screen.ppm"), f"P6\n{width} {height}\n255\n".encode()
    dump.unlink(missing_ok=True)
    Path("/job/shoot").touch()
    eventually(lambda: dump.exists() and dump.stat().st_size == len(header) + 3 * width * height)
    return dump.read_bytes().removeprefix(header)
