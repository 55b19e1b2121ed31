"""Time and memory to read a table: a usual one, ten times that, and at the limits.

Each is read in a process of its own, whose address space is capped.
"""

import io
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path

from isl_drivers import EL5625, InputError
from isl_drivers.calibration import read_gamma_table, read_vt, read_waveform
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


def waveform_rows(count):
    yield ["time (s)", "signal (V)"]
    for n in range(count):
        yield [f"{n * 1e-6:.6e}", f"{1 + 0.05 * math.sin(n / 5000):.5f}"]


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
    "gamma CSV, 1 MB of columns": ("gamma", lambda: text(gamma_rows(22_000))),
    "gamma CSV, one row of 1 MB": ("gamma", lambda: b"A," * 499_999),
    "gamma xlsx, 18 rows": ("gamma", lambda: workbook(gamma_rows())),
    "gamma xlsx, last cell formatted": ("gamma", lambda: workbook(gamma_rows(), "XFD1048576")),
    "V-T CSV, 100 rows": ("vt", lambda: text(vt_rows(100))),
    "V-T CSV, 1,000 rows": ("vt", lambda: text(vt_rows(1000))),
    "V-T CSV, 20,000 rows, 1 MB": ("vt", lambda: text(vt_rows(19_999, 6))),
    "V-T xlsx, 20,000 rows": ("vt", lambda: workbook(vt_rows(19_999, 6))),
    "two columns, 100,000 rows": ("waveform", lambda: text(waveform_rows(100_000))),
    "two columns, 1,000,000 rows": ("waveform", lambda: text(waveform_rows(1_000_000))),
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
        readers.get(kind, read_waveform)(path)
    except InputError:
        outcome = "refused"
    print(f"{time.process_time() - start:7.3f} s {peak_mb():5.0f} MB  {outcome}")


def main():
    print(f"Processor time to read, and the process's peak memory, under a cap of {CAP_MB} MB.")
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves address space
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        for name, (kind, content) in FILES.items():
            size = path.write_bytes(content())
            print(f"{name:32} {size / 1000:8.1f} kB ", end="", flush=True)
            command = [sys.executable, "-m", "benchmarks.files", kind, path]
            subprocess.run(command, env=environment, check=True)


if __name__ == "__main__":
    measure(*sys.argv[1:]) if sys.argv[1:] else main()
