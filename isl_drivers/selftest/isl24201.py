"""The self-test of the ISL24201, whose frame format the driver has had to infer.

It never sends a frame that programs the EEPROM, and it stops if the format seems to be wrong.
"""

from collections.abc import Callable

from ..chips.calibrator import STORED
from ..chips.chip import driven
from ..chips.device import Device
from ..chips.isl24201 import ISL24201, protocol
from ..chips.isl24201.driver import SEVEN_BIT_PART
from ..chips.steps import Mismatch
from . import _calibrators
from ._bench import Bench, need
from ._voltmeters import vcom_pin

_PIN = "OUT"
_FRAME = "D0 rides in the address"
_LOOKALIKE_FIX = f"Check that the part is not {SEVEN_BIT_PART}."
_FRAME_FIX = (
    "Change `_frame` in isl_drivers/chips/isl24201/protocol.py, and store nothing until then."
)
# Ways in which a read could be misaligned by one bit, if the inferred format is wrong.
_SHIFTS: dict[str, Callable[[int], int]] = {
    "shifted right": lambda code: code >> 1,
    "shifted right, under a 1": lambda code: code >> 1 | 0x80,
    "shifted left": lambda code: code << 1 & 0xFF,
    "shifted left, over a 1": lambda code: code << 1 & 0xFF | 1,
}


def moves(device: Device, voltmeter: bool) -> list[str]:
    return [_calibrators.vcom_move(device)]


def run(bench: Bench) -> None:
    chip = bench.board.get(bench.device.name, ISL24201)
    first_reading = chip.get_code()
    bench.judge("it answers", True, f"at 0x{chip.ADDRESS | 1:02x}")
    bench.skip("it is an ISL24201", "it has no ID")
    if not bench.answers(*protocol.READ_AT_EVEN_ADDRESS):  # an answer alone proves nothing
        bench.judge(_FRAME, False, "nothing answers at 0x4e", _FRAME_FIX)
        return
    start = _calibrators.starting_code(bench, chip)
    answers = _calibrators.write_each_bit(chip, start)
    shift = next((name for name, by in _SHIFTS.items() if _explains(by, answers)), None)
    if _prove_writes(bench, answers, shift, start):
        if "wp_gpio" in bench.keys:
            _prove_wp(bench, chip, start)
        _calibrators.prove_volts(bench, chip, start, _PIN)
        _prove_low_bit(bench, chip, start)
    elif shift:
        _undo_shift(chip, _SHIFTS[shift], first_reading)
    bench.skip("the program bit stores", "only a store, read after a power cycle, shows that")


def _explains(shift: Callable[[int], int], answers: dict[int, int]) -> bool:
    """Whether the codes read back vary, and each is the code written with this shift applied."""
    varied = len(set(answers.values())) > 1
    return varied and all(shift(code) == answer for code, answer in answers.items())


def _prove_writes(bench: Bench, answers: dict[int, int], shift: str | None, start: int) -> bool:
    """Check that writes take effect, and read back unshifted in every bit. True if they do."""
    if len(answers) < 2:
        for claim in ("a write lands", _FRAME):
            bench.skip(claim, "vcom_min and vcom_max leave only one code")
        return False
    wp_fix = "Tie WP high, or give wp_gpio."
    if "wp_gpio" in bench.keys:
        wp_fix = "Check that nothing holds WP low, and that wp_gpio is its line."
    if len({code >> 1 for code in answers}) == 1:  # the limits leave two codes, alike but for D0
        wp_fix += f" {_LOOKALIKE_FIX}"
    read_fix = "Change READ_DAC in isl_drivers/chips/isl24201/protocol.py."
    lands = len(set(answers.values())) > 1
    seen = "the code changes" if lands else f"the code stays {answers[start]}, as with WP low"
    return (
        bench.judge("a write lands", lands, seen, wp_fix)
        and (shift is not None or _prove_frame(bench, answers))  # a shifted read hides D0
        and bench.judge("a read is D7 to D0", not shift, shift or "not shifted", read_fix)
        and _calibrators.judge_bits(bench, answers, start)
    )


def _prove_frame(bench: Bench, answers: dict[int, int]) -> bool:
    """Check that D0 reads back as written, both as 0 and as 1. `answers` has codes with each.

    Only that proves the frame, as an ISL45041 answers at both addresses too, and ignores which.
    """
    for code, answer in answers.items():
        if (code ^ answer) & 1:
            seen = f"wrote {code}, and read {answer}"
            return bench.judge(_FRAME, False, seen, f"{_LOOKALIKE_FIX} Otherwise: {_FRAME_FIX}")
    return bench.judge(_FRAME, True, "it reads 0 after a write to 0x4e, and 1 after one to 0x4f")


def _undo_shift(chip: ISL24201, shift: Callable[[int], int], first_reading: int) -> None:
    """Correct the code to go back to, on a chip whose reads have turned out to be shifted.

    `first_reading` was shifted too, so one bit of that code is lost until the next power cycle. Of
    the candidates, the one nearest mid-scale is taken.
    """
    allowed = filter(chip.scale.allows, range(256))
    if codes := [code for code in allowed if shift(code) == first_reading]:
        with chip.state() as state:
            state.notes[STORED] = min(codes, key=lambda code: abs(code - 128))


def _prove_wp(bench: Bench, chip: ISL24201, start: int) -> None:
    """Check that the chip ignores a write while its WP line is low."""
    other = start + 1 if chip.scale.allows(start + 1) else start - 1
    with chip.lock():
        chip.set_code(start)
        with driven(bench.device.pins["wp_gpio"], False):
            try:  # not through the driver, which would raise WP for the write
                found = bench.play(*protocol.write_dac(other))
                bench.play(*protocol.write_dac(start))
            except Mismatch as error:
                found = error.found
    seen = f"wrote {other} over {start}, and read {found}"
    fix = "Change wp_gpio, or leave it out if WP is tied high."
    bench.judge("WP low drops a write, and allows a read", found == start, seen, fix)


def _prove_low_bit(bench: Bench, chip: ISL24201, start: int) -> None:
    """Measure three codes in a row. The odd one must give a voltage between the two even ones."""
    even = min(start, chip.scale.highest - 2) & ~1
    even += 2 * (even < chip.scale.lowest)
    codes, pin = range(even, even + 3), vcom_pin(chip, _PIN)
    with bench.check("the address carries the lowest bit") as judge:
        need(all(map(chip.scale.allows, codes)), _calibrators.TOO_FEW_CODES)
        bench.need_voltmeter()
        first, middle, last = (_calibrators.volts_at(bench, chip, code, pin) for code in codes)
        need(first != last, "the voltmeter shows no change over two codes")
        seen = f"codes {even} to {even + 2} give {first:.4f}, {middle:.4f} and {last:.4f} V"
        judge(0.2 < (middle - first) / (last - first) < 0.8, seen, _FRAME_FIX)
