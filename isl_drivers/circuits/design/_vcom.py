"""Designs the VCOM divider and RSET, for a PMIC or the ISL24201."""

from functools import partial

from ...units import format_si
from .. import limits, rules
from .. import vcom as sink
from ..findings import Check, Finding, Limit
from ..parts import SHARES
from ..tolerance import extremes
from ._rounding import solve
from ._sheet import REQUEST, Sheet, Worksheet
from ._validation import ensure, ensure_positive, known_chip

# Standard resistors can miss a narrow range altogether. Each end is then moved out by these parts
# of the range in turn, until they cover it.
_WIDENINGS = (0.1, 0.25, 0.5, 1, 2, 4)
_SHORT = "Ask for less, or try a finer series or another RSET."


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
    ensure_positive({"avdd": avdd, "r_set": r_set})
    ensure_positive({"the lowest VCOM": lowest, "the highest VCOM": highest})
    ensure(lowest < highest, "the lowest VCOM is not below the highest")
    ensure(highest < avdd, f"a divider from {avdd:g} V cannot give {highest:g} V")

    def fill(spare: float, work: Worksheet) -> None:
        chosen = _r_set(work, avdd, r_set)
        upper, lower = sink.divider_for(avdd, lowest - spare, highest + spare, chosen)
        upper, lower = work.part("r_upper", upper, "Ω"), work.part("r_lower", lower, "Ω")
        ensure(min(upper, lower, chosen) >= 1, "a resistor would be under 1 Ω")
        low, high = _results(work, avdd, upper, lower, chosen)
        work.requests += [
            Check(Limit("bottom of the range", None, lowest, "V", REQUEST, fix=_SHORT), low),
            Check(Limit("top of the range", highest, None, "V", REQUEST, fix=_SHORT), high),
        ]
        resistors = {"r_upper": upper, "r_lower": lower, "r_set": chosen}
        ranges = {key: work.range_of(ohms) for key, ohms in resistors.items()}
        work.check_keys({"avdd": avdd} | resistors, **ranges)
        work.sheet.board_lines.append(f'chip = "{chip}"')
        work.board_line("avdd", avdd, "V")
        for key, ohms in resistors.items():
            work.board_line(key, ohms, "Ω")

    sheet = solve(partial(fill, 0), chip, series, tolerance)
    if not _is_only_short(sheet):
        return sheet
    for spare in (share * (highest - lowest) for share in _WIDENINGS):
        if spare >= min(lowest, avdd - highest):
            break
        wider = solve(partial(fill, spare), chip, series, tolerance)
        if all(finding.status != "broken" for finding in wider.findings):
            message = f"widened by {format_si(spare, 'V')} at each end, to suit {series} resistors"
            wider.findings.append(Finding(chip, "ok", message))
            return wider
    return sheet


def _is_only_short(sheet: Sheet) -> bool:
    """Whether the range falls short of the request, and nothing else is broken."""
    return {finding.source for finding in sheet.findings if finding.status == "broken"} == {REQUEST}


def _r_set(work: Worksheet, avdd: float, given: float | None) -> float:
    if given is not None:
        return work.given("r_set", given)
    exact = sink.r_set_for(avdd, sink.PMIC_MAX_SINK_A)
    return work.part("r_set", exact, "Ω", least=exact / (1 - work.tolerance), movable=False)


def _results(
    work: Worksheet, avdd: float, r_upper: float, r_lower: float, r_set: float
) -> tuple[float, float]:
    """Add what the resistors give. Returns the lowest and the highest VCOM, in volts."""
    resistors = (r_upper, r_lower, r_set)
    lowest, highest = rules.vcom_ends(work.chip)
    ends = {"vcom_min": partial(lowest, avdd), "vcom_max": partial(highest, avdd)}
    low, high = (work.result(name, end(*resistors), "V") for name, end in ends.items())
    step = work.result("step", (high - low) / 255, "V")
    if work.tolerance:
        for name, end in ends.items():
            work.spread(name, extremes(end, *map(work.range_of, resistors)), "V")
        work.result("full_scale_error", limits.FULL_SCALE_ERROR_CODES * step, "V")
    current = limits.PMIC_SINK if work.chip in limits.PMICS else limits.ISL24201_SINK
    work.result("least_r_set", sink.r_set_for(avdd, current.high or 0), "Ω")
    work.result("r_set_current", sink.sink_current(avdd, r_set), "A")
    work.result("headroom", sink.headroom(avdd, *resistors), "V")
    return low, high
