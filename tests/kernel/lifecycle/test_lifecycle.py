"""One machine from emergency mode to its shutdown. The tests run in order."""

import json
import shutil
from pathlib import Path

from tests.kernel.panel import burns, control, eventually, registers, shell, state, switchings
from tests.support import ISLCTL

SPIDEV = Path("/sys/bus/spi/drivers/spidev")
UNITS = Path("/etc/systemd/system")
AFTER_THE_RESTORE = ("multi-user.target", "systemd-update-utmp-runlevel.service", "kiosk.service")


def activity(unit):
    return shell(f"systemctl is-active {unit}", None).strip()


def jobs():
    """The units that systemd has yet to start or stop."""
    return {line.split()[1] for line in shell("systemctl list-jobs --no-legend").splitlines()}


def test_the_panel_is_lit_in_emergency_mode():
    eventually(lambda: activity("islctl.service") == "active")
    assert (activity("emergency.target"), activity("sysinit.target")) == ("active", "inactive")
    assert (registers()["backlight"][:2], burns()) == ([5, 102], 0)


def test_a_kiosk_waits_for_a_late_chip_and_the_early_boot_does_not():
    (UNITS / "kiosk.service").write_text(
        "[Unit]\nWants=multi-user.target\nAfter=multi-user.target\n[Service]\nType=oneshot\n"
        "RemainAfterExit=yes\nExecStart=/bin/sh -c 'cat /proc/panelrig/state >/run/seen-by-kiosk'"
    )
    (patience := UNITS / "islctl.service.d").mkdir()
    (patience / "wait.conf").write_text(
        f"[Service]\nExecStart=\nExecStart={ISLCTL} monitor --restore --wait 900s\nTimeoutStartSec=900"
    )
    (SPIDEV / "unbind").write_text("spi10.0")
    shell("systemctl stop islctl.service; systemctl daemon-reload")
    shell("systemctl start --no-block kiosk.service")
    eventually(lambda: activity("basic.target") == "active", 300)
    eventually(lambda: jobs() <= {"islctl.service", *AFTER_THE_RESTORE}, 300)
    assert (activity("islctl.service"), activity("multi-user.target")) == ("activating", "inactive")
    assert state()["backlight"]["ctl"] == 0
    (SPIDEV / "bind").write_text("spi10.0")
    eventually(lambda: activity("kiosk.service") == "active")
    seen = json.loads(Path("/run/seen-by-kiosk").read_text())
    assert (seen["backlight"]["ctl"], seen["dcp10"]["wr"]) == (5, 119)
    shutil.rmtree(patience)


def test_a_shutdown_switches_the_backlight_off_before_the_supplies():
    assert registers()["backlight"][0] == 5
    control("clear")
    shell("systemctl start --no-block reboot.target")
    eventually(lambda: state()["lines"]["PMIC_EN"] == 0)
    assert switchings() == ["dark", "BL_EN 0", "PMIC_EN 0"]
