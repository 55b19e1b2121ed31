"""Designs around the VCOM, gamma and backlight chips."""

from .. import backlight as led
from .. import divider, gamma, limits
from .. import vcom as sink
from ..limits import Limit
from ._sheet import Sheet, Worksheet, one_of, positive, possible


def vcom(
    chip: str,
    *,
    avdd: float,
    lowest: float,
    highest: float,
    r_set: float | None = None,
    series: str = "E96",
) -> Sheet:
    """The divider for a VCOM range. RSET defaults to the one for a 100 uA sink."""
    sheet = Worksheet(one_of(chip, sink.SHARES), series)
    positive({"avdd": avdd, "the lowest VCOM": lowest, "the highest VCOM": highest, "r_set": r_set})
    possible(lowest < highest, "the lowest VCOM is not below the highest")
    possible(highest < avdd, f"a divider from {avdd:g} V cannot give {highest:g} V")
    least_r_set = sink.r_set_for(avdd, limits.sink_current(sheet.chip).high or 0)
    if r_set is None:
        r_set = sheet.part("r_set", sink.r_set_for(avdd, sink.PMIC_MAX_SINK_A), "Ω", at_least=True)
    else:
        sheet.given("r_set", r_set, "Ω")
    upper, lower = sink.divider_for(avdd, lowest, highest, r_set)
    circuit = (avdd, sheet.part("r_upper", upper, "Ω"), sheet.part("r_lower", lower, "Ω"), r_set)
    low, high = sorted(sink.output(sink.SHARES[sheet.chip](code), *circuit) for code in (0, 255))
    sheet.result("vcom_min", low, "V")
    sheet.result("vcom_max", high, "V")
    sheet.result("step", (high - low) / 255, "V")
    sheet.result("least_r_set", least_r_set, "Ω")
    current = sheet.result("r_set_current", sink.sink_current(avdd, r_set), "A")
    sheet.hold(limits.sink_current(sheet.chip), current)
    spare = sheet.result("headroom", sink.headroom(*circuit), "V")
    sheet.hold(limits.sink_headroom(sheet.chip), spare)
    if sheet.chip == "ISL24201":
        sheet.hold(limits.ISL24201_AVDD, avdd)
        sheet.hold(limits.ISL24201_STORE_AVDD, avdd)
        sheet.hold(limits.ISL24201_LEAKAGE, high)
    else:
        sheet.hold(limits.pmic(sheet.chip, limits.PMIC_AVDD), avdd)
    sheet.board_lines.append(f'chip = "{sheet.chip}"')
    for key, value in zip(("avdd", "r_upper", "r_lower", "r_set"), circuit, strict=True):
        sheet.board_line(key, value, "V" if key == "avdd" else "Ω")
    return sheet


def backlight(
    *,
    current: float,
    ovp: float | None = None,
    ovp_r_upper: float = 1e6,
    pwm_frequency: float = 200.0,
    pwmi_frequency: float | None = None,
    current_code: int = 255,
    brightness: float = 1.0,
    pwmi_duty: float = 1.0,
    pwmo: float = 0.21,
    series: str = "E96",
) -> Sheet:
    """The ISL97635A's parts, and a string's average current. Duties are from 0 to 1."""
    sheet = Worksheet("ISL97635A", series)
    positive({"current": current, "ovp": ovp, "the OVP resistor": ovp_r_upper})
    positive({"the PWM frequency": pwm_frequency, "the PWMI frequency": pwmi_frequency})
    possible(0 <= brightness <= 1 and 0 <= pwmi_duty <= 1, "a duty is from 0% to 100%")
    possible(0 <= current_code <= 255, "the current code is from 0 to 255")
    possible(0 <= pwmo <= 6.5, "PWMO takes 0 V to 6.5 V")

    r_set = sheet.part("r_set", led.r_set_for(current), "Ω")
    full_scale = sheet.result("full_scale_current", led.full_scale_current(r_set), "A")
    sheet.hold(limits.LED_CURRENT, full_scale)
    sheet.board_line("r_set", r_set, "Ω")
    if ovp is not None:
        reference = divider.OVP_REFERENCE_V
        possible(ovp > reference, f"{ovp:g} V is not above the {reference:g} V reference")
        upper = sheet.given("ovp_r_upper", ovp_r_upper, "Ω")
        lower = sheet.part("ovp_r_lower", upper / divider.ratio_for(reference, ovp), "Ω")
        threshold = sheet.result("ovp", divider.top_voltage(reference, upper, lower), "V")
        sheet.hold(limits.BACKLIGHT_VOUT._replace(what="OVP threshold"), threshold)

    capacitor = sheet.part("c_fpwm", led.fpwm_capacitor(pwm_frequency), "F")
    frequency = sheet.result("pwm_frequency", led.pwm_frequency(capacitor), "Hz")
    if pwmi_frequency is None:
        sheet.hold(limits.BACKLIGHT_PWM, frequency)
    else:
        capacitor = sheet.part("c_pwmo", led.pwmo_capacitor(pwmi_frequency), "F")
        sheet.result("pwmo_time_constant", led.pwmo_time_constant(capacitor), "s")
        sheet.hold(limits.BACKLIGHT_DPST_PWM, frequency)
        sheet.hold(limits.BACKLIGHT_PWMI._replace(low=5 * frequency), pwmi_frequency)

    peak, code = (
        sheet.result("peak_current", led.led_current(current_code, r_set), "A"),
        brightness * 255,
    )
    duties = {
        "smbus": led.smbus_duty(code),
        "pwmi": pwmi_duty,
        "dpst": led.dpst_duty(code, pwmi_duty),
        "analog": led.analog_duty(code, pwmo),
    }
    for method, duty in duties.items():
        sheet.result(f"{method}_duty", 100 * duty, "%")
        sheet.result(f"{method}_average", led.average_current(peak, duty), "A")
    return sheet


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
    sheet = Worksheet("EL5625")
    currents = {"the gamma load": gamma_load, "the VCOM load": vcom_load}
    positive({"supply": supply, "theta_ja": theta_ja, **currents}, or_zero=currents)
    possible(ambient < gamma.MAX_JUNCTION_C, "the ambient is above the die's limit of 125 C")
    loads = []
    for given, current, count in ((gamma_volts, gamma_load, 18), (vcom_volts, vcom_load, 1)):
        volts = supply / 2 if given is None else given
        possible(0 <= volts <= supply, f"an output cannot be at {volts:g} V")
        loads += [(volts, current if volts < supply / 2 else -current)] * count
    power = sheet.result("dissipation", gamma.dissipation(supply, loads), "W")
    sheet.result("highest_theta_ja", gamma.max_dissipation(ambient, 1) / power, "C/W")
    package = Limit("dissipation", None, None, "W", "EL5625, Power Dissipation")
    if theta_ja is None:
        sheet.findings.append(package.unchecked(sheet.chip, ["the board's theta_ja"]))
    else:
        most = sheet.result("package_limit", gamma.max_dissipation(ambient, theta_ja), "W")
        sheet.result("junction", ambient + power * theta_ja, "C")
        sheet.hold(package._replace(high=most), power)
    sheet.hold(limits.EL5625_VS, supply)
    sheet.hold(limits.EL5625_AMBIENT, ambient)
    sheet.hold(limits.EL5625_GAMMA_LOAD, gamma_load)
    sheet.hold(limits.EL5625_VCOM_LOAD, vcom_load)
    return sheet
