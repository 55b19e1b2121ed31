"""The checks that are common to the VCOM calibrators: the two PMICs and the ISL24201."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..chips.calibrator import DIVIDER, VCOM, Calibrator
from ..chips.device import Device
from ..circuits import vcom
from ..errors import VerifyError
from ..units import format_si
from ._bench import Bench, bits_named, quietly_held
from ._voltmeters import PANEL_PIN, vcom_pin

_SPAN_CODES = 32  # volts are measured this far to either side of the starting code
_DIVIDER_TOLERANCE = 0.03  # 1% resistors, and AVDD within 2%
_SLOPE_TOLERANCE = 0.06  # those, RSET's 1% and the current sink's own error
_METER_V = 0.002  # the voltmeter's error


def vcom_move(device: Device) -> str:
    """A sentence that gives the range of codes within which the test will move VCOM."""
    assert device.vcom
    scale = device.vcom.scale
    unlimited = scale.highest - scale.lowest == scale.top
    reason = ", as vcom_min and vcom_max do not narrow them" * unlimited
    return f"VCOM moves within codes {scale.lowest} to {scale.highest}{reason}."


@contextmanager
def restoring_vcom(bench: Bench, chip: Calibrator) -> Iterator[int]:
    """Yield the present code, and go back to it afterwards, as far as a faulty chip allows.

    The code yielded differs from the one read if that is outside the limits, or is not the one last
    requested. That is reported.
    """
    found, code = chip.get_code(), chip.scale.nearest_allowed(chip.standing_code())
    if code != found:
        is_nearest = code == chip.scale.nearest_allowed(found)
        reason = "to be within its limits" if is_nearest else "as last asked for"
        bench.skip("VCOM ends as it began", f"it read {found}, and is left at {code} {reason}")

    with quietly_held(chip):
        with chip.state() as state:  # so that it is written back, even if only an error moves it
            state.request({VCOM: code})
        yield code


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


def judge_bits(
    bench: Bench, answers: dict[int, int], start: int, lookalikes: dict[int, str] | None = None
) -> bool:
    """Report on the `answers` from `write_each_bit`. True if bits were tested, and none failed.

    Args:
        lookalikes: For a mask of wrong bits, another part that would fail in just that way.
    """
    wrong = tried = 0  # bit masks
    for code, answer in answers.items():
        wrong, tried = wrong | code ^ answer, tried | code ^ start
    if tried != 0xFF:
        bench.skip(
            f"{bits_named(0xFF & ~tried)} read back", "the limits allow no code that differs there"
        )
    if not (tried or wrong):
        return False
    fix = (
        f"Check that chip is {bench.device.config.chip}, and the i2c bus's pull-ups and speed. "
        "If they are right, the part is faulty."
    )
    if lookalikes and wrong in lookalikes:
        fix = f"Check the part marking: it acts like {lookalikes[wrong]}."
    return bench.judge(
        "every data bit reads back" if tried == 0xFF else "the other data bits read back",
        not wrong,
        f"{bits_named(wrong)} came back wrong" if wrong else f"{len(answers)} codes",
        fix,
    )


def prove_volts(bench: Bench, chip: Calibrator, start: int, pin: str) -> None:
    """Measure VCOM at two codes, and check the board file's resistors against the line they give.

    RSET sets the line's slope. The divider sets its top, where the chip sinks no current.

    Args:
        pin: The chip's output pin. If an amplifier follows it, the panel's is measured instead.
    """
    pin = vcom_pin(chip, pin)
    or_amplifier = " Or change vcom_gain or vcom_offset." if pin == PANEL_PIN else ""
    claim = "the volts follow the codes"
    if not bench.can_measure(claim, *DIVIDER):
        return
    scale = chip.scale
    low, high = (scale.nearest_allowed(start + way * _SPAN_CODES) for way in (-1, 1))
    if high - low < 8:
        bench.skip(claim, "vcom_min and vcom_max leave too few codes")
        return
    first, last = (volts_at(bench, chip, code, pin) for code in (low, high))
    slope, expected = (last - first) / (high - low), scale.per_code()
    if not bench.judge(
        "VCOM moves the way that it should",
        slope / expected > 0.02,
        f"{first:.3f} V at code {low}, and {last:.3f} V at {high}",
        f"Check that the probe is on {pin}, that AVDD is up, and the chip key.{or_amplifier}",
    ):
        return
    unloaded_at_chip = vcom.output(0, *(bench.keys[key] for key in DIVIDER))
    unloaded = chip.amplifier.to_panel(unloaded_at_chip)
    unloaded_code = (unloaded - scale.amount(0)) / expected
    top = first + slope * (unloaded_code - low)
    if not bench.judge(
        "the divider is as the board file says",
        abs(chip.amplifier.to_chip(top) / unloaded_at_chip - 1) <= _DIVIDER_TOLERANCE,
        f"it gives {top:.3f} V unloaded, for {unloaded:.3f} V",
        f"Change avdd, r_upper or r_lower.{or_amplifier}",
    ):
        bench.skip("RSET is as the board file says", "the divider may be wrong")
        return
    acts_like = format_si(bench.keys["r_set"] * expected / slope, "Ω", 3)
    bench.judge(
        "RSET is as the board file says",
        abs(slope - expected) <= _SLOPE_TOLERANCE * abs(expected) + _METER_V / (high - low),
        f"a code is {format_si(abs(slope), 'V', 3)}, for {format_si(abs(expected), 'V', 3)}",
        f"Change r_set: it acts like {acts_like}.{or_amplifier}",
    )


def volts_at(bench: Bench, chip: Calibrator, code: int, pin: str) -> float:
    """Set a code, and measure the pin."""
    chip.set_code(code)
    return bench.volts(pin)
