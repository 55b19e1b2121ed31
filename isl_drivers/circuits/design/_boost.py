"""Designs a boost converter: a PMIC's AVDD supply, or the ISL97635A's LED supply."""

from typing import NamedTuple

from .. import boost as converter
from .. import divider, limits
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

    def currents(self) -> tuple[float, float]:
        """The inductor's average current and its peak-to-peak ripple."""
        average = converter.inductor_average(self.vin, self.vout, self.load, self.efficiency)
        ripple = converter.inductor_ripple(self.vin, self.vout, self.inductor, self.frequency)
        return average, ripple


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
    if chip in limits.PMICS:
        return solve(lambda work: _pmic(work, wanted, r_lower), chip, series, tolerance)
    no_divider = r_lower is None and not tolerance
    ensure(no_divider, "the ISL97635A regulates on its LED strings, with no divider")
    return solve(lambda work: led_supply(work, wanted), chip, series)


def _pmic(work: Worksheet, wanted: Stage, r_lower: float | None) -> None:
    wanted.validate()
    ensure_positive({"r_lower": r_lower})
    resistors = work.divider(divider.FEEDBACK_REFERENCE_V, wanted.vout, r_lower, _DIVIDER_TOTAL)
    vout, spread = work.top_voltage("vout", limits.PMIC_FEEDBACK_PIN, resistors)
    ensure(vout > wanted.vin, f"the standard resistors give {vout:.4g} V, which is not above vin")
    stage = wanted._replace(vout=vout)
    work.check_pmic(limits.PMIC_INDUCTOR, stage.inductor)
    work.check_keys({"vin": stage.vin, "avdd": vout}, avdd=spread)
    worst = stage._replace(vout=spread.high, frequency=limits.PMIC_CLOCK_HZ[stage.frequency].low)
    _add_stage(work, stage, worst, limits.pmic(work.chip, limits.PMIC_SWITCH))
    work.board_line("vin", stage.vin, "V")
    work.board_line("avdd", round(vout, 3), "V")


def led_supply(work: Worksheet, stage: Stage) -> None:
    """Add the ISL97635A's converter: its currents, its limits and its lines."""
    stage.validate()
    stage = stage._replace(efficiency=converter.BACKLIGHT_EFFICIENCY)
    percent = 100 * converter.duty_cycle(stage.vin, stage.vout)
    work.check_keys({"vin": stage.vin})
    work.check(limits.BACKLIGHT_VOUT, stage.vout)
    work.check(limits.BACKLIGHT_DUTY, percent)
    work.check(limits.BACKLIGHT_LEAST_DUTY, percent)
    work.check(limits.BACKLIGHT_LOAD, stage.load)
    worst = stage._replace(frequency=limits.BACKLIGHT_CLOCK_HZ[stage.frequency].low)
    _add_stage(work, stage, worst, limits.BACKLIGHT_SWITCH)
    if (conduction := converter.conduction_share(*stage.currents())) < 1:
        light_load = limits.BACKLIGHT_LEAST_DUTY._replace(
            what="duty cycle at this load", warning="It may skip pulses. Raise the inductor."
        )
        work.check(light_load, percent * conduction)
    work.board_line("vin", stage.vin, "V")
    work.settings_line("switching_frequency", stage.frequency, "Hz")


def _add_stage(work: Worksheet, stage: Stage, worst: Stage, switch: Limit) -> None:
    """Add the results of the datasheet's equations, and check the switch and the conduction.

    Args:
        worst: The stage with the slowest clock and the highest output.
        switch: The limit on the switch's current.
    """
    vin, vout, load, _, frequency, capacitor, esr, efficiency = stage
    is_pmic, most_current = work.chip in limits.PMICS, switch.high or 0
    duty = converter.duty_cycle(vin, vout)
    average, ripple = stage.currents()

    def max_load(limit: float) -> float:
        return max(converter.max_load(vin, vout, limit, ripple, efficiency), 0)

    work.result("duty_cycle", 100 * duty, "%")
    work.result("inductor_ripple", ripple, "A")
    work.result("inductor_average", average, "A")
    peak = work.result("inductor_peak", converter.inductor_peak(average, ripple), "A")
    work.result("max_load", max_load(most_current), "A")
    if is_pmic:
        work.result("max_load_typical", max_load(converter.PMIC_CURRENT_LIMIT_A), "A")
    esr_current = peak if is_pmic else load
    volts = converter.output_ripple(duty, load, capacitor, frequency, esr, esr_current)
    work.result("output_ripple", volts, "V")

    worst_average, worst_ripple = worst.currents()
    most_load = converter.real_max_load(vin, worst.vout, most_current, worst_ripple, efficiency)
    work.result("max_load_worst", most_load, "A")
    # The slow clock goes into the nominal value. If it were only in the spread, rounding would
    # lower the output voltage in order to carry the load.
    slow_peak = converter.real_peak(*stage._replace(frequency=worst.frequency).currents())
    at_slowest = switch._replace(what=f"{switch.what} at the slowest clock")
    work.check(at_slowest, slow_peak, [converter.real_peak(worst_average, worst_ripple)])

    work.check(_CONTINUOUS._replace(low=load * ripple / (2 * average)), load)
    if (conduction := converter.conduction_share(average, ripple)) < 1:
        work.result("dcm_duty_cycle", 100 * duty * conduction, "%")
        work.result("dcm_inductor_peak", converter.real_peak(average, ripple), "A")
