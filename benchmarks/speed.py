"""Measures start-up time, scaling, EEPROM waits and the monitor's costs, on the simulator."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import smbus2

from isl_drivers import ISL24201, ISL78419, Board, I2CBus
from isl_drivers.board.monitor import Monitor
from isl_drivers.sim import DCPModel, ISL24201Model, Simulator
from isl_drivers.transport import SystemClock

ISLCTL = str(Path(sys.executable).with_name("islctl"))
BOARD = str(Path(__file__).parents[1] / "tests/kernel/board.toml")
SET_WIRE_S = (4 + 3 + 3 + 4) * 9 / 100e3  # two reads and two writes, at 9 clocks a byte and 100 kHz

SIX_DEVICES = """
devices.pmic# = { chip = "ISL97649A", i2c = 1# }
devices.cluster# = { chip = "ISL78419", i2c = 2# }
devices.sink# = { chip = "ISL24201", i2c = 1# }
devices.light# = { chip = "ISL97635A", i2c = 1# }
devices.gamma# = { chip = "EL5625", spi = "/dev/spidev#.0" }
devices.second# = { chip = "EL5625", spi = "/dev/spidev#.1" }
settings.pmic#.vcom = 1
settings.cluster#.vcom = 2
settings.sink#.vcom = 3
settings.light# = { on = true, mode = "smbus", brightness = 4 }
settings.gamma#.gamma = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18]
settings.second#.vcom = 5
"""


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def medians(first, second, rounds):
    """The median seconds that each of two functions takes. They alternate, to see the same load."""
    first(), second()
    pairs = [(seconds(first), seconds(second)) for _ in range(rounds)]
    return map(statistics.median, zip(*pairs, strict=True))


def compare(first, second, rounds):
    one, other = medians(first, second, rounds)
    return f"{one / other:.2f}x ({one * 1e3:.2f} ms against {other * 1e3:.2f} ms)"


def process(*command):
    return lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def verified_set_overhead(node):
    """How many seconds longer `set_code` takes than the same four transfers in bare smbus2."""
    with I2CBus(node) as bus, smbus2.SMBus(node) as bare:
        pmic = ISL78419(bus)

        def ours():
            for code in range(100):
                pmic.set_code(code)

        def theirs():
            for code in range(100):
                assert bare.read_byte_data(0x28, 2) == 0x80
                bare.write_byte_data(0x28, 2, 0x80)
                bare.write_byte_data(0x28, 0, code)
                assert bare.read_byte_data(0x28, 0) == code

        one, other = medians(ours, theirs, 51)
    return (one - other) / 100


def host_cost(folder):
    """Time `set_code` with a stub for the kernel, which leaves only the time spent in Python."""
    registers = {0: 0, 2: 0x80}

    def ioctl(_, request, message):
        if request == smbus2.smbus2.I2C_SMBUS and message.read_write:
            message.data.contents.byte = registers[message.command]
        elif request == smbus2.smbus2.I2C_SMBUS:
            registers[message.command] = message.data.contents.byte

    Path(node := f"{folder}/i2c-0").touch()
    with patch.object(smbus2.smbus2, "ioctl", ioctl):
        overhead_s = verified_set_overhead(node)
    share = overhead_s / SET_WIRE_S
    print(f"a verified set's overhead: {overhead_s * 1e6:.0f} us, {share:.0%} of its wire time")


def start_up():
    floor = process(sys.executable, "-c", "import click, smbus2, tomllib")
    for name, board in (
        ("all five chips", ("-b", BOARD, "-d", "pmic")),
        ("one chip", ("--chip", "isl78419", "--i2c", "1")),
    ):
        ours = process(ISLCTL, "--sim", *board, "vcom", "set", "140")
        print(f"start-up, {name}:", compare(ours, floor, 100))


def scaling(folder):
    paths = [f"{folder}/{count}.toml" for count in (10, 1)]
    for path, count in zip(paths, (10, 1), strict=True):
        groups = (SIX_DEVICES.replace("#", str(index)) for index in range(count))
        Path(path).write_text("format = 1\n" + "".join(groups))
    commands = (process(ISLCTL, "--sim", "-b", path, "apply") for path in paths)
    print("apply, 60 devices against 6, whole process:", compare(*commands, 20))
    calls = (Board.open(path, simulate=True).apply for path in paths)
    print("apply, 60 devices against 6, Board.apply alone:", compare(*calls, 100))


def stores():
    for chip, model, wait_s in ((ISL78419, DCPModel(), 0.025), (ISL24201, ISL24201Model(), 0.1)):
        sim = Simulator()
        sim.clock = SystemClock()
        driver = chip(sim.i2c().attach(model))
        taken = statistics.median(
            seconds(lambda d=driver, c=code: d.store(c)) for code in range(15)
        )
        print(f"{chip.CHIP} store, against its wait: {taken / wait_s:.3f}x")


def fade_transfers():
    """A fade takes a step every 20 ms, so one that is a second longer has 50 more."""
    trace, counts = [], []
    board = Board.open(BOARD, simulate=True, trace=trace.append)
    board.apply()
    for fade_s in (1, 2):
        board["backlight"].set_brightness(100), trace.clear()
        board["backlight"].set_brightness(255, fade_s=fade_s)
        counts.append(len(trace))
    print("a fade step, transfers:", (counts[1] - counts[0]) / 50)


def monitor_transfers():
    trace = []
    monitor = Monitor(Board.open(BOARD, simulate=True, trace=trace.append))
    monitor.restore(), monitor.poll(), trace.clear(), monitor.poll()
    counts = Counter((transfer.bus, transfer.text.split()[0][-4:]) for transfer in trace)
    print("monitor, most transfers to a chip in a poll:", max(counts.values()))


def monitor_memory():
    """Run the real command for 100,000 polls, with its sleep replaced by a report of its memory."""
    script = f"""
import gc, itertools, re, sys
from islctl.commands import monitor
from islctl.core.main import run
polls = itertools.count(1)
def report(*_):
    if (poll := next(polls)) in (1000, 100_000):
        size = re.search(r"VmRSS:\\s*(\\d+)", open("/proc/self/status").read())[1]
        print(f"monitor, resident after {{poll:,}} polls: {{int(size):,}} kB", end=", ")
        gc.collect()
        print(sys.getallocatedblocks(), "Python allocations")
monitor._sleep = report
run(["--sim", "-b", {BOARD!r}, "monitor", "--count", "100001"])
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def main():
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        os.environ["ISLCTL_STATE_DIR"] = folder
        start_up()
        scaling(folder)
        host_cost(folder)
        stores()
        fade_transfers()
        monitor_transfers()
        sys.stdout.flush()
        monitor_memory()


if __name__ == "__main__":
    main()
