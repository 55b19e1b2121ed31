"""Counts and ratios on the kernel models. Run it inside tests/kernel/rig/run."""

import re
import subprocess
import tomllib
from pathlib import Path

import tomli_w

from benchmarks.speed import BOARD, ISLCTL, compare, medians, process
from isl_drivers import Board
from tests.kernel.panel import control, eventually, exported_program, state

# The I2C part of `apply`, by hand. WP is raised beforehand, which i2c-tools cannot do.
BY_HAND = """
i2cset -y 10 0x28 2 0x80; i2cset -y 10 0x28 0 119
i2cset -y 11 0x28 2 0x80; i2cset -y 11 0x28 0 0x90
i2cset -y 10 0x4f 0xa5
i2cset -y 10 0x2c 1 0x04; i2cset -y 10 0x2c 8 0x0b; i2cset -y 10 0x2c 0 102
i2cset -y 10 0x2c 7 200; i2cset -y 10 0x2c 9 0x1f; i2cset -y 10 0x2c 1 0x05
"""


def counted(counter, work):
    control("clear")
    work()
    return state()[counter]


def counts(board):
    pmic, table = board["pmic"], dict.fromkeys([*"ABCDEFGHIJKLMNOPQR", "VCOM"], 0x555)
    print("PMIC set, the first since boot:", counted("transfers", lambda: pmic.set_code(139)))
    print("PMIC set, transfers:", counted("transfers", lambda: pmic.set_code(140)))
    print("PMIC store, transfers:", counted("transfers", lambda: pmic.store(141)))
    board.forget()  # that it was stored, so that the board file's VCOM counts again
    print("ISL24201 set, transfers:", counted("transfers", lambda: board["calibrator"].set_code(9)))
    print(
        "EL5625 update, SPI messages:", counted("spi_messages", lambda: board["gamma"].set(table))
    )
    board.apply()
    command = process(ISLCTL, "-b", BOARD, "backlight", "set", "30%")
    print("`backlight set` with its report, transfers:", counted("transfers", command))
    calls = counted("gpio_calls", lambda: board["gamma2"].set(table))
    print(f"bit-banged update, GPIO calls per word, with requests and releases: {calls / 19:.1f}")


def monitor_memory():
    with subprocess.Popen(
        [ISLCTL, "-b", BOARD, "monitor", "--restore"], stdout=subprocess.DEVNULL
    ) as child:
        control("clear")
        eventually(lambda: state()["transfers"] > 100)
        size = re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{child.pid}/status").read_text())[1]
        child.terminate()
    print(f"monitor on real nodes, resident: {int(size):,} kB")


def against_i2c_tools():
    document = tomllib.loads(Path(BOARD).read_text())
    for section in ("devices", "settings"):
        del document[section]["gamma"], document[section]["gamma2"]
    Path("/tmp/i2c.toml").write_text(tomli_w.dumps(document))
    control("gpio_persist 1")

    def ours():
        control("power-cycle")
        process(ISLCTL, "-b", "/tmp/i2c.toml", "apply")()

    def theirs():
        control("power-cycle")
        subprocess.run(["sh", "-ec", f"gpioset gpiochip0 0=1\n{BY_HAND}"], check=True)

    program = exported_program("/tmp/i2c.toml", "/tmp")

    def exported():
        control("power-cycle")
        process(program)()

    results = []
    for name, work in (("islctl", ours), ("i2cset", theirs), ("exported", exported)):
        print(f"I2C part of apply, {name}, transfers:", counted("transfers", work))
        results.append([state()[chip] for chip in ("dcp10", "dcp11", "sink10", "backlight")])
    assert results[0] == results[1] == results[2]
    print("I2C part of apply, islctl against i2cset:", compare(ours, theirs, 7))
    waits_us = re.findall(r"{DO_WAIT,.* (\d+)}", Path(f"{program}.c").read_text())
    waits, (whole, script) = sum(map(int, waits_us)) / 1e6, medians(exported, theirs, 21)
    print(
        f"I2C part of apply, exported against i2cset: {(whole - waits) / script:.2f}x "
        f"({whole * 1e3:.1f} ms, less {waits * 1e3:.1f} ms of waits, against {script * 1e3:.1f} ms)"
    )


if __name__ == "__main__":
    with Board.open(BOARD) as opened:
        counts(opened)
    monitor_memory()
    against_i2c_tools()
