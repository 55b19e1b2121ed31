"""The self-test of the ISL97649A and the ISL78419."""

from ..chips import DCP
from ..chips.catalogue.device import Device
from ..chips.dcp import Access, Register
from . import _sinks
from ._bench import Bench, ChipTest, afterwards

_PIN = "VOUT"
_DISCHARGE_S = 1.0  # inferred: for AVDD's capacitors, through the divider and the panel
_LEAST_VCOM_V = 0.5  # less means that the supplies are down


def _moves(device: Device, voltmeter: bool) -> list[str]:
    moves = [_sinks.vcom_move(device)]
    if voltmeter and "enable_gpio" in device.config.keys:
        moves += [
            "If EN is low, it goes high until the test ends.",
            "If it is high, the whole panel is powered off for a moment, light included.",
        ]
    return moves


def _run(bench: Bench) -> None:
    chip = bench.board.get(bench.device.name, DCP)
    stored = chip.get_stored_code()
    bench.judge("it answers", True, f"at 0x{chip.ADDRESS:02x}, with {stored} in its EEPROM", "")
    bench.skip(f"it is an {chip.CHIP}", "it has no ID, and its sibling differs by under one code")
    if "reset_gpio" in bench.keys:
        supplied = not chip.in_reset()
        seen = "as it is with a good supply" if supplied else "it is low"
        bench.judge(
            "RESET is high", supplied, seen, "Check VIN, the pull-up on RESET, and reset_gpio."
        )
        if not supplied:  # a power loss in a write could reach the EEPROM
            return
    with _sinks.from_here(bench, chip) as start:
        _prove_reads(bench, chip)
        answers = _sinks.exercise(chip, start)
        sound = _sinks.judge_bits(bench, answers, start)
        _sinks.read_back(chip, max(answers, key=lambda code: abs(code - stored)))
        bench.judge(
            "the wiper and the EEPROM are apart",
            (now := chip.get_stored_code()) == stored,
            f"the EEPROM reads {now}",
            "Check the chip key, and Access in isl_drivers/chips/dcp.py.",
        )
    if "enable_gpio" in bench.keys:
        _prove_enable(bench)
    if sound:
        with _sinks.from_here(bench, chip) as start:
            _sinks.prove_volts(bench, chip, start, _PIN)


def _prove_reads(bench: Bench, chip: DCP) -> None:
    bus, address = bench.device.bus, chip.ADDRESS

    def select(access: Access) -> int:
        bus.write_register(address, Register.ACR, access)
        return int(bus.read_register(address, Register.ACR))

    with chip.lock():
        before = chip.get_code()
        with afterwards(lambda: select(Access.WIPER)):
            seen = [select(access) for access in Access]
        bus.read_byte(address)
        after = chip.get_code()
    bench.judge(
        "the ACR reads back",
        seen == list(Access),
        f"00h and 80h read as {seen[0]:02X}h and {seen[1]:02X}h",
        "Set ACR_READS_BACK to False in isl_drivers/chips/dcp.py.",
    )
    bench.judge(
        "a read with no register byte is harmless",
        after == before,
        f"the wiper was {before}, and is {after}",
        "Change `probe` in isl_drivers/chips/catalogue, and do not run `detect`.",
    )


def _prove_enable(bench: Bench) -> None:
    """It leaves EN high, as every later reading needs the supplies."""
    claim, board = "EN switches the supplies", bench.board
    if not bench.can_measure(claim):
        return
    if (found := bench.volts(_PIN)) < _LEAST_VCOM_V:
        off, on = found, _raise_until_the_end(bench)
    elif bench.can_switch_off(claim, board.devices.values()):
        with board.briefly_off():
            bench.device.driver.clock.sleep(_DISCHARGE_S)
            off, on = bench.volts(_PIN), found
    else:
        return
    bench.judge(
        claim,
        on >= _LEAST_VCOM_V and off < 0.8 * on,
        f"VCOM is {on:.2f} V, and {off:.2f} V with EN low",
        f"Check that the probe is on {_PIN}, and change enable_gpio.",
    )


def _raise_until_the_end(bench: Bench) -> float:
    """Raise EN, and give VCOM then."""
    was_low = True

    def put_back() -> None:
        if was_low:
            bench.device.pins["enable_gpio"].hold_low()

    bench.whole_test.enter_context(afterwards(put_back))
    bench.device.drive_enable()
    on = bench.volts(_PIN)
    was_low = on >= _LEAST_VCOM_V  # or the probe may just be off the pin, on a panel that is lit
    return on


TEST = ChipTest(_moves, _run)
