"""A bridge that comes and goes under real udev. These run after test_service.py, in its boot."""

from pathlib import Path

import pytest

from tests.kernel.panel import as_pi, control, eventually, shell, state
from tests.support import board_file

RULES = Path("/etc/udev/rules.d")
NAME = "CP2112 SMBus Bridge on hidraw"


def replug(number, hidraw):
    control(f"replug {number} {NAME}{hidraw}")
    shell("udevadm settle")


def install(keys):
    Path("/etc/islctl").mkdir(exist_ok=True)
    pmic = f'devices.pmic = {{ chip = "ISL78419", {keys} }}\nsettings.pmic.vcom = 100'
    board_file(pmic, "/etc/islctl/board.toml")
    shell("islctl install; sed -i -E 's/^((i2c|gpio):.*:).*$/\\1pi/' /etc/group")


@pytest.fixture(scope="module", autouse=True)
def bridge():
    (RULES / "60-i2c-tools.rules").symlink_to("/dev/null")  # it would open every bus to the group
    control("en_wired 0", "clear")
    replug(14, 0)
    yield
    shell("islctl uninstall")
    control("replug 11")


def test_a_bridge_that_returns_under_another_name_and_number_is_found_and_open_to_pi():
    install(f'i2c = "{NAME}0", reset_gpio = "BRIDGE_IN"')
    as_pi("islctl vcom set 77")
    replug(15, 3)
    control("power-cycle")
    eventually(lambda: state()["dcp15"]["wr"] == 77)
    assert "VCOM 78" in as_pi("islctl vcom set +1")
    assert "RESET is low" not in as_pi("islctl status")  # which needs the bridge's GPIO chip
    assert (state()["dcp15"]["wr"], state()["dcp15"]["burns"]) == (78, 0)


def test_restore_waits_for_udev_but_not_for_a_user_who_is_simply_shut_out():
    shell("systemctl stop islctl.service; udevadm control --stop-exec-queue")
    try:
        control(f"replug 16 {NAME}4", "power-cycle")
        assert shell("stat -c '%a %G' /dev/i2c-16") == "600 root\n"
        # udev is let go only once the restore has been refused, and has paused to try again.
        script = Path("/tmp/restore.py")
        script.write_text(
            "import pathlib, time, isl_drivers\n"
            "board = isl_drivers.Board.open('/etc/islctl/board.toml')\n"
            "board.wiring.clock.sleep = lambda s: (pathlib.Path('/tmp/paused').touch(), time.sleep(s))\n"
            "board.restore(wait_s=90)\n"
        )
        shell(
            "timeout 90 sh -c 'until [ -e /tmp/paused ]; do sleep 0.1; done;"
            " udevadm control --start-exec-queue' >/dev/null 2>&1 &"
        )
        as_pi(f"python {script}")
    finally:
        shell("udevadm control --start-exec-queue; udevadm settle")
    assert state()["dcp16"]["wr"] == 100
    shell("chmod 600 /dev/i2c-16")
    assert "no permission" in as_pi("timeout 90 islctl restore --wait 600s", 1)


def test_a_link_from_a_later_rules_file_is_followed_to_the_next_number():
    rule = 'SUBSYSTEM=="i2c-dev", ATTR{name}=="CP2112*", SYMLINK+="i2c-left"\n'
    (RULES / "99-bench.rules").write_text(rule)
    shell("udevadm control --reload")
    replug(17, 5)
    install('i2c = "/dev/i2c-left"')
    replug(18, 6)
    as_pi("islctl vcom set 55")
    assert state()["dcp18"]["wr"] == 55
    shell("chgrp root /dev/i2c-20; udevadm trigger --settle /dev/i2c-20")
    assert shell("stat -c %G /dev/i2c-20") == "root\n"
