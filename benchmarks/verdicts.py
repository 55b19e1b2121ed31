"""Is a verdict true? Calibrations on seeded simulated benches, against the hidden truth.

usage: python -m benchmarks.verdicts [kinds] [faulty] [usual] [line]
"""

import random
import sys
from collections import Counter
from contextlib import chdir
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from isl_drivers import MeterError
from tests.calibration.light import IMPERFECTIONS, KINDS, TAP_SETS, GammaRig, imperfect_rig
from tests.calibration.line import WAYS, ship

LIMIT = 5
PANELS = 200
FAULTY_SEEDS = range(200_000, 201_000)  # the checks were developed on others


class Trial(NamedTuple):
    result: str
    readings: int
    is_good: bool  # whether the panel's best table is a level inside the limit
    true: float = 0.0  # the worst error, in grey levels
    measured: float = 0.0
    uncertainty: float = 0.0


def run(rig):
    try:
        after = rig.calibrate().after
    except MeterError:
        return Trial("ERROR", rig.readings, is_good(rig))
    true, result = rig.true_error(), "PASS" if after.passed else "FAIL"
    good = true <= LIMIT - 1 or is_good(rig)
    return Trial(result, rig.readings, good, true, abs(after.worst.error), after.uncertainty)


def is_good(rig):
    return bool(rig.least_possible_error(LIMIT - 1) <= LIMIT - 1)


def mixed(seed):
    """The taps and the kind of glass for a seed. The kind None is the plain simulated panel's."""
    rng = random.Random(f"panel {seed}")
    return rng.choice(TAP_SETS), rng.choice((*KINDS, None))


def summary(trials):
    passes = [trial for trial in trials if trial.result == "PASS"]
    good = [trial.result == "PASS" for trial in trials if trial.is_good]
    covered = sum(abs(trial.true - trial.measured) <= trial.uncertainty for trial in passes)
    readings = [trial.readings for trial in trials]
    return (
        f"{dict(Counter(trial.result for trial in trials))}; {sum(good)} of {len(good)} good pass; "
        f"worst pass {max(trial.true for trial in passes):.2f}; readings {median(readings):g}, "
        f"{max(readings)}; uncertainty {median(trial.uncertainty for trial in passes):.1f}, "
        f"which covers {covered / len(passes):.1%} of passes"
    )


def kinds():
    print(f"Sound benches, {PANELS} panels each. Target: 98% of the good ones pass.")
    for kind in KINDS:
        trials = [run(GammaRig(seed, TAP_SETS[seed % 3], kind)) for seed in range(PANELS)]
        for index, taps in enumerate(TAP_SETS):
            print(f"{kind}, {len(taps)} taps: {summary(trials[index::3])}", flush=True)


def faulty(seeds=FAULTY_SEEDS):
    print(f"{len(seeds)} benches with one or two faults. Target: no pass over {LIMIT + 2} levels.")
    trials = []
    for seed in seeds:
        names = random.Random(seed).sample(IMPERFECTIONS, 1 + seed // 2 % 2)
        trials.append(trial := run(imperfect_rig(seed, names, *mixed(seed))))
        if trial.result == "PASS" and trial.true > LIMIT:
            print(f"  seed {seed} passes at {trial.true:.2f} levels, with {names}", flush=True)
    print(summary(trials), flush=True)


def usual():
    print(f"What a real bench has, {PANELS // 4} mixed panels each. Target: 98% of good ones pass.")
    for title, names, changes in (
        ("1% noise", [], {"noise": 0.01}),
        ("8% drift", [], {"drift": -0.08}),
        ("one false reading", ["false reading"], {}),
        ("one lost picture", ["lost picture"], {}),
        ("a slow crystal", ["slow crystal"], {}),
        ("6 bits", ["6 bits"], {}),
    ):
        rigs = (imperfect_rig(seed, names, *mixed(seed), **changes) for seed in range(PANELS // 4))
        print(f"{title}: {summary(list(map(run, rigs)))}", flush=True)


def line():
    print("A line of 50 panels, each rebooted. Target: every pass is within 5 levels and 1%.")
    for way in WAYS:
        with TemporaryDirectory() as folder, chdir(folder):
            units = [ship(way, seed) for seed in range(1, 51)]
        passed = [unit for unit in units if unit.has_passed]
        print(
            f"{way}: {len(passed)} pass; after a reboot, at worst "
            f"{max(unit.levels for unit in passed):.2f} levels and "
            f"{max(unit.flicker for unit in passed):.2f}%; "
            f"{sum(unit.levels > LIMIT for unit in passed)} over 5 levels",
            flush=True,
        )


if __name__ == "__main__":
    for part in (kinds, faulty, usual, line):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
