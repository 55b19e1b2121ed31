"""The datasheets' limits, each with its source."""

from collections.abc import Iterable
from typing import NamedTuple

from ..units import format_si
from . import backlight, vcom

__all__ = ["Finding"]

_TOLERANCE = 1e-9  # so that floating point cannot put a value that is on a limit beyond it


class Finding(NamedTuple):
    subject: str
    status: str  # "ok", "warning", "broken" or "unchecked"
    message: str
    fix: str = ""
    value: float | None = None
    low: float | None = None
    high: float | None = None
    unit: str = ""
    source: str = ""


class Limit(NamedTuple):
    what: str
    low: float | None
    high: float | None
    unit: str
    source: str
    warning: str = ""  # if given, going beyond the limit has this effect and is no failure
    exclusive: bool = False  # the value must be above `low`, not on it

    def check(self, subject: str, value: float) -> Finding:
        slack = abs(value) * _TOLERANCE
        too_low = self.low is not None and value + (-slack if self.exclusive else slack) < self.low
        too_high = self.high is not None and value - slack > self.high
        status = "ok"
        if too_low or too_high or (self.exclusive and value == self.low):
            status = "warning" if self.warning else "broken"
        message = f"{self.what} is {format_si(value, self.unit)}; {self._spelled()}"
        fix = self.warning if status == "warning" else ""
        return Finding(subject, status, message, fix, value, *self[1:5])

    def unchecked(self, subject: str, needs: Iterable[str]) -> Finding:
        message = f"{self.what}: needs {', '.join(needs)}"
        return Finding(subject, "unchecked", message, "", None, *self[1:5])

    def _spelled(self) -> str:
        bounds = []
        if self.low is not None:
            bounds.append(
                f"{'above' if self.exclusive else 'min'} {format_si(self.low, self.unit)}"
            )
        if self.high is not None:
            bounds.append(f"max {format_si(self.high, self.unit)}")
        return ", ".join(bounds)


_NUMBERS = {"ISL97649A": "FN8774", "ISL78419": "FN8292"}
_SPECS = "Electrical Specifications"
_NO_STORE = "The board can run, but cannot store."


def pmic(chip: str, limit: Limit) -> Limit:
    """One of the PMIC_ limits, which the two chips share, citing that chip's datasheet."""
    return limit._replace(source=f"{chip} {_NUMBERS[chip]}, {limit.source}")


PMIC_VIN = Limit("VIN", 2.5, 5.5, "V", _SPECS)
PMIC_AVDD = Limit("AVDD", None, 15.0, "V", "overvoltage threshold")
PMIC_VGH = Limit("VGH", 7.0, 33.0, "V", _SPECS)
PMIC_STORE_VGH = Limit(
    "VGH for a store", vcom.PMIC_STORE_VGH_V, None, "V", "Initial VCOM Setting", _NO_STORE, True
)
PMIC_DUTY = Limit("duty cycle", None, 80.0, "%", _SPECS)
PMIC_SWITCH = Limit("peak inductor current", None, 1.125, "A", "lowest switch current limit")
PMIC_INDUCTOR = Limit(
    "inductor", 3.3e-6, 10e-6, "H", "Inductor", "The slope compensation is made for this range."
)
PMIC_LDO_LOAD = Limit("LDO load", None, 0.35, "A", "Linear Regulator")
PMIC_LDO_DIVIDER = Limit(
    "LDO divider", None, 20e3, "Ω", "Linear Regulator", "Choose a smaller lower resistor."
)

ISL24201_VDD = Limit("VDD", 2.25, 3.6, "V", f"ISL24201 FN7586, {_SPECS}")
ISL24201_AVDD = Limit("AVDD", 4.5, 19.0, "V", ISL24201_VDD.source)
ISL24201_STORE_AVDD = Limit(
    "AVDD for a store", vcom.ISL24201_STORE_AVDD_V, None, "V", ISL24201_VDD.source, _NO_STORE
)
ISL24201_LEAKAGE = Limit(
    "highest VCOM",
    *(None, 10.0, "V", "ISL24201 FN7586, OUT Pin Leakage Current"),
    "Leakage will make VCOM lower than calculated.",
)

EL5625_VS = Limit("VS", 4.5, 16.5, "V", "EL5625, Pin Descriptions")
EL5625_VSD = Limit("VSD", 3.3, 5.0, "V", EL5625_VS.source)
EL5625_VREFH = Limit("VREFH", 0.0, None, "V", "EL5625, Transfer Function", exclusive=True)
EL5625_VREFL = Limit("VREFL", 0.0, None, "V", EL5625_VREFH.source)
EL5625_CLOCK = Limit("SPI clock", None, 5e6, "Hz", "EL5625, Table 2")
EL5625_GAMMA_LOAD = Limit("gamma load", None, 15e-3, "A", "EL5625, Absolute Maximum Ratings")
EL5625_VCOM_LOAD = Limit("VCOM load", None, 0.1, "A", EL5625_GAMMA_LOAD.source)
EL5625_AMBIENT = Limit("ambient", -40.0, 85.0, "C", EL5625_GAMMA_LOAD.source)

_FN6564 = "ISL97635A FN6564"
LED_CURRENT = Limit(
    "full-scale string current", None, backlight.MAX_CURRENT_A, "A", f"{_FN6564}, {_SPECS}"
)
BACKLIGHT_VOUT = Limit("output", None, 34.5, "V", LED_CURRENT.source)
BACKLIGHT_DUTY = Limit("duty cycle", None, 82.0, "%", LED_CURRENT.source)
BACKLIGHT_SWITCH = Limit("peak inductor current", None, 2.2, "A", LED_CURRENT.source)
BACKLIGHT_PWM = Limit("PWM frequency", 100.0, 5e3, "Hz", f"{_FN6564}, page 1")
BACKLIGHT_DPST_PWM = Limit("PWM frequency in DPST", 100.0, 2e3, "Hz", f"{_FN6564}, after EQ. 13")
BACKLIGHT_PWMI = Limit("PWMI frequency", None, 20e3, "Hz", BACKLIGHT_DPST_PWM.source)


def backlight_vin(vin: float | None) -> Limit:
    """6 V to 24 V, though 2.7 V to 5.5 V works if it feeds VDC as well."""
    tied = vin is not None and 2.7 <= vin <= 5.5
    return Limit("VIN", 6.0, 24.0, "V", LED_CURRENT.source, "Feed VDC from it too." if tied else "")


def i2c_clock(chip: str) -> Limit:
    if chip == "ISL97635A":
        return Limit("I2C clock", 10e3, 100e3, "Hz", LED_CURRENT.source)
    limit = Limit("I2C clock", None, 400e3, "Hz", ISL24201_VDD.source)
    return pmic(chip, limit._replace(source="Serial Interface")) if chip in _NUMBERS else limit


def sink_current(chip: str) -> Limit:
    if chip == "ISL24201":
        return Limit("RSET current", None, 4e-3, "A", ISL24201_VDD.source)
    return pmic(chip, Limit("RSET current", None, vcom.PMIC_MAX_SINK_A, "A", _SPECS))


def sink_headroom(chip: str) -> Limit:
    """The PMICs' datasheets give no figure, so for them the ISL24201's is only a warning."""
    warning = (
        "" if chip == "ISL24201" else "Inferred from the ISL24201: low codes may not be linear."
    )
    return Limit("saturation headroom", 0.4, None, "V", ISL24201_VDD.source, warning)
