"""Designs a boost converter: a PMIC's AVDD supply, or the ISL97635A's LED supply."""

from typing import NamedTuple

from .. import boost as converter
from .. import divider, limits, rules
from ..findings import Limit
from ._rounding import solve
from ._sheet import Sheet, Worksheet
from ._validation import ensure, ensure_positive, ensure_switching_frequency, known_chip

_DIVIDER_TOTAL = 60e3  # ohms, from "Operation" in the PMICs' datasheets
_MOST_GAIN = 1e6  # far beyond any chip, and short of where the duty cycle rounds to 100%

_CONTINUOUS = Limit(
    "load for continuous conduction", None, None, "A", "half the inductor's ripple",
    warning="Conduction is discontinuous, where the datasheet's equations do not hold. "
    "Go by the dcm_ figures, or raise the inductor or the frequency.",
)  # fmt: skip


class Stage(NamedTuple):
    """The power stage at one operating point, in the units of `boost`."""

    vin: float
    vout: float
    load: float
    inductor: float
    frequency: float
    capacitor: float
    esr: float
    efficiency: float = 1.0

    def validate(self) -> None:
        """Raise `InputError` if no converter could work so."""
        ensure_positive(self._asdict() | {"esr": self.esr or None})
        reason = f"a boost converter cannot make {self.vout:g} V from {self.vin:g} V"
        ensure(1 < self.vout / self.vin < _MOST_GAIN, reason)
        ensure_switching_frequency(self.frequency)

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

    def output_ripple(self, esr_current: float) -> float:
        return converter.output_ripple(
            self.duty, self.load, self.capacitor, self.frequency, self.esr, esr_current
        )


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
    """Design a PMIC's AVDD converter, or check the ISL97635A's LED supply, which has no divider.

    Args:
        chip: "ISL97649A", "ISL78419" or "ISL97635A".
        vin: The input, in volts.
        vout: The wanted output, in volts.
        load: The output current in amperes. For LEDs, that of all the strings together.
        inductor: In henries.
        frequency: The switching frequency in hertz: 600e3 or 1.2e6.
        capacitor: The output capacitor, in farads.
        esr: Its series resistance, in ohms.
        r_lower: A PMIC's lower feedback resistor in ohms, or None to choose it.
        series: The resistors' standard series, "E96" or "E24".
        tolerance: That of a PMIC's feedback resistors, from 0 to 0.2.

    Raises:
        InputError: The request is impossible, or is for another chip.
    """
    chip = known_chip(chip, (*limits.PMICS, "ISL97635A"))
    wanted = Stage(vin, vout, load, inductor, frequency, capacitor, esr)
    wanted.validate()
    ensure_positive({"r_lower": r_lower})
    if chip in limits.PMICS:
        return solve(lambda work: _pmic(work, wanted, r_lower), chip, series, tolerance)
    no_divider = r_lower is None and not tolerance
    ensure(no_divider, "the ISL97635A regulates on its LED strings, with no divider")
    return solve(lambda work: led_supply(work, wanted), chip, series)


def _pmic(work: Worksheet, wanted: Stage, r_lower: float | None) -> None:
    resistors = work.divider(divider.FEEDBACK_REFERENCE_V, wanted.vout, r_lower, _DIVIDER_TOTAL)
    vout, spread = work.top_voltage("vout", limits.PMIC_FEEDBACK_PIN, resistors)
    ensure(vout > wanted.vin, f"the standard resistors give {vout:.4g} V, which is not above vin")
    stage = wanted._replace(vout=vout)
    switch = limits.pmic(work.chip, limits.PMIC_SWITCH)

    peak = _add_currents(work, stage, switch)
    work.result("max_load_typical", stage.max_load(converter.PMIC_CURRENT_LIMIT_A), "A")
    work.result("output_ripple", stage.output_ripple(esr_current=peak), "V")
    work.check_pmic(limits.PMIC_INDUCTOR, stage.inductor)
    work.checks += rules.pmic_boost(work.chip, {"vin": stage.vin, "avdd": vout}, spread)
    slowest = limits.PMIC_CLOCK_HZ[stage.frequency].low
    _check_switch(work, stage, stage._replace(vout=spread.high, frequency=slowest), switch)
    _check_conduction(work, stage)
    work.board_line("vin", stage.vin, "V")
    work.board_line("avdd", round(vout, 3), "V")


def led_supply(work: Worksheet, stage: Stage) -> None:
    """Add the ISL97635A's converter: its currents, its limits and its lines."""
    stage = stage._replace(efficiency=converter.BACKLIGHT_EFFICIENCY)
    work.board_line("vin", stage.vin, "V")
    work.settings_line("switching_frequency", stage.frequency, "Hz")
    _add_currents(work, stage, limits.BACKLIGHT_SWITCH)
    work.result("output_ripple", stage.output_ripple(esr_current=stage.load), "V")
    work.checks.append(rules.backlight_vin({"vin": stage.vin}))
    work.check(limits.BACKLIGHT_VOUT, stage.vout)
    work.check(limits.BACKLIGHT_DUTY, 100 * stage.duty)
    slowest = limits.BACKLIGHT_CLOCK_HZ[stage.frequency].low
    _check_switch(work, stage, stage._replace(frequency=slowest), limits.BACKLIGHT_SWITCH)
    work.check(limits.BACKLIGHT_LEAST_DUTY, 100 * stage.duty)
    work.check(limits.BACKLIGHT_LOAD, stage.load)
    _check_conduction(work, stage)
    if stage.conduction < 1:
        light_load = limits.BACKLIGHT_LEAST_DUTY._replace(
            what="duty cycle at this load", warning="It may skip pulses. Raise the inductor."
        )
        work.check(light_load, 100 * stage.duty * stage.conduction)


def _add_currents(work: Worksheet, stage: Stage, switch: Limit) -> float:
    """Add the results of the datasheet's equations, at the typical clock. Returns the peak."""
    work.result("duty_cycle", 100 * stage.duty, "%")
    work.result("inductor_ripple", stage.ripple, "A")
    work.result("inductor_average", stage.average, "A")
    peak = work.result("inductor_peak", converter.inductor_peak(stage.average, stage.ripple), "A")
    work.result("max_load", stage.max_load(switch.high or 0), "A")
    return peak


def _check_switch(work: Worksheet, stage: Stage, worst: Stage, switch: Limit) -> None:
    """Check the switch's current limit. `worst` has the slowest clock and the highest output."""
    most = converter.real_max_load(
        worst.vin, worst.vout, switch.high or 0, worst.ripple, worst.efficiency
    )
    work.result("max_load_worst", most, "A")
    # The slow clock goes into the nominal value. If it were only in the spread, rounding would
    # lower the output voltage in order to carry the load.
    slow = stage._replace(frequency=worst.frequency)
    at_slowest = switch._replace(what=f"{switch.what} at the slowest clock")
    work.check(at_slowest, slow.real_peak, [worst.real_peak])


def _check_conduction(work: Worksheet, stage: Stage) -> None:
    """Warn if the load is too light for continuous conduction, and add the results for that."""
    boundary = stage.load * stage.ripple / (2 * stage.average)
    work.check(_CONTINUOUS._replace(low=boundary), stage.load)
    if stage.conduction < 1:
        work.result("dcm_duty_cycle", 100 * stage.duty * stage.conduction, "%")
        work.result("dcm_inductor_peak", stage.real_peak, "A")
