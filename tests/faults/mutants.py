"""Break each safety rule in a copy of the source, and see a test fail.

usage: python -m tests.faults.mutants
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import ROOT

# For each source file, the tests that should notice, and (text, broken text) pairs.
MUTANTS = {
    ("chips/dcp.py", "chips board"): [
        (
            "    self._write(_Register.ACR, _Access.WIPER)\n            self._write(",
            "    self._write(",
        ),
        ("self._write(_Register.ACR, _Access.WIPER)\n        return", "return"),
        ("self._write(_Register.ACR, _Access.EEPROM)\n        return", "return"),
        (
            "(found := self._read(_Register.VALUE)) != code",
            "(found := self._read(_Register.VALUE)) < 0",
        ),
        ("_WRITE_TIME_S = 0.025", "_WRITE_TIME_S = 0.024"),
        ("_WRITE_DEADLINE_S = 0.5", "_WRITE_DEADLINE_S = 500"),
        ("self._retry(self._read_eeprom) != code", "self._retry(self._read_eeprom) >= 0"),
        ("if stored != code:", "if False:"),
        (
            "    self._write_eeprom(code)",
            "    self._retry(lambda: self._write_eeprom(code)), self._write_eeprom(code)",
        ),
        ("see_through(self._await_eeprom)", "self._await_eeprom()"),
        ("                self._recover()\n", ""),
        ("if not self._recover():", "if True:"),
        ("self._disturbed and code == _ERROR_CODE", "False"),
        ("known == code or self.scale.allows(known)", "True"),
        ("        self.scale.check(code)\n        self._sequence", "        self._sequence"),
        (
            "    self.scale.check(code)\n        self.check_storable()",
            "    pass\n        self.check_storable()",
        ),
        ("self.scale.check(self._live_code())", "self._live_code()"),
        ("self._vgh <= PMIC_STORE_VGH_V", "self._vgh < PMIC_STORE_VGH_V"),
        (
            "with uninterrupted():\n            self._write_remembered",
            "if True:\n            self._write_remembered",
        ),
        ("self.clock.sleep(_SUPPLY_START_S)", "pass"),
    ],
    ("chips/isl24201.py", "chips"): [
        ("_BUS_FREE_S = 200e-6", "_BUS_FREE_S = 125e-6"),
        ("_WRITE_TIME_S = 0.1", "_WRITE_TIME_S = 0.099"),
        ("(found := self._read()) != code", "(found := self._read()) < 0"),
        ("if present == code:", "if False:"),
        ("code + 1 if self.scale.allows(code + 1) else code - 1", "code + 1"),
        ("self._send(code, program=True)", "self._retry(lambda: self._send(code, program=True))"),
        ("if self._retry(self._read) == code:", "if self._retry(self._read) >= 0:"),
        ("self._wp_pin.set(False)", "pass"),
        ("self._avdd < ISL24201_STORE_AVDD_V", "False"),
        (
            "self.scale.check(present if code is None else code)",
            "present if code is None else code",
        ),
        ("self._bus.read_byte(self.ADDRESS | 1)", "self._bus.read_register(self.ADDRESS | 1, 0)"),
    ],
    ("chips/el5625.py", "chips"): [
        ("self.vcom.scale if name == VCOM else self.scale", "self.scale"),
        ("driven(self._rd_wr_pin, False)", "driven(None, False)"),
        ("driven(self._reset_pin, True), ", ""),
        ("_UNSURE: unsure | bits", "_UNSURE: unsure"),
        ("wait_until(self.clock, self._settled_at)", "pass"),
        ("self._remember({})", "pass"),
    ],
    ("chips/chip.py", "chips"): [
        ("(0.001, 0.025, 0.1)", "(0.001, 0.001, 0.001)"),
        ("see_through(lambda: wait_until(self.clock, end))", "wait_until(self.clock, end)"),
        ("self._hold.__enter__()", "self._hold = suppress()"),
    ],
    ("chips/vcom.py", "chips transport"): [
        (
            "with self.lock():\n            return self.set_code(",
            "if True:\n            return self.set_code(",
        ),
        ("memory.prepare()\n        write()", "write()\n        memory.prepare()"),
    ],
    ("chips/scale.py", "chips"): [
        ("if not self.allows(code):", "if False:"),
        ("if not within and (", "if False and ("),
    ],
    ("chips/isl97635a/_core.py", "chips"): [
        ("if not is_isl97635a(found):", "if False:"),
        ("EN_TO_ON_S = 4.5e-3", "EN_TO_ON_S = 4e-3"),
        ("EN_TO_FAULTS_S = 30e-3", "EN_TO_FAULTS_S = 20e-3"),
        ("STRING_FAULT_S = 6e-3", "STRING_FAULT_S = 1e-3"),
        ("self._verify(target | {Register.CONTROL: control & ~Control.BL_CTL})", "pass"),
        ("self._verify(target)", "pass"),
        ("if working & ~mask or (", "if False and ("),
        ("behind = pending or not differing(live, POWER_UP)", "behind = pending"),
        ("self._codec.current.check(target[Register.BRTDC])", "pass"),
    ],
    ("chips/isl97635a/_registers.py", "chips"): [
        ("[*dimmer, Register.CONTROL, *brighter]", "[*brighter, Register.CONTROL, *dimmer]"),
        (" & (before | ~Control.BL_CTL)", ""),
        ("packed[register] & ~mask | fields[name]", "packed[register] & ~mask & 7 | fields[name]"),
    ],
    ("chips/isl97635a/_dimming.py", "chips"): [("range(current, 0, -1)", "range(255, 0, -1)")],
    ("transport/node.py", "transport"): [
        ("flock(node._descriptor, gate.path)", "pass"),
        (
            "if not gate.threads.acquire(True, LOCK_TIMEOUT_S):",
            "gate.threads = RLock()\n        if not gate.threads.acquire():",
        ),
        ("os.register_at_fork(after_in_child=_reopen_in_child)", ""),
    ],
    ("transport/spi.py", "transport"): [
        ("index < last", "True"),
        ("os.set_inheritable(spi.fileno(), False)", "pass"),
        ("spi.mode, spi.bits_per_word, spi.max_speed_hz = 0, 8, self._speed_hz", "pass"),
    ],
    ("transport/_bitbang.py", "transport"): [
        ("uninterrupted(), ", ""),
        (
            "yield {self._sclk: False}\n        yield {self._ena: True}",
            "yield {self._sclk: False, self._ena: True}",
        ),
    ],
    ("transport/gpio.py", "transport"): [(", output_value=self._values[high]", "")],
    ("files.py", "transport board"): [
        (" | os.O_NOFOLLOW", ""),
        (" or status.st_nlink > 1", ""),
        ("            os.fsync(file.fileno())\n", ""),
    ],
    ("board/_sequence.py", "board"): [
        ("device.vcom.settle()", "pass"),
        ("key=lambda device: device.STAGE", "key=lambda device: -device.STAGE"),
    ],
    ("board/_devices.py", "board"): [("if not self._floor:", "if True:")],
    ("calibration/flicker.py", "calibration/test_flicker.py"): [
        ("if chip and not reason", "if chip"),
        ("bench.check_response()", "pass"),
        ("                output.set_code(first)", "                pass"),
        ("self._output.settle()", "pass"),
    ],
}


def mutants():
    for (name, tests), changes in MUTANTS.items():
        for text, broken in changes:
            yield f"isl_drivers/{name}", [f"tests/{each}" for each in tests.split()], text, broken


def main():
    survivors = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        environment = os.environ | {
            "PYTHONPATH": f"{copy}:{copy}/cli",
            "PYTHONDONTWRITEBYTECODE": "1",
        }

        def status(tests):
            command = [sys.executable, "-m", "pytest", "-x", *tests]
            return subprocess.run(
                command, cwd=copy, env=environment, capture_output=True
            ).returncode

        if status({test for _, tests, _, _ in mutants() for test in tests}):
            sys.exit("the tests fail even with nothing broken")
        for name, tests, text, broken in mutants():
            source = (ROOT / name).read_text()
            (copy / name).write_text(source.replace(text, broken))
            if status(tests) != 1:
                survivors += 1
                print(f"survived in {name}: {text!r}", flush=True)
            (copy / name).write_text(source)
    print(f"{len(list(mutants()))} rules broken, {survivors} unnoticed")
    sys.exit(bool(survivors))


if __name__ == "__main__":
    main()
