"""Designs the charge pumps for the panel's gate voltages, VGH and VGL."""

from ...errors import InputError
from .. import limits
from .. import pump as charge_pump
from ..findings import Limit
from ._rounding import solve
from ._sheet import REQUEST, Sheet, Worksheet
from ._validation import ensure, ensure_positive, ensure_switching_frequency, known_chip

_NOT_REACHED = "A larger flying capacitor would reach it, but would break another limit."


def pump(
    chip: str = limits.PMICS[0],
    *,
    avdd: float,
    vgh: float | None = None,
    vgl: float | None = None,
    vgh_load: float = 10e-3,
    vgl_load: float = 10e-3,
    diode: float = 0.4,
    frequency: float = 1.2e6,
) -> Sheet:
    """Choose the number of stages and the smallest flying capacitors, for VGH, VGL or both.

    Args:
        chip: "ISL97649A" or "ISL78419".
        avdd: The boost converter's output, in volts.
        vgh: The wanted gate-on voltage, in volts.
        vgl: The wanted gate-off voltage, in volts. It is negative.
        vgh_load: The current drawn from VGH, in amperes.
        vgl_load: The current drawn from VGL, in amperes.
        diode: One diode's forward drop, in volts.
        frequency: The switching frequency in hertz: 600e3 or 1.2e6.

    Raises:
        InputError: Neither voltage is given, or the request is impossible or for another chip.
    """
    chip = known_chip(chip, limits.PMICS)
    if vgh is None and vgl is None:
        raise InputError("there is nothing to design.", "Give VGH, VGL or both.")
    ensure_positive({"avdd": avdd, "vgh": vgh, "the VGH load": vgh_load, "the VGL load": vgl_load})
    ensure_positive({"the diode drop": diode or None})
    ensure(avdd > 2 * diode, "two diode drops take all of AVDD")
    ensure(vgh is None or vgh > avdd, "VGH is not above AVDD")
    ensure(vgl is None or -1e6 < vgl < 0, "VGL is a negative voltage, such as -6V")
    ensure_switching_frequency(frequency)
    slowest = limits.PMIC_CLOCK_HZ[frequency].low

    def rail(work: Worksheet, name: str, target: float, load: float) -> None:
        stages = charge_pump.stages_for(target, avdd, diode)
        spare = charge_pump.headroom(target, stages, avdd, diode)
        exact = charge_pump.flying_capacitor(spare, stages, load, frequency)
        # A slower clock needs a larger capacitor, so that is the least that will do.
        least = charge_pump.flying_capacitor(spare, stages, load, slowest)
        capacitor = work.part(f"{name}_c_fly", exact, "F", least=least)

        def loaded(clock: float) -> float:
            droop = charge_pump.stage_droop(load, clock, capacitor)
            return charge_pump.output(target > 0, stages, avdd, diode, droop)

        work.result(f"{name}_stages", stages, "")
        work.result(f"{name}_headroom", spare, "V")
        volts = work.result(name, loaded(frequency), "V")
        unloaded = charge_pump.output(target > 0, stages, avdd, diode)
        work.result(f"{name}_unloaded", unloaded, "V")
        low, high = (target, None) if target > 0 else (None, target)
        reached = Limit(f"{name.upper()} under load", low, high, "V", REQUEST, _NOT_REACHED)
        work.check(reached, volts, [loaded(slowest)])
        if name == "vgh":
            work.check_keys({"vgh": volts})
            work.board_line("vgh", round(volts, 3), "V")
            # The pump runs before the panel draws on it, so the pin must stand this voltage too.
            # Past the absolute maximum that is reported, and below it the working limit is checked.
            safe = limits.PMIC_VGH_MAXIMUM.allows(unloaded)
            work.check_pmic(limits.PMIC_VGH_UNLOADED if safe else limits.PMIC_VGH_MAXIMUM, unloaded)

    def fill(work: Worksheet) -> None:
        work.check_keys({"avdd": avdd})
        if vgh is not None:
            rail(work, "vgh", vgh, vgh_load)
        if vgl is not None:
            rail(work, "vgl", vgl, vgl_load)

    return solve(fill, chip)
