"""A synthetic panel on a flicker bench that can go wrong, for the tests and the benchmarks."""

import itertools
import math
import random
from types import SimpleNamespace

from isl_drivers import ISL78419, MeterError
from isl_drivers.calibration.meters.replies import parse_reading
from isl_drivers.calibration.procedures.bench import Bench
from isl_drivers.calibration.procedures.inversion import find_inversion
from isl_drivers.calibration.procedures.vcom import VcomSearch
from isl_drivers.inversions import INVERSIONS
from isl_drivers.sim import DCPModel, Simulator

FAULTS = ("zero", "repeated", "a little off", "far off", "picture missed")
_DRIFT_READINGS = 15  # the whole drift comes within one usual run


def search(output, meter, limit=None, settle_s=0.1):
    """Run the VCOM search alone on a bare chip, and leave VCOM at its result."""
    bench = Bench(SimpleNamespace(flicker=meter), settle_s=settle_s)
    codes = range(output.scale.lowest, output.scale.highest + 1)
    with output.hold():
        found = VcomSearch(bench, output, codes, limit and parse_reading(limit)).run()
        output.keep()
    return found


def falsified(meter, at, factor):
    """Return `meter`, which reads in percent, with its reading number `at` times `factor`."""
    count = itertools.count()
    return lambda: f"{parse_reading(meter()).value * (factor if next(count) == at else 1):.5f}%"


class FlickerRig:
    """A seeded panel, which is also its own display and meter.

    A third have a rounded bottom and arms that flatten, a third a pointed bottom, and a third
    straight arms whose slopes are up to ten times apart. The wrong patterns flicker a little.

    Args:
        noise: The standard deviation of a reading, as a share of it.
        drift: The share by which the readings rise or fall during a run.
        fault: One of `FAULTS`, which spoils the reading numbered `at`, from 0. A missed picture is
            the first that is shown from then on.
    """

    def __init__(self, seed, noise=0, drift=0, fault=None, at=0):
        rng = self._rng = random.Random(seed)
        self._noise, self._drift = noise, drift * rng.choice((-1, 1))
        self._fault, self._at = fault, at
        self._factors = {
            "zero": 0,
            "a little off": 2 ** rng.uniform(-1, 1),
            "far off": 100 ** rng.uniform(-1, 1),
        }
        self.best, self.floor = rng.randint(0, 255), rng.uniform(0.5, 2)
        slope = rng.uniform(0.05, 0.5)
        self._slopes = rng.sample([slope, slope * rng.uniform(1, 1.4)], 2)
        self._ceiling, self._is_pointed = slope * rng.uniform(40, 200), seed % 3 == 1
        if seed % 3 == 2:
            self._slopes, self._ceiling = [slope, rng.uniform(0.05, 0.5)], 1e6
        self.inversion = rng.choice(INVERSIONS)
        self._crosstalk = {kind: rng.uniform(0.01, 0.04) for kind in INVERSIONS}
        self._shown, self._last = "grey", 1.0

        sim, self.model = Simulator(), DCPModel(ivr=rng.randint(0, 255))
        self.chip = ISL78419(sim.i2c().attach(self.model))
        self.bench = Bench(self, self, clock=sim.clock)

    def true_flicker(self, code):
        offset = code - self.best
        arm = self._ceiling * math.tanh(abs(offset) * self._slopes[offset > 0] / self._ceiling)
        return self.floor + arm if self._is_pointed else math.hypot(self.floor, arm)

    def is_right(self, code):
        """Whether a code is within 1 of the best, or flickers under 2% more."""
        return abs(code - self.best) <= 1 or self.true_flicker(code) < 1.02 * self.floor

    def outcome(self, limit_share):
        """Find the inversion and VCOM, with a limit that is this share of the least flicker."""
        limit = parse_reading(f"{limit_share * self.floor:.4f}%")
        try:
            with self.chip.hold():
                search = VcomSearch(self.bench, self.chip, range(256), limit)
                search.pattern = find_inversion(self.bench, self.chip, search.codes)
                found = search.run()
        except MeterError:
            return "ERROR"
        if not found.passed:
            return "FAIL"
        is_right = self.is_right(found.code) and search.pattern == self.inversion
        return "PASS" if is_right else "PASS at a wrong setting"

    def show(self, picture):
        if self._fault == "picture missed" and self.bench.readings >= self._at:
            self._fault = None
        else:
            self._shown = picture.kind

    def flicker(self):
        count, percent = self.bench.readings, self.true_flicker(self.model.wr)
        if self._shown == "grey":
            percent = 0.1
        elif self.inversion not in ("frame", self._shown):
            percent = math.hypot(0.1, percent * self._crosstalk[self._shown])
        percent *= self._rng.gauss(1, self._noise)
        percent *= 1 + self._drift * min(count / _DRIFT_READINGS, 1)
        if count == self._at and self._fault == "repeated":
            percent = self._last
        elif count == self._at:
            percent *= self._factors.get(self._fault, 1)
        self._last = percent
        return f"{percent:.5f}%"
