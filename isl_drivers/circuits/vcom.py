"""The VCOM divider and its current sink: ISL97649A (FN8774), ISL78419 (FN8292), ISL24201 (FN7586).

All three pull the tap of a divider down with a programmable share of a full-scale current. They
differ only in the share that a code gives.
"""

from collections.abc import Callable

SET_ATTENUATION = 20  # AVDD to the SET pin

PMIC_MAX_SINK_A = 100e-6
PMIC_STORE_VGH_V = 12.0  # a store needs more than this
ISL24201_STORE_AVDD_V = 10.8  # a store needs at least this


def isl97649a_share(code: float) -> float:
    """ISL97649A EQ. 14."""
    return (255 - code) / 256


def isl78419_share(code: float) -> float:
    """ISL78419 EQ. 10."""
    return (255 - code) / 255


def isl24201_share(code: float) -> float:
    """ISL24201 EQ. 1."""
    return (code + 1) / 256


SHARES: dict[str, Callable[[float], float]] = {
    "ISL97649A": isl97649a_share,
    "ISL78419": isl78419_share,
    "ISL24201": isl24201_share,
}


def sink_current(avdd: float, r_set: float, share: float = 1.0) -> float:
    """ISL97649A EQ. 14, ISL78419 EQ. 10, ISL24201 EQ. 2 to 4."""
    return share * avdd / (SET_ATTENUATION * r_set)


def thevenin(r_upper: float, r_lower: float) -> float:
    """The divider's source resistance. ISL24201 EQ. 7."""
    return r_upper * r_lower / (r_upper + r_lower)


def span(current: float, r_upper: float, r_lower: float) -> float:
    """How far a sink current pulls the tap down. ISL24201 EQ. 8."""
    return current * thevenin(r_upper, r_lower)


def output(share: float, avdd: float, r_upper: float, r_lower: float, r_set: float) -> float:
    """ISL97649A EQ. 15, ISL78419 EQ. 11, ISL24201 EQ. 6."""
    unloaded = avdd * r_lower / (r_upper + r_lower)
    return unloaded - span(sink_current(avdd, r_set, share), r_upper, r_lower)


def r_set_for(avdd: float, full_scale: float) -> float:
    """ISL24201 EQ. 11. At 100 uA, the PMICs' least RSET: ISL97649A EQ. 13, ISL78419 EQ. 9."""
    return avdd / (SET_ATTENUATION * full_scale)


def divider_for(avdd: float, lowest: float, highest: float, r_set: float) -> tuple[float, float]:
    """R_upper and R_lower: `output` solved for no sink current, and for full scale.

    For a range centred on AVDD / 2 this is ISL24201 EQ. 9 and 10.
    """
    r_upper = SET_ATTENUATION * r_set * (highest - lowest) / highest
    return r_upper, r_upper * highest / (avdd - highest)


def headroom(avdd: float, r_upper: float, r_lower: float, r_set: float) -> float:
    """What is left across the sink transistor at full scale. ISL24201 EQ. 5 and 14."""
    return output(1, avdd, r_upper, r_lower, r_set) - avdd / SET_ATTENUATION
