"""Synthetic light and panels whose true answers are known, for the tests and the benchmarks."""

import math
import random
from itertools import pairwise

import numpy as np

from isl_drivers import EL5625
from isl_drivers.calibration.analysis.flicker import Waveform
from isl_drivers.calibration.meters.sensor import SensorMeter
from isl_drivers.calibration.procedures.bench import Bench
from isl_drivers.calibration.procedures.gamma import SourceDriver, calibrate_gamma
from isl_drivers.sim import EL5625Model, Simulator
from isl_drivers.sim.lcd import TAPS, Glass, Mishap, Wires, changed, lcd_on

STEP_V = 11 / 2048
CENTRE = 1024  # the code for 7.5 V


def tone(frequency, depth, *, seconds=1, rate=860, jitter=0, noise=0, others=None, seed=0):
    """Return a waveform of 2 * (1 + depth * sin), at `frequency` Hz and `rate` samples a second.

    `others` adds more sines, as {frequency: depth}. `jitter` is in sample periods, and `noise` is
    a share of the mean.
    """
    rng = random.Random(seed)
    lines = [(f, m, rng.uniform(0, 7)) for f, m in {frequency: depth, **(others or {})}.items()]
    times = [(n + rng.uniform(0, jitter)) / rate for n in range(round(seconds * rate))]
    light = [1 + sum(m * math.sin(math.tau * f * t + at) for f, m, at in lines) for t in times]
    return Waveform(times, [2 * rng.gauss(value, noise) for value in light])


def jeita_by_formula(frequency, depth):
    weights = [10 ** (decibels / 20) for decibels in (0, -3, -6, -12, -40)]
    weight = np.interp(frequency, [20, 30, 40, 50, 60], weights)
    return 20 * math.log10(weight * depth / math.sqrt(2))


def flattening_panel(seed, model, decibels, sharp=False):
    """Return a flicker meter and its best code, for a V that is not the shape the search fits.

    Its slopes are within 40% of each other, and its arms flatten as a tanh.
    """
    rng = random.Random(seed)
    best, floor, slope = rng.randint(0, 255), rng.uniform(0.5, 2), rng.uniform(0.05, 0.5)
    slopes = rng.sample([slope, slope * rng.uniform(1, 1.4)], 2)
    ceiling = slope * rng.uniform(40, 200)

    def meter():
        offset = model.wr - best
        arm = ceiling * math.tanh(abs(offset) * slopes[offset > 0] / ceiling)
        percent = (floor + arm if sharp else math.hypot(floor, arm)) * rng.gauss(1, 0.02)
        return f"{20 * math.log10(percent / 100):.4f} dB" if decibels else f"{percent:.5f}%"

    return meter, best


class GammaRig:
    """A seeded panel on an EL5625, which starts with a table that is a straight line in grey."""

    def __init__(self, seed, taps=TAPS, **changes):
        self.sim, self.taps = Simulator(), taps
        self.model = self.sim.models["gamma"] = EL5625Model()
        bus = self.sim.spi().attach(self.model)
        self.chip = EL5625(bus, vref_low=2, vref_high=13, name="gamma")
        self.glass = changed(Glass.drawn(seed), **changes)
        rng = random.Random(-seed)
        least, most = (round(rng.uniform(*volts) / STEP_V) for volts in ((0.4, 1), (4.6, 5.4)))
        shares = [tap / 255 if self.glass.normally_black else 1 - tap / 255 for tap in taps]
        swings = sorted(round(least + share * (most - least)) for share in shares)
        codes = [CENTRE + swing for swing in swings[::-1]] + [CENTRE - swing for swing in swings]
        self.chip.set(dict(enumerate(codes)))
        self.lcd = lcd_on(self.sim, Wires(gamma=self.chip, taps=taps), self.glass, seed)
        self.meter = SensorMeter(self.lcd.sensor, dark=self.glass.dark_v)
        self.bench = Bench(self.meter, self.lcd.display, clock=self.sim.clock)

    def calibrate(self, goal=None, **driver):
        return calibrate_gamma(self.chip, self.bench, SourceDriver(self.taps, **driver), goal)

    def true_error(self):
        """Return the panel's real worst error against gamma 2.2, over greys 16 to 255."""
        light = np.array([self.lcd.luminance(grey) for grey in range(256)])
        shown = 255 * ((light - light[0]) / (light[-1] - light[0])).clip(0) ** (1 / 2.2)
        return abs(shown - np.arange(256))[16:].max()

    def least_possible_error(self, bound):
        """Return the least worst error of any balanced table with this black and white.

        The search is exhaustive. `bound` is an error that some table is known to reach.
        """
        glass, half = self.glass, len(self.taps)
        ends = [self.model.codes[half - 1] - CENTRE, self.model.codes[0] - CENTRE]
        black, white = ends if glass.normally_black else ends[::-1]
        swings = np.arange(4 * ends[0], 4 * ends[1] + 1) / 4
        rest = glass.kickback(glass.threshold_v + glass.tilt_v / 2)
        light = np.array(
            [
                sum(glass.transmittance(side * v - glass.kickback(v) + rest) for side in (1, -1))
                for v in swings * STEP_V
            ]
        )
        dark, bright = np.interp([black, white], swings, light)
        shown = 255 * ((light - dark) / (bright - dark)).clip(0) ** (1 / 2.2)
        codes, at_codes = swings[::4], shown[::4]
        choices = [
            codes[abs(at_codes - tap) <= (bound + 0.01 if tap >= 16 else 16 + bound)]
            for tap in self.taps[1:-1]
        ]
        choices, least = [np.array([black]), *choices, np.array([white])], np.zeros(1)
        for (first, last), (lows, highs) in zip(
            pairwise(self.taps), pairwise(choices), strict=True
        ):
            rises = highs[None, :] - lows[:, None]
            worst = np.where(rises * (white - black) > 0, 0, np.inf)
            for grey in range(max(first, 16), last + 1):
                index, share = glass.along_string(self.taps, grey)
                share = share if self.taps[index] == first else 1
                error = abs(np.interp(lows[:, None] + rises * share, swings, shown) - grey)
                worst = np.maximum(worst, error)
            least = np.maximum(least[:, None], worst).min(axis=0)
        return least[0]


def imperfection(name, rng, white_v):
    """Return the changes to a `GammaRig` for one fault of the bench, at a random size and time."""

    def size(least, most):
        return math.exp(rng.uniform(math.log(least), math.log(most)))

    sign, at = rng.choice((-1, 1)), rng.randrange(68)
    return {
        "dead zone": {"dark_v": 0, "floor_v": white_v * size(0.0005, 0.025)},
        "clipping": {"ceiling_v": 0.097 + white_v * (1 - size(0.005, 0.4))},
        "compression": {"compression": size(0.01, 0.5)},
        "power law": {"power": 1 + sign * size(0.005, 0.3)},
        "crosstalk": {"crosstalk": sign * size(0.005, 0.03)},
        "limited range": {"limited_range": True},
        "6 bits": {"link_bits": 6},
        "noise": {"noise": size(0.002, 0.05)},
        "drift": {"drift": sign * size(0.01, 0.2)},
        "false reading": {"false_reading": Mishap(at, max(sign * size(0.02, 2), -1))},
        "lost picture": {"lost_picture": Mishap(at)},
        "room light": {"room_light": Mishap(at, size(0.0002, 0.1))},
        "probe slip": {"probe_slip": Mishap(at, sign * size(0.01, 0.5))},
    }[name]


IMPERFECTIONS = [
    *("dead zone", "clipping", "compression", "crosstalk", "limited range", "6 bits", "noise"),
    *("drift", "false reading", "lost picture", "room light", "probe slip", "power law"),
]


def imperfect_rig(seed, names, **more):
    """Return a `GammaRig` with these imperfections, at sizes that the seed picks."""
    rng, sound = random.Random(f"bench {seed}"), GammaRig(seed)
    white_v = sound.lcd.luminance(255) * sound.glass.volts_per_nit
    for name in names:
        more = imperfection(name, rng, white_v) | more
    return GammaRig(seed, **more)
