"""The charge pumps for VGH and VGL: ISL97649A (FN8774). The ISL78419 has the same circuit.

A positive `target` is VGH, whose pump starts from AVDD. A negative one is VGL, from ground.
"""

import math


def output(positive: bool, stages: int, avdd: float, diode: float, droop: float = 0.0) -> float:
    """EQ. 11 and 12. `droop` is that of one stage."""
    pumped = stages * (avdd - 2 * diode - droop)
    return avdd + pumped if positive else -pumped


def stage_droop(load: float, frequency: float, capacitor: float) -> float:
    """The last term of EQ. 11 and 12."""
    return load / (frequency * capacitor)


def headroom(target: float, stages: int, avdd: float, diode: float) -> float:
    """EQ. 9 and 10."""
    return abs(output(target > 0, stages, avdd, diode)) - abs(target)


def stages_for(target: float, avdd: float, diode: float) -> int:
    """The fewest stages that leave some headroom. EQ. 9 and 10, solved."""
    shortfall = -headroom(target, 0, avdd, diode)
    return max(math.floor(shortfall / (avdd - 2 * diode) + 1e-9) + 1, 0)


def flying_capacitor(spare: float, stages: int, load: float, frequency: float) -> float:
    """The least that keeps the droop within the headroom `spare`. EQ. 11 and 12, solved."""
    return stages * load / (frequency * spare)
