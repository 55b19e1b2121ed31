"""The checks that are common to the VCOM calibrators: the two PMICs and the ISL24201."""

from ..chips.calibrator import DIVIDER, VCOM, Calibrator
from ..chips.device import Device
from ..circuits import vcom
from ..errors import VerifyError
from ..units import format_si
from ._bench import Bench, bits_named, need
from ._voltmeters import or_amplifier, vcom_pin

_SPAN_CODES = 32  # volts are measured this far to either side of the starting code
_DIVIDER_TOLERANCE = 0.03  # 1% resistors, and AVDD within 2%
_SLOPE_TOLERANCE = 0.06  # those, RSET's 1% and the current sink's own error
_METER_V = 0.002  # the voltmeter's error

TOO_FEW_CODES = "vcom_min and vcom_max leave too few codes"


def vcom_move(device: Device) -> str:
    """A sentence that gives the range of codes within which the test will move VCOM."""
    assert device.vcom
    scale = device.vcom.scale
    unlimited = scale.highest - scale.lowest == scale.top
    reason = ", as vcom_min and vcom_max do not narrow them" * unlimited
    return f"VCOM moves within codes {scale.lowest} to {scale.highest}{reason}."


def starting_code(bench: Bench, chip: Calibrator) -> int:
    """The code that the checks start from, and that the hold will go back to.

    It differs from the one read if that is outside the limits, or is not the one last requested.
    That is reported.
    """
    found, code = chip.get_code(), chip.scale.nearest_allowed(chip.standing_code())
    if code != found:
        is_nearest = code == chip.scale.nearest_allowed(found)
        reason = "to be within its limits" if is_nearest else "as last asked for"
        bench.skip("VCOM ends as it began", f"it read {found}, and is left at {code} {reason}")
    with chip.state() as state:  # so that it is written back, even if only an error moves it
        state.request({VCOM: code})
    return code


def write_and_read(chip: Calibrator, code: int) -> int:
    """Write a code, and return the code that reads back, even if it differs."""
    try:
        return chip.set_code(code)
    except VerifyError:
        return chip.get_code()


def write_each_bit(chip: Calibrator, start: int) -> dict[int, int]:
    """Exercise every data bit, and return what reads back for each code written.

    For each bit, it writes the nearest allowed code in which that bit differs from `start`.
    """
    allowed = range(chip.scale.lowest, chip.scale.highest + 1)
    nearest = sorted(allowed, key=lambda code: abs(code - start))
    flipped = [
        next((code for code in nearest if (code ^ start) >> bit & 1), start) for bit in range(8)
    ]
    return {code: write_and_read(chip, code) for code in dict.fromkeys((*flipped, start))}


def judge_bits(bench: Bench, answers: dict[int, int], start: int, seven_bit_part: str = "") -> bool:
    """Report on the `answers` from `write_each_bit`. True if bits were tested, and none failed.

    Args:
        seven_bit_part: Another part, which would fail in D7 alone.
    """
    wrong = tried = 0  # bit masks
    for code, answer in answers.items():
        wrong, tried = wrong | code ^ answer, tried | code ^ start
    claim = "every data bit reads back"
    if untried := bits_named(0xFF & ~tried):
        bench.skip(f"{untried} read back", "the limits allow no code that differs there")
        claim = "the other data bits read back"
    if not (tried or wrong):
        return False
    seen = f"{bits_named(wrong)} came back wrong" if wrong else f"{len(answers)} codes"
    fix = f"Check that chip is {bench.device.config.chip}, and the i2c bus's pull-ups and speed. "
    fix += "If they are right, the part is faulty."
    if seven_bit_part and wrong == 0x80:
        fix = f"Check the part marking: it acts like {seven_bit_part}."
    return bench.judge(claim, not wrong, seen, fix)


def prove_volts(bench: Bench, chip: Calibrator, start: int, pin: str) -> None:
    """Measure VCOM at two codes, and check the board file's resistors against the line they give.

    Args:
        pin: The chip's output pin. If an amplifier follows it, the panel's is measured instead.
    """
    pin, scale = vcom_pin(chip, pin), chip.scale
    low, high = (scale.nearest_allowed(start + way * _SPAN_CODES) for way in (-1, 1))
    with bench.check("the volts follow the codes") as judge:
        bench.need_voltmeter(*DIVIDER)
        need(high - low >= 8, TOO_FEW_CODES)
        first, last = (volts_at(bench, chip, code, pin) for code in (low, high))
        slope = (last - first) / (high - low)
        seen = f"{first:.3f} V at code {low}, and {last:.3f} V at {high}"
        fix = f"Check that the probe is on {pin}, that AVDD is up, and the chip key."
        if judge(slope / scale.per_code() > 0.02, seen, fix + or_amplifier(pin)):
            _prove_resistors(bench, chip, pin, first - slope * low, slope, high - low)


def _prove_resistors(
    bench: Bench, chip: Calibrator, pin: str, at_zero: float, slope: float, span: int
) -> None:
    """Judge a line that has `at_zero` volts at code 0, and was measured over `span` codes.

    The divider sets its top, where the chip sinks no current. RSET sets its slope.
    """
    expected = chip.scale.per_code()
    unloaded_at_chip = vcom.output(0, *(bench.keys[key] for key in DIVIDER))
    unloaded = chip.amplifier.to_panel(unloaded_at_chip)
    unloaded_code = (unloaded - chip.scale.amount(0)) / expected
    top = at_zero + slope * unloaded_code
    is_divided = abs(chip.amplifier.to_chip(top) / unloaded_at_chip - 1) <= _DIVIDER_TOLERANCE
    seen = f"it gives {top:.3f} V unloaded, for {unloaded:.3f} V"
    fix = f"Change avdd, r_upper or r_lower.{or_amplifier(pin)}"
    bench.judge("the divider is as the board file says", is_divided, seen, fix)

    with bench.check("RSET is as the board file says") as judge:
        need(is_divided, "the divider may be wrong")
        allowed = _SLOPE_TOLERANCE * abs(expected) + _METER_V / span
        seen = f"a code is {format_si(abs(slope), 'V', 3)}, for {format_si(abs(expected), 'V', 3)}"
        acts_like = format_si(bench.keys["r_set"] * expected / slope, "Ω", 3)
        fix = f"Change r_set: it acts like {acts_like}.{or_amplifier(pin)}"
        judge(abs(slope - expected) <= allowed, seen, fix)


def volts_at(bench: Bench, chip: Calibrator, code: int, pin: str) -> float:
    """Set a code, and measure the pin."""
    chip.set_code(code)
    return bench.volts(pin)
