"""The charge pumps for the panel's gate voltages, VGH (positive) and VGL (negative).

The pump for VGH starts from AVDD, and the one for VGL from ground. Equation numbers are the
ISL97649A's (FN8774). The ISL78419 has the same circuit.
"""

import math


def output(positive: bool, stages: int, avdd: float, diode: float, droop: float = 0.0) -> float:
    """A pump's output in volts, which is negative for VGL. EQ. 11 and 12.

    Args:
        positive: True for VGH, and False for VGL.
        stages: The number of stages.
        avdd: The boost converter's output, in volts.
        diode: One diode's forward drop, in volts.
        droop: The volts that each stage loses under load, from `stage_droop`.
    """
    pumped = stages * (avdd - 2 * diode - droop)
    return avdd + pumped if positive else -pumped


def stage_droop(load: float, frequency: float, capacitor: float) -> float:
    """The volts that one stage loses under load. The last term of EQ. 11 and 12.

    `load` is in amperes, the switching `frequency` in hertz and the flying `capacitor` in farads.
    """
    return load / (frequency * capacitor)


def headroom(target: float, stages: int, avdd: float, diode: float) -> float:
    """The volts by which the unloaded pump passes `target`; negative if it is short. EQ. 9 and 10.

    `target` is positive for VGH and negative for VGL. It, `avdd` and one `diode`'s drop are in
    volts.
    """
    return abs(output(target > 0, stages, avdd, diode)) - abs(target)


def stages_for(target: float, avdd: float, diode: float) -> int:
    """The fewest stages that leave some headroom over `target`. EQ. 9 and 10, rearranged.

    The arguments are in volts, as for `headroom`.
    """
    shortfall = -headroom(target, 0, avdd, diode)
    return max(math.floor(shortfall / (avdd - 2 * diode) + 1e-9) + 1, 0)


def flying_capacitor(spare: float, stages: int, load: float, frequency: float) -> float:
    """The least flying capacitor in farads that reaches the target. EQ. 11 and 12, rearranged.

    Args:
        spare: The volts that all the stages together may droop, from `headroom`.
        load: The output current, in amperes.
        frequency: The switching frequency, in hertz.
    """
    return stages * load / (frequency * spare)
