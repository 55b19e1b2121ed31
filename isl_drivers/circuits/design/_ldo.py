"""Designs a PMIC's linear regulator (LDO) for the logic supply."""

from .. import divider, limits
from .. import ldo as regulator
from ..findings import Limit
from ._rounding import solve
from ._sheet import Sheet, Worksheet
from ._validation import ensure, ensure_positive, known_chip

_DIVIDER_TOTAL = 15e3  # leaves room for rounding under the 20 kΩ of "Linear Regulator"

_DROPOUT = Limit(
    "input less output", None, None, "V", "dropout, scaled by the load",
    fix="Raise the input, or lower the output or the load.",
)  # fmt: skip


def ldo(
    chip: str = limits.PMICS[0],
    *,
    vin: float,
    vout: float,
    load: float,
    r_lower: float | None = None,
    series: str = "E96",
    ambient: float | None = None,
    tolerance: float = 0.0,
) -> Sheet:
    """Choose the LDO's feedback divider, and check its dropout and its heat.

    Args:
        chip: "ISL97649A" or "ISL78419".
        vin: The input, in volts.
        vout: The wanted output, in volts.
        load: The output current, in amperes.
        r_lower: The lower feedback resistor in ohms, or None to choose it.
        series: The resistors' standard series, "E96" or "E24".
        ambient: In degrees Celsius. The default is the highest that the chip is rated for.
        tolerance: That of the resistors, from 0 to 0.2.

    Raises:
        InputError: The request is impossible, or is for another chip.
    """
    chip = known_chip(chip, limits.PMICS)
    ensure_positive({"vin": vin, "vout": vout, "load": load, "r_lower": r_lower})
    ensure(vout < vin, f"a linear regulator cannot make {vout:g} V from {vin:g} V")
    rated = limits.PMIC_AMBIENT[chip]
    air = (rated.high or 0) if ambient is None else ambient
    ensure(-273.15 < air < 1e3, f"the ambient cannot be {air:g} C")

    def junction_at(output: float) -> float:
        power = regulator.dissipation(vin, output, load)
        return regulator.junction(air, power, limits.PMIC_THETA_JA)

    def fill(work: Worksheet) -> None:
        resistors = work.divider(divider.FEEDBACK_REFERENCE_V, vout, r_lower, _DIVIDER_TOTAL)
        real, spread = work.top_voltage("vout", limits.PMIC_FEEDBACK_PIN, resistors)
        dropout = work.result("dropout", regulator.dropout(load), "V")
        work.result("efficiency", 100 * regulator.efficiency(vin, real), "%")
        work.result("dissipation", regulator.dissipation(vin, real, load), "W")
        work.result("ambient", air, "C")
        junction = work.result("junction", junction_at(real), "C")

        work.check_keys({"vin": vin})
        work.check_pmic(limits.PMIC_LDO_LOAD, load)
        work.check_pmic(_DROPOUT._replace(low=dropout), vin - real, [vin - spread.high])
        work.check_pmic(limits.PMIC_LDO_DIVIDER, sum(resistors))
        work.check_pmic(limits.PMIC_LDO_DROPOUT, vin - real, [vin - spread.high])
        work.check_pmic(rated, air)
        work.check_pmic(limits.PMIC_JUNCTION, junction, [junction_at(spread.low)])

    return solve(fill, chip, series, tolerance)
