"""Break each safety rule in a copy of the source, and see a test fail.

usage: python -m tests.faults.mutants [FILE...]

A FILE is the start of a path under isl_drivers, such as `chips/pmic`.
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
    ("chips/pmic/protocol.py", "chips/test_pmic.py board/test_acr.py"): [
        ("(*SELECT_WR, Write(WR, code), Expect", "(Write(WR, code), Expect"),
        ("Write(WR, code), Expect(WR, code))", "Write(WR, code))"),
        ("WRITE_TIME_S = 0.025", "WRITE_TIME_S = 0.024"),
        ("WRITE_DEADLINE_S = 0.5", "WRITE_DEADLINE_S = 500"),
        ("acr & ACR_MASK == ACR_WR", "acr == ACR_WR"),
        ("return (Write(IVR, code),)", "return (Write(IVR, code),) * 2"),
    ],
    ("chips/pmic/driver.py", "chips/test_pmic.py board"): [
        ("not protocol.selects_wr(self._play(protocol.READ_ACR))", "False"),
        ("self._play((Expect(IVR, stored),))", "pass"),
        ("if stored != state.notes.get(STORED, stored):", "if False:"),
        ("layer.setdefault(PANEL, state.notes[STORED])", "pass"),
        ("with uninterrupted():  # never", "if True:  # never"),
        ("finish_despite_interrupt(lambda: self._mend_eeprom(state, stored, code))", "pass"),
        ("self._play((Expect(ACR, ACR_WR, ACR_MASK),))", "pass"),
        ("range(_MOST_REPAIRS)", "range(1)"),
        ("is_due = rewrite or before != code", "is_due = True"),
        ("is_due = rewrite or before != code", "is_due = before != code"),
        ("if state.notes[STORED] != code:\n            hint", "if False:\n            hint"),
        ("if failure and was_there:", "if False:"),
        (
            "finish_despite_interrupt(lambda: self._await_eeprom(state))",
            "self._await_eeprom(state)",
        ),
        ("self._write_wiper(state, lambda: code, read_eeprom=True)", "self.get_stored_code()"),
        ("self._write_wiper(state, lambda: code)  #", "pass  #"),
        ("        self.check_ready()\n", ""),
        ("self._vgh <= PMIC_STORE_VGH_V", "self._vgh < PMIC_STORE_VGH_V"),
        ("self.clock.sleep(self.start_time_s)", "pass"),
        ("if had_bus_error and live", "if False and live"),
        ("elif live == CODE_AFTER_ERROR:", "elif False:"),
        ("if not self.scale.allows(code := self._code_before(state)):", "if (code := 0):"),
        ("is_safe = self._recover(state)\n", "is_safe = False\n"),
        ("SystemExit):\n            self._recover(state)", "SystemExit):"),
        ("if not is_safe and self._acr_read_failed:", "if False:"),
        ("read_eeprom or is_suspect", "read_eeprom"),
    ],
    ("chips/isl24201/protocol.py", "chips/test_isl24201.py"): [
        ("Wait(200e-6)", "Wait(125e-6)"),
        ("WRITE_TIME_S = 0.1", "WRITE_TIME_S = 0.099"),
        ("Expect(DAC_ODD, code)", "Read(DAC_ODD)"),
        ('Register("DAC", ADDRESS | 1, None', 'Register("DAC", ADDRESS | 1, 0'),
        ("DAC_ODD if code & 1 else DAC_EVEN", "DAC_EVEN"),
    ],
    ("chips/isl24201/driver.py", "chips/test_isl24201.py chips/test_chip.py board"): [
        (
            "if self._read_live(state) == code:\n                neighbour",
            "if False:\n                neighbour",
        ),
        ("code + 1 if self.scale.allows(code + 1) else code - 1", "code + 1"),
        (
            "if self._read_live(state) == code:\n                return",
            "if True:\n                return",
        ),
        ("self._wp_pin.set(False)", "pass"),
        ("self._avdd < ISL24201_STORE_AVDD_V", "False"),
        ("state.save()  # if", "pass  # if"),
        ("state.note_power_loss()", "pass"),
    ],
    (
        "chips/calibrator.py",
        "chips/test_pmic.py chips/test_isl24201.py board calibration/test_holds.py",
    ): [
        ("        self.scale.check(code)\n        with", "        with"),
        (
            "            self.scale.check(code)\n        self.check",
            "            pass\n        self.check",
        ),
        ("if live != standing:", "if False:"),
        (
            "self.check_free(state)\n            return self.store_result",
            "return self.store_result",
        ),
        ("            if state.is_unpowered:", "            if False:"),
        ("with self.state() as state, uninterrupted():", "with self.state() as state:"),
        ("if is_stored else self.scale.check(code)", "if is_stored else code"),
        ("self.scale.nearest_allowed(code) if is_stored", "code if is_stored"),
        (" or settings.get(PANEL, stored) != stored", ""),
        ("state.requests, state.trial = {VCOM: FROM_EEPROM}, {}", "pass"),
        ("self.keeper.note_store(before, code)", "pass"),
        ("self.keeper.check()", "pass"),
    ],
    ("chips/el5625/driver.py", "chips/test_el5625.py board"): [
        ("self.vcom.scale if name == VCOM else self.scale", "self.scale"),
        ("driven(self._rd_wr_pin, False)", "driven(None, False)"),
        ("driven(self._reset_pin, True), ", ""),
        ("state.held.get(name) for", "state.wanted.get(name) for"),
        ("wait_until(self.clock, self._settled_at)", "pass"),
        ("gamma.PROGRAM_DELAY_S + ", ""),
        ("state.mark_unknown()", "pass"),
        ("        self.before_write()\n", ""),
        ("self._send(state, state.held)", "pass"),
    ],
    ("chips/isl97635a/protocol.py", "chips/test_isl97635a.py chips/test_isl97635a_light.py"): [
        ("EN_TO_ON_S = 4.5e-3", "EN_TO_ON_S = 4e-3"),
        ("EN_TO_FAULTS_S = 30e-3", "EN_TO_FAULTS_S = 20e-3"),
        ("STRING_FAULT_S = 6e-3", "STRING_FAULT_S = 1e-3"),
        ("[*dimmer, CONTROL, CHANNELS, *brighter]", "[*brighter, CONTROL, CHANNELS, *dimmer]"),
        ("CONTROL, CHANNELS, *brighter]", "CONTROL, *brighter, CHANNELS]"),
        ("values[CONTROL] &= ~Control.BL_CTL", "pass"),
        ("steps += read_back(expected)", "pass"),
        ("tuple(read_back(target, unverified))", "()"),
    ],
    ("chips/isl97635a/driver.py", "chips/test_isl97635a.py chips/test_isl97635a_light.py board"): [
        ("if not protocol.is_isl97635a(found):", "if False:"),
        ("self.codec.current.check(target[BRTDC])", "pass"),
        ("if is_on(target) and not (may_light or is_on(before)):", "if False:"),
        (' | ({"on": 0} if state.off else {})', ""),
        ("self._verify_strings(strings, target)", "pass"),
        ("if dark := [fault for fault in _DARK if fault in faults]:", "if dark := []:"),
        ("if cache.may_be_torn(state, live):", "if False:"),
        ("if state.lease != lease:", "if False:"),
    ],
    ("chips/isl97635a/cache.py", "chips/test_isl97635a.py board"): [
        ("state.note_power_loss()", "pass"),
        ('state.mark_pending(without(state.wanted, ["on"]))', "pass"),
    ],
    ("chips/isl97635a/fields.py", "chips/test_isl97635a.py"): [
        ("packed[register] & ~mask | fields[name]", "packed[register] & ~mask & 7 | fields[name]"),
    ],
    ("chips/isl97635a/status.py", "chips/test_isl97635a_light.py"): [
        (" and Fault.NOT_LIT not in report.faults", ""),
        ("clock.sleep(protocol.TURN_ON_S)", "pass"),
    ],
    ("chips/isl97635a/settings.py", "chips/test_isl97635a_light.py board/test_settings.py"): [
        ("backlight.MAX_CURRENT_A * joined", "backlight.MAX_CURRENT_A * joined * joined"),
        ("for group in self._groups:", "for group in ():"),
        ('self.current.limit(None, max_current, "max_current")', "pass"),
    ],
    ("chips/isl97635a/entry.py", "chips/test_isl97635a_light.py board"): [
        ("if self.driver.min_brightness:", "if False:"),
        ('if "current" in fields and self.driver.codec.current.has_units:', "if False:"),
        ("self.driver.clock.sleep(_SECOND_LOOK_S)", "pass"),
        ("status.on and has_duty and status.current_code", "status.on"),
    ],
    ("circuits/dimming.py", "chips/test_isl97635a.py"): [
        ("math.ceil(level * 255", "math.floor(0.5 + level * 255"),
    ],
    (
        "chips/chip.py",
        "chips/test_chip.py chips/test_pmic.py chips/test_isl24201.py board/test_killed_measurements.py calibration/test_holds.py",
    ): [
        ("(0.001, 0.025, 0.1)", "(0.001, 0.001, 0.001)"),
        (
            "finish_despite_interrupt(lambda: wait_until(self.clock, end))",
            "wait_until(self.clock, end)",
        ),
        ("with self._bus.lock():", "if True:"),
        ("state.abandon_trial()", "pass"),
        (" and not memory.is_reserved():", ":"),
        ("if state.is_on_trial:\n            raise", "if False:\n            raise"),
        ("self._holder == (os.getpid(), get_ident())", "bool(self._holder)"),
        ("state.go_back(earlier)", "pass"),
    ],
    ("chips/state.py", "chips/test_state.py chips/test_chip.py board chips/test_isl97635a.py"): [
        (" if code in layout.fields[name]}", " if code >= 0}"),
        ("if not self._is_measuring:", "if True:"),
        ("self.found, self.defaults, self.requests,", "self.found, self.requests, self.defaults,"),
        ("if not keep_requests:", "if False:"),
        ("if not keep_requests:", "if True:"),
        ("if is_good:", "if True:"),
        ("self.mark_pending()\n        self.power_lost_at", "self.power_lost_at"),
        ("self.mark_pending(change)\n        self.lease = 0", "self.mark_pending(change)"),
        ("self.lease = 0\n        self.save()\n\n    def load", "self.lease = 0\n\n    def load"),
        ("if change == _LIGHT_OFF:", "if False:"),
        ("== len(self.defaults) + 1  #", "is not None  #"),
    ],
    ("chips/vcom.py", "chips/test_chip.py board/test_amplifier.py"): [
        ("with self.lock():\n            move =", "if True:\n            move ="),
        ("self.to_panel(output(code))", "output(code)"),
    ],
    ("scale.py", "test_scale.py board/test_amplifier.py board/test_wanted_state.py"): [
        ("if cut_short or (", "if ("),
        ('if value.unit == "V" and overshoot >', "if False and overshoot >"),
        ("if not self.allows(code):", "if False:"),
        ("if not within and (", "if False and ("),
        ("if self._is_negative(value) and self.allows(", "if False and self.allows("),
    ],
    ("board/_settings.py", "board/test_settings.py board/test_replaced_panel.py"): [
        ("saved = self.saved(device) if with_saved else {}", "saved = {}"),
        ("_by_key(device, state.requests)", "_by_key(device, state.wanted)"),
        ("({} if is_design else values)", "values"),
        ("others = without(old, device.rivals(key))", "others = {}"),
        ('for piece in _pieces(without(raw, ["chip"])):', "for piece in [raw]:"),
        ("fields[PANEL] = saved.eeprom_codes[name][name]", "pass"),
        ("noted[name] = code", "pass"),
        ("without(state.requests, device.forbidden(state.requests))", "state.requests"),
    ],
    ("board/_saved.py", "board"): [
        ("if key in old and old[key] != new.get(key)", "if False"),
        ("warnings.append(_set_aside(self.path))", "pass"),
        ("if noted is None:", "if False:"),
    ],
    ("board/_sync.py", "board"): [
        ("device.driver.settle()", "pass"),
        ("(device.STAGE, not device.SUPPLIES_PANEL)", "-device.STAGE"),
        ("            self.check_power_loss(skip=failed)", "            pass"),
        ("state.take_lease()", "pass"),
        ("reversed(in_order(devices))", "in_order(devices)"),
        ("if save_error(device):", "if False:"),
    ],
    ("board/monitor.py", "board/test_settings.py board/test_monitor.py"): [
        ("keep_changes=True", "keep_changes=False"),
        ("in self._to_load or not state.is_loaded:", "in self._to_load:"),
    ],
    ("export/panel.c.in", "export"): [("if (failed < 0)", "if (0)")],
    ("export/scripts.py", "export"): [
        ("        self.confirm()  # before selecting again hides the evidence\n", ""),
        (" and PANEL not in self.fields:", ":"),
        ('step(Op.LOWER, register, "if that dims, ")', "pass"),
        ("        verify()\n        if on:", "        if on:"),
        ("self._identify()\n        # The live values", "# The live values"),
        ('if "on" in self.fields:', "if False:"),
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
    ],
    (
        "calibration/procedures/vcom.py",
        "calibration/test_flicker.py calibration/test_shipping.py",
    ): [
        ("while not self._is_seconded(code, limit):", "while False:"),
        ("if makes_a_v(self._levels()):", "if True:"),
        ("            self._check_floor(limit)\n", ""),
        ("_REACH_CODES = 64", "_REACH_CODES = 640"),
        ("    output.settle()\n", ""),
        ("= not is_disputed(self._levels())", "= True"),
        ("self._limit or DEFAULT_LIMITS.get(self._bench.flicker_unit)", "self._limit"),
        ("_REACH_V = 1.0", "_REACH_V = 4.0"),
    ],
    ("calibration/analysis/pairs.py", "calibration/test_shipping.py"): [
        ("(self._is_ramp or driver.is_balanced)", "True"),
        ("np.interp(uppers, self._uppers, self._middles)", "self._middles.mean()"),
    ],
    (
        "calibration/station/_verdict.py",
        "calibration/test_shipping.py calibration/test_flicker.py",
    ): [
        ("if run.settings.store and is_good:", "if run.settings.store:"),
        ("[partial(check_backlights, run.any_board)]", "[]"),
        ("if not run.settings.fixed_gamma:\n        #", "if True:\n        #"),
        ("if chip and settings.store and not (", "if False and not ("),
        ("            check_link(bench, references)\n", ""),
        ("if not plan.gamma and differs(buffer, CHANNELS):", "if False:"),
        ('if differs(light, ["channels"]):', "if False:"),
        ("plan.gamma.name in board.settings.other_panels()", "False"),
        ("if is_good and plan.driver and (file", "if plan.driver and (file"),
        ("if is_good and run.settings.save:", "if False:"),
        ("until_recorded.enter_context(uninterrupted())", "pass"),
    ],
    ("board/power.py", "calibration/test_whole_panel.py"): [
        ("at_first.get(name, now) != now", "False"),
    ],
    ("selftest/_bench.py", "selftest"): [("need(_comes_back(device),", "need(True,")],
    ("selftest/_run.py", "selftest"): [("            check_power()\n", "")],
    ("selftest/pmic.py", "selftest"): [("if was_low:", "if True:")],
    ("calibration/procedures/bench.py", "calibration/test_whole_panel.py"): [
        ("holds.enter_context(chip.hold())", "pass"),
    ],
    ("circuits/rules.py", "board/test_check.py"): [
        ("nominal - error_v if is_low_end else nominal + error_v", "nominal")
    ],
    ("selftest/isl24201.py", "selftest/test_selftest.py"): [
        ("if (code ^ answer) & 1:", "if False:")
    ],
    ("selftest/isl97635a.py", "chips/test_isl97635a_light.py"): [
        ("if protocol.is_pwmi(before):", "if False:"),
        ("if bench.play(Read(CONTROL)) != live[CONTROL]:", "if False:"),
    ],
    ("calibration/procedures/_sensor.py", "calibration/test_bench_check.py"): [
        ('require("linear-black", is_halved or', 'require("linear-black", True or'),
        ("abs(bend) <= _MOST_BEND, greys", "True, greys"),
        ('require("dimming", is_steady,', 'require("dimming", True,'),
        ("if meter.bench.luminance_unit != CANDELAS:", "if False:"),
    ],
    ("calibration/procedures/_photometer.py", "calibration/test_bench_check.py"): [
        ('require(f"steady-{name}", is_steady,', 'require(f"steady-{name}", True,'),
        ("return is_black_late or is_white_late", "return False"),
    ],
    ("calibration/procedures/link.py", "calibration/test_bench_check.py"): [
        ("_BLACK_RESPONSE = 2e-3", "_BLACK_RESPONSE = 2"),
    ],
    ("calibration/procedures/survey.py", "calibration/test_bench_check.py"): [
        ("in uncertainty.odd_ones(self._ranges()):", "in ():"),
        ("if not is_sure:", "if False:"),
    ],
    ("calibration/analysis/uncertainty.py", "calibration/test_bench_check.py"): [
        ("if gap > alike and", "if False and"),
    ],
    (
        "calibration/procedures/gamma.py",
        "calibration/test_shipping.py calibration/test_bench_check.py",
    ): [
        ("            pairs.write(self.codes)\n", ""),
        ("if not any(scale.passed for scale, _ in self._judged):", "if False:"),
    ],
    ("files.py", "test_files.py"): [
        ("            os.fsync(file.fileno())\n", ""),
        ("    check_name(path)\n", ""),
        ("(path, target, _temporary_beside(target))", "(path, target)"),
    ],
    ("calibration/formats/gamma_table.py", "calibration/test_gamma_layouts.py"): [
        ("if name in codes:", "if False:"),
    ],
    ("calibration/analysis/channels.py", "calibration/test_gamma_layouts.py"): [
        ('wired if "V" in channel or "reference" in kinds else OUTPUTS', "OUTPUTS"),
    ],
    ("calibration/formats/vt_file.py", "calibration/test_vt_files.py"): [
        ("if not (given or drive.unit.is_peak_to_peak):", "if False:"),
        ("if apart > (0.01 if is_separate else 0.05):", "if False:"),
    ],
    (
        "calibration/formats/workbook.py",
        "calibration/test_gamma_table.py calibration/test_gamma_layouts.py",
    ): [
        ("(is_dummy or is_missing)", "is_missing"),
        ('if "e+" in symbols', "if False"),
    ],
    (
        "calibration/station/_instruments.py",
        "calibration/test_shipping.py calibration/test_instruments.py",
    ): [
        ("if is_black_needed or (plan.flicker and run.settings.display is None):", "if False:"),
        ("checks.require(name, False, detail)", "pass"),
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
        for text, broken in changes if name.startswith(tuple(sys.argv[1:] or [""])) else ():
            yield f"isl_drivers/{name}", [f"tests/{each}" for each in tests.split()], text, broken


def read(name):
    return (ROOT / name).read_text()


def main():
    if stale := [(name, text) for name, _, text, _ in mutants() if text not in read(name)]:
        sys.exit("\n".join(f"{name} no longer has {text!r}" for name, text in stale))
    survivors = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "dist"))
        environment = os.environ | {
            "PYTHONPATH": f"{copy}:{copy}/cli",
            "PYTHONDONTWRITEBYTECODE": "1",
        }

        def run(tests):
            command = [sys.executable, "-m", "pytest", "-x", *tests]
            return subprocess.run(
                command, cwd=copy, env=environment, capture_output=True, text=True
            )

        whole = run({test for _, tests, _, _ in mutants() for test in tests})
        if whole.returncode:
            sys.exit(f"{whole.stdout}\nthe tests fail even with nothing broken")
        for name, tests, text, broken in mutants():
            source = read(name)
            (copy / name).write_text(source.replace(text, broken))
            if run(tests).returncode != 1:
                survivors += 1
                print(f"survived in {name}: {text!r}", flush=True)
            (copy / name).write_text(source)
    print(f"{len(list(mutants()))} rules broken, {survivors} unnoticed")
    sys.exit(bool(survivors))


if __name__ == "__main__":
    main()
