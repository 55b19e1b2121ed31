"""Runs an export on the simulator: the C is compiled, and its callbacks drive the chip models."""

import ctypes
import re
import shutil
import subprocess
import tempfile
from ctypes import CFUNCTYPE, POINTER, c_int, c_uint8, c_uint16, c_uint32, c_void_p
from pathlib import Path

import pytest

from isl_drivers import HardwareError
from isl_drivers.export import export

STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
BYTES = POINTER(c_uint8)
CALLBACKS = {
    "i2c": CFUNCTYPE(c_int, c_void_p, c_int, c_uint8, BYTES, c_int, BYTES),
    "spi_word": CFUNCTYPE(c_int, c_void_p, c_int, c_uint16),
    "pin": CFUNCTYPE(c_int, c_void_p, c_int, c_int),
    "delay_us": CFUNCTYPE(c_int, c_void_p, c_uint32),
}


class IO(ctypes.Structure):
    _fields_ = (("context", c_void_p), *CALLBACKS.items())


def tool(name, *arguments):
    """Run a compiler or one of its tools, and return its output."""
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed; `make rig` installs it")
    done = subprocess.run([name, *map(str, arguments)], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


class Player:
    """A board's export. Call it with any simulated board that has the same wiring."""

    def __init__(self, board):
        folder = Path(tempfile.mkdtemp(dir="."))
        export(board, folder / "panel.c")
        tool("gcc", *STRICT, "-shared", "-fPIC", "-o", folder / "panel.so", folder / "panel.c")
        self.library = ctypes.CDLL(str(folder.resolve() / "panel.so"))
        self.numbers = dict(re.findall(r"ISL_(\w+) = (\d+)", (folder / "panel.h").read_text()))
        steps = re.findall(r"}, +/\* (\d+) (.*) \*/", (folder / "panel.c").read_text())
        self.comments = {int(number): comment for number, comment in steps}

    def __call__(self, board):
        """Returns None, or the comment of the step that failed."""
        nodes, crashes = {}, []
        for name, device in board.devices.items():
            for key, node in {"i2c": device.bus, "spi": device.bus, **device.pins}.items():
                nodes[int(self.numbers.get(f"{name}_{key}".upper(), -1))] = node

        def i2c(bus, address, out, count, answer):
            if answer:
                read = nodes[bus].read_register if count else nodes[bus].read_byte
                answer[0] = read(address, *out[:count])
            else:
                write = nodes[bus].write_register if count == 2 else nodes[bus].write_byte
                write(address, *out[:count])

        def guarded(function):
            def call(_, *arguments):
                try:
                    return function(*arguments) or 0
                except HardwareError:
                    return -1
                except Exception as crash:  # ctypes would only print it
                    crashes.append(crash)
                    return -1

            return call

        functions = {
            "i2c": i2c,
            "spi_word": lambda bus, word: nodes[bus].write_words([word]),
            "pin": lambda pin, level: nodes[pin].get() if level < 0 else nodes[pin].set(level > 0),
            "delay_us": lambda microseconds: board.simulator.clock.sleep(microseconds / 1e6),
        }
        io = IO(None, *(kind(guarded(functions[name])) for name, kind in CALLBACKS.items()))
        failed = self.library.isl_panel_restore(ctypes.byref(io))
        assert crashes == []
        return self.comments[failed] if failed else None
