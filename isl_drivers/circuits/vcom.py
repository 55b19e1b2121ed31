"""The VCOM divider and its current sink: ISL97649A (FN8774), ISL78419 (FN8292), ISL24201 (FN7586).

A divider from AVDD sets the highest VCOM: `r_upper` runs from AVDD to the tap, and `r_lower` from
the tap to ground. The chip lowers VCOM by sinking current from the tap. `r_set` fixes the
full-scale current, and the code picks a fraction of it, called its share. The three chips differ
only in the share that a code gives.
"""

SET_ATTENUATION = 20  # at full scale, the SET pin is at AVDD divided by this

PMIC_MAX_SINK_A = 100e-6
PMIC_STORE_VGH_V = 12.0  # a store needs more than this
ISL24201_STORE_AVDD_V = 10.8  # a store needs at least this


def isl97649a_share(code: float) -> float:
    """The fraction of the full-scale current that a `code` (0 to 255) sinks. ISL97649A EQ. 14."""
    return (255 - code) / 256


def isl78419_share(code: float) -> float:
    """The fraction of the full-scale current that a `code` (0 to 255) sinks. ISL78419 EQ. 10."""
    return (255 - code) / 255


def isl24201_share(code: float) -> float:
    """The fraction of the full-scale current that a `code` (0 to 255) sinks. ISL24201 EQ. 1."""
    return (code + 1) / 256


def sink_current(avdd: float, r_set: float, share: float = 1.0) -> float:
    """The sink current in amperes, for `avdd` in volts, `r_set` in ohms and a `share` of 0 to 1.

    ISL97649A EQ. 14, ISL78419 EQ. 10, ISL24201 EQ. 2 to 4.
    """
    return share * avdd / (SET_ATTENUATION * r_set)


def thevenin(r_upper: float, r_lower: float) -> float:
    """The divider's source resistance: its two resistors in parallel, in ohms. ISL24201 EQ. 7."""
    return r_upper * r_lower / (r_upper + r_lower)


def span(current: float, r_upper: float, r_lower: float) -> float:
    """The volts by which sinking `current` amperes lowers the tap. ISL24201 EQ. 8.

    The resistors are in ohms.
    """
    return current * thevenin(r_upper, r_lower)


def output(share: float, avdd: float, r_upper: float, r_lower: float, r_set: float) -> float:
    """VCOM in volts, for a `share` of 0 to 1, `avdd` in volts and the resistors in ohms.

    ISL97649A EQ. 15, ISL78419 EQ. 11, ISL24201 EQ. 6.
    """
    unloaded = avdd * r_lower / (r_upper + r_lower)
    return unloaded - span(sink_current(avdd, r_set, share), r_upper, r_lower)


def r_set_for(avdd: float, full_scale: float) -> float:
    """RSET in ohms, for `avdd` in volts and a `full_scale` current in amperes. ISL24201 EQ. 11.

    At 100 uA this is the PMICs' lowest allowed RSET: ISL97649A EQ. 13, ISL78419 EQ. 9.
    """
    return avdd / (SET_ATTENUATION * full_scale)


def divider_for(avdd: float, lowest: float, highest: float, r_set: float) -> tuple[float, float]:
    """The divider (R_upper, R_lower) in ohms, for a VCOM range of `lowest` to `highest` volts.

    `avdd` is in volts and `r_set` in ohms. It solves `output` for `highest` with no sink current
    and `lowest` at full scale. For a range centred on AVDD / 2 this is ISL24201 EQ. 9 and 10.
    """
    r_upper = SET_ATTENUATION * r_set * (highest - lowest) / highest
    return r_upper, r_upper * highest / (avdd - highest)


def headroom(avdd: float, r_upper: float, r_lower: float, r_set: float) -> float:
    """The volts left across the sink transistor at full scale. ISL24201 EQ. 5 and 14.

    `avdd` is in volts and the resistors in ohms. With too little, the sink is no longer linear.
    """
    return output(1, avdd, r_upper, r_lower, r_set) - avdd / SET_ATTENUATION
