"""Containers and small systems, made for real with mounts in a namespace of the test's own."""

import ctypes
import os
import shlex
import stat
from pathlib import Path

import pytest

from isl_drivers.transport.gpio_lookup import locate
from tests.kernel.panel import registers, shell, state
from tests.support import ROOT, board_file

CLONE_NEWNS = 0x20000
libc = ctypes.CDLL(None)


@pytest.fixture(autouse=True)
def namespace(isolated, tmp_path):
    """The test and what it starts see these mounts, and nothing else does."""
    host = os.open("/proc/self/ns/mnt", os.O_RDONLY)
    assert libc.unshare(CLONE_NEWNS) == 0
    shell("mount --make-rprivate /")
    yield
    assert libc.setns(host, CLONE_NEWNS) == 0
    os.close(host)
    os.chdir(tmp_path)


def enter_container(*nodes):
    """As Podman does: a /run and a /dev of its own, with copies of the nodes passed in."""
    numbers = {node: os.stat(node).st_rdev for node in ("/dev/null", *nodes)}
    shell("mount -t tmpfs run /run && touch /run/.containerenv && mount -t tmpfs dev /dev")
    for node, number in numbers.items():
        os.mknod(node, stat.S_IFCHR | 0o660, number)


def replace_tmp(access):
    """With an empty one, but for this checkout, which may be in it."""
    root = shlex.quote(str(ROOT))
    shell(
        f"cd {root} && mount -t tmpfs tmp /tmp && mkdir -p {root} && "
        f"mount --no-canonicalize --bind . {root} && mount -o remount,{access} /tmp"
    )


def problems(islctl):
    findings = islctl("doctor --json").json["findings"]
    return "\n".join(f"{each['message']}: {each['fix']}" for each in findings if each["fix"])


def test_without_sys_a_numbered_bus_works_and_the_rest_says_why_not(islctl):
    shell("umount -l /sys")
    assert (islctl("-d cluster vcom set 7").status, state()["dcp11"]["wr"]) == (0, 7)
    for line in ("-d pmic vcom get", "-d gamma2 gamma set A=1"):
        result = islctl(line)
        assert "/sys is not mounted" in result.err and "mount -t sysfs" in result.err
    assert "modprobe" not in (report := problems(islctl)) and "does not exist" not in report


def test_a_node_that_was_not_passed_in_is_named(islctl):
    enter_container("/dev/i2c-11")
    assert islctl("-d cluster vcom set 7").status == 0
    report = problems(islctl)
    for line, node in (
        ("-d pmic vcom get", "i2c-10"),
        ("-d gamma gamma set A=1", "spidev10.0"),
        ("-d gamma2 gamma set A=1", "gpiochip0"),
    ):
        assert f"`--device /dev/{node}`" in islctl(line).err
        assert f"`--device /dev/{node}`" in report
    assert "islctl monitor --restore" in report and "islctl install" not in report


@pytest.mark.parametrize("shared", [False, True])
def test_state_that_the_host_does_not_share_is_warned_of(islctl, shared):
    shell("mkdir -p /run/islctl host/islctl records && mount --bind /run/islctl records")
    enter_container("/dev/i2c-11")
    if shared:
        shell("mkdir /run/islctl /var/lib/islctl && mount --bind records /run/islctl")
        shell("mount --bind host/islctl /var/lib/islctl")
    report, saving = problems(islctl), islctl("-d cluster save").err
    assert ("-v /run/islctl:/run/islctl" in report) == (not shared)
    assert ["-v /var/lib/islctl:" in each for each in (report, saving)] == [not shared] * 2


def test_with_nothing_writable_reads_work_and_a_write_moves_nothing(islctl):
    shell("mount -t tmpfs -o ro run /run"), replace_tmp("ro")
    before = registers()
    assert [islctl(line).status for line in ("status", "detect --i2c 10")] == [0, 0]
    result = islctl("-d cluster vcom set 7")
    assert (result.status, registers()) == (1, before)
    for text in (result.err, problems(islctl)):
        assert "Mount /run/islctl read-write, or set ISLCTL_STATE_DIR" in text


def test_with_a_read_only_run_a_write_works_and_doctor_says_what_it_costs(islctl):
    shell("mount -t tmpfs -o ro run /run"), replace_tmp("rw")
    assert (islctl("-d cluster vcom set 7").status, state()["dcp11"]["wr"]) == (0, 7)
    assert "/tmp/islctl-0 is not shared" in (report := problems(islctl))
    assert "/run/islctl is read-only" in report


@pytest.mark.parametrize(("hidden", "words"), [(False, "a RAM overlay"), (True, "may be in RAM")])
def test_save_and_doctor_warn_of_a_ram_overlay(islctl, hidden, words):
    layers = "lowerdir=/etc,upperdir=/tmp/r\\ w/upper,workdir=/tmp/r\\ w/work"
    replace_tmp("rw")
    shell("mkdir '/tmp/r w' && mount -t tmpfs ram '/tmp/r w'")
    shell(f"mkdir /tmp/r\\ w/{{upper,work}} && mount -t overlay -o {layers} overlay /var/lib")
    if hidden:
        shell("umount -l '/tmp/r w'")
    result = islctl("-d cluster save")
    assert (result.status, words in result.err, words in problems(islctl)) == (0, True, True)


def test_with_no_systemd_doctor_names_what_to_run_in_its_place(islctl):
    shell("mount -t tmpfs none /usr/sbin && ln -s /bin/busybox /sbin/init")
    assert "Have its init run `islctl monitor --restore`" in problems(islctl)


def test_two_nodes_of_one_gpio_chip_are_one_chip(islctl):
    enter_container("/dev/gpiochip0")
    for copy in ("/dev/gpiochip4", "/dev/pins"):
        os.mknod(copy, stat.S_IFCHR | 0o660, os.stat("/dev/gpiochip0").st_rdev)
    assert {locate(spec) for spec in ("BL_EN", "gpiochip4:1", "/dev/pins:1")} == {
        ("/dev/gpiochip0", 1)
    }


def test_doctor_sees_through_a_mux_and_a_node_of_another_kind(islctl, monkeypatch):
    text = 'devices.p = { chip = "ISL78419", i2c = 10 }\n'
    text += 'devices.g = { chip = "EL5625", spi = "/dev/i2c-11" }'
    monkeypatch.setenv("ISLCTL_BOARD", board_file(text))
    channel = Path("/sys/bus/i2c/devices/i2c-20")
    (channel / "new_device").write_text("24c02 0x28")
    try:
        report = problems(islctl)
    finally:
        (channel / "delete_device").write_text("0x28")
    assert "at24 owns 0x28 on /dev/i2c-10, from i2c-20" in report
    assert "/dev/i2c-11 is not an SPI node" in report
