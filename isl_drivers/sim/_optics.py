"""A synthetic LCD, made of physics. Its numbers are plausible, and are from no real panel."""

import math
import random
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple, Self

WHITE = 255


class Glass(NamedTuple):
    """The liquid crystal, the source driver's resistor string and the sensor in front of them."""

    normally_black: bool = True
    threshold_v: float = 1.5  # below this the crystal hardly tilts
    knee_v: float = 0.25  # how softly it starts
    tilt_v: float = 1.6  # the voltage, above the threshold, that tilts it most of the way
    contrast: float = 900.0
    white_nits: float = 420.0
    resistors: tuple[float, ...] = (1.0,) * WHITE  # from each grey to the next
    kickback_v: float = 0.5  # with the crystal at rest; its capacitance grows as it tilts
    inversion: str = "dot"
    refresh_hz: float = 59.94
    response_s: float = 0.008
    leakage: float = 0.004  # the share of its charge that a pixel loses in a frame
    volts_per_nit: float = 0.004
    dark_v: float = 0.012
    noise: float = 0.001  # of a reading, as a share of the light
    noise_v: float = 1e-4  # of each sample

    @classmethod
    def drawn(cls, seed: int) -> Self:
        """One of a family. Odd seeds are normally white."""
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
            dark_v=rng.uniform(0.002, 0.03),
        )

    def tilt(self, volts: float) -> float:
        """From 0 at rest towards 1."""
        excess = self.knee_v * math.log1p(math.exp((abs(volts) - self.threshold_v) / self.knee_v))
        return 1 - math.exp(-excess / self.tilt_v)

    def transmittance(self, volts: float) -> float:
        """A retarder between polarisers, with some light that always leaks."""
        passed = math.sin(math.pi / 2 * self.tilt(volts)) ** 2
        leak = 1 / self.contrast
        return leak + (1 - leak) * (passed if self.normally_black else 1 - passed)

    def kickback(self, volts: float) -> float:
        """How far the gate's falling edge pulls a pixel down."""
        return self.kickback_v / (1 + 0.2 * self.tilt(volts))

    def along_string(self, taps: Sequence[int], grey: int) -> tuple[int, float]:
        """The tap below a grey, and the share of the voltage from there to the next."""
        index = min(max(bisect_right(taps, grey) - 1, 0), len(taps) - 2)
        sums = [0.0, *accumulate(self.resistors[taps[index] : taps[index + 1]])]
        return index, sums[min(max(grey - taps[index], 0), len(sums) - 1)] / sums[-1]

    def polarity(self, column: int, row: int) -> int:
        """Of a sub-pixel, in even frames."""
        flips = {
            "frame": 0,
            "row": row,
            "column": column,
            "dot": column + row,
            "2-dot": column + row // 2,
            "1+2-dot": column + (row + 1) // 2,
        }
        return -1 if flips[self.inversion] % 2 else 1
