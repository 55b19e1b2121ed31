"""The self-test of the ISL97635A. Bright values are tried only while the light is off.

It writes the registers past the driver, and so puts them back itself. A hold would go back to the
wanted settings, which can be brighter than the light was, as after a power loss.
"""

from functools import partial
from itertools import chain

from ..chips.device import Device
from ..chips.isl97635a import ISL97635A, Fault, protocol
from ..chips.isl97635a.protocol import BRT, BRTDC, CHANNELS, CONFIG, CONTROL, Control, Registers
from ..chips.isl97635a.settings import strings_of
from ..chips.steps import Read, Wait, Write
from ..errors import BusError, VerifyError
from ..transport.clock import restoring
from ._bench import Bench, Disturbed, bits_named, need, need_set

_PATTERNS = (0xAA, 0x55)  # they take each bit both ways, and the last leaves CONTROL at `_DARK`
_STRING_S = 2 * protocol.STRING_FAULT_S
_SHUTDOWN_S = 2 * protocol.EN_LOW_SHUTDOWN_S
_DARK = Control.PWM_MD  # CONTROL for "off, in SMBus mode", where BRT takes writes and reads back


def moves(device: Device, voltmeter: bool) -> list[str]:
    changes = ["The light goes off for a moment, and each string lights alone."]
    return changes + ["EN goes high, and low for a moment."] * ("enable_gpio" in device.config.keys)


def run(bench: Bench) -> None:
    chip = bench.board.get(bench.device.name, ISL97635A)
    if "enable_gpio" not in bench.keys:
        _prove_registers(bench, chip)
        return
    with bench.check("EN switches it") as judge:
        if not bench.answers(Read(protocol.ID)):
            with restoring(bench.device.pins["enable_gpio"].hold_low):
                chip.enable()
                _prove_registers(bench, chip)
            judge(True, "it answers only with EN high")
            return
        duty = _prove_registers(bench, chip)
        put_duty_back = partial(_restore_hidden_duty, bench, chip, duty)
        need_set([bench.device])
        with restoring(put_duty_back), bench.board.briefly_off([bench.device.name]):
            chip.clock.sleep(_SHUTDOWN_S)
            answers = bench.answers(Read(protocol.ID))
        seen = f"with EN low it {'still answers' if answers else 'is silent'}"
        judge(not answers, seen, "Change enable_gpio.")


def _prove_registers(bench: Bench, chip: ISL97635A) -> int:
    """Run the checks that need only the bus, and then put the registers back. Returns BRT."""
    with chip.lock():
        status = chip.status()
        bench.judge("it is an ISL97635A", True, f"its ID says so, with revision {status.revision}")
        _judge_faults(bench, status.faults)
        before = _registers_to_restore(bench)
        fitted = sum(1 << string for string in status.channels)
        working = _lit_strings(bench)
        # The strings to enable afterwards. They can be read only while the light is on, and a
        # failed one reads as disabled.
        enabled = working | fitted if status.failed_channels else working
        mask = enabled if protocol.is_on(before) else 0
        with chip.state() as state:  # to go back to if this process dies, like the registers
            state.assume({"channels": mask or fitted})
        with restoring(partial(_restore_registers, bench, before, mask)):
            if protocol.is_pwmi(before):  # BRT may read as the pin's duty, so leave that mode
                before[BRT] = bench.play(Write(CONTROL, _DARK), Read(BRT))
                _restore_registers(bench, before, 0)
            _prove_strings(bench, before, fitted, working)
            if _prove_off(bench, before):
                _prove_bits(bench, before, chip.codec.power_up_current)
                _show_pwmi_reading(bench)
    bench.skip("RSET is as the board file says", "that takes an ammeter in a string")
    return before[BRT]


def _read_registers(bench: Bench) -> Registers:
    return {register: bench.play(Read(register)) for register in protocol.DEFINED}


def _registers_to_restore(bench: Bench) -> Registers:
    """Read them, refusing a power loss part-way, which would give "on, at full brightness"."""
    live = _read_registers(bench)
    if bench.play(Read(CONTROL)) != live[CONTROL]:
        raise Disturbed("the panel lost power meanwhile")
    return live


def _restore_hidden_duty(bench: Bench, chip: ISL97635A, duty: int) -> None:
    """Put BRT back after a shutdown, if the chip is in PWMI mode, where the driver omits it."""
    with chip.state() as state:
        if not state.is_unpowered and bench.play(Read(CONTROL)) & Control.PWM_SEL:
            _restore_registers(bench, _registers_to_restore(bench) | {BRT: duty}, 0)


def _judge_faults(bench: Bench, faults: tuple[Fault, ...]) -> None:
    """Report any fault but a failed string, which `_prove_strings` reports."""
    others = [fault for fault in faults if fault != Fault.STRING_FAILURE]
    fix = "Check the cooling, the output for a short, and r_set."
    if others == [Fault.LATCHED]:
        fix = "A fault came and went, and this test may clear its flag. "
        fix += "`islctl monitor` logs the next."
    elif others == [Fault.NOT_LIT]:
        fix = "Check the LEDs' cable and the boost converter's supply."
    seen = ", ".join(others) or "no overheating or overcurrent, and none latched"
    bench.judge("it reports no fault", not others, seen, fix)


def _prove_strings(bench: Bench, before: Registers, fitted: int, working: int) -> None:
    """Light each string alone, and see that the chip keeps it on. The strings are bit masks."""
    with bench.check("each fitted string lights") as judge:
        need(protocol.should_light(before), "the light is off: switch it on first")
        failed = fitted & ~working
        for string in strings_of(fitted & working):
            bench.play(Write(CHANNELS, 1 << string), Wait(_STRING_S))
            if _lit_strings(bench) != 1 << string:
                failed |= 1 << string
        named = " ".join(map(str, strings_of(failed or fitted)))
        seen = f"{'dark' if failed else 'lit'} strings: {named}"
        judge(not failed, seen, "Mend those, or change channels if they are not fitted.")


def _prove_off(bench: Bench, before: Registers) -> bool:
    """Clear BL_CTL, and check that the light is off. If so, bright values can be tried."""
    status = bench.play(Write(CONTROL, before[CONTROL] & ~Control.BL_CTL), Read(protocol.STATUS))
    is_off = not status & protocol.Status.BL_STAT
    if bench.judge("BL_CTL switches it off", is_off, "by BL_STAT", "Check the chip key."):
        strings = _lit_strings(bench)
        seen = f"it reads 0x{strings:02x}"
        fix = "The datasheet says that it must. Check the chip key."
        bench.judge("the channel register reads 0 while off", not strings, seen, fix)
    return is_off


def _prove_bits(bench: Bench, before: Registers, most_current: int) -> None:
    """Write test patterns to each register and read them back. The light must be off."""
    bench.play(Write(CONTROL, _DARK))
    faults = []
    for register in (BRT, BRTDC, CONFIG, CONTROL):
        tested = protocol.DEFINED[register] & ~(Control.BL_CTL if register == CONTROL else 0)
        reserved = before[register] & ~protocol.DEFINED[register]
        wrong = 0
        for pattern in _PATTERNS:
            value = min(pattern, most_current) if register == BRTDC else pattern & tested
            found = bench.play(Write(register, reserved | value), Read(register))
            wrong |= (found ^ value) & tested
        faults += [f"{register.name} {bits_named(wrong)}"] if wrong else []
    seen = f"{'; '.join(faults)} came back wrong" if faults else "in four registers"
    fix = "Check that the i2c bus runs at 100 kHz or less. If it does, the part is faulty."
    bench.judge("every data bit reads back", not faults, seen, fix)


def _show_pwmi_reading(bench: Bench) -> None:
    """Report what BRT reads in PWMI mode. The datasheet says two things, so neither can fail."""
    written = bench.play(Read(BRT))
    found = bench.play(Write(CONTROL, Control.PWM_SEL), Read(BRT))
    seen = f"it reads 0x{found:02x} there, for 0x{written:02x}"
    bench.skip("what BRT means in PWMI mode", f"{seen}; nothing relies on it")


def _restore_registers(bench: Bench, before: Registers, mask: int) -> None:
    """Write back the registers and, unless it is 0, the string `mask`, in up to three attempts.

    It goes by way of `_DARK`, as the registers may still hold a bright test pattern.
    """
    for attempts_left in (2, 1, 0):
        try:
            dark = before | {CONTROL: _DARK}
            bench.play(*chain(*protocol.update(_read_registers(bench), dark, None)))
            bench.play(*chain(*protocol.update(dark, before, mask or None)))
            bench.play(Wait(_STRING_S))  # before another program reads the faults
            return
        except (BusError, VerifyError) as error:
            if not attempts_left:
                error.hint += " The light could not be put back: run `islctl power on`."
                raise


def _lit_strings(bench: Bench) -> int:
    return bench.play(Read(CHANNELS)) & protocol.ALL_STRINGS
