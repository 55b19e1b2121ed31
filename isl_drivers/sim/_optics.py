"""The optics of a simulated LCD. The numbers are plausible, but come from no real panel."""

import math
import random
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

from ..inversions import POLARITY
from ._crystal import Crystal
from ._imperfections import Imperfections

WHITE = 255  # the highest grey level

# The sensor of docs/calibration.md: an MCP6002 on 3.3 V, whose + input is on 33 kΩ over 1 kΩ.
_SUPPLY_V = 3.3
_BIAS_V = _SUPPLY_V / 34
_HEADROOM_V = 0.025  # its output stops this far short of each rail

# Each kind's crystal, its threshold, and the least and most voltage that it is driven with.
_TYPICAL = {
    "TN": (Crystal("TN", 0.87, 2.0, 0.5, rubbing=3), 1.35, (0.5, 4.8)),
    "IPS": (Crystal("IPS", 0.6, 0.1, 0.0, rubbing=12), 3.9, (0.3, 4.8)),
    "VA": (Crystal("VA", 0.55, 1.0, -0.1, rubbing=1), 2.05, (0.4, 5.2)),
}
_CRYSTAL_SHARE = 0.45  # of a pixel's capacitance at rest. The rest is its storage capacitor


class Glass(NamedTuple):
    """The parameters of a simulated panel: its liquid crystal, source driver and light sensor.

    Attributes:
        normally_black: Whether the panel is dark with no voltage across the crystal.
        threshold_v: The voltage below which the crystal hardly tilts.
        knee_v: The width, in volts, of the bend at that threshold.
        tilt_v: The voltage above the threshold that tilts the crystal 63% of the way.
        crystal: If given, the light and the kickback come from its physics, and not from a formula
            in `knee_v` and `tilt_v`.
        contrast: The ratio of the most light that it can pass to the least.
        white_nits: The luminance with the crystal fully open, in cd/m2.
        resistors: The source driver's resistor string: a relative value from each grey to the next.
        kickback_v: The drop in a pixel's voltage as its gate turns off, with the crystal at rest.
        inversion: The inversion scheme: "frame", "row", "column", "dot", "2-dot" or "1+2-dot".
        refresh_hz: The frame rate.
        response_s: The crystal's time constant.
        follow_s: The time constant with which the pixels follow a change of VCOM.
        wander: How far the frame rate strays to each side, as a share of it.
        leakage: The share of its charge that a pixel loses in a frame.
        volts_per_nit: The sensor's gain, in volts per cd/m2.
        dark_v: The sensor's output with no light.
        noise: The standard deviation of a whole reading, as a share of the light.
        noise_v: The standard deviation of each sample, in volts.
        floor_v: The lowest output that the sensor's amplifier can give.
        ceiling_v: The highest.
        imperfections: What else is wrong with the bench.
    """

    normally_black: bool = True
    threshold_v: float = 1.5
    knee_v: float = 0.25
    tilt_v: float = 1.6
    crystal: Crystal | None = None
    contrast: float = 900.0
    white_nits: float = 420.0
    resistors: tuple[float, ...] = (1.0,) * WHITE
    kickback_v: float = 0.5
    inversion: str = "dot"
    refresh_hz: float = 59.94
    response_s: float = 0.008
    follow_s: float = 0.0
    wander: float = 0.0
    leakage: float = 0.004
    volts_per_nit: float = 0.004
    dark_v: float = 0.012
    noise: float = 0.001
    noise_v: float = 1e-4
    floor_v: float = -math.inf
    ceiling_v: float = 4.096
    imperfections: Imperfections = Imperfections()

    @classmethod
    def drawn(cls, seed: int) -> Self:
        """Random but plausible parameters, fixed by the seed. Odd seeds are normally white."""
        rng = random.Random(seed)
        waves = [(rng.uniform(0, 0.25), rng.uniform(30, 250), rng.uniform(0, 7)) for _ in range(3)]
        ends = rng.uniform(0, 1.2), rng.uniform(0, 1.2)  # strings take larger steps at their ends

        def resistor(grey: int) -> float:
            ripple = sum(size * math.sin(math.tau * grey / span + at) for size, span, at in waves)
            bend = ends[0] * math.exp(-grey / 25) + ends[1] * math.exp((grey - WHITE) / 25)
            return math.exp(ripple + bend) * rng.gauss(1, 0.01)

        return cls(
            normally_black=seed % 2 == 0,
            threshold_v=rng.uniform(1.1, 1.8),
            knee_v=rng.uniform(0.15, 0.35),
            tilt_v=rng.uniform(1.2, 2.0),
            contrast=rng.uniform(400, 1500),
            white_nits=rng.uniform(250, 450),
            resistors=tuple(map(resistor, range(WHITE))),
            kickback_v=rng.uniform(0.3, 0.8),
            response_s=rng.uniform(0.005, 0.012),
            dark_v=_BIAS_V + rng.uniform(-0.005, 0.005),
            floor_v=_HEADROOM_V,
            ceiling_v=_SUPPLY_V - _HEADROOM_V,
        )

    @classmethod
    def of_kind(cls, kind: str, seed: int) -> Self:
        """A random "TN", "IPS" or "VA" panel, fixed by the seed.

        Its source driver's string is made for the typical crystal of that kind, at gamma 2.2, and
        then misses that by up to half as much as `drawn`'s misses a straight line.
        """
        rng, drawn = random.Random(f"{kind} {seed}"), cls.drawn(seed)
        typical, swing_v = cls.typical(kind)
        volts = typical.ideal_volts(*swing_v)
        steps = (abs(above - below) for below, above in pairwise(volts))
        crystal, miss = _TYPICAL[kind][0], rng.uniform(0, 0.5)
        return drawn._replace(
            normally_black=typical.normally_black,
            threshold_v=typical.threshold_v * rng.uniform(0.93, 1.07),
            crystal=crystal._replace(
                retardation=crystal.retardation * rng.uniform(0.94, 1.06),
                dielectric=crystal.dielectric * rng.uniform(0.8, 1.2),
                rubbing=crystal.rubbing * rng.uniform(0.7, 1.3),
            ),
            contrast=drawn.contrast * (3 if kind == "VA" else 1),
            resistors=tuple(
                step * each**miss for step, each in zip(steps, drawn.resistors, strict=True)
            ),
        )

    @classmethod
    def typical(cls, kind: str) -> tuple[Self, tuple[float, float]]:
        """The typical panel of a kind, with the least and most voltage that it is driven with."""
        crystal, threshold_v, swing_v = _TYPICAL[kind]
        return cls(normally_black=kind != "TN", threshold_v=threshold_v, crystal=crystal), swing_v

    def ideal_volts(self, least_v: float, most_v: float) -> list[float]:
        """The voltage at which each grey has gamma 2.2, with black and white at these two."""
        dark_v, bright_v = (least_v, most_v) if self.normally_black else (most_v, least_v)
        black, white = self.transmittance(dark_v), self.transmittance(bright_v)
        volts = [dark_v]
        for grey in range(1, WHITE):
            wanted, low, high = black + (white - black) * (grey / WHITE) ** 2.2, volts[-1], bright_v
            for _ in range(16):
                middle = (low + high) / 2
                low, high = (middle, high) if self.transmittance(middle) < wanted else (low, middle)
            volts.append(high)
        return [*volts, bright_v]

    def varied(self, seed: int) -> Self:
        """Another panel of the same model: its crystal and its light differ by a few percent."""
        rng = random.Random(f"glass {seed}")
        return self._replace(
            threshold_v=self.threshold_v * rng.uniform(0.95, 1.05),
            tilt_v=self.tilt_v * rng.uniform(0.95, 1.05),
            contrast=self.contrast * rng.uniform(0.85, 1.15),
            white_nits=self.white_nits * rng.uniform(0.92, 1.08),
            kickback_v=self.kickback_v * rng.uniform(0.9, 1.1),
            response_s=self.response_s * rng.uniform(0.9, 1.1),
        )

    def tilt(self, volts: float) -> float:
        """How far a voltage of either sign tilts the crystal, from 0 at rest towards 1."""
        excess = self.knee_v * math.log1p(math.exp((abs(volts) - self.threshold_v) / self.knee_v))
        return 1 - math.exp(-excess / self.tilt_v)

    def transmittance(self, volts: float) -> float:
        """The share of the light passed at a voltage, from 1 / `contrast` to 1.

        The crystal is modelled as a retarder between polarisers.
        """
        leak = 1 / self.contrast
        if self.crystal:
            return leak + (1 - leak) * self.crystal.at(abs(volts) / self.threshold_v)[0]
        passed = math.sin(math.pi / 2 * self.tilt(volts)) ** 2
        return leak + (1 - leak) * (passed if self.normally_black else 1 - passed)

    def kickback(self, volts: float) -> float:
        """The volts by which the gate's falling edge pulls down a pixel that is at `volts`.

        It falls as the crystal tilts, because the pixel's capacitance grows.
        """
        if self.crystal:
            growth = self.crystal.at(abs(volts) / self.threshold_v)[1]
            return self.kickback_v / (1 + _CRYSTAL_SHARE * growth)
        return self.kickback_v / (1 + 0.2 * self.tilt(volts))

    def along_string(self, taps: Sequence[int], grey: int) -> tuple[int, float]:
        """Where a grey level lies on the resistor string, between two of the ascending `taps`.

        Returns:
            The index of the lower tap, and the share of the voltage from there to the next.
        """
        index = min(max(bisect_right(taps, grey) - 1, 0), len(taps) - 2)
        sums = [0.0, *accumulate(self.resistors[taps[index] : taps[index + 1]])]
        return index, sums[min(max(grey - taps[index], 0), len(sums) - 1)] / sums[-1]

    def polarity(self, column: int, row: int) -> int:
        """The polarity, 1 or -1, of a sub-pixel in even frames. Each pixel is three columns."""
        return -1 if POLARITY[self.inversion](column, row) % 2 else 1
