"""Designs a PMIC's soft-start, its supply monitor (RESET) and its gate pulse modulator (GPM)."""

import math

from ...errors import InputError
from .. import divider, limits
from .. import timing as times
from ..limits import Spread
from ._rounding import solve
from ._sheet import Sheet, Worksheet
from ._validation import ensure, ensure_positive, known_chip

_DIVIDER_TOTAL = 100e3  # ohms
# For the board file's `start_time`. It is inferred that VGH is up within three typical soft-start
# times; the slowest chip's soft-start takes under two.
_START_MARGIN, _LEAST_START_S = 3, 0.05
_MOST_START_S = 30  # that a board file takes


def timing(
    chip: str = limits.PMICS[0],
    *,
    soft_start: float | None = None,
    reset_delay: float | None = None,
    reset_threshold: float | None = None,
    gpm_enable_delay: float | None = None,
    gpm_delay: float | None = None,
    gpm_slew: float | None = None,
    gpm_load: float | None = None,
    series: str = "E96",
    tolerance: float = 0.0,
) -> Sheet:
    """Choose a PMIC's timing parts, for whichever of the arguments are given.

    Args:
        chip: "ISL97649A" or "ISL78419".
        soft_start: The boost converter's soft-start time, in seconds (the SS pin).
        reset_delay: Seconds from a good supply to the release of RESET (CD2).
        reset_threshold: The volts at which a falling supply asserts RESET (VDIV).
        gpm_enable_delay: Seconds from power-up until the gate pulse modulator starts (VDPM).
        gpm_delay: Seconds from VFLK's falling edge until VGHM starts to fall (CE).
        gpm_slew: The rate at which VGHM falls, in volts per second (RE). It needs `gpm_load`.
        gpm_load: The capacitance on VGHM, in farads.
        series: The resistors' standard series, "E96" or "E24".
        tolerance: That of the resistors, from 0 to 0.2.

    Raises:
        InputError: There is nothing to design, or the request is impossible or for another chip.
    """
    chip = known_chip(chip, limits.PMICS)
    ensure_positive({"reset_threshold": reset_threshold})
    ensure_positive({"gpm_slew": gpm_slew, "gpm_load": gpm_load})
    if (gpm_slew is None) != (gpm_load is None):
        raise InputError("the slew rate and the load on VGHM go together.", "Give both.")

    def fill(work: Worksheet) -> None:
        if soft_start is not None:
            _soft_start(work, soft_start)
        if reset_delay is not None:
            _delay(work, "reset_delay", reset_delay, "c_cd2", times.RESET_DELAY)
        if gpm_enable_delay is not None:
            _delay(work, "gpm_enable_delay", gpm_enable_delay, "c_vdpm", times.GPM_ENABLE_DELAY)
        if gpm_delay is not None:
            _delay(work, "gpm_delay", gpm_delay, "c_ce", times.GPM_FALL_DELAY)
        if reset_threshold is not None:
            _reset(work, reset_threshold)
        if gpm_slew is not None and gpm_load is not None:
            _slew(work, gpm_slew, gpm_load)

    sheet = solve(fill, chip, series, tolerance)
    if not sheet.parts:
        raise InputError("there is nothing to design.", "Give a time, a threshold or a slew rate.")
    return sheet


def _delay(work: Worksheet, name: str, seconds: float, part: str, pin: float) -> float:
    """Add the capacitor for a delay, and return it. No limit depends on it, so it never moves."""
    ensure_positive({name: seconds})
    capacitor = work.part(part, times.capacitor_for(pin, seconds), "F", movable=False)
    work.result(name, times.delay(pin, capacitor), "s")
    return capacitor


def _soft_start(work: Worksheet, seconds: float) -> None:
    charge = times.SOFT_START_V * _delay(work, "soft_start", seconds, "c_ss", times.SOFT_START)
    current = limits.PMIC_SOFT_START_A
    work.spread("soft_start", Spread(charge / current.high, charge / current.low), "s")
    wait_s = max(_START_MARGIN * work.sheet.results["soft_start"].value, _LEAST_START_S)
    ensure(wait_s <= _MOST_START_S, f"start_time would be over {_MOST_START_S} s")
    work.board_line("start_time", math.ceil(wait_s * 1e3) / 1e3, "s")


def _reset(work: Worksheet, threshold: float) -> None:
    resistors = work.divider(divider.RESET_FALLING_V, threshold, None, _DIVIDER_TOTAL, "vdiv_")
    falling = work.top_voltage("reset_falling", limits.PMIC_VDIV_FALLING, resistors)
    rising = work.top_voltage("reset_rising", limits.PMIC_VDIV_RISING, resistors)
    work.check_pmic(limits.PMIC_RESET_RISING, *rising)
    work.check_pmic(limits.PMIC_RESET_FALLING, *falling)
    work.check_pmic(limits.PMIC_RESET_RELEASE, *rising)


def _slew(work: Worksheet, slew: float, load: float) -> None:
    fastest = times.gpm_slew(0, load)
    ensure(slew < fastest, f"that load slews at {fastest / 1e6:.3g} V/us at most")
    r_e = work.part("r_e", times.r_e_for(slew, load), "Ω", movable=False)
    work.result("gpm_slew", times.gpm_slew(r_e, load), "V/s")
