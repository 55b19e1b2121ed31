"""The PMICs' timing capacitors and gate pulse modulator: ISL97649A FN8774, ISL78419 FN8292.

Each delay is the time that a fixed current takes to charge a capacitor to a threshold, so each
pin's constant below is in seconds per farad. The gate pulse modulator (GPM) shapes the falling edge
of VGHM, the gate-on voltage that goes to the panel.
"""

SOFT_START_V = 0.8
SOFT_START = SOFT_START_V / 5.5e-6  # SS: "Soft-Start"
RESET_DELAY = 1.217 / 10e-6  # CD2: EQ. 8
GPM_ENABLE_DELAY = 1.215 / 10e-6  # VDPM: "Gate Pulse Modulator Circuit"
GPM_FALL_DELAY = 1.215 / 100e-6  # CE: the same section

_SLEW_V, _SLEW_R = 500.0, 40e3


def delay(pin: float, capacitor: float) -> float:
    """The delay in seconds that `capacitor` farads give on a timing pin. For CD2 this is EQ. 8.

    Args:
        pin: The pin's constant in seconds per farad, such as `SOFT_START` or `RESET_DELAY`.
    """
    return pin * capacitor


def capacitor_for(pin: float, seconds: float) -> float:
    """The capacitor in farads for a delay of `seconds`. `pin` is as for `delay`."""
    return seconds / pin


def gpm_slew(r_e: float, load: float) -> float:
    """The rate at which VGHM falls, in volts per second. "Gate Pulse Modulator Circuit".

    Args:
        r_e: The resistor on the RE pin, in ohms.
        load: The capacitance on VGHM, in farads.
    """
    return _SLEW_V / (r_e + _SLEW_R) / load


def r_e_for(slew: float, load: float) -> float:
    """The RE resistor in ohms, for VGHM to fall at `slew` volts per second into `load` farads.

    It is negative if even a short circuit on RE would be too slow.
    """
    return _SLEW_V / (slew * load) - _SLEW_R
