"""What needs a real process: a terminal, signals and systemd's socket."""

import os
import pty
import select
import signal
import socket
import subprocess
import termios
from pathlib import Path

import pytest

from tests.support import ISLCTL, board_file

RIGHT, LEFT, UP, DOWN = "\x1b[C", "\x1bOD", "\x1b[A", "\x1b[B"
PATIENCE_S = 20  # only ends a test that has already failed


@pytest.fixture
def pmic(islctl):
    def state():
        model = islctl("sim state --json").json["devices"]["pmic"]
        return model["wr"], model["eeprom_writes"]

    return state


def read_until(descriptor, text):
    seen = b""
    while text.encode() not in seen:
        assert select.select([descriptor], [], [], PATIENCE_S)[0], seen
        more = os.read(descriptor, 1000)
        assert more, seen
        seen += more


@pytest.mark.parametrize(
    ("ending", "status", "state"),
    [
        *(
            ("\r", 0, (138, 0)),
            ("sy", 0, (138, 1)),
            ("snq", 0, (128, 0)),
            ("\x1b", 0, (128, 0)),
            ("\x04", 0, (128, 0)),
        ),
        *(("\x03", 130, (128, 0)), (signal.SIGTERM, 143, (128, 0)), (signal.SIGHUP, 129, (128, 0))),
    ],
)
def test_tune_in_a_terminal(pmic, ending, status, state):
    terminal, line = pty.openpty()
    before = termios.tcgetattr(line)
    command = ["setsid", "--ctty", ISLCTL, "--sim", "-d", "pmic", "vcom", "tune"]
    with subprocess.Popen(command, stdin=line, stdout=line, stderr=line) as child:
        try:
            read_until(terminal, "VCOM 128 = 3.9587 V")
            os.write(terminal, (RIGHT * 3 + LEFT + UP * 2 + DOWN).encode())
            read_until(terminal, "VCOM 146 = 4.0725 V  \x1b[K\rpmic (ISL97649A)  VCOM 138")
            if isinstance(ending, str):
                os.write(terminal, ending.encode())
            else:
                child.send_signal(ending)
            assert child.wait(PATIENCE_S) == status
        finally:
            child.kill()
    assert (pmic(), termios.tcgetattr(line)) == (state, before)


def test_tune_shows_each_pattern_in_turn_and_keeps_a_save_off():
    terminal, line = pty.openpty()
    display = ["--size", "4x4", "--display", "echo $ISLCTL_PATTERN >>shown"]
    command = ["setsid", "--ctty", ISLCTL, "--sim", "-d", "pmic", "vcom", "tune", *display]
    with subprocess.Popen(command, stdin=line, stdout=line, stderr=line) as child:
        try:
            read_until(terminal, "VCOM 128")
            assert subprocess.run([ISLCTL, "--sim", "-d", "pmic", "save"]).returncode == 2
            os.write(terminal, b"ppq")
            assert child.wait(PATIENCE_S) == 0
        finally:
            child.kill()
    assert Path("shown").read_text().split() == ["frame", "row", "column"]


@pytest.mark.parametrize("name", ["INT", "TERM"])
def test_a_signal_in_a_calibration_puts_the_first_value_back(pmic, name):
    line = "--sim -d pmic vcom calibrate --store --yes --serial 1 --record log --meter"
    done = subprocess.run(
        [ISLCTL, *line.split(), f"kill -{name} $PPID; sleep 60"], timeout=PATIENCE_S
    )
    assert (done.returncode, pmic()) == (128 + signal.Signals[f"SIG{name}"], (128, 0))
    assert '"result": "ERROR"' in Path("log").read_text()


def test_a_hangup_under_nohup_is_ignored():
    line = "--sim -d pmic vcom sweep --from 50 --to 50 --meter"
    assert subprocess.call(["nohup", ISLCTL, *line.split(), "kill -HUP $PPID; echo 1"]) == 0


def test_the_monitor_reports_ready_feeds_the_watchdog_and_rereads_the_board(islctl, monkeypatch):
    text = 'devices.a = { chip = "ISL78419", i2c = 1 }\nsettings.a.vcom = 5'
    board = board_file(text)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0islctl-test-{os.getpid()}")
        systemd.settimeout(PATIENCE_S)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@islctl-test-{os.getpid()}")
        command = [ISLCTL, "--sim", "-b", board, "monitor", "--restore", "--interval", "20ms"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
            try:
                assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
                systemd.close()
                assert islctl("--sim --json vcom get -b", board).json["devices"]["a"]["code"] == 5
                board_file("nonsense"), child.send_signal(signal.SIGHUP)
                read_until(child.stdout.fileno(), "keeping the old board")
                board_file(text.replace(".a", ".b")), child.send_signal(signal.SIGHUP)
                islctl("sim fault absent -b", board)
                read_until(child.stdout.fileno(), "b (ISL78419): no answer")
                child.terminate()
                assert child.wait(PATIENCE_S) == 0
            finally:
                child.kill()
