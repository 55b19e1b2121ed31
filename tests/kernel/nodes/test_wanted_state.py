"""Real processes that meet power losses, reboots, replugs and each other."""

import errno
import json
import multiprocessing
import os
import stat
import subprocess
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

from isl_drivers import ISL78419, I2CBus
from isl_drivers.transport import sysfs
from tests.kernel.panel import burns, control, eventually, log, reboot_host, shell, state
from tests.support import board_file

PMIC = 'devices.pmic = { chip = "ISL78419", i2c = "panelrig-smbus" }\n'
GAMMA = 'devices.gamma = { chip = "EL5625", spi = "/dev/spidev10.0" }\nsettings.gamma.gamma.A = 7\n'
LIGHT = 'devices.light = { chip = "ISL97635A", i2c = 10 }\n'
LIT = 'settings.light = { on = true, mode = "smbus", brightness = 51 }\n'


@pytest.fixture
def use(monkeypatch):
    return lambda text: monkeypatch.setenv("ISLCTL_BOARD", os.path.abspath(board_file(text)))


@contextmanager
def monitor():
    """Gives a function that reads its events so far."""

    def events():
        return [json.loads(line) for line in Path("events").read_text().splitlines()]

    command = ["islctl", "--json", "monitor", "--restore", "--interval", "100ms"]
    with open("events", "w") as output, subprocess.Popen(command, stdout=output) as child:
        try:
            eventually(events)
            yield events
        finally:
            child.terminate()


def glow():
    light = state()["backlight"]
    return light["brt"] * light["dc"] * (light["ctl"] & 1)


@pytest.mark.parametrize("command", ["status", "vcom set 5"])
def test_a_command_does_not_hide_a_power_loss_from_a_monitor(use, command):
    use(PMIC + GAMMA)
    shell("islctl restore")
    control("power-cycle")
    shown = shell(f"islctl {command}")
    assert command != "status" or "0 of 18 gamma channels known" in shown
    shell("islctl monitor --count 1")
    assert (state()["spi_gamma"]["codes"][0], burns()) == (7, 0)


def test_a_wiper_that_anothers_error_threw_goes_back_to_the_stored_code(use):
    use(PMIC)
    shell("islctl vcom store 170 --yes && islctl save")
    assert 'vcom = "eeprom"' in Path("/var/lib/islctl/saved.toml").read_text()
    control("power-cycle", "clear"), reboot_host()
    with monitor():
        eventually(lambda: len(log()) > 10)
        control("fail_in 1")
        eventually(lambda: any("w2@0x28 0x00 0xaa" in line for line in log()))
    control("fail_in 1")
    shell("i2cget -y 11 0x28 0", None)
    assert state()["dcp11"]["wr"] == 128
    shell("islctl restore")
    assert (state()["dcp11"]["wr"], burns()) == (170, 0)
    shell("islctl vcom store 128 --yes")


def test_the_light_is_the_same_after_a_reboot_that_the_chip_outlives(use):
    use(LIGHT + LIT)
    shell("islctl restore && islctl backlight set 0.01% --fine")
    reboot_host(), shell("islctl restore")
    assert glow() == 51 * 255


def test_the_newer_fade_wins_and_overlapping_steps_add_up(use):
    use(LIGHT + LIT)
    shell("islctl apply")
    with subprocess.Popen(["islctl", "backlight", "set", "100%", "--fade", "60s"]):
        eventually(lambda: state()["backlight"]["brt"] > 51)
        shell("islctl backlight set 20% --fade 1s")
    assert state()["backlight"]["brt"] == 51
    shell("for n in 1 2 3 4 5; do islctl backlight set +25 --fade 5s & done; wait")
    assert state()["backlight"]["brt"] == 51 + 5 * 25


def test_a_monitor_finishes_a_fade_that_was_killed(use):
    use(LIGHT + LIT)
    with monitor():
        with subprocess.Popen(["islctl", "backlight", "set", "200", "--fade", "60s"]) as fade:
            eventually(lambda: state()["backlight"]["brt"] > 52)
            assert state()["backlight"]["brt"] < 200
            fade.kill()
        eventually(lambda: state()["backlight"]["brt"] == 200)


def test_three_short_faults_are_three_events(use):
    use(LIGHT + LIT)
    shell("islctl apply")
    for _ in range(3):
        control("overcurrent 1", "overcurrent 0")
        assert shell("islctl monitor --count 2 --interval 10ms").count("fault: latched") == 1


def test_the_last_request_follows_an_adapter_to_another_number(use):
    use(PMIC + "settings.pmic.vcom = 100")
    try:
        with monitor():
            shell("islctl vcom set 77")
            control("replug 14", "power-cycle")
            eventually(lambda: state()["dcp14"]["wr"] == 77)
        control("replug 15", "power-cycle")
        shell("islctl restore --keep-changes")
        assert state()["dcp15"]["wr"] == 77
    finally:
        control("replug 11")


def hammer(node, reads, blind):
    if blind:
        sysfs.SYS = "/nowhere"
    pmic = ISL78419(I2CBus(node))
    for code in range(150):
        pmic.get_stored_code() if reads else pmic.set_code(code)


@pytest.mark.parametrize("blind", [False, True], ids=["with /sys", "without"])
@pytest.mark.parametrize("other", ["./copy", "/dev/i2c-20"])
def test_two_nodes_of_one_bus_share_a_lock(other, blind):
    os.mknod("copy", stat.S_IFCHR | 0o600, os.stat("/dev/i2c-10").st_rdev)
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        list(pool.map(hammer, ["/dev/i2c-10", other], [True, False], [False, blind]))
    assert (burns(), state()["dcp10"]["wr"]) == (0, 149)


@pytest.mark.parametrize("adapter", [10, 20], ids=["on its bus", "behind a mux"])
def test_a_kernel_driver_that_binds_later_stops_the_monitors_writes(use, adapter):
    use('devices.pmic = { chip = "ISL78419", i2c = 10 }\nsettings.pmic.vcom = 9')
    folder = Path(f"/sys/bus/i2c/devices/i2c-{adapter}")
    with monitor() as events:
        (folder / "new_device").write_text("24c02 0x28")
        try:
            eventually(lambda: "kernel driver at24 owns 0x28" in events()[-1]["message"])
            control("power-cycle", "clear")
            assert "address-busy" in shell("islctl --json vcom set 9", 1)
            assert log() == []
        finally:
            (folder / "delete_device").write_text("0x28")
        eventually(lambda: state()["dcp10"]["wr"] == 9)


@pytest.mark.parametrize("number", [errno.EINVAL, errno.EOPNOTSUPP, errno.EREMOTEIO])
def test_a_line_that_fails_stops_only_its_own_device(use, number):
    use('devices.pmic = { chip = "ISL78419", i2c = 10, enable_gpio = "PMIC_EN" }\n' + LIGHT + LIT)
    control("bad_line 2", f"line_errno {number}")
    error = json.loads(shell("islctl --json restore", 1))["devices"]["pmic"]["error"]
    assert (error["kind"], os.strerror(number) in error["message"]) == ("line-error", True)
    assert glow() == 51 * 255
