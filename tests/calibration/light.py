"""Synthetic light and panels whose true answers are known, for the tests and the benchmarks."""

import math
import random
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import numpy as np

from isl_drivers import Board
from isl_drivers.calibration import Listener, Station
from isl_drivers.calibration.analysis.flicker import Waveform
from isl_drivers.sim.lcd import TAPS, Glass, Mishap, Wires, changed, lcd_on

KINDS = ("TN", "IPS", "VA")
TAP_SETS = ((0, 64, 128, 192, 255), (0, 16, 64, 128, 192, 240, 255), (0, 1, 32, 64, 128, 192, 224, 254, 255))  # fmt: skip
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


class Rig(Listener):
    """A `Station` whose pictures wait on the simulator's clock, and which counts its readings."""

    def __init__(self, board, **options):
        self.board, self.sim, self.options = board, board.simulator, options
        self.readings, self.on_reading = 0, lambda: None

    def progress(self, step, done, expected):
        self.readings = done
        self.on_reading()

    def run(self, method, *device, **options):
        """Call one of the station's methods, and return its result."""
        self.readings = 0
        self.station = Station(self.board, listener=self, **self.options)
        with patch("isl_drivers.calibration.procedures.bench.SystemClock", lambda: self.sim.clock):
            return getattr(self.station, method)(*device, **options)


class GammaRig(Rig):
    """A seeded panel on an EL5625.

    Args:
        kind: "TN", "IPS" or "VA" for a crystal from physics. Two in three of those start with a
            maker's table: the typical panel's, with its kickback made up for. The others, and the
            panels of no kind, start with a table that is a straight line in grey.
        is_whole: Whether the board has a PMIC for VCOM, and a backlight, too.
    """

    def __init__(self, seed, taps=TAPS, kind=None, is_whole=False, **changes):
        name = "whole-board.toml" if is_whole else "gamma-board.toml"
        board = Board.open(Path(__file__).with_name(name), simulate=True)
        board.simulator.next_panel(seed), board.apply()
        self.taps, self.chip, self.model = taps, board["gamma"], board.simulator["gamma"]
        self.glass = changed(Glass.of_kind(kind, seed) if kind else Glass.drawn(seed), **changes)
        self.chip.set(dict(enumerate(self._first_table(seed, kind))))
        self.first = self.model.codes[: 2 * len(taps)]
        others = {"vcom": board["pmic"], "backlight": board["backlight"]} if is_whole else {}
        wires = Wires(gamma=self.chip, taps=taps, centre_v=7.5, **others)
        self.lcd = lcd_on(board.simulator, wires, self.glass, seed)
        dark = None if is_whole else self.glass.dark_v
        super().__init__(
            board, meter=self.lcd.sensor, display=self.lcd.display, dark=dark, taps=taps
        )

    def _first_table(self, seed, kind):
        rng, glass = random.Random(-seed), self.glass
        least, most = rng.uniform(0.4, 1), rng.uniform(4.6, 5.4)
        if kind:
            typical, (least, most) = Glass.typical(kind)
        if kind and seed // 3 % 3:
            ideal = typical.ideal_volts(least, most)
            volts = sorted(ideal[tap] for tap in self.taps)
            rest = glass.kickback(glass.threshold_v + glass.tilt_v / 2)
            middles = [round((glass.kickback(v) - rest) / STEP_V) for v in volts]
        else:
            shares = [tap / 255 if glass.normally_black else 1 - tap / 255 for tap in self.taps]
            volts, middles = (
                sorted(least + share * (most - least) for share in shares),
                [0] * len(shares),
            )
        pairs = [(CENTRE + m, round(v / STEP_V)) for m, v in zip(middles, volts, strict=True)]
        return [m + swing for m, swing in pairs[::-1]] + [m - swing for m, swing in pairs]

    def calibrate(self, **options):
        return self.run("calibrate_gamma", **options).outcome

    def verify(self, **options):
        return self.run("verify_gamma", **options).outcome

    def true_error(self):
        return true_error(self.lcd)

    def least_possible_error(self, bound):
        """Return the least worst error of any table with the first one's ends and midpoints.

        The search is exhaustive. `bound` is an error that some table is known to reach. If white
        follows the table, as on a padded 6-bit link, it is taken to stay as it is now.
        """
        glass, half = self.glass, len(self.taps)
        uppers, lowers = self.first[half - 1 :: -1], self.first[half:]
        if len(set(np.add(uppers, lowers))) == 1:  # balanced, so the ends may have been moved
            uppers, lowers = self.model.codes[half - 1 :: -1], self.model.codes[half : 2 * half]
        black, white = (uppers[0], uppers[-1]) if glass.normally_black else (uppers[-1], uppers[0])
        drives = np.arange(2 * uppers[0], 2 * uppers[-1] + 1) / 2
        rest = glass.kickback(glass.threshold_v + glass.tilt_v / 2)
        light = sum(
            np.array([glass.transmittance(v - glass.kickback(v) + rest) for v in (side - CENTRE) * STEP_V])
            for side in (drives, np.interp(drives, uppers, lowers))
        )  # fmt: skip
        dark, bright = (2 * self.lcd.luminance(grey) / glass.white_nits for grey in (0, 255))
        shown = 255 * ((light - dark) / (bright - dark)).clip(0) ** (1 / 2.2)
        codes, at_codes = drives[::2], shown[::2]
        choices = [
            codes[abs(at_codes - tap) <= (bound + 3 if tap >= 16 else 16 + bound)]
            for tap in self.taps[1:-1]
        ]
        choices, least = [np.array([black]), *choices, np.array([white])], np.zeros(1)
        places = [glass.along_string(self.taps, glass.imperfections.received(grey)) for grey in range(256)]  # fmt: skip
        for segment, (lows, highs) in enumerate(pairwise(choices)):
            rises = highs[None, :] - lows[:, None]
            worst = np.where(rises * (white - black) > 0, 0, np.inf)
            for grey, (index, share) in enumerate(places):
                if index == segment and grey >= 16:
                    error = abs(np.interp(lows[:, None] + rises * share, drives, shown) - grey)
                    worst = np.maximum(worst, error)
            least = np.maximum(least[:, None], worst).min(axis=0, initial=np.inf)
        return least[0]


def true_error(lcd):
    """Return a simulated panel's real worst error against gamma 2.2, over greys 16 to 255."""
    light = np.array([lcd.luminance(grey) for grey in range(256)])
    shown = 255 * ((light - light[0]) / (light[-1] - light[0])).clip(0) ** (1 / 2.2)
    return abs(shown - np.arange(256))[16:].max()


def imperfection(name, rng, white_v):
    """Return the changes to a `GammaRig` for one fault of the bench, at a random size and time."""

    def size(least, most):
        return math.exp(rng.uniform(math.log(least), math.log(most)))

    sign, at = rng.choice((-1, 1)), rng.randrange(80)
    return {
        "dead zone": {"dark_v": 0, "floor_v": white_v * size(0.0005, 0.025)},
        "clipping": {"ceiling_v": 0.097 + white_v * (1 - size(0.005, 0.4))},
        "compression": {"compression": size(0.01, 0.5)},
        "power law": {"power": 1 + sign * size(0.005, 0.3)},
        "crosstalk": {"crosstalk": sign * size(0.005, 0.03)},
        "limited range": {"limited_range": True},
        "6 bits": {"link_bits": 6, "is_padded": sign > 0},
        "scaled": {"is_scaled": True},
        "dimming": {"dimming": size(0.02, 0.6)},
        "slow crystal": {"response_s": size(0.015, 0.3)},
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
    *("scaled", "dimming", "slow crystal"),
]


def imperfect_rig(seed, names, taps=TAPS, kind=None, **more):
    """Return a `GammaRig` with these imperfections, at sizes that the seed picks."""
    rng, sound = random.Random(f"bench {seed}"), GammaRig(seed, taps, kind)
    white_v = sound.lcd.luminance(255) * sound.glass.volts_per_nit
    for name in names:
        more = imperfection(name, rng, white_v) | more
    return GammaRig(seed, taps, kind, **more)
