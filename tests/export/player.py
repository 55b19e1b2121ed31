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
from tests.support import ROOT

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


def u_boot_sources(folder):
    manual = (ROOT / "docs/export.md").read_text()
    (folder / "callback.c").write_text(re.search(r"(?s)### U-Boot.*?```c(.*?)```", manual)[1])
    stand_in = Path(__file__).with_name("u-boot")
    flags = ["-D__UBOOT__", "-nostdinc", f"-I{stand_in}", f"-I{folder}", "-Wno-unused-parameter"]
    return [folder / "callback.c", stand_in / "i2c.c", *flags]


class Player:
    """A board's export. Call it with any simulated board that has the same wiring.

    With `u_boot`, it is built with stand-ins for U-Boot's headers, and uses the manual's callback.
    """

    def __init__(self, board, u_boot=False):
        folder = Path(tempfile.mkdtemp(dir="."))
        export(board, folder / "isl_panel.c")
        sources = [folder / "isl_panel.c", *(u_boot_sources(folder) if u_boot else ())]
        tool("gcc", *STRICT, "-shared", "-fPIC", "-o", folder / "panel.so", *sources)
        self.u_boot = u_boot
        self.library = ctypes.CDLL(str(folder.resolve() / "panel.so"))
        self.numbers = dict(re.findall(r"ISL_(\w+) = (\d+)", (folder / "isl_panel.h").read_text()))
        steps = re.findall(r"}, +/\* (\d+) (.*) \*/", (folder / "isl_panel.c").read_text())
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
        if self.u_boot:
            wire = CALLBACKS["i2c"](guarded(i2c))
            self.library.stand_in(wire)
            io.i2c = ctypes.cast(self.library.through_u_boot, CALLBACKS["i2c"])
        failed = self.library.isl_panel_restore(ctypes.byref(io))
        assert crashes == []
        return self.comments[failed] if failed else None
