"""What the self-tests of the PMICs and the ISL24201 share."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..chips import Scale
from ..chips.calibrator import Calibrator, Divider
from ..chips.catalogue.device import Device
from ..circuits import vcom
from ..errors import VerifyError
from ..units import format_si
from ._bench import Bench, afterwards, bits_named

_SPAN_CODES = 32  # to either side, for the volts
_DIVIDER_TOLERANCE = 0.03  # 1% resistors, and AVDD within 2%
_SLOPE_TOLERANCE = 0.06  # those, RSET's 1% and the sink's own error
_METER_V = 0.002


def vcom_move(device: Device) -> str:
    assert device.vcom
    scale = device.vcom.scale
    unlimited = scale.highest - scale.lowest == scale.top
    reason = ", as vcom_min and vcom_max do not narrow them" * unlimited
    return f"VCOM moves within codes {scale.lowest} to {scale.highest}{reason}."


@contextmanager
def from_here(bench: Bench, chip: Calibrator) -> Iterator[int]:
    """The present code, which is back afterwards, as far as a faulty chip takes it."""
    found, (code, go_back) = chip.get_code(), chip.bookmark()
    if code != found:
        is_nearest = code == chip.scale.nearest_allowed(found)
        reason = "to be within its limits" if is_nearest else "as last asked for"
        bench.skip("VCOM ends as it began", f"it read {found}, and is left at {code} {reason}")

    def put_back() -> None:
        with suppress(VerifyError):
            go_back()

    with afterwards(put_back):
        yield code


def read_back(chip: Calibrator, code: int) -> int:
    try:
        return chip.set_code(code)
    except VerifyError:
        return chip.get_code()


def exercise(chip: Calibrator, start: int) -> dict[int, int]:
    """What reads back for `start`, and for the nearest code with each of its bits the other way."""
    allowed = sorted(range(chip.scale.lowest, chip.scale.highest + 1), key=lambda c: abs(c - start))
    flipped = (next((c for c in allowed if (c ^ start) >> bit & 1), start) for bit in range(8))
    return {code: read_back(chip, code) for code in dict.fromkeys((*flipped, start))}


def judge_bits(bench: Bench, answers: dict[int, int], start: int) -> bool:
    wrong = tried = 0
    for code, answer in answers.items():
        wrong, tried = wrong | code ^ answer, tried | code ^ start
    if tried != 0xFF:
        bench.skip(
            f"{bits_named(0xFF & ~tried)} read back", "the limits allow no code that differs there"
        )
    if not (tried or wrong):
        return False
    return bench.judge(
        "every data bit reads back" if tried == 0xFF else "the other data bits read back",
        not wrong,
        f"{bits_named(wrong)} came back wrong" if wrong else f"{len(answers)} codes",
        f"Check that chip is {bench.device.CHIP}, and the i2c bus's pull-ups and speed. "
        "If they are right, the part is faulty.",
    )


def prove_volts(bench: Bench, chip: Calibrator, start: int, pin: str) -> None:
    """Two points give the line's slope, which RSET sets, and its top, which the divider does."""
    if not bench.can_measure("the volts follow the codes", *Divider._fields):
        return
    scale = chip.scale
    low, high = (scale.nearest_allowed(start + way * _SPAN_CODES) for way in (-1, 1))
    if high - low < 8:
        bench.skip("the volts follow the codes", "vcom_min and vcom_max leave too few codes")
        return
    first, last = (volts_at(bench, chip, code, pin) for code in (low, high))
    slope, expected = (last - first) / (high - low), scale.per_code()
    if not bench.judge(
        "VCOM moves the way that it should",
        slope / expected > 0.02,
        f"{first:.3f} V at code {low}, and {last:.3f} V at {high}",
        f"Check that the probe is on {pin}, that AVDD is up, and the chip key.",
    ):
        return
    unloaded = vcom.output(0, *(bench.keys[key] for key in Divider._fields))
    top = first + slope * (_code_for(scale, unloaded) - low)
    divider_is_right = bench.judge(
        "the divider is as the board file says",
        abs(top / unloaded - 1) <= _DIVIDER_TOLERANCE,
        f"it gives {top:.3f} V unloaded, for {unloaded:.3f} V",
        "Change avdd, r_upper or r_lower.",
    )
    if not divider_is_right:
        bench.skip("RSET is as the board file says", "the divider is in doubt")
        return
    bench.judge(
        "RSET is as the board file says",
        abs(slope - expected) <= _SLOPE_TOLERANCE * abs(expected) + _METER_V / (high - low),
        f"a code is {format_si(abs(slope), 'V', 3)}, for {format_si(abs(expected), 'V', 3)}",
        f"Change r_set: it acts like {format_si(bench.keys['r_set'] * expected / slope, 'Ω', 3)}.",
    )


def volts_at(bench: Bench, chip: Calibrator, code: int, pin: str) -> float:
    chip.set_code(code)
    return bench.volts(pin)


def _code_for(scale: Scale, volts: float) -> float:
    return (volts - scale.amount(0)) / scale.per_code()
