"""Works out how hot an EL5625 runs."""

from .. import gamma, limits
from ..findings import Limit
from ._rounding import solve
from ._sheet import Sheet, Worksheet
from ._validation import ensure, ensure_positive

_PACKAGE = Limit(
    "dissipation", None, None, "W", "EL5625, Power Dissipation",
    fix="Lower the loads or the supply, or cool the package better.",
)  # fmt: skip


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
    """Work out the EL5625's dissipation, and check it against what the package can take.

    Each load counts as sourced or as sunk, whichever gives more heat.

    Args:
        supply: The analogue supply (VS), in volts.
        gamma_load: The current in each of the 18 gamma channels, in amperes.
        vcom_load: The current in the VCOM output, in amperes.
        gamma_volts: The gamma channels' output, in volts. The default is half the supply.
        vcom_volts: The VCOM output, in volts. The default is half the supply.
        ambient: In degrees Celsius.
        theta_ja: The thermal resistance from junction to ambient on your board, in C/W. Without it,
            the package's limit is left unchecked.

    Raises:
        InputError: The request is impossible.
    """
    ensure_positive({"supply": supply, "theta_ja": theta_ja})
    ensure_positive({"the gamma load": gamma_load or None, "the VCOM load": vcom_load or None})
    ensure(ambient < gamma.MAX_JUNCTION_C, "the ambient is above the die's limit of 125 C")
    loads = []
    for given, current, count in ((gamma_volts, gamma_load, 18), (vcom_volts, vcom_load, 1)):
        volts = supply / 2 if given is None else given
        ensure(0 <= volts <= supply, f"an output cannot be at {volts:g} V")
        loads += [(volts, current if volts < supply / 2 else -current)] * count

    def fill(work: Worksheet) -> None:
        power = work.result("dissipation", gamma.dissipation(supply, loads), "W")
        work.result("highest_theta_ja", gamma.max_dissipation(ambient, 1) / power, "C/W")
        if theta_ja is None:
            work.check(_PACKAGE, None, needs="the board's theta_ja")
        else:
            most = work.result("package_limit", gamma.max_dissipation(ambient, theta_ja), "W")
            work.result("junction", ambient + power * theta_ja, "C")
            work.check(_PACKAGE._replace(high=most), power)
        work.check_keys({"avdd": supply})
        work.check(limits.EL5625_AMBIENT, ambient)
        work.check(limits.EL5625_GAMMA_LOAD, gamma_load)
        work.check(limits.EL5625_VCOM_LOAD, vcom_load)
        for outputs, volts in (("A to R", gamma_volts), ("VCOM", vcom_volts)):
            if volts is not None:
                work.check(limits.el5625_swing(outputs, supply), volts)

    return solve(fill, "EL5625")
