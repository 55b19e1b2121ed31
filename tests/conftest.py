"""Fixtures for every test: isolation from the host, a simulated board, and islctl in-process."""

import io
import json
import signal
from typing import NamedTuple

import pytest

from isl_drivers import Board
from isl_drivers.sim import Simulator
from islctl.core.main import run
from tests.support import RIG_BOARD

pytest_plugins = ["tests.fake_linux"]

# A test run in the background may inherit these signals as ignored. Its child processes would then
# ignore them too, and some tests send them.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)


class Result(NamedTuple):
    """The exit status, stdout and stderr of one islctl command."""

    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Keep each test away from the host's board file and state, in a folder of its own."""
    monkeypatch.setenv("ISLCTL_STATE_DIR", str(tmp_path / "state"))
    monkeypatch.delenv("ISLCTL_BOARD", raising=False)
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)
    monkeypatch.setattr("islctl.core.session.DEFAULT_PATH", str(tmp_path / "no-board.toml"))
    monkeypatch.setattr("isl_drivers.files.CONTAINER_MARKS", [tmp_path / "dockerenv"])
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def transfers():
    """Every bus transfer made through the `sim` or `board` fixture, in order."""
    return []


@pytest.fixture
def sim(transfers):
    return Simulator(trace=transfers.append)


@pytest.fixture
def board(tmp_path, transfers):
    """The kernel rig's board, simulated, with a folder for saved settings."""
    return Board.open(
        RIG_BOARD, simulate=Simulator(trace=transfers.append, folder=tmp_path / "sim")
    )


@pytest.fixture
def islctl(capsys, monkeypatch):
    """Run a command line in this process. `more` are arguments not to split; `typed` is stdin."""

    def call(line, *more, typed=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        status = run([*line.split(), *map(str, more)])
        return Result(status, *capsys.readouterr())

    return call
