"""A PMIC's logic regulator."""

from .. import divider, limits
from .. import ldo as regulator
from ..findings import Limit
from ..tolerance import top_voltage
from ._request import one_of, positive, possible
from ._rounding import solve
from ._sheet import Sheet, Worksheet

_DIVIDER_TOTAL = 15e3  # leaves room for rounding under the 20 kΩ of "Linear Regulator"

_DROPOUT = Limit(
    *("input less output", None, None, "V", "dropout, scaled by the load"),
    fix="Raise the input, or lower the output or the load.",
)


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
    """The divider and the heat. `ambient` defaults to the highest that the chip is rated for."""
    chip = one_of(chip, limits.PMICS)
    positive({"vin": vin, "vout": vout, "load": load, "r_lower": r_lower})
    possible(vout < vin, f"a linear regulator cannot make {vout:g} V from {vin:g} V")
    rated = limits.PMIC_AMBIENT[chip]
    air = (rated.high or 0) if ambient is None else ambient
    possible(-273.15 < air < 1e3, f"the ambient cannot be {air:g} C")

    def heat(output: float) -> float:
        power = regulator.dissipation(vin, output, load)
        return regulator.junction(air, power, limits.PMIC_THETA_JA)

    def fill(work: Worksheet) -> None:
        resistors = work.divider(divider.LDO_REFERENCE_V, vout, r_lower, _DIVIDER_TOTAL)
        real = work.result("vout", divider.top_voltage(divider.LDO_REFERENCE_V, *resistors), "V")
        spread = top_voltage(
            limits.PMIC_FEEDBACK_V, *resistors, tolerance, limits.PMIC_FEEDBACK_BIAS_A
        )
        work.spread("vout", spread, "V")
        dropout = work.result("dropout", regulator.dropout(load), "V")
        work.result("efficiency", 100 * regulator.efficiency(vin, real), "%")
        work.result("dissipation", regulator.dissipation(vin, real, load), "W")
        work.result("ambient", air, "C")
        junction = work.result("junction", heat(real), "C")

        def hold(limit: Limit, value: float, *worst: float) -> None:
            work.hold(limits.pmic(chip, limit), value, worst)

        hold(limits.PMIC_VIN, vin)
        hold(limits.PMIC_LDO_LOAD, load)
        hold(_DROPOUT._replace(low=dropout), vin - real, vin - spread.high)
        hold(limits.PMIC_LDO_DIVIDER, sum(resistors))
        hold(limits.PMIC_LDO_DROPOUT, vin - real, vin - spread.high)
        hold(rated, air)
        hold(limits.PMIC_JUNCTION, junction, heat(spread.low))

    return solve(fill, chip, series, tolerance)
