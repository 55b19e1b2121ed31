import errno
import sys
from pathlib import Path

from isl_drivers import Board
from isl_drivers.system.doctor import diagnose

ROOT = Path(__file__).resolve().parents[1]
RIG_BOARD = ROOT / "tests/kernel/board.toml"
ISLCTL = str(Path(sys.executable).with_name("islctl"))
BRIDGE = "usb1/1-{port}/1-{port}:1.0/0003:10C4:EA90.{plug:04X}"  # a CP2112's place in /sys

PMIC_PARTS = {"avdd": 8.0, "r_upper": 68e3, "r_lower": 100e3, "r_set": 10e3}
TABLE_1_PARTS = {"avdd": 15.0, "r_upper": 35.29e3, "r_lower": 46.15e3, "r_set": 7.5e3}
BUS_ERRNOS = [
    errno.EREMOTEIO,
    errno.ENXIO,
    errno.EIO,
    errno.ETIMEDOUT,
    errno.EAGAIN,
    errno.ESHUTDOWN,
]


def texts(transfers, writes_only=False):
    return [each.text for each in transfers if each.is_write or not writes_only]


def interrupt():
    raise KeyboardInterrupt


def board_file(text, name="board.toml"):
    Path(name).write_text(f"format = 1\n{text}\n")
    return name


def simulated(text):
    return Board.open(board_file(text), simulate=True)


def doctor(text):
    """The findings for a board file with this text, on the real or the faked system."""
    with Board.open(board_file(text)) as board:
        return diagnose(lambda: board.config, lambda: board)
