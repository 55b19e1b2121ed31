"""The Debian package on Debian's own Python, after first-boot.sh. The tests run in order."""

import json
from pathlib import Path

import pytest

from tests.kernel.panel import BOARD, burns, control, registers, shell, state

DEB = f"{Path(BOARD).parents[2]}/isl-drivers_*.deb"
KEPT = [Path("/etc/islctl/board.toml"), Path("/var/lib/islctl/saved.toml")]


@pytest.fixture(autouse=True)
def no_venv(monkeypatch):
    monkeypatch.setenv("PATH", "/usr/sbin:/usr/bin")


def main_pid():
    return int(shell("systemctl show -P MainPID islctl.service"))


def test_the_boot_restores_the_panel_with_debians_python_and_libraries():
    now = registers()
    assert (now["vcom"][:2], now["backlight"]) == ([119, 0x90], [5, 77, 200, 0x1F, 0x0B])
    assert (now["gamma"][:19:9], burns()) == ([2011, 950, 968], 0)  # 12.8 V, 7.1 V and 7.2 V
    process = Path(f"/proc/{main_pid()}")
    assert (process / "cmdline").read_text().startswith("/usr/bin/python3\0/usr/bin/islctl\0")
    assert "/usr/lib/python3/dist-packages/spidev" in (process / "maps").read_text()
    assert "Warning" not in Path("/var/log/install").read_text()


def test_doctor_accepts_debians_libraries_and_misses_only_gpiod():
    findings = json.loads(shell(f"islctl -b {BOARD} --json doctor", 3))["findings"]
    broken = [each for each in findings if each["status"] == "broken"]
    assert {each["subject"] for each in broken} == {"libraries", "calibrator", "gamma2"}
    assert all("-t bookworm-backports" in each["fix"] for each in broken)


def test_the_old_spidev_works_through_a_link_and_through_a_copy_that_is_the_only_node():
    shell("ln -s spidev10.0 /dev/link; islctl --chip el5625 --spi /dev/link gamma set B=11")
    shell("cp -a /dev/spidev10.0 /dev/copy; mv /dev/spidev10.0 /dev/hidden")
    shell("islctl --chip el5625 --spi /dev/copy gamma set C=12; mv /dev/hidden /dev/spidev10.0")
    assert state()["spi_gamma"]["codes"][1:3] == [11, 12]


def test_bash_completes_and_the_manuals_are_there():
    typed = "COMP_WORDS=(islctl backlight fa) COMP_CWORD=2; _islctl_completion islctl"
    script = "/usr/share/bash-completion/completions/islctl"
    assert shell(f". {script}; {typed}; echo $COMPREPLY") == "faults\n"
    assert "Set VCOM until" in shell("zcat /usr/share/man/man1/islctl-vcom-set.1.gz")
    manual = Path("/usr/share/doc/isl-drivers")
    for name in ("README.md", "docs/chips/el5625.md", "examples/board.toml", "udev/sysusers.conf"):
        assert (manual / name).is_file()


def test_a_calibration_and_a_brightness_outlast_a_restart_an_upgrade_and_a_reboot():
    def panel():
        return state()["dcp10"]["wr"], registers()["backlight"][:2]

    Path("meter").write_text(
        """code=$(sed -n 's/.*"dcp10": {"wr": \\([0-9]*\\).*/\\1/p' /proc/panelrig/state)\n"""
        'echo "$((code > 163 ? 3 * (code - 163) + 1 : 2 * (163 - code) + 1))%"\n'
    )
    shell("islctl -d gamma apply")  # a VCOM is stored only under the table that a boot gives
    shell("islctl -d pmic vcom calibrate --meter 'sh meter' --limit 2% --store --yes")
    shell("islctl backlight set 60% && islctl save && islctl backlight set 20%")
    for restart in ("systemctl restart islctl.service", f"dpkg --install {DEB}"):
        pid = main_pid()
        shell(restart)
        assert (main_pid() != pid, panel()) == (True, (163, [5, 51]))

    shell("systemctl stop islctl.service; rm /run/islctl/*")
    control("power-cycle")
    shell("systemctl start islctl.service")
    assert (panel(), burns()) == ((163, [5, 153]), 1)
    devices = json.loads(shell("islctl --json status"))["devices"]
    origins = devices["pmic"]["origins"]["vcom"], devices["backlight"]["origins"]["brightness"]
    assert origins == ("eeprom", "saved")
    assert [device["differs"] for device in devices.values()] == [[]] * 4


def test_a_service_that_runs_another_islctl_is_left_alone():
    pid, units = main_pid(), "/etc/systemd/system/islctl*.service"
    shell(f"sed -i s,=/usr/bin/islctl,=/opt/bin/islctl, {units}")
    shell("DPKG_MAINTSCRIPT_PACKAGE=isl-drivers /var/lib/dpkg/info/isl-drivers.prerm remove")
    assert main_pid() == pid
    shell(f"sed -i s,=/opt/bin/islctl,=/usr/bin/islctl, {units}")


@pytest.mark.parametrize("action", ["remove", "purge"])
def test_removal_leaves_only_the_board_file_and_the_saved_settings(action):
    before = [path.read_text() for path in KEPT]
    shell(f"dpkg --{action} isl-drivers")
    assert shell("find /etc -name '*islctl*'") == "/etc/islctl\n"
    assert list(Path("/usr/lib/python3/dist-packages").glob("isl*")) == []
    assert shell("systemctl list-units --all --no-legend 'islctl*'") == ""
    assert [path.read_text() for path in KEPT] == before
