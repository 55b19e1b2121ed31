"""The boost converters: a PMIC's AVDD, and the ISL97635A's LED supply."""

from typing import NamedTuple

from .. import boost as converter
from .. import divider, limits, rules
from ..findings import Limit
from ..tolerance import top_voltage
from ._request import one_of, positive, possible, switching_frequency
from ._rounding import solve
from ._sheet import Sheet, Worksheet

_DIVIDER_TOTAL = 60e3  # the PMICs' "Operation"
_MOST_GAIN = 1e6  # far beyond any chip, and short of where the duty cycle rounds to 100%

_CONTINUOUS = Limit(
    *("load for continuous conduction", None, None, "A", "half the inductor's ripple"),
    warning="Conduction is discontinuous, where the datasheet's equations do not hold. "
    "Go by the dcm_ figures, or raise the inductor or the frequency.",
)


class _Stage(NamedTuple):
    """The power stage at one operating point."""

    vin: float
    vout: float
    load: float
    inductor: float
    frequency: float
    efficiency: float = 1.0

    @property
    def duty(self) -> float:
        return converter.duty_cycle(self.vin, self.vout)

    @property
    def ripple(self) -> float:
        return converter.inductor_ripple(self.vin, self.vout, self.inductor, self.frequency)

    @property
    def average(self) -> float:
        return converter.inductor_average(self.vin, self.vout, self.load, self.efficiency)

    @property
    def conduction(self) -> float:
        return converter.conduction_share(self.average, self.ripple)

    @property
    def real_peak(self) -> float:
        return converter.real_peak(self.average, self.ripple)

    def max_load(self, limit: float) -> float:
        return max(converter.max_load(self.vin, self.vout, limit, self.ripple, self.efficiency), 0)


def boost(
    chip: str,
    *,
    vin: float,
    vout: float,
    load: float,
    inductor: float = 10e-6,
    frequency: float = 1.2e6,
    capacitor: float = 10e-6,
    esr: float = 0.0,
    r_lower: float | None = None,
    series: str = "E96",
    tolerance: float = 0.0,
) -> Sheet:
    """A PMIC's AVDD or the ISL97635A's LED supply. `load` is that of all strings together."""
    chip = one_of(chip, (*limits.PMICS, "ISL97635A"))
    positive({"vin": vin, "vout": vout, "load": load, "inductor": inductor, "r_lower": r_lower})
    positive({"capacitor": capacitor, "esr": esr}, or_zero=["esr"])
    possible(
        1 < vout / vin < _MOST_GAIN, f"a boost converter cannot make {vout:g} V from {vin:g} V"
    )
    switching_frequency(frequency)
    wanted = _Stage(vin, vout, load, inductor, frequency)
    if chip in limits.PMICS:
        return solve(
            lambda work: _pmic(work, wanted, r_lower, capacitor, esr), chip, series, tolerance
        )
    possible(
        r_lower is None and not tolerance,
        "the ISL97635A regulates on its LED strings, with no divider",
    )
    stage = wanted._replace(efficiency=converter.BACKLIGHT_EFFICIENCY)
    return solve(lambda work: _backlight(work, stage, capacitor, esr), chip, series)


def _pmic(
    work: Worksheet, wanted: _Stage, r_lower: float | None, capacitor: float, esr: float
) -> None:
    chip, reference = work.chip, divider.BOOST_REFERENCE_V
    resistors = work.divider(reference, wanted.vout, r_lower, _DIVIDER_TOTAL)
    vout = work.result("vout", divider.top_voltage(reference, *resistors), "V")
    possible(vout > wanted.vin, f"the standard resistors give {vout:.4g} V, which is not above vin")
    spread = top_voltage(
        limits.PMIC_FEEDBACK_V, *resistors, work.tolerance, limits.PMIC_FEEDBACK_BIAS_A
    )
    work.spread("vout", spread, "V")
    stage = wanted._replace(vout=vout)
    switch = limits.pmic(chip, limits.PMIC_SWITCH)

    peak = _currents(work, stage, switch)
    work.result("max_load_typical", stage.max_load(converter.PMIC_CURRENT_LIMIT_A), "A")
    _output_ripple(work, stage, capacitor, esr, through_esr=peak)
    work.hold(limits.pmic(chip, limits.PMIC_INDUCTOR), stage.inductor)
    work.checks += rules.pmic_boost(chip, {"vin": stage.vin, "avdd": vout}, spread)
    slowest = limits.PMIC_CLOCK_HZ[stage.frequency].low
    _switch(work, stage, stage._replace(vout=spread.high, frequency=slowest), switch)
    _conduction(work, stage)
    work.board_line("vin", stage.vin, "V")
    work.board_line("avdd", round(vout, 3), "V")


def _backlight(work: Worksheet, stage: _Stage, capacitor: float, esr: float) -> None:
    _currents(work, stage, limits.BACKLIGHT_SWITCH)
    _output_ripple(work, stage, capacitor, esr, through_esr=stage.load)
    work.checks.append(rules.backlight_vin({"vin": stage.vin}))
    work.hold(limits.BACKLIGHT_VOUT, stage.vout)
    work.hold(limits.BACKLIGHT_DUTY, 100 * stage.duty)
    slowest = limits.BACKLIGHT_CLOCK_HZ[stage.frequency].low
    _switch(work, stage, stage._replace(frequency=slowest), limits.BACKLIGHT_SWITCH)
    work.hold(limits.BACKLIGHT_LEAST_DUTY, 100 * stage.duty)
    work.hold(limits.BACKLIGHT_LOAD, stage.load)
    _conduction(work, stage)
    if stage.conduction < 1:
        light_load = limits.BACKLIGHT_LEAST_DUTY._replace(
            what="duty cycle at this load", warning="It may skip pulses. Raise the inductor."
        )
        work.hold(light_load, 100 * stage.duty * stage.conduction)


def _currents(work: Worksheet, stage: _Stage, switch: Limit) -> float:
    """The datasheet's figures, at the typical clock. Returns the peak current."""
    work.result("duty_cycle", 100 * stage.duty, "%")
    work.result("inductor_ripple", stage.ripple, "A")
    work.result("inductor_average", stage.average, "A")
    peak = work.result("inductor_peak", converter.inductor_peak(stage.average, stage.ripple), "A")
    work.result("max_load", stage.max_load(switch.high or 0), "A")
    return peak


def _output_ripple(
    work: Worksheet, stage: _Stage, capacitor: float, esr: float, through_esr: float
) -> None:
    ripple = converter.output_ripple(
        stage.duty, stage.load, capacitor, stage.frequency, esr, through_esr
    )
    work.result("output_ripple", ripple, "V")


def _switch(work: Worksheet, stage: _Stage, worst: _Stage, switch: Limit) -> None:
    """The current limit, at the slowest clock and the highest output."""
    most = converter.real_max_load(
        worst.vin, worst.vout, switch.high or 0, worst.ripple, worst.efficiency
    )
    work.result("max_load_worst", most, "A")
    # The clock is no part of the spread, or rounding would lower the output to carry the load.
    slow = stage._replace(frequency=worst.frequency)
    at_slowest = switch._replace(what=f"{switch.what} at the slowest clock")
    work.hold(at_slowest, slow.real_peak, [worst.real_peak])


def _conduction(work: Worksheet, stage: _Stage) -> None:
    boundary = stage.load * stage.ripple / (2 * stage.average)
    work.hold(_CONTINUOUS._replace(low=boundary), stage.load)
    if stage.conduction < 1:
        work.result("dcm_duty_cycle", 100 * stage.duty * stage.conduction, "%")
        work.result("dcm_inductor_peak", stage.real_peak, "A")
