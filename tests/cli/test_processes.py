"""What needs a real process: a terminal, pipes, signals and systemd's socket."""

import json
import os
import pty
import select
import signal
import socket
import subprocess
import sys
import termios
from pathlib import Path

import pytest

from tests.support import ISLCTL, board_file

RIGHT, LEFT, UP, DOWN = "\x1b[C", "\x1bOD", "\x1b[A", "\x1b[B"
PATIENCE_S = 20  # only ends a test that has already failed
CALIBRATE = "--sim -d pmic calibrate --gamma-device none --serial 1 --record log --report p.html"


@pytest.fixture
def unread():
    """A pipe whose reader has left, as `head -1` does."""
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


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


def test_tune_shows_each_pattern_in_turn_and_keeps_a_profile_off():
    terminal, line = pty.openpty()
    display = ["--size", "4x4", "--display", "echo $ISLCTL_PATTERN >>shown"]
    command = ["setsid", "--ctty", ISLCTL, "--sim", "-d", "pmic", "vcom", "tune", *display]
    with subprocess.Popen(command, stdin=line, stdout=line, stderr=line) as child:
        try:
            read_until(terminal, "VCOM 128")
            assert subprocess.run([ISLCTL, "--sim", "-d", "pmic", "save", "p.toml"]).returncode == 2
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


def recorded():
    record = json.loads(Path("log").read_text())
    return record["result"], record["reason"]


@pytest.mark.parametrize(
    ("line", "status", "stores"),
    [
        (f"{CALIBRATE} --store --yes --save --trace", 0, 1),
        (f"{CALIBRATE} --store --yes --json --limit 0.0001%", 3, 0),
        ("--sim -d pmic vcom calibrate --meter sim --serial 1 --record log --store --yes", 0, 1),
        ("--sim -d pmic vcom store 99 --yes", 0, 1),
        ("--sim -d pmic selftest --yes", 0, 0),
        ("--sim -d pmic vcom set 999", 2, 0),
    ],
)
def test_with_no_reader_a_run_makes_its_files_and_keeps_its_status(
    islctl, pmic, unread, line, status, stores
):
    islctl("--sim apply")
    assert subprocess.call([ISLCTL, *line.split()], stdout=unread, stderr=unread) == status
    assert pmic()[1] == stores
    if "--record" in line:
        assert recorded()[0] == ("FAIL" if status else "PASS")
    assert Path("p.html").exists() == ("--report" in line)


@pytest.mark.parametrize(("redirection", "status"), [("<&- >&- 2>&-", 0), (">/dev/full", 1)])
def test_streams_that_are_closed_or_full_do_not_stop_a_calibration(pmic, redirection, status):
    line = "--sim -d pmic vcom calibrate --meter sim --serial 1 --record log --store --yes"
    done = subprocess.run(f"{ISLCTL} {line} {redirection}", shell=True, capture_output=True)
    assert (done.returncode, recorded()[0], pmic()[1]) == (status, "PASS", 1)
    assert (b"cannot write the output: No space" in done.stderr) == bool(status)


def test_a_meter_that_prints_remarks_outlives_the_reader(unread):
    line = "--sim -d pmic vcom sweep --from 50 --to 50 --meter"
    command = [ISLCTL, *line.split(), "echo warming up >&2; echo 1"]
    assert subprocess.call(command, stdout=unread, stderr=unread) == 0
    assert b"warming up" in subprocess.run(command, capture_output=True).stderr


def test_install_finishes_with_no_reader(unread):
    board = board_file('devices.a = { chip = "ISL78419", i2c = 1 }')
    assert subprocess.call([ISLCTL, "install", "--root", "image", "-b", board], stdout=unread) == 0
    assert Path("image/etc/systemd/system/sysinit.target.wants/islctl.service").is_symlink()


def test_the_monitor_ends_when_its_log_has_no_reader(islctl, unread):
    islctl("sim fault absent -d pmic")
    assert subprocess.call([ISLCTL, "--sim", "monitor"], stdout=unread, timeout=PATIENCE_S) == 1


@pytest.mark.parametrize(
    "session", [["setsid", "--ctty"], []], ids=["signalled", "not yet signalled"]
)
@pytest.mark.parametrize(
    ("line", "prompt"),
    [
        (f"{CALIBRATE} --store --yes --meter manual --display sim", "Flicker now: "),
        (f"{CALIBRATE} --store --yes --meter false --display manual", "press Enter: "),
        ("--sim -d pmic vcom store 99", "[y/N] "),
        ("--sim -d pmic selftest --yes --voltmeter manual", "Volts at"),
        ("--sim -d pmic vcom tune", "VCOM 128"),
    ],
    ids=["meter", "display", "question", "voltmeter", "tune"],
)
def test_a_terminal_that_closes_at_a_prompt_ends_the_run_as_sighup(pmic, session, line, prompt):
    terminal, tty = pty.openpty()
    with subprocess.Popen(
        [*session, ISLCTL, *line.split()], stdin=tty, stdout=tty, stderr=tty
    ) as child:
        try:
            read_until(terminal, prompt)
            os.close(terminal)
            assert (child.wait(PATIENCE_S), pmic()) == (128 + signal.SIGHUP, (128, 0))
        finally:
            child.kill()
    if "--record" in line:
        assert recorded() == ("ERROR", "interrupted")
        assert "interrupted" in Path("p.html").read_text()


def test_a_terminal_that_closes_during_a_reading_ends_the_run_as_sighup(pmic):
    terminal, tty = pty.openpty()
    os.mkfifo("reading")
    line = "--sim -d pmic vcom calibrate --store --yes --serial 1 --record log --meter"
    with subprocess.Popen([ISLCTL, *line.split(), "cat reading"], stdout=tty, stderr=tty) as child:
        try:
            with open("reading", "w") as meter:  # which waits for the meter to open it
                os.close(terminal)
                meter.write("5%")
            assert (child.wait(PATIENCE_S), pmic()) == (128 + signal.SIGHUP, (128, 0))
        finally:
            child.kill()
    assert recorded() == ("ERROR", "interrupted")


def test_a_second_signal_does_not_cut_the_tidying_up_short():
    # The first comes from the meter, and the second as the report is about to be written.
    script = """
import signal, islctl
from isl_drivers.calibration.reports import report
page = report.page
report.page = lambda *parts: signal.raise_signal(signal.SIGTERM) or page(*parts)
islctl.main()
"""
    line = f"{CALIBRATE} --display sim --meter"
    status = subprocess.call(
        [sys.executable, "-c", script, *line.split(), "kill -HUP $PPID; sleep 60"]
    )
    assert (status, Path("p.html").exists()) == (128 + signal.SIGHUP, True)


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
