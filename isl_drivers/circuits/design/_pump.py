"""The charge pumps for VGH and VGL."""

from ...errors import InputError
from .. import limits, rules
from .. import pump as charge_pump
from ..findings import Limit
from ._request import one_of, positive, possible, switching_frequency
from ._rounding import solve
from ._sheet import Sheet, Worksheet

_REACHED = Limit(
    *("", None, None, "V", "the request"),
    warning="A larger flying capacitor would reach it, but would break another limit.",
)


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
    """The stages for VGH and for VGL, which is negative, and the least flying capacitors."""
    chip = one_of(chip, limits.PMICS)
    if vgh is None and vgl is None:
        raise InputError("there is nothing to design.", "Give VGH, VGL or both.")
    positive({"avdd": avdd, "vgh": vgh, "the VGH load": vgh_load, "the VGL load": vgl_load})
    positive({"the diode drop": diode}, or_zero=["the diode drop"])
    possible(avdd > 2 * diode, "two diode drops take all of AVDD")
    possible(vgh is None or vgh > avdd, "VGH is not above AVDD")
    possible(vgl is None or -1e6 < vgl < 0, "VGL is a negative voltage, such as -6V")
    switching_frequency(frequency)
    slowest = limits.PMIC_CLOCK_HZ[frequency].low

    def rail(work: Worksheet, name: str, target: float, load: float) -> None:
        stages = charge_pump.stages_for(target, avdd, diode)
        spare = charge_pump.headroom(target, stages, avdd, diode)
        exact = charge_pump.flying_capacitor(spare, stages, load, frequency)
        least = charge_pump.flying_capacitor(spare, stages, load, slowest)
        capacitor = work.part(f"{name}_c_fly", exact, "F", least=least)

        def loaded(clock: float) -> float:
            droop = charge_pump.stage_droop(load, clock, capacitor)
            return charge_pump.output(target > 0, stages, avdd, diode, droop)

        work.result(f"{name}_stages", stages, "")
        work.result(f"{name}_headroom", spare, "V")
        volts = work.result(name, loaded(frequency), "V")
        work.result(f"{name}_unloaded", charge_pump.output(target > 0, stages, avdd, diode), "V")
        reached = _REACHED._replace(what=f"{name.upper()} under load")
        reached = reached._replace(low=target) if target > 0 else reached._replace(high=target)
        work.hold(reached, volts, [loaded(slowest)])

    def fill(work: Worksheet) -> None:
        work.checks.append(rules.pmic_avdd(chip, {"avdd": avdd}))
        if vgh is not None:
            rail(work, "vgh", vgh, vgh_load)
            _hold_vgh(work)
        if vgl is not None:
            rail(work, "vgl", vgl, vgl_load)

    return solve(fill, chip)


def _hold_vgh(work: Worksheet) -> None:
    results = work.sheet.results
    work.checks += rules.pmic_vgh(work.chip, {"vgh": results["vgh"].value})
    # The pump runs before the panel draws on it, so the pin must stand this voltage too.
    unloaded = results["vgh_unloaded"].value
    survives = limits.PMIC_VGH_MAXIMUM.allows(unloaded)
    limit = limits.PMIC_VGH_UNLOADED if survives else limits.PMIC_VGH_MAXIMUM
    work.hold(limits.pmic(work.chip, limit), unloaded)
