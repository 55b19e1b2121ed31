"""The self-test of the ISL97649A and the ISL78419.

The access control register (ACR) selects the live code, on the wiper (WR), or the EEPROM (IVR).
"""

from ..chips.device import Device
from ..chips.pmic import PMIC, protocol
from ..chips.pmic.driver import ACR_ADVICE, SEVEN_BIT_PART
from ..transport.clock import restoring
from . import _calibrators
from ._bench import Bench, need, need_set

_PIN = "VOUT"
_DISCHARGE_S = 1.0  # inferred: for AVDD's capacitors, through the divider and the panel
_LEAST_VCOM_V = 0.5  # less means that the supplies are down


def moves(device: Device, voltmeter: bool) -> list[str]:
    """Sentences that tell the user what the test will change."""
    changes = [_calibrators.vcom_move(device)]
    if voltmeter and "enable_gpio" in device.config.keys:
        changes += [
            "If EN is low, it goes high until the test ends.",
            "If it is high, the whole panel is powered off for a moment, light included.",
        ]
    return changes


def run(bench: Bench) -> None:
    chip = bench.board.get(bench.device.name, PMIC)
    stored = chip.get_stored_code()
    bench.judge("it answers", True, f"at 0x{chip.ADDRESS:02x}, with {stored} in its EEPROM")
    bench.skip(f"it is an {chip.CHIP}", "it has no ID, and its sibling differs by under one code")
    if "reset_gpio" in bench.keys:
        supplied = not chip.in_reset()
        seen = "as it is with a good supply" if supplied else "it is low"
        fix = "Check VIN, the pull-up on RESET, and reset_gpio."
        if not bench.judge("RESET is high", supplied, seen, fix):
            return  # a power loss during a write could send that write to the EEPROM
    start = _calibrators.starting_code(bench, chip)
    _prove_acr(bench, chip)
    _prove_bare_read(bench, chip)
    answers = _calibrators.write_each_bit(chip, start)
    bits_work = _calibrators.judge_bits(bench, answers, start, SEVEN_BIT_PART)
    # Move the wiper far from the stored code, so that the two cannot match by chance.
    _calibrators.write_and_read(chip, max(answers, key=lambda code: abs(code - stored)))
    now = chip.get_stored_code()
    fix = "Check the chip key, and ACR_WR in isl_drivers/chips/pmic/protocol.py."
    bench.judge("the wiper and the EEPROM are apart", now == stored, f"the EEPROM reads {now}", fix)
    if "enable_gpio" in bench.keys:
        _calibrators.write_and_read(chip, start)
        _prove_enable(bench, chip)
    if bits_work:
        _calibrators.prove_volts(bench, chip, start, _PIN)


def _prove_acr(bench: Bench, chip: PMIC) -> None:
    """Check that the ACR's top bit reads back, which is how the driver detects a power loss.

    A chip that refuses the read has failed before this, with the same advice from the driver.
    """
    with bench.check("the ACR reads back") as judge:
        need(bench.keys.get("acr_reads_back", True), "acr_reads_back is false")
        with chip.lock(), restoring(lambda: bench.play(*protocol.SELECT_WR)):
            for_ivr = bench.play(*protocol.SELECT_IVR, *protocol.READ_ACR)
            for_wr = bench.play(*protocol.SELECT_WR, *protocol.READ_ACR)
        seen = f"00h and 80h read as {for_ivr:02X}h and {for_wr:02X}h"
        judge(protocol.selects_wr(for_wr) and not protocol.selects_wr(for_ivr), seen, ACR_ADVICE)


def _prove_bare_read(bench: Bench, chip: PMIC) -> None:
    """Check that a read with no register byte, which `detect` uses, does not move the wiper."""
    with chip.lock():
        before = chip.get_code()
        bench.device.probe(bench.device.bus, chip.ADDRESS)
        after = chip.get_code()
    seen = f"the wiper was {before}, and is {after}"
    fix = "Change `probe` in isl_drivers/chips/device.py, and do not run `detect`."
    bench.judge("a read with no register byte is harmless", after == before, seen, fix)


def _prove_enable(bench: Bench, chip: PMIC) -> None:
    """Compare VCOM with EN high and low. EN is left high, as later readings need the supplies."""
    with bench.check("EN switches the supplies") as judge:
        bench.need_voltmeter()
        found = bench.volts(_PIN)
        if found < _LEAST_VCOM_V:
            off, on = found, _raise_until_the_end(bench)
        else:
            need_set(bench.board.devices.values())
            with bench.board.briefly_off():
                chip.clock.sleep(_DISCHARGE_S)
                off, on = bench.volts(_PIN), found
        seen = f"VCOM is {on:.2f} V, and {off:.2f} V with EN low"
        fix = f"Check that the probe is on {_PIN}, and change enable_gpio."
        judge(on >= _LEAST_VCOM_V and off < 0.8 * on, seen, fix)  # it discharges only slowly


def _raise_until_the_end(bench: Bench) -> float:
    """Raise EN until every device has been tested, and return the VCOM voltage that results."""
    was_low = True

    def restore() -> None:
        if was_low:
            bench.device.pins["enable_gpio"].hold_low()

    bench.cleanup.enter_context(restoring(restore))
    bench.device.drive_enable()
    on = bench.volts(_PIN)
    # EN is known to have been low only if raising it brought VCOM up. If not, the probe may be off
    # the pin of a working panel, so `restore` leaves EN high.
    was_low = on >= _LEAST_VCOM_V
    return on
