"""Designs for the supplies and their timing."""

from ...errors import InputError
from .. import boost as converter
from .. import divider, limits
from .. import ldo as regulator
from .. import pump as charge_pump
from .. import timing as times
from ..limits import Limit
from ._sheet import PMICS, Sheet, Worksheet, one_of, positive, possible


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
) -> Sheet:
    """A PMIC's AVDD or the ISL97635A's LED supply. `load` is that of all strings together."""
    sheet = Worksheet(one_of(chip, (*PMICS, "ISL97635A")), series)
    positive({"vin": vin, "vout": vout, "load": load, "inductor": inductor, "r_lower": r_lower})
    positive({"capacitor": capacitor, "esr": esr}, or_zero=["esr"])
    possible(vout > vin, f"a boost converter cannot make {vout:g} V from {vin:g} V")
    _check_frequency(frequency)
    if is_pmic := sheet.chip in PMICS:
        reference, efficiency = divider.BOOST_REFERENCE_V, 1.0
        resistors = sheet.divider(reference, vout, r_lower, total=60e3)
        vout = sheet.result("vout", divider.top_voltage(reference, *resistors), "V")
        possible(vout > vin, f"the standard resistors give {vout:.4g} V, which is not above vin")
        shared = (limits.PMIC_VIN, limits.PMIC_AVDD, limits.PMIC_DUTY, limits.PMIC_SWITCH)
        rules = [limits.pmic(sheet.chip, limit) for limit in shared]
        sheet.hold(limits.pmic(sheet.chip, limits.PMIC_INDUCTOR), inductor)
        sheet.board_line("vin", vin, "V")
        sheet.board_line("avdd", round(vout, 3), "V")
    else:
        possible(r_lower is None, "the ISL97635A regulates on its LED strings, with no divider")
        efficiency = converter.BACKLIGHT_EFFICIENCY
        rules = [limits.backlight_vin(vin), limits.BACKLIGHT_VOUT]
        rules += [limits.BACKLIGHT_DUTY, limits.BACKLIGHT_SWITCH]

    duty = converter.duty_cycle(vin, vout)
    ripple = converter.inductor_ripple(vin, vout, inductor, frequency)
    average = converter.inductor_average(vin, vout, load, efficiency)
    peak = converter.inductor_peak(average, ripple)
    sheet.result("duty_cycle", 100 * duty, "%")
    sheet.result("inductor_ripple", ripple, "A")
    sheet.result("inductor_average", average, "A")
    sheet.result("inductor_peak", peak, "A")
    switch_limits = {"max_load": rules[-1].high or 0}
    switch_limits |= {"max_load_typical": converter.PMIC_CURRENT_LIMIT_A} if is_pmic else {}
    for name, limit in switch_limits.items():
        sheet.result(name, max(converter.max_load(vin, vout, limit, ripple, efficiency), 0), "A")
    through_esr = peak if is_pmic else load
    output_ripple = converter.output_ripple(duty, load, capacitor, frequency, esr, through_esr)
    sheet.result("output_ripple", output_ripple, "V")
    for rule, value in zip(rules, (vin, vout, 100 * duty, peak), strict=True):
        sheet.hold(rule, value)
    return sheet


def ldo(
    chip: str = PMICS[0],
    *,
    vin: float,
    vout: float,
    load: float,
    r_lower: float | None = None,
    series: str = "E96",
) -> Sheet:
    sheet = Worksheet(one_of(chip, PMICS), series)
    positive({"vin": vin, "vout": vout, "load": load, "r_lower": r_lower})
    possible(vout < vin, f"a linear regulator cannot make {vout:g} V from {vin:g} V")
    resistors = sheet.divider(divider.LDO_REFERENCE_V, vout, r_lower, total=15e3)
    vout = sheet.result("vout", divider.top_voltage(divider.LDO_REFERENCE_V, *resistors), "V")
    dropout = sheet.result("dropout", regulator.dropout(load), "V")
    sheet.result("efficiency", 100 * regulator.efficiency(vin, vout), "%")
    sheet.result("dissipation", regulator.dissipation(vin, vout, load), "W")
    margin = Limit("input less output", dropout, None, "V", "dropout, scaled by the load")
    for limit, value in (
        (limits.PMIC_VIN, vin),
        (limits.PMIC_LDO_LOAD, load),
        (margin, vin - vout),
        (limits.PMIC_LDO_DIVIDER, sum(resistors)),
    ):
        sheet.hold(limits.pmic(sheet.chip, limit), value)
    return sheet


def pump(
    chip: str = PMICS[0],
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
    sheet = Worksheet(one_of(chip, PMICS))
    if vgh is None and vgl is None:
        raise InputError("there is nothing to design.", "Give VGH, VGL or both.")
    positive({"avdd": avdd, "vgh": vgh, "the VGH load": vgh_load, "the VGL load": vgl_load})
    positive({"the diode drop": diode}, or_zero=["the diode drop"])
    possible(avdd > 2 * diode, "two diode drops take all of AVDD")
    possible(vgh is None or vgh > avdd, "VGH is not above AVDD")
    possible(vgl is None or -1e6 < vgl < 0, "VGL is a negative voltage, such as -6V")
    _check_frequency(frequency)
    sheet.hold(limits.pmic(sheet.chip, limits.PMIC_AVDD), avdd)
    for rail, target, load in (("vgh", vgh, vgh_load), ("vgl", vgl, vgl_load)):
        if target is None:
            continue
        stages = charge_pump.stages_for(target, avdd, diode)
        spare = charge_pump.headroom(target, stages, avdd, diode)
        least = charge_pump.flying_capacitor(spare, stages, load, frequency)
        capacitor = sheet.part(f"{rail}_c_fly", least, "F", at_least=True)
        droop = charge_pump.stage_droop(load, frequency, capacitor)
        sheet.result(f"{rail}_stages", stages, "")
        sheet.result(f"{rail}_headroom", spare, "V")
        sheet.result(rail, charge_pump.output(target > 0, stages, avdd, diode, droop), "V")
        sheet.result(f"{rail}_unloaded", charge_pump.output(target > 0, stages, avdd, diode), "V")
    if vgh is not None:
        highest = limits.pmic(sheet.chip, limits.PMIC_VGH)
        sheet.hold(highest, sheet.results["vgh"].value)
        unloaded = highest._replace(what="VGH with no load", warning="Regulate or clamp it.")
        sheet.hold(unloaded, sheet.results["vgh_unloaded"].value)
        sheet.hold(limits.pmic(sheet.chip, limits.PMIC_STORE_VGH), sheet.results["vgh"].value)
    return sheet


def timing(
    chip: str = PMICS[0],
    *,
    soft_start: float | None = None,
    reset_delay: float | None = None,
    reset_threshold: float | None = None,
    gpm_enable_delay: float | None = None,
    gpm_delay: float | None = None,
    gpm_slew: float | None = None,
    gpm_load: float | None = None,
    series: str = "E96",
) -> Sheet:
    """The parts for whichever times are given. `reset_threshold` is for a falling supply."""
    sheet = Worksheet(one_of(chip, PMICS), series)
    positive({"reset_threshold": reset_threshold, "gpm_slew": gpm_slew, "gpm_load": gpm_load})
    for name, seconds, part, pin in (
        ("soft_start", soft_start, "c_ss", times.SOFT_START),
        ("reset_delay", reset_delay, "c_cd2", times.RESET_DELAY),
        ("gpm_enable_delay", gpm_enable_delay, "c_vdpm", times.GPM_ENABLE_DELAY),
        ("gpm_delay", gpm_delay, "c_ce", times.GPM_FALL_DELAY),
    ):
        if seconds is not None:
            positive({name: seconds})
            capacitor = sheet.part(part, times.capacitor_for(pin, seconds), "F")
            sheet.result(name, times.delay(pin, capacitor), "s")
    if reset_threshold is not None:
        resistors = sheet.divider(divider.RESET_FALLING_V, reset_threshold, None, 100e3, "vdiv_")
        falling = divider.top_voltage(divider.RESET_FALLING_V, *resistors)
        rising = divider.top_voltage(divider.RESET_RISING_V, *resistors)
        sheet.result("reset_falling", falling, "V")
        sheet.result("reset_rising", rising, "V")
        reachable = limits.PMIC_VIN._replace(what="rising reset threshold", low=None)
        sheet.hold(limits.pmic(sheet.chip, reachable), rising)
    if gpm_slew is not None and gpm_load is not None:
        fastest = times.gpm_slew(0, gpm_load)
        possible(gpm_slew < fastest, f"that load slews at {fastest / 1e6:.3g} V/us at most")
        r_e = sheet.part("r_e", times.r_e_for(gpm_slew, gpm_load), "Ω")
        sheet.result("gpm_slew", times.gpm_slew(r_e, gpm_load), "V/s")
    elif gpm_slew is not None or gpm_load is not None:
        raise InputError("the slew rate and the load on VGHM go together.", "Give both.")
    if not sheet.parts:
        raise InputError("there is nothing to design.", "Give a time, a threshold or a slew rate.")
    return sheet


def _check_frequency(frequency: float) -> None:
    possible(frequency in (600e3, 1.2e6), "the chip switches at 600 kHz or 1.2 MHz")
