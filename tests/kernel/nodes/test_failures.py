"""Each way that a system can be wrong gets exit 1 and its own message."""

import json
from pathlib import Path

import gpiod
import pytest

from isl_drivers import HardwareError
from tests.kernel.panel import as_pi, burns, control, log, registers, shell, state
from tests.support import board_file


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ("--chip isl78419 --i2c 3 vcom get", "missing-node", "/dev/i2c-3 does not exist"),
        ("--chip el5625 --spi /dev/spidev0.0 gamma set A=1", "missing-node", "Enable the bus"),
        ("--chip el5625 --spi /dev/null gamma set A=1", "wrong-node", "/dev/null"),
        ("--chip isl97635a --i2c 11 backlight on", "no-answer", "no answer at 0x2c on /dev/i2c-11"),
        ("--chip isl24201 --i2c 10 vcom set 3", "write-protected", "WP"),
    ],
)
def test_a_failure_has_its_kind(islctl, arguments, kind, words):
    result = islctl(f"--json {arguments}")
    assert (result.status, result.json["error"]["kind"]) == (1, kind)
    assert words in result.json["error"]["message"]


def test_missing_permission():
    assert (
        json.loads(as_pi("islctl --json -d cluster vcom get", 1))["error"]["kind"] == "permission"
    )


def test_a_kernel_owned_address_is_named_and_not_forced(islctl):
    adapter = Path("/sys/bus/i2c/devices/i2c-10")
    (adapter / "new_device").write_text("24c02 0x28")
    try:
        results = islctl("apply"), islctl("detect --i2c 10"), islctl("doctor")
    finally:
        (adapter / "delete_device").write_text("0x28")
    assert [result.status for result in results] == [1, 0, 3]
    assert all("kernel driver at24 owns 0x28" in result.out + result.err for result in results)
    assert (registers()["backlight"][0], burns()) == (5, 0)


def test_a_busy_line_names_its_holder(islctl):
    with gpiod.request_lines("/dev/gpiochip0", {0: None}, consumer="neighbour"):
        results = islctl("-d calibrator vcom set 3"), islctl("doctor")
    assert [result.status for result in results] == [1, 3]
    assert all("in use by 'neighbour'" in result.out + result.err for result in results)


@pytest.mark.parametrize("persist", [0, 1])
def test_an_enable_line_that_will_not_stay_up_is_reported(islctl, persist):
    control("en_wired 1", f"gpio_persist {persist}")
    result = islctl(
        "backlight on -b",
        board_file('devices.b = { chip = "ISL97635A", i2c = 10, enable_gpio = "BL_EN" }'),
    )
    assert (result.status, state()["lines"]["BL_EN"]) == (0, persist)
    assert ("islctl install" in result.err) == (not persist)


def test_a_low_reset_output_is_a_fault(islctl):
    board = board_file('devices.p = { chip = "ISL78419", i2c = 10, reset_gpio = "GAMMA_SDI" }')
    assert islctl("status --json -b", board).json["devices"]["p"]["in_reset"]


def test_detect_and_a_dry_run_write_nothing(islctl):
    assert islctl("detect --i2c 10").status == 0
    assert "i2c-11 w2@0x28 0x00 0x90" in islctl("--dry-run --json apply").json["writes"]
    assert (
        "panelrig-i2c w2@0x28 0x00 0x1e"
        in islctl("--dry-run --json -d pmic vcom store 30").json["writes"]
    )
    assert all(" r1@" in line for line in log())
    assert (state()["gpio_calls"], state()["spi_messages"], burns()) == (0, 0, 0)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [("cat /dev/zero >{}/filler", "Free some space"), ("mount -o remount,ro {}", "read-write")],
)
def test_a_full_or_read_only_state_folder_loses_nothing(
    islctl, tmp_path, monkeypatch, spoil, words
):
    shell(f"mkdir small && mount -t tmpfs -o size=64k state {(folder := tmp_path / 'small')}")
    monkeypatch.setenv("ISLCTL_STATE_DIR", str(folder))
    for line in ("-d pmic vcom set 100", "-d pmic save", "-d pmic vcom set 101"):
        assert islctl(line).status == 0
    saved, before = (folder / "saved.toml").read_bytes(), registers()
    shell(spoil.format(folder), None)
    for line in ("save", "-d gamma gamma set A=1", "backlight on"):
        result = islctl(line)
        assert (result.status, words in result.err) == (1, True)
    assert ((folder / "saved.toml").read_bytes(), registers()) == (saved, before)
    assert islctl("status").status == 0


def test_a_node_that_vanishes_and_returns_is_opened_again(board):
    board["gamma"].set({"A": 1})
    Path("/sys/bus/spi/drivers/spidev/unbind").write_text("spi10.0")
    try:
        with pytest.raises(HardwareError):
            board["gamma"].set({"A": 2})
    finally:
        Path("/sys/bus/spi/drivers/spidev/bind").write_text("spi10.0")
    board["gamma"].set({"A": 3})
    assert state()["spi_gamma"]["codes"][0] == 3
