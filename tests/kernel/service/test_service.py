"""One real systemd boot, after first-boot.sh. The tests run in order, and build on each other."""

import json
import re
import subprocess
import time
from pathlib import Path

import pytest

from tests.kernel.panel import (
    BOARD,
    as_pi,
    burns,
    control,
    eventually,
    log,
    milestones,
    registers,
    shell,
    state,
    switchings,
)

SPIDEV = Path("/sys/bus/spi/drivers/spidev")
UNITS = "/etc/systemd/system"


def journal():
    return shell("journalctl --sync; journalctl -u islctl.service -o cat")


def main_pid():
    return int(shell("systemctl show -P MainPID islctl.service"))


def wait_for_polls(count):
    def polls():
        return sum("w1@0x2c 0x02" in line for line in log())

    start = polls()
    eventually(lambda: polls() >= start + count)


def test_the_boot_sets_every_chip_before_the_display_manager_with_the_backlight_last():
    early = json.loads(Path("/var/log/state-at-display-manager").read_text())
    assert early["backlight"]["ctl"] == 5
    wait_for_polls(2)
    now = state()
    assert (registers()["vcom"], registers()["backlight"]) == (
        [119, 0x90, 165],
        [5, 102, 200, 0x1F, 0x0B],
    )
    assert (registers()["gamma"][:19:9], now["backlight"]["peak"]) == ([2011, 950, 968], 20400)
    assert (now["lines"]["BL_EN"], now["lines"]["PMIC_EN"], burns(), now["violations"]) == (
        1,
        1,
        0,
        0,
    )
    writes = [line for line in log() if line.startswith("i2c") and " r1@" not in line]
    assert writes[-1] == "i2c-10 w2@0x2c 0x01 0x05"


def test_the_panel_is_lit_while_the_local_file_systems_are_blocked():
    early = json.loads(Path("/var/log/state-before-local-fs").read_text())
    assert (early["backlight"]["ctl"], early["violations"], early["dcp10"]["burns"]) == (5, 0, 0)
    assert shell("stat -c '%a %G' /run/islctl /run/islctl/i2c.lock") == "2775 i2c\n660 i2c\n"


def test_the_units_verify_and_are_sandboxed():
    for unit in ("islctl.service", "islctl-suspend.service", "islctl-resume.service"):
        assert shell(f"systemd-analyze verify --recursive-errors=no {UNITS}/{unit}") == ""
        exposure = re.search(r"level for \S+: ([\d.]+)", shell(f"systemd-analyze security {unit}"))
        assert float(exposure[1]) <= 1.2


@pytest.mark.parametrize("again", [False, True], ids=["written in a chroot", "written live"])
def test_only_the_boards_nodes_are_opened_to_groups_and_tagged(again):
    if again:
        pid = main_pid()
        shell("chgrp root /dev/i2c-1? /dev/spidev* /dev/gpiochip*; islctl install")
        assert ("PROGRAM" in Path("/etc/udev/rules.d/60-islctl.rules").read_text(), main_pid()) == (
            False,
            pid,
        )
    shell("udevadm settle")
    for node, group in (
        ("i2c-10", "i2c"),
        ("i2c-11", "i2c"),
        ("spidev10.0", "spi"),
        ("gpiochip0", "gpio"),
    ):
        assert shell(f"stat -c '%a %G' /dev/{node}") == f"660 {group}\n"
        assert ":systemd:" in shell(f"udevadm info /dev/{node}")


def test_the_i2c_group_alone_can_dim_though_the_service_holds_the_enable_line():
    user = "setpriv --reuid pi --regid pi --groups $(getent group i2c | cut -d: -f3) env HOME=/tmp"
    as_pi("true")
    assert "Permission denied" in shell(f"{user} gpioinfo gpiochip0", 1)
    for command, brightness in (("set +10% --perceptual --fade 150ms", 142), ("set 102", 102)):
        assert "Warning" not in shell(f"{user} islctl backlight {command}")
        assert registers()["backlight"][:2] == [5, brightness]


def test_pi_is_refused_with_the_groups_name_and_can_then_do_everything():
    assert "usermod -aG i2c" in as_pi("islctl backlight set 10%", 1)
    shell("sed -i -E 's/^((i2c|spi|gpio):.*)$/\\1pi/' /etc/group")
    commands = (
        *(
            "status",
            "doctor",
            "apply",
            "backlight set 20% --fade 100ms",
            "-d calibrator vcom set 100",
        ),
        *("-d pmic vcom store 140 --yes", "-d gamma2 gamma reset", "-d gamma2 gamma set C=9"),
        *("-d gamma gamma set A=2040", "save"),
    )
    for command in commands:
        assert "enable line" not in as_pi(f"islctl {command}")
    wait_for_polls(2)
    now = registers()
    assert (now["vcom"], now["backlight"][:2], burns()) == ([140, 0x90, 100], [5, 51], 1)
    assert (now["gamma"][0], now["gamma"][19:22]) == (2040, [0, 0, 9])


def test_a_power_cycle_under_the_service_is_mended_with_the_last_values_asked_for():
    as_pi("islctl -d gamma2 apply"), as_pi("islctl backlight set 77")
    before = registers()
    control("clear", "power-cycle")
    wait_for_polls(3)
    assert (registers(), state()["backlight"]["peak"], burns()) == (before, 77 * 200, 0)


def test_a_reload_and_a_crash_keep_what_was_set_and_the_enable_lines_up():
    pid = main_pid()
    control("clear")
    shell("systemctl reload islctl.service")
    wait_for_polls(2)
    assert (registers()["backlight"][:2], main_pid()) == ([5, 77], pid)
    assert not any("errno" in line for line in log())
    shell("systemctl kill --signal=KILL islctl.service")
    eventually(lambda: main_pid() not in (0, pid))
    control("power-cycle")
    wait_for_polls(3)
    eventually(lambda: registers()["backlight"][:2] == [5, 77])
    shell("islctl restore")


def test_blanking_the_screen_darkens_the_backlight_and_rests_the_buses():
    before, blank = registers(), Path("/sys/class/graphics/fb0/blank")
    blank.write_text("4")
    eventually(lambda: state()["backlight"]["ctl"] == 4)
    time.sleep(2)  # the poll that switched it off has other chips to finish
    control("clear")
    time.sleep(3)
    assert log() == []
    blank.write_text("0")
    eventually(lambda: registers() == before)
    assert state()["backlight"]["peak"] == before["backlight"][1] * before["backlight"][2]


def test_power_off_holds_under_the_service_and_a_restart_and_power_on_brings_all_back():
    shell("islctl -d pmic vcom set 141 && islctl save")  # the stored code would need no write
    before, pid = registers(), main_pid()
    control("clear")
    as_pi("islctl power off")
    assert switchings() == ["dark", "BL_EN 0", "PMIC_EN 0"]
    control("power-cycle", "clear")
    shell("systemctl restart islctl.service")
    assert (main_pid() != pid, milestones(), "powered off" in as_pi("islctl status")) == (
        True,
        [],
        True,
    )
    assert "the panel is powered off" in shell("islctl doctor", 3).splitlines()[0]
    as_pi("islctl power on")
    assert [each for each in milestones() if each != "dark"] == [
        "PMIC_EN 1",
        "gamma",
        "vcom",
        "lit",
    ]
    assert (registers(), state()["backlight"]["peak"], burns()) == (before, 51 * 200, 0)


def test_power_off_ends_a_fade_and_power_on_gives_its_target():
    before = registers()
    with subprocess.Popen(["islctl", "backlight", "set", "255", "--fade", "100s"]) as fade:
        eventually(lambda: registers() != before)
        shell("islctl power off")
    assert (fade.returncode, milestones()[-2:]) == (0, ["BL_EN 0", "PMIC_EN 0"])
    shell("islctl power on")
    assert state()["backlight"]["brt"] == 255
    shell("islctl restore")
    assert registers() == before


def test_a_restart_does_not_blink_the_panel():
    control("clear")
    shell("systemctl restart islctl.service")
    wait_for_polls(2)
    assert switchings() == []


def test_a_suspend_takes_the_panel_down_in_order_and_a_resume_brings_it_back():
    before = registers()
    control("clear")
    shell("systemctl start suspend.target")
    eventually(lambda: "power-cycle" in log() and registers() == before)
    assert switchings()[:4] == ["dark", "BL_EN 0", "PMIC_EN 0", "PMIC_EN 1"]
    assert log().index("PMIC_EN 0") < log().index("power-cycle")
    eventually(lambda: "inactive" in shell("systemctl is-active islctl-resume.service", None))


def test_saved_settings_on_a_volume_that_is_mounted_later_are_applied():
    shell("mkdir /mnt && mount -t tmpfs late /mnt")
    Path("/mnt/saved.toml").write_text("format = 1\nsettings.cluster.vcom = 21")
    shell("mount --bind /mnt /var/lib/islctl")
    eventually(lambda: state()["dcp11"]["wr"] == 21)
    shell("umount /var/lib/islctl")
    eventually(lambda: state()["dcp11"]["wr"] == 0x90)


def test_saved_settings_survive_a_power_cycle_and_a_restart():
    shell("islctl -d cluster vcom set 33 && islctl backlight set 0.5% --fine && islctl save")
    before = registers()
    shell("systemctl stop islctl.service; rm /run/islctl/*")
    control("power-cycle", "clear")
    shell("systemctl start islctl.service")
    assert (registers(), burns()) == (before, 0)


def test_each_fault_reaches_the_journal_once_and_runs_the_command():
    hook = """printf '%s\\n' "hook $ISLCTL_FAULT_DEVICE $ISLCTL_FAULT [$ISLCTL_FAULT_CHANNELS]" """
    subprocess.run(["islctl", "install", "--on-fault", hook], check=True, capture_output=True)
    for knob, name in (
        ("dead_strings 4", "string-failure"),
        ("overheated 1", "thermal-shutdown"),
        ("overcurrent 1", "overcurrent"),
    ):
        control(knob)
        assert name in shell("islctl backlight faults", 3)
        wait_for_polls(3)
        assert journal().count(f"fault: {name}") == 1
    assert "(strings 2)" in shell("journalctl -u islctl.service -p err")
    eventually(lambda: "hook backlight string-failure [2]" in shell("journalctl -o cat"))


def test_the_service_outlives_bus_errors_and_a_node_that_vanishes():
    pid, before = main_pid(), registers()
    control("fail_in 2")
    wait_for_polls(2)
    (SPIDEV / "unbind").write_text("spi10.0")
    eventually(lambda: "/dev/spidev10.0 does not exist" in journal())
    control("power-cycle")
    wait_for_polls(2)
    (SPIDEV / "bind").write_text("spi10.0")
    eventually(lambda: registers() == before)
    assert (main_pid(), journal().count("does not exist")) == (pid, 1)


def test_a_late_node_is_waited_for():
    before = registers()
    shell("systemctl stop islctl.service; rm /run/islctl/*")
    (SPIDEV / "unbind").write_text("spi10.0")
    control("power-cycle", "clear")
    shell("systemctl start --no-block islctl.service")
    eventually(lambda: state()["sink10"]["dac"] == before["vcom"][2])
    assert state()["backlight"]["ctl"] == 0
    (SPIDEV / "bind").write_text("spi10.0")
    shell("systemctl start islctl.service")
    assert registers() == before


def test_a_missing_node_does_not_fail_the_start():
    (SPIDEV / "unbind").write_text("spi10.0")
    shell("systemctl restart islctl.service")
    assert (shell("systemctl is-active islctl.service"), state()["backlight"]["ctl"]) == (
        "active\n",
        5,
    )
    (SPIDEV / "bind").write_text("spi10.0")


def test_a_link_from_a_group_member_is_not_followed():
    Path("/etc/secret").write_text("format = 1\nsettings.cluster.vcom = 1\n")
    as_pi("ln -sf /etc/secret /var/lib/islctl/saved.toml")
    for record in Path("/run/islctl").glob("*-28.json"):
        as_pi(f"ln -sf /etc/secret {record}")
    as_pi("ln -sf /etc/secret /run/islctl/i2c.lock")
    shell("systemctl restart islctl.service")
    assert (state()["dcp11"]["wr"], "It is a link" in journal()) == (0x90, True)
    assert Path("/etc/secret").read_text().endswith("vcom = 1\n")
    shell("rm /var/lib/islctl/saved.toml")


@pytest.mark.parametrize("command", ["islctl install", "systemctl reload islctl.service"])
def test_the_service_follows_a_change_of_enable_line(command):
    def held():
        return re.findall(r'"(\w+)" +"islctl-enable"', shell("gpioinfo"))

    if "--on-fault" in Path(UNITS, "islctl.service").read_text():
        shell("islctl install")
        assert "--on-fault" in Path(UNITS, "islctl.service").read_text()
        shell("islctl install --on-fault ''")  # a changed unit is restarted
    pid, board = main_pid(), Path("/etc/islctl/board.toml")
    text = board.read_text()
    without = text.replace('enable_gpio = "PMIC_EN"\n', "")
    for edit, lines in (
        (without.replace("BL_EN", "PMIC_EN"), ["PMIC_EN"]),
        (text, ["BL_EN", "PMIC_EN"]),
    ):
        control(f"en_wired {int(edit == text)}")
        board.write_text(edit)
        shell(command)
        eventually(lambda lines=lines: held() == lines)
    eventually(lambda: registers()["backlight"][0] == 5)
    assert main_pid() == pid


def test_a_saved_file_that_would_exhaust_the_parser_is_passed_over():
    Path("/var/lib/islctl/saved.toml").write_text("a" + ".a" * 25_000 + " = 1")
    shell("systemctl restart islctl.service && rm /var/lib/islctl/saved.toml")
    assert registers()["backlight"][:2] == [5, 102]
    eventually(lambda: "the file is too complex" in journal())


def test_the_oneshot_variant_restores_exits_and_comes_back_after_a_resume():
    control("en_wired 0", "power-cycle")
    shell(f"cp {BOARD} /etc/islctl/board.toml; islctl install --oneshot")
    assert (
        shell(f"systemd-analyze verify --recursive-errors=no {UNITS}/islctl-restore.service") == ""
    )
    assert (main_pid(), registers()["backlight"][:2]) == (0, [5, 102])
    shell("islctl backlight set 60")
    before = registers()
    control("clear")
    shell("systemctl start suspend.target")
    eventually(lambda: "power-cycle" in log() and registers() == before)


def test_uninstall_leaves_the_board_file_and_the_picture():
    before = registers()
    shell("islctl uninstall")
    assert (shell("find /etc -name '*islctl*'"), registers()) == ("/etc/islctl\n", before)
    assert Path("/etc/islctl/board.toml").exists()
