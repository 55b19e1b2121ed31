"""Designs the VCOM divider and RSET, for a PMIC or the ISL24201."""

from functools import partial

from .. import limits, rules
from .. import vcom as sink
from ..parts import SHARES
from ..tolerance import extremes
from ._rounding import solve
from ._sheet import Sheet, Worksheet
from ._validation import ensure, ensure_positive, known_chip


def vcom(
    chip: str,
    *,
    avdd: float,
    lowest: float,
    highest: float,
    r_set: float | None = None,
    series: str = "E96",
    tolerance: float = 0.0,
) -> Sheet:
    """Choose the resistors that let the codes cover a range of VCOM.

    Args:
        chip: "ISL97649A", "ISL78419" or "ISL24201".
        avdd: The supply at the top of the divider, in volts.
        lowest: The lowest VCOM wanted, in volts.
        highest: The highest VCOM wanted, in volts.
        r_set: RSET in ohms. The default gives a full-scale current of up to 100 uA.
        series: The resistors' standard series, "E96" or "E24".
        tolerance: That of the resistors, from 0 to 0.2.

    Raises:
        InputError: The request is impossible, or is for another chip.
    """
    chip = known_chip(chip, SHARES)
    ensure_positive(
        {"avdd": avdd, "the lowest VCOM": lowest, "the highest VCOM": highest, "r_set": r_set}
    )
    ensure(lowest < highest, "the lowest VCOM is not below the highest")
    ensure(highest < avdd, f"a divider from {avdd:g} V cannot give {highest:g} V")

    def fill(work: Worksheet) -> None:
        chosen = _r_set(work, avdd, r_set)
        upper, lower = sink.divider_for(avdd, lowest, highest, chosen)
        upper, lower = work.part("r_upper", upper, "Ω"), work.part("r_lower", lower, "Ω")
        _results(work, avdd, upper, lower, chosen)
        keys = {"avdd": avdd, "r_upper": upper, "r_lower": lower, "r_set": chosen}
        work.checks += rules.sink(chip, keys, tolerance)
        if chip in limits.PMICS:
            work.checks.append(rules.pmic_avdd(chip, keys))
        else:
            work.checks += rules.isl24201_avdd(keys)
        work.sheet.board_lines.append(f'chip = "{chip}"')
        for key, value in keys.items():
            work.board_line(key, value, "V" if key == "avdd" else "Ω")

    return solve(fill, chip, series, tolerance)


def _r_set(work: Worksheet, avdd: float, given: float | None) -> float:
    if given is not None:
        return work.given("r_set", given)
    exact = sink.r_set_for(avdd, sink.PMIC_MAX_SINK_A)
    return work.part("r_set", exact, "Ω", least=exact / (1 - work.tolerance), movable=False)


def _results(work: Worksheet, avdd: float, r_upper: float, r_lower: float, r_set: float) -> None:
    resistors = (r_upper, r_lower, r_set)
    lowest, highest = rules.vcom_ends(work.chip)
    ends = {"vcom_min": partial(lowest, avdd), "vcom_max": partial(highest, avdd)}
    low, high = (work.result(name, end(*resistors), "V") for name, end in ends.items())
    step = work.result("step", (high - low) / 255, "V")
    if work.tolerance:
        for name, end in ends.items():
            work.spread(name, extremes(end, work.tolerance, *resistors), "V")
        work.result("full_scale_error", limits.FULL_SCALE_ERROR_CODES * step, "V")
    most_current = limits.sink_current(work.chip).high or 0
    work.result("least_r_set", sink.r_set_for(avdd, most_current), "Ω")
    work.result("r_set_current", sink.sink_current(avdd, r_set), "A")
    work.result("headroom", sink.headroom(avdd, *resistors), "V")
