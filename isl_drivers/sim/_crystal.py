"""The light that a layer of liquid crystal passes, from its elastic energy and Jones's calculus.

A field hardly turns the crystal's director below Fréedericksz's threshold, and turns it furthest in
the middle of the layer. Deuling's integrals give the voltage and the director's profile for each
such turn.

The layer is then a stack of thin retarders between crossed polarisers. The light has one
wavelength and goes straight through, and a TN's twist is taken not to act back on its tilt.
"""

import cmath
import math
from bisect import bisect_left
from functools import lru_cache
from typing import NamedTuple

_TURNS, _SLICES = 100, 32  # the points of a curve, and the retarders in half of the layer
_TWIST_STIFFNESS = 0.4  # against that of a bend


class Crystal(NamedTuple):
    """A layer of liquid crystal.

    Attributes:
        kind: "TN" is twisted and normally white. "IPS" turns in its own plane, and "VA" stands
            upright until it is tipped over. Those two are normally black.
        retardation: The birefringence times the thickness, in wavelengths.
        dielectric: By how much the permittivity grows as the director turns: 1 doubles it.
        elastic: By how much the stiffness grows, likewise.
        rubbing: How far the glass holds the director turned with no field, in degrees.
    """

    kind: str
    retardation: float
    dielectric: float
    elastic: float
    rubbing: float

    def at(self, thresholds: float) -> tuple[float, float]:
        """The share of the light passed, and the growth of the capacitance, at a voltage.

        Args:
            thresholds: The voltage, as a multiple of the threshold's.
        """
        voltages, states = _curve(self)
        above = min(max(bisect_left(voltages, thresholds), 1), len(voltages) - 1)
        along = (thresholds - voltages[above - 1]) / (voltages[above] - voltages[above - 1])
        ends = zip(states[above - 1], states[above], strict=True)
        amplitude, growth = (low + min(max(along, 0), 1) * (high - low) for low, high in ends)
        return amplitude**2, growth


@lru_cache(maxsize=8)
def _curve(crystal: Crystal) -> tuple[list[float], list[tuple[float, float]]]:
    """Rising voltages in thresholds, each with the light's amplitude and the added capacitance."""
    voltages, states = [], []
    at_glass = math.sin(math.radians(crystal.rubbing)) ** 2  # a turn is given by its squared sine
    for step in range(1, _TURNS + 1):
        middle = at_glass + (1 - at_glass) * math.tanh(6 * (step / _TURNS) ** 2) ** 2
        sweep = math.acos(math.sqrt(at_glass / middle))
        volts, slices = 0.0, []
        for index in range(_SLICES):
            # Deuling's angle, from the glass to the middle. The integrands peak there, so the
            # steps shrink towards it.
            left = 1 - (index + 0.5) / _SLICES
            angle = math.pi / 2 - sweep * left**3
            width = 2 / math.pi * sweep * 3 * left**2 / _SLICES
            turn = middle * math.sin(angle) ** 2
            permittivity = 1 + crystal.dielectric * turn
            depth = width * math.sqrt((1 + crystal.elastic * turn) * permittivity / (1 - turn))
            volts += depth / permittivity
            slices.append((depth, turn))
        thickness = 2 * sum(depth for depth, _ in slices)
        layer = [(depth / thickness, turn) for depth, turn in (*slices, *reversed(slices))]
        voltages.append(volts * math.sqrt(1 + crystal.dielectric * middle))
        states.append((_amplitude(crystal, layer), thickness / 2 / volts - 1))
    return voltages, states


def _amplitude(crystal: Crystal, layer: list[tuple[float, float]]) -> float:
    """The light's amplitude after slices of (share of the thickness, squared sine of the turn)."""
    # A twist gathers where the director stands most upright, as it costs least there.
    twists = [depth / (1 - turn) / (_TWIST_STIFFNESS * (1 - turn) + turn) for depth, turn in layer]
    per_twist, twisted = math.pi / 2 / sum(twists), 0.0
    x, y = 1 + 0j, 0j
    for (depth, turn), twist in zip(layer, twists, strict=True):
        if crystal.kind == "TN":
            axis, birefringence = per_twist * (twisted + twist / 2), 1 - turn
        elif crystal.kind == "IPS":
            axis, birefringence = math.asin(math.sqrt(turn)) - math.radians(crystal.rubbing), 1.0
        else:
            axis, birefringence = math.pi / 4, turn
        twisted += twist
        cos, sin = math.cos(axis), math.sin(axis)
        delay = cmath.exp(2j * math.pi * crystal.retardation * birefringence * depth)
        slow, fast = (x * cos + y * sin) * delay, y * cos - x * sin
        x, y = slow * cos - fast * sin, slow * sin + fast * cos
    return abs(y)
