"""The datasheets' limits and chip-to-chip variations, each with its source.

A figure is the guaranteed one, from the MIN or MAX column, unless its source says "typical". A
bound that depends on the board is None here, and is filled in where the limit is checked.
"""

from typing import NamedTuple

from . import backlight, divider, parts, vcom
from .findings import Limit

# The formatter would spread each limit over six lines or more.
# fmt: off


class Spread(NamedTuple):
    """The lowest and highest that a value can be, such as a datasheet's MIN and MAX."""

    low: float
    high: float


class Reference(NamedTuple):
    """The voltage at which a chip's pin holds, or trips on, the tap of a divider."""

    typical: float  # volts
    spread: Spread
    bias: float = 0.0  # the most current into or out of the pin, in amperes


_SPECS = "Electrical Specifications"
_MAXIMA = "Absolute Maximum Ratings"
_NO_STORE = "The board can run, but cannot store."

# The PMICs, ISL97649A and ISL78419. They differ only in their ambient temperature range.

PMICS = tuple(parts.PMICS)


def pmic(chip: str, limit: Limit) -> Limit:
    """A `PMIC_` limit with the chip and its datasheet's number added to the source."""
    return limit._replace(source=f"{chip} {parts.PMICS[chip].datasheet}, {limit.source}")


PMIC_CLOCK_HZ = {600e3: Spread(550e3, 650e3), 1.2e6: Spread(1.1e6, 1.3e6)}  # by nominal frequency
PMIC_FEEDBACK_PIN = Reference(divider.FEEDBACK_REFERENCE_V, Spread(0.792, 0.808), bias=100e-9)
PMIC_VDIV_RISING = Reference(divider.RESET_RISING_V, Spread(1.265, 1.295))
PMIC_VDIV_FALLING = Reference(divider.RESET_FALLING_V, Spread(1.21, 1.234))
PMIC_SOFT_START_A = Spread(3e-6, 8e-6)
PMIC_THETA_JA = 38.0  # C/W, typical

PMIC_VIN = Limit("VIN", 2.5, 5.5, "V", _SPECS)
PMIC_AMBIENT = {
    chip: Limit("ambient", -40.0, part.most_ambient_c, "C", "Recommended Operating Conditions")
    for chip, part in parts.PMICS.items()
}
PMIC_JUNCTION = Limit(
    "junction temperature", None, 150.0, "C", "Thermal Information",
    fix="Lower the LDO's input or its load, or give your real ambient.",
)

PMIC_AVDD = Limit("AVDD", PMIC_VIN.low, 15.0, "V", "overvoltage threshold")  # a boost's output
PMIC_DUTY = Limit("duty cycle", None, 80.0, "%", _SPECS, fix="Raise VIN or lower AVDD.")
PMIC_SWITCH = Limit(
    "peak inductor current", None, 1.125, "A", "lowest switch current limit",
    fix="Lower the load, or raise the inductor or the frequency.",
)
PMIC_INDUCTOR = Limit(
    "inductor", 3.3e-6, 10e-6, "H", "Inductor", "The slope compensation is made for this range."
)

PMIC_LDO_LOAD = Limit(
    "LDO load", None, 0.33, "A", "lowest LDO current limit",
    fix="Lower the load, or use another regulator.",
)
PMIC_LDO_DROPOUT = Limit(
    "margin for the specified dropout", 0.3, None, "V", _SPECS,
    warning="A lower dropout at a lighter load is inferred, not guaranteed.",
)
PMIC_LDO_DIVIDER = Limit(
    "LDO divider", None, 20e3, "Ω", "Linear Regulator", "Choose a smaller lower resistor."
)

PMIC_VGH = Limit("VGH", 7.0, 33.0, "V", _SPECS)
PMIC_VGH_UNLOADED = Limit("VGH with no load", None, 33.0, "V", _SPECS, "Regulate or clamp it.")
PMIC_VGH_MAXIMUM = Limit(
    "VGH with no load", None, 36.0, "V", _MAXIMA,
    fix="Regulate or clamp it ahead of the VGH pin, or choose an AVDD that overshoots less.",
)
PMIC_STORE_VGH = Limit(
    "VGH for a store", vcom.PMIC_STORE_VGH_V, None, "V", "Initial VCOM Setting",
    warning=_NO_STORE,
    above=True,
)

PMIC_RESET_FALLING = Limit(
    "falling reset threshold", 2.27, None, "V", "highest falling undervoltage lockout",
    fix="Raise it, or the chip can lock out before RESET falls.",
)
PMIC_RESET_RISING = Limit(
    "rising reset threshold", None, PMIC_VIN.high, "V", _SPECS,
    fix="Lower it, or RESET may never rise.",
)
PMIC_RESET_RELEASE = Limit(
    "supply at RESET's release", 2.41, None, "V", "highest rising undervoltage lockout",
    warning="The lockout, not the divider, may decide when the chip starts.",
)

PMIC_SINK = Limit("RSET current", None, vcom.PMIC_MAX_SINK_A, "A", _SPECS, fix="Raise RSET.")
PMIC_HEADROOM = Limit(
    "saturation headroom", 0.4, None, "V", "inferred from the ISL24201 FN7586",
    warning="Low codes may not be linear. Raise the lowest VCOM.",
)
_SWING = "typical output swing at 75 mA"
_MAY_CLIP = "The amplifier may not hold that end of the range under load."
PMIC_VCOM_LOW = Limit("lowest VCOM", 1.0, None, "V", _SWING, _MAY_CLIP)
PMIC_VCOM_HIGH = Limit("AVDD less the highest VCOM", 1.27, None, "V", _SWING, _MAY_CLIP)

# ISL24201

_FN7586 = f"ISL24201 FN7586, {_SPECS}"

ISL24201_VDD = Limit("VDD", 2.25, 3.6, "V", _FN7586)
ISL24201_AVDD = Limit("AVDD", 4.5, 19.0, "V", _FN7586)
ISL24201_STORE_AVDD = Limit(
    "AVDD for a store", vcom.ISL24201_STORE_AVDD_V, None, "V", _FN7586, _NO_STORE
)
ISL24201_SINK = Limit("RSET current", None, 4e-3, "A", f"{_FN7586}, typical", fix="Raise RSET.")
ISL24201_HEADROOM = Limit(
    "saturation headroom", 0.4, None, "V", _FN7586, fix="Raise the lowest VCOM."
)
ISL24201_HEADROOM_CURRENT = Limit(
    "RSET current for the 0.4 V headroom", None, 0.5e-3, "A", _FN7586,
    warning="More current needs more headroom. Raise RSET, or read it from Figure 6.",
    below=True,
)
ISL24201_LEAKAGE = Limit(
    "highest VCOM", None, 10.0, "V", "ISL24201 FN7586, OUT Pin Leakage Current",
    warning="Leakage will make VCOM lower than calculated.",
)

FULL_SCALE_ERROR_CODES = 8  # of the sink, in the ISL24201 and both PMICs

# EL5625

_PINS = "EL5625, Pin Descriptions"
_TRANSFER = "EL5625, Transfer Function"
_EL5625_MAXIMA = f"EL5625, {_MAXIMA}"

EL5625_VS = Limit("VS", 4.5, 16.5, "V", _PINS)
EL5625_VSD = Limit("VSD", 3.3, 5.0, "V", _PINS)
EL5625_VSD_UNDER_VS = Limit(
    "VS less VSD", 0.0, None, "V", _EL5625_MAXIMA, fix="Keep VSD (vdd) at or under VS (avdd)."
)
EL5625_VREFH = Limit("VREFH", 0.0, None, "V", _TRANSFER, above=True)
EL5625_VREFL = Limit("VREFL", 0.0, None, "V", _TRANSFER)
EL5625_ACCURACY = 0.005  # of an output, as a fraction. It is on the first page, with no conditions
EL5625_ACCURACY_V = 0.02  # typical, at code 512
EL5625_CLOCK = Limit("SPI clock", None, 5e6, "Hz", "EL5625, Table 2")
EL5625_GAMMA_LOAD = Limit("gamma load", None, 15e-3, "A", _EL5625_MAXIMA)
EL5625_VCOM_LOAD = Limit("VCOM load", None, 0.1, "A", _EL5625_MAXIMA)
EL5625_AMBIENT = Limit("ambient", -40.0, 85.0, "C", _EL5625_MAXIMA)


def el5625_swing(output: str, supply: float | None) -> Limit:
    """The voltage range that an EL5625 output is sure to reach at a load of 5 mA.

    Three things are inferred: the table's channels 1 to 18 are A to R; its gap to a 15 V supply
    holds at any supply; and VCOM, which has no row, does as well as most channels.

    Args:
        output: The channel's name, such as "A" or "VCOM".
        supply: VS in volts. With None, the limit has no upper bound.
    """
    low = 0.15 if output in ("Q", "R") else 0.2
    gap = 0.15 if output in ("A", "B") else 0.2
    return Limit(
        f"output {output}", low, None if supply is None else supply - gap, "V",
        source="EL5625, output swing at 5 mA",
        warning="Under load it may stop short of that. Keep it further from the rail.",
    )


# ISL97635A

_FN6564 = "ISL97635A FN6564"
_LED_SPECS = f"{_FN6564}, {_SPECS}"
_METHOD_2 = f"{_FN6564}, Method 2"

BACKLIGHT_CLOCK_HZ = {600e3: Spread(550e3, 650e3), 1.2e6: Spread(1.0e6, 1.3e6)}
BACKLIGHT_OVP_PIN = Reference(divider.OVP_REFERENCE_V, Spread(1.17, 1.23))
BACKLIGHT_SHORT_V = {3.1: Spread(2.8, 3.8), 8.0: Spread(7.8, 8.8)}  # by nominal threshold
LED_MATCHING = 0.035  # of one string's current to the others', as a fraction
LED_ACCURACY = 0.03  # of the current, as a fraction; typical

LED_CURRENT = Limit(
    "full-scale string current", None, backlight.MAX_CURRENT_A, "A", _LED_SPECS,
    fix="Raise RSET, and join channels if a string needs more.",
)
BACKLIGHT_LOAD = Limit(
    "load of six strings", None, 6 * 35e-3, "A", f"{_FN6564}, High Current Applications",
    fix="Lower the load, or share it between chips.",
)
BACKLIGHT_VOUT = Limit("output", None, 34.5, "V", _LED_SPECS)
BACKLIGHT_STACK = BACKLIGHT_VOUT._replace(what="LED stack", fix="Shorten the strings.")
BACKLIGHT_OVP = BACKLIGHT_VOUT._replace(
    what="OVP threshold", fix="Lower it, or try a finer series or another upper resistor."
)
BACKLIGHT_DUTY = Limit("duty cycle", None, 82.0, "%", _LED_SPECS, fix="Raise VIN.")
BACKLIGHT_LEAST_DUTY = Limit(
    "duty cycle", 7.0, None, "%", f"{_LED_SPECS}, typical",
    fix="Lower VIN, or put more LEDs in each string.",
)
BACKLIGHT_SWITCH = Limit("peak inductor current", None, 2.2, "A", _LED_SPECS, fix=PMIC_SWITCH.fix)
BACKLIGHT_IIN = Limit(
    "IIN at the OVP threshold", None, 28.0, "V", f"{_FN6564}, {_MAXIMA}",
    fix="Lower the OVP threshold.",
)
BACKLIGHT_OVP_MARGIN = Limit(
    "lowest OVP threshold", None, None, "V", _LED_SPECS,
    fix="Raise the OVP threshold, or shorten the strings: they may not reach their current.",
    above=True,
)
BACKLIGHT_MISMATCH = Limit(
    "IIN of the lowest string", None, None, "V", _LED_SPECS,
    fix="A good string can count as shorted. Raise the short threshold, or match the LEDs better.",
    below=True,
)
BACKLIGHT_OPEN_STRING = Limit(
    "IIN while another string is open", None, None, "V", f"{_FN6564}, Table 1, case 7",
    warning="One open LED can shut down the good strings. Bring OVP nearer to the stack.",
    below=True,
)

BACKLIGHT_PWM = Limit("PWM frequency", 100.0, 5e3, "Hz", f"{_FN6564}, page 1")
BACKLIGHT_PWM_DUTY = Limit(
    "least duty of the chip's own PWM", 1.0, None, "%", f"{_FN6564}, after EQ. 12",
    warning="So short a pulse may not dim in proportion. Lower the current instead.",
)
BACKLIGHT_DPST_PWM = Limit("PWM frequency in DPST", 100.0, 2e3, "Hz", f"{_FN6564}, after EQ. 13")
BACKLIGHT_PWMI = Limit("PWMI frequency", None, 20e3, "Hz", BACKLIGHT_DPST_PWM.source)
BACKLIGHT_PWMI_OFF = Limit(
    "PWMI off time", None, 28e-3, "s", _METHOD_2,
    fix="Raise the PWMI frequency, or the chip shuts down.",
)


def backlight_vin(vin: float | None) -> Limit:
    """The ISL97635A's VIN range of 6 V to 24 V, softened to a warning for a `vin` that can work.

    Up to 5.5 V works if it feeds the VDC pin too, down to the highest undervoltage lockout, 2.8 V.
    """
    tied = vin is not None and 2.8 <= vin <= 5.5
    fix = "Keep within that, or feed both VIN and VDC with 2.8 V to 5.5 V."
    return Limit("VIN", 6.0, 24.0, "V", _LED_SPECS, "Feed VDC from it too." if tied else "", fix)


def short_by_register(setting: float) -> Limit:
    """The lowest short-circuit threshold by the register's description: `setting` volts less 15%.

    That is lower than the minimum in the Electrical Specifications.
    """
    return Limit(
        "IIN against the threshold less 15%", None, 0.85 * setting, "V", f"{_FN6564}, Table 2B",
        warning="By this table, though not by the specifications, a good string can look shorted.",
        below=True,
    )


def pwmi_duty(frequency: float) -> Limit:
    """The range of the PWMI pin's duty cycle, in percent, at a `frequency` in hertz.

    The datasheet gives ranges for 20 kHz and for under 5 kHz. Between them the narrower is used.
    """
    if frequency < 5e3:
        return Limit("PWMI duty", 1.0, 99.5, "%", _METHOD_2, fix="Keep within that, or use 100%.")
    fix = "Keep within that, or use 100%. Under 5 kHz it goes down to 1%."
    return Limit("PWMI duty", 10.0, 99.5, "%", _METHOD_2, fix=fix)


def i2c_clock(chip: str) -> Limit:
    """The chip's range of I2C clock rates, in hertz."""
    if chip == "ISL97635A":
        return Limit("I2C clock", 10e3, 100e3, "Hz", _LED_SPECS)
    limit = Limit("I2C clock", None, 400e3, "Hz", _FN7586)
    return pmic(chip, limit._replace(source="Serial Interface")) if chip in PMICS else limit
