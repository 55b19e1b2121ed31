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
        ("self._select(state, Access.WIPER)\n            self._write(", "self._write("),
        ("if self._check_acr(state):", "if True:"),
        ("self._select(state, access)\n            return", "return"),
        (
            "(found := self._read(Register.VALUE)) != code",
            "(found := self._read(Register.VALUE)) < 0",
        ),
        ("_WRITE_TIME_S = 0.025", "_WRITE_TIME_S = 0.024"),
        ("_WRITE_DEADLINE_S = 0.5", "_WRITE_DEADLINE_S = 500"),
        ("Access.EEPROM) != code", "Access.EEPROM) >= 0"),
        ("if stored != code:", "if False:"),
        ("finish_despite_interrupt(self._poll_eeprom)", "self._poll_eeprom()"),
        ("                self._recover(state)\n", ""),
        ("if not self._was_reset_by_error(live):", "if self._was_reset_by_error(live) or True:"),
        ("if self.scale.allows(code):", "if True:"),
        ("        self.scale.check(code)\n        with", "        with"),
        (
            "    self.scale.check(code)\n        self.check_storable()",
            "    pass\n        self.check_storable()",
        ),
        ("self._confirm_live_code(live, state.pending.get(VCOM, live))", "live"),
        ("self._check_powered(state)\n            self._check_supply(state)", "pass"),
        ("self._vgh <= PMIC_STORE_VGH_V", "self._vgh < PMIC_STORE_VGH_V"),
        ("with uninterrupted():\n                return", "if True:\n                return"),
        ("self.clock.sleep(self._start_time_s)", "pass"),
        ("if _WIPER_SELECTED in state.notes:", "if False:"),
        ("state.note_possible_reset()  # to save a tran", "pass  #"),
        ("elif live == _CODE_AFTER_ERROR:\n            state.", "elif False:\n            state."),
        (
            "self._write_wiper(state, self.scale.check(wanted_code(state)))",
            "self._write_wiper(state, wanted_code(state))",
        ),
    ],
    ("chips/state.py", "chips board"): [
        ("if entry.requested_at > when}", "if False}"),
        (" and saved[name] in possible_values:", ":"),
        ("self._entries, self.lease = entries, 0", "self._entries = entries"),
        ("self.mark_pending()\n        self.power_lost_at", "self.power_lost_at"),
        (
            "self._entries, self.lease = entries, 0\n        self.save()",
            "self._entries, self.lease = entries, 0",
        ),
    ],
    ("chips/isl24201.py", "chips"): [
        ("BUS_FREE_S = 200e-6", "BUS_FREE_S = 125e-6"),
        ("_WRITE_TIME_S = 0.1", "_WRITE_TIME_S = 0.099"),
        ("(found := self._read()) != code", "(found := self._read()) < 0"),
        ("if live == code:", "if False:"),
        ("code + 1 if self.scale.allows(code + 1) else code - 1", "code + 1"),
        ("self._send(code, program=True)", "self._retry(lambda: self._send(code, program=True))"),
        ("if self._retry(self._read) == code:", "if self._retry(self._read) >= 0:"),
        ("self._wp_pin.set(False)", "pass"),
        ("self._avdd < ISL24201_STORE_AVDD_V", "False"),
        ("self._confirm_live_code(live, wanted_code(state))", "live"),
        ("self._bus.read_byte(self.ADDRESS | 1)", "self._bus.read_register(self.ADDRESS | 1, 0)"),
    ],
    ("chips/el5625.py", "chips"): [
        ("self.vcom.scale if name == VCOM else self.scale", "self.scale"),
        ("driven(self._rd_wr_pin, False)", "driven(None, False)"),
        ("driven(self._reset_pin, True), ", ""),
        ("None if name in pending else wanted.get(name)", "wanted.get(name)"),
        ("wait_until(self.clock, self._settled_at)", "pass"),
        ("state.forget(_OUTPUTS)", "pass"),
    ],
    ("chips/chip.py", "chips"): [
        ("(0.001, 0.025, 0.1)", "(0.001, 0.001, 0.001)"),
        (
            "finish_despite_interrupt(lambda: wait_until(self.clock, end))",
            "wait_until(self.clock, end)",
        ),
        ("with self._bus.lock():", "if True:"),
    ],
    ("chips/vcom.py", "chips transport"): [
        ("with self.lock():\n            move =", "if True:\n            move ="),
    ],
    ("chips/scale.py", "chips board"): [
        ("if cut_short or (", "if ("),
        ('if value.unit == "V" and overshoot >', "if False and overshoot >"),
        ("if not self.allows(code):", "if False:"),
        ("if not within and (", "if False and ("),
    ],
    ("chips/isl97635a/_core.py", "chips"): [
        ("if not registers.is_isl97635a(found):", "if False:"),
        ("EN_TO_ON_S = 4.5e-3", "EN_TO_ON_S = 4e-3"),
        ("EN_TO_FAULTS_S = 30e-3", "EN_TO_FAULTS_S = 20e-3"),
        ("needed = merge(self._default_settings(), state.wanted)", "pass"),
        ('del settings["on"]', "pass"),
        ('settings["on"] = 0', "pass"),
        ("self._codec.current.check(target[Register.BRTDC])", "pass"),
    ],
    ("chips/isl97635a/_access.py", "chips"): [
        ("STRING_FAULT_S = 6e-3", "STRING_FAULT_S = 1e-3"),
        ("if switches_on:\n            self._verify(expected)", "if switches_on:"),
        ("self._verify(expected)  # or this", "pass  # or this"),
        ("self._verify(target, only_control_is_new=switches_on)", "pass"),
        ("if working & ~mask or (", "if False and ("),
    ],
    ("chips/isl97635a/registers.py", "chips"): [
        ("[*dimmer, Register.CONTROL, *brighter]", "[*brighter, Register.CONTROL, *dimmer]"),
        ("values[Register.CONTROL] &= ~Control.BL_CTL", "pass"),
        ("packed[register] & ~mask | fields[name]", "packed[register] & ~mask & 7 | fields[name]"),
    ],
    ("chips/isl97635a/dimming.py", "chips"): [
        ("math.ceil(level * 255", "math.floor(0.5 + level * 255")
    ],
    ("transport/node.py", "transport"): [
        ("flock(self._descriptor, lock.name)", "pass"),
        ("os.register_at_fork(after_in_child=_reopen_in_child)", ""),
    ],
    ("transport/locks.py", "transport"): [
        (
            "if not self.rlock.acquire(True, LOCK_TIMEOUT_S):",
            "self.rlock = RLock()\n        if not self.rlock.acquire():",
        ),
    ],
    ("transport/_slots.py", "transport"): [
        ("retry_until_free(lambda: set_lock(kind, _LOCKS), name)", "pass")
    ],
    ("transport/i2c.py", "transport"): [("self._smbus.address = None", "pass")],
    ("transport/spi.py", "transport"): [
        ("index < last", "True"),
        ("os.set_inheritable(descriptor, False)", "pass"),
        ("fcntl.ioctl(descriptor, _write_request(_IOC_MODE, 1), bytes([mode]))", "pass"),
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
    ("board/_sync.py", "board"): [
        ("device.vcom.settle()", "pass"),
        ("(device.STAGE, -device.RESET_DETECTION)", "-device.STAGE"),
        ("            self.check_board_power_loss(skip=failed)", "            pass"),
        ("state.take_lease()", "pass"),
        ("reversed(in_order(devices))", "in_order(devices)"),
    ],
    ("chips/catalogue/_backlight.py", "board"): [("if not self._min_brightness:", "if True:")],
    ("calibration/procedures/vcom.py", "calibration/test_flicker.py"): [
        ("if chip and result.passed", "if chip"),
        ("while not self._is_seconded(code, limit):", "while False:"),
        ("        self._check_response()\n", ""),
        (
            "self._output.set_code(code)\n        self._output.settle()",
            "self._output.set_code(code)",
        ),
    ],
    ("calibration/procedures/_rollback.py", "calibration/test_flicker.py"): [
        ("                go_back()", "                pass"),
    ],
    ("calibration/procedures/_reference_pairs.py", "calibration/test_gamma_loop.py"): [
        ("self._write(self.first)", "pass"),
        ("lower: self._sum - drive}", "lower: self._sum - drive - 1}"),
    ],
    ("calibration/procedures/panel.py", "calibration/test_whole_panel.py"): [
        ("and tuned and not reason:", "and tuned:"),
    ],
    ("calibration/procedures/guards.py", "calibration/test_whole_panel.py"): [
        ("at_first.get(name, now) != now", "False"),
    ],
    ("chips/chip.py", "calibration/test_claims.py"): [
        ("fcntl.LOCK_EX", "fcntl.LOCK_SH"),
        ("if self._place in _claims or not", "if not"),
    ],
    ("chips/chip.py", "board/test_killed_measurements.py"): [
        ("if state.is_on_trial and not self._may_be_claimed():", "if False:"),
        (" and not self._may_be_claimed():", ":"),
        ("being_kept.end_trial()", "pass"),
        ("if results and has_failed:", "if False:"),
        ("if overwritten:", "if False:"),
        ("name not in results and ", ""),
    ],
    ("chips/state.py", "board/test_killed_measurements.py"): [
        (" and when != DEFAULT_TIMESTAMP:", " and False:"),
        ("dict(self._trial.first), self._trial.off", "dict(self._trial.first), self.off"),
        ("self._trial = self._trial._replace(off=switched(self._trial.off))", "pass"),
        ("in self._afterwards().items():", "in ():"),
        ("self._merge(self.wanted, first)", "self.wanted"),
    ],
    ("board/_board.py", "board/test_killed_measurements.py"): [
        ("if state.has_abandoned_trial:", "if False:"),
    ],
    ("board/_plan.py", "board/test_replaced_panel.py"): [
        ("self.fields_for(device), device.driver", "self.fields[device.name], device.driver"),
        ("if is_powered(self._devices[eeprom]):", "if False:"),
        ("if device.forbidden({VCOM: code}):", "if False:"),
    ],
    ("board/_board.py", "board/test_replaced_panel.py"): [
        ("if before and (own", "if False and (own")
    ],
    ("board/_sync.py", "board/test_power.py"): [("if save_error(device):", "if False:")],
    ("chips/state.py", "board/test_power.py"): [("if change == _LIGHT_OFF and", "if")],
    ("chips/dcp.py", "calibration/test_claims.py"): [(", self.claim():", ":")],
    ("chips/isl24201.py", "calibration/test_claims.py"): [(" self.claim(),", "")],
    ("chips/calibrator.py", "calibration/test_claims.py"): [(", self.claim():", ":")],
    ("board/_board.py", "calibration/test_claims.py"): [(", device.driver.claim():", ":")],
    ("selftest/_bench.py", "selftest"): [("if not _comes_back(device):", "if False:")],
    ("selftest/_run.py", "selftest"): [("            check_power()\n", "")],
    ("chips/catalogue/_scripts.py", "export"): [
        ('        self._expect(access, f"read back {comment}")\n', ""),
        ("        self.confirm()  # before selecting again hides the evidence\n", ""),
        ('step(Op.LOWER, register, "if that dims, ")', "pass"),
        ("        verify()\n        if on:", "        if on:"),
        ("self._identify()\n        highest", "highest"),
        ('if "on" in self.fields:', "if False:"),
    ],
    ("selftest/pmic.py", "selftest"): [("if was_low:", "if True:")],
    ("calibration/procedures/_backlight.py", "calibration/test_whole_panel.py"): [
        ('put back", always=True)', 'put back")'),
    ],
    ("chips/dcp.py", "chips/test_dcp.py"): [
        (
            "    self._write_eeprom(code, is_new=is_new)",
            "    self._write_eeprom(code, is_new=is_new), self._write_eeprom(code, is_new=is_new)",
        ),
        ("is_safe = self._recover(state)\n", "is_safe = False\n"),
        ("        self._prove_on_wiper(state, code)\n", ""),
        (
            "self._restore_wiper(state, self._target_code(state, live), live)\n            raise",
            "pass\n            raise",
        ),
        ("if is_new or rewrite:", "if is_new:"),
        ("if not (is_new or was_acknowledged):", "if False:"),
    ],
    ("chips/dcp.py", "board/test_acr.py"): [
        (
            "return Access(acr & Access.WIPER)",
            "return Access.WIPER if acr == 0x80 else Access.EEPROM",
        ),
        ("is_safe = self._recover(state, may_read_acr=False)", "pass"),
        ("quick = quick and self._acr_reads_back", "pass"),
        ("self._had_bus_error or not self._acr_reads_back:", "self._had_bus_error:"),
    ],
    ("chips/el5625.py", "chips/test_el5625.py"): [("gamma.PROGRAM_DELAY_S + ", "")],
    ("chips/vcom.py", "board/test_amplifier.py"): [("self.to_panel(output(code))", "output(code)")],
    ("chips/scale.py", "board/test_amplifier.py"): [
        ("if self._is_negative(value) and self.allows(", "if False and self.allows(")
    ],
    ("circuits/rules.py", "board/test_check.py"): [
        ("nominal - error_v if is_low_end else nominal + error_v", "nominal")
    ],
    ("selftest/isl24201.py", "selftest/test_selftest.py"): [
        ("if (code ^ answer) & 1:", "if False:")
    ],
    ("chips/isl97635a/_driver.py", "chips/test_isl97635a_light.py"): [
        ("if fault in faults:", "if False:"),
        ("is_lit = bool(working)", "pass"),
        (" and Fault.NOT_LIT not in report.faults", ""),
    ],
    ("chips/isl97635a/_access.py", "chips/test_isl97635a_light.py"): [
        ("self._clock.sleep(TURN_ON_S)  # another", "pass  # another"),
    ],
    ("chips/isl97635a/_core.py", "chips/test_isl97635a_light.py"): [
        ("if seen_lit and not quick:", "if seen_lit:"),
        ("unreadable += DIMMING", "pass"),
    ],
    ("chips/isl97635a/settings.py", "chips/test_isl97635a_light.py"): [
        ("backlight.MAX_CURRENT_A * joined", "backlight.MAX_CURRENT_A * joined * joined"),
        ("for group in self._groups:", "for group in ():"),
    ],
    ("chips/catalogue/_backlight.py", "chips/test_isl97635a_light.py"): [
        ("self.driver.clock.sleep(_SECOND_LOOK_S)", "pass"),
        ("status.on and has_duty and status.current_code", "status.on"),
    ],
    ("selftest/isl97635a.py", "chips/test_isl97635a_light.py"): [
        ("if is_pwmi(before):", "if False:"),
        ("if _read(bench, Register.CONTROL) != live[Register.CONTROL]:", "if False:"),
    ],
    ("calibration/procedures/_linearity.py", "calibration/test_bench_check.py"): [
        ('require("linear-black", is_sound,', 'require("linear-black", True,'),
        ('require("linear-white", is_sound,', 'require("linear-white", True,'),
    ],
    ("calibration/procedures/_photometer.py", "calibration/test_bench_check.py"): [
        ('require(f"steady-{name}", is_steady,', 'require(f"steady-{name}", True,'),
        ('require("picture", not lag,', 'require("picture", True,'),
    ],
    ("calibration/procedures/_verdict.py", "calibration/test_bench_check.py"): [
        ("        self._read_odd_ones()\n", ""),
        ("checks.require(name, False,", "checks.require(name, True,"),
    ],
    ("calibration/procedures/gamma.py", "calibration/test_gamma_loop.py"): [
        ("self._set(final)  # the fit", "pass  # the fit"),
    ],
    ("files.py", "test_files.py"): [
        ("    check_name(path)\n", ""),
        ("(path, target, _temporary_beside(target))", "(path, target)"),
    ],
    ("calibration/station/_run.py", "calibration/test_first_table.py"): [
        ("if gamma is None:  # otherwise", "if True:  # otherwise")
    ],
    ("circuits/design/_rounding.py", "circuits/test_rounding.py"): [
        ("at_first |= _violations(nearest.requests)", "pass")
    ],
    ("calibration/analysis/search.py", "calibration/test_flicker.py"): [
        ("return min(suspects)[1] if suspects else None", "return None"),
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
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "dist"))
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
