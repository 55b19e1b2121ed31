"""The PMICs' timing capacitors and gate pulse modulator (FN8774, FN8292).

Each delay is a current charging a capacitor to a threshold, so it is in seconds per farad.
"""

SOFT_START_V = 0.8
SOFT_START = SOFT_START_V / 5.5e-6  # SS: "Soft-Start"
RESET_DELAY = 1.217 / 10e-6  # CD2: EQ. 8
GPM_ENABLE_DELAY = 1.215 / 10e-6  # VDPM: "Gate Pulse Modulator Circuit"
GPM_FALL_DELAY = 1.215 / 100e-6  # CE: the same section

_SLEW_V, _SLEW_R = 500.0, 40e3


def delay(pin: float, capacitor: float) -> float:
    """The time that a capacitor gives on one of the pins above. EQ. 8, for CD2."""
    return pin * capacitor


def capacitor_for(pin: float, seconds: float) -> float:
    """`delay`, solved."""
    return seconds / pin


def gpm_slew(r_e: float, load: float) -> float:
    """VGHM's fall into `load` farads, in volts per second. "Gate Pulse Modulator Circuit"."""
    return _SLEW_V / (r_e + _SLEW_R) / load


def r_e_for(slew: float, load: float) -> float:
    """`gpm_slew`, solved."""
    return _SLEW_V / (slew * load) - _SLEW_R
