import shutil

import pytest

from isl_drivers import Board
from tests.kernel.panel import BOARD, control


@pytest.fixture(autouse=True)
def fresh_boot(monkeypatch):
    monkeypatch.setenv("ISLCTL_BOARD", BOARD)
    for folder in ("/run/islctl", "/var/lib/islctl"):
        shutil.rmtree(folder, ignore_errors=True)
    control(
        "en_wired 0", "gpio_persist 0", "dcp_write_ms 25", "nack_errno 121", "power-cycle", "clear"
    )


@pytest.fixture
def board():
    with Board.open(BOARD) as board:
        yield board
