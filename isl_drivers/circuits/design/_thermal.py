"""The EL5625's dissipation."""

from .. import gamma, limits
from ..findings import Check, Limit
from ._request import positive, possible
from ._rounding import solve
from ._sheet import Sheet, Worksheet

_PACKAGE = Limit(
    *("dissipation", None, None, "W", "EL5625, Power Dissipation"),
    fix="Lower the loads or the supply, or cool the package better.",
)


def thermal(
    *,
    supply: float,
    gamma_load: float = 0.0,
    vcom_load: float = 0.0,
    gamma_volts: float | None = None,
    vcom_volts: float | None = None,
    ambient: float = 85.0,
    theta_ja: float | None = None,
) -> Sheet:
    """The EL5625's dissipation. Each load counts as sourced or sunk, whichever is the hotter.

    `gamma_load` is for each of the 18 channels. The outputs default to half the supply.
    """
    currents = {"the gamma load": gamma_load, "the VCOM load": vcom_load}
    positive({"supply": supply, "theta_ja": theta_ja, **currents}, or_zero=currents)
    possible(ambient < gamma.MAX_JUNCTION_C, "the ambient is above the die's limit of 125 C")
    loads = []
    for given, current, count in ((gamma_volts, gamma_load, 18), (vcom_volts, vcom_load, 1)):
        volts = supply / 2 if given is None else given
        possible(0 <= volts <= supply, f"an output cannot be at {volts:g} V")
        loads += [(volts, current if volts < supply / 2 else -current)] * count

    def fill(work: Worksheet) -> None:
        power = work.result("dissipation", gamma.dissipation(supply, loads), "W")
        work.result("highest_theta_ja", gamma.max_dissipation(ambient, 1) / power, "C/W")
        if theta_ja is None:
            work.checks.append(Check(_PACKAGE, needs=["the board's theta_ja"]))
        else:
            most = work.result("package_limit", gamma.max_dissipation(ambient, theta_ja), "W")
            work.result("junction", ambient + power * theta_ja, "C")
            work.hold(_PACKAGE._replace(high=most), power)
        work.hold(limits.EL5625_VS, supply)
        work.hold(limits.EL5625_AMBIENT, ambient)
        work.hold(limits.EL5625_GAMMA_LOAD, gamma_load)
        work.hold(limits.EL5625_VCOM_LOAD, vcom_load)
        for outputs, volts in (("A to R", gamma_volts), ("VCOM", vcom_volts)):
            if volts is not None:
                work.hold(limits.el5625_swing(outputs, supply), volts)

    return solve(fill, "EL5625")
