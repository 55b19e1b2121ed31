"""Time and memory to read a capture or a table, each in a process of its own.

The captures are compared with `numpy.loadtxt` and an FFT. The tables are a usual one, ten times
that, and those at the limits. `python -m benchmarks.files 1` does only captures of 1 million rows.
"""

import io
import json
import math
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path
from statistics import median

from isl_drivers import EL5625, InputError
from isl_drivers.calibration import read_gamma_table, read_vt
from isl_drivers.sim import Simulator

CAP_MB = 512
CHANNELS = "ABCDEFGHIJKLMNOPQR"


def vt_rows(count, extra=0):
    yield ["volts", "luminance", *(f"time {n}" for n in range(extra))]
    for n in range(count):
        light = 0.1 + 300 * math.sin(math.pi / 2 * n / count) ** 2
        yield [round(1 + 4 * n / count, 5), round(light, 4), *[n] * extra]


def gamma_rows(extra=0):
    yield ["channel", "volts", *["measured"] * extra]
    for n, channel in enumerate(CHANNELS):
        yield [channel, 12.5 - n / 2, *[7] * extra]


def text(rows):
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def workbook(rows, formatted=None):
    import openpyxl

    book, packed = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if formatted:
        book.active[formatted].number_format = "0.00"
    book.save(packed)
    return packed.getvalue()


FILES = {
    "gamma CSV, 18 rows": ("gamma", lambda: text(gamma_rows())),
    "gamma CSV, ten times the cells": ("gamma", lambda: text(gamma_rows(18))),
    "gamma CSV, 20,000 columns": ("gamma", lambda: text(gamma_rows(19_998))),
    "gamma CSV, one row of 1 MB": ("gamma", lambda: b"A," * 499_999),
    "gamma xlsx, 18 rows": ("gamma", lambda: workbook(gamma_rows())),
    "gamma xlsx, last cell formatted": ("gamma", lambda: workbook(gamma_rows(), "XFD1048576")),
    "V-T CSV, 100 rows": ("vt", lambda: text(vt_rows(100))),
    "V-T CSV, 1,000 rows": ("vt", lambda: text(vt_rows(1000))),
    "V-T CSV, 20,000 rows, 1 MB": ("vt", lambda: text(vt_rows(19_999, 6))),
    "V-T xlsx, 20,000 rows": ("vt", lambda: workbook(vt_rows(19_999, 6))),
}


def peak_mb():
    """Not getrusage, whose figure starts from that of the parent process."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


def measure(kind, path):
    resource.setrlimit(resource.RLIMIT_AS, (CAP_MB << 20, CAP_MB << 20))
    chip = EL5625(Simulator().spi(), vref_low=2, vref_high=13)
    readers = {"gamma": lambda path: read_gamma_table(path, chip), "vt": read_vt}
    if kind == "vt":
        import_module("scipy.interpolate")  # the same for any file, so not timed
    start, outcome = time.process_time(), "read"
    try:
        readers[kind](path)
    except InputError:
        outcome = "refused"
    print(f"{time.process_time() - start:7.3f} s {peak_mb():5.0f} MB  {outcome}")


def tables(path):
    print(f"Processor time to read, and the process's peak memory, under a cap of {CAP_MB} MB.")
    for name, (kind, content) in FILES.items():
        size = path.write_bytes(content())
        print(f"{name:32} {size / 1000:8.1f} kB ", end="", flush=True)
        subprocess.run([sys.executable, "-m", "benchmarks.files", kind, path], check=True)


# By millions of rows: the most time, as a multiple of NumPy's, and how many runs to take.
TARGETS = {1: (2, 15), 12: (1.5, 1)}
MOST_MB = 150
STYLES = {"fixed width": "%.7e,%.5f\n", "ragged": "%.8g,%.5g\n"}
NUMPY = """
import sys, numpy
times, light = numpy.loadtxt(sys.argv[1], delimiter=",", skiprows=1, unpack=True)
abs(numpy.fft.rfft(light - light.mean())).argmax()
"""


def write_capture(path, count, style):
    """One second of light with a depth of 5% at 30 Hz, which is -32.03 dB, and 0.2% of noise."""
    noise = [random.Random(n).gauss(0, 0.002) for n in range(9973)]
    times = (n / count - 0.5 for n in range(count))
    with open(path, "w") as file:
        file.write("time (s),signal (V)\n")
        file.writelines(
            style % (t, 1 + 0.05 * math.sin(math.tau * 30 * t) + noise[n % 9973])
            for n, t in enumerate(times)
        )


def whole_process(*arguments):
    """Run Python, and give its processor time, elapsed time, peak memory in MB and output."""
    start = time.perf_counter()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, *arguments], **pipes) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, output
    elapsed = time.perf_counter() - start
    return usage.ru_utime + usage.ru_stime, elapsed, usage.ru_maxrss / 1024, output


def captures(path, sizes):
    print("`islctl measure flicker --from`, against numpy.loadtxt and an FFT, as whole processes.")
    commands = (["-m", "islctl", "--json", "measure", "flicker", "--from"], ["-c", NUMPY])
    for millions in sizes:
        most, rounds = TARGETS[millions]
        for name, style in STYLES.items():
            write_capture(path, millions * 1_000_000, style)
            runs = [[whole_process(*command, path) for command in commands] for _ in range(rounds)]
            ours, theirs = ([median(r[who][at] for r in runs) for at in range(3)] for who in (0, 1))
            jeita = json.loads(runs[0][0][3])["flicker"]["jeita_db"]
            ratio = ours[0] / theirs[0]
            is_met = ratio <= most and ours[2] < MOST_MB and abs(jeita + 32.03) <= 0.05
            print(f"{millions} million rows, {name}, {path.stat().st_size / 1e6:.0f} MB:")
            for who, (processor, elapsed, peak) in (("islctl", ours), ("NumPy", theirs)):
                print(f"  {who:7}{processor:6.2f} s ({elapsed:.2f} s elapsed) {peak:5.0f} MB")
            print(
                f"  {ratio:.2f} times, and {jeita:.3f} dB. The target of {most} times, "
                f"{MOST_MB} MB and -32.03 dB is {'met' if is_met else 'MISSED'}."
            )


def main(*millions):
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread reserves address space
    with tempfile.TemporaryDirectory() as folder:
        # Captures come first, as a child's peak memory starts from that of this process.
        captures(Path(folder, "capture"), map(int, millions or TARGETS))
        if not millions:
            tables(Path(folder, "table"))


if __name__ == "__main__":
    (measure if sys.argv[1:2] in (["gamma"], ["vt"]) else main)(*sys.argv[1:])
