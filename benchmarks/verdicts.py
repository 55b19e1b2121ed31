"""Is a gamma verdict true? Calibrations on seeded simulated benches, against the hidden truth.

usage: python -m benchmarks.verdicts [BENCHES]
"""

import random
import sys
from collections import Counter
from functools import cache
from statistics import median
from typing import NamedTuple

from isl_drivers import MeterError
from tests.calibration.light import IMPERFECTIONS, GammaRig, imperfect_rig

LIMIT = 5


class Trial(NamedTuple):
    result: str
    readings: int
    true: float = 0.0  # the worst error, in grey levels
    measured: float = 0.0
    uncertainty: float = 0.0


def run(rig):
    try:
        after = rig.calibrate().after
    except MeterError:
        return Trial("ERROR", rig.bench.readings)
    figures = rig.true_error(), abs(after.worst.error), after.uncertainty
    return Trial("PASS" if after.passed else "FAIL", rig.bench.readings, *figures)


@cache
def is_good(seed):
    """Whether a panel's best table is a level inside the limit."""
    return bool(GammaRig(seed).least_possible_error(LIMIT - 1) <= LIMIT - 1)


def coverage(trials):
    passes = [trial for trial in trials if trial.result == "PASS"]
    covered = sum(abs(trial.true - trial.measured) <= trial.uncertainty for trial in passes)
    return (
        f"the uncertainty (median {median(trial.uncertainty for trial in passes):.1f} levels) "
        f"covers the true error in {covered / len(passes):.1%} of passes"
    )


def imperfect(count):
    trials = []
    for seed in range(count):
        names = random.Random(seed).sample(IMPERFECTIONS, 1 + seed // 2 % 2)
        trials.append(run(imperfect_rig(seed, names)))
    passed = [trial.true for trial in trials if trial.result == "PASS"]
    print(
        f"{count} benches with one or two imperfections: {dict(Counter(t.result for t in trials))}"
    )
    false = [seed for seed, t in enumerate(trials) if t.result == "PASS" and t.true > LIMIT + 2]
    print(f"  seeds of false passes: {false} (target none); the worst pass: {max(passed):.1f}")
    print(f"  {coverage(trials)} (target 95%)")


def sound(count):
    print(f"Sound benches, {count} panels each. Targets: 98% of good panels pass, under 1% ERROR.")
    for title, names, changes in (
        ("nothing wrong", [], {}),
        ("1% noise", [], {"noise": 0.01}),
        ("8% drift", [], {"drift": -0.08}),
        ("one false reading", ["false reading"], {}),
        ("one lost picture", ["lost picture"], {}),
    ):
        trials, good = [], []
        for seed in range(count):
            rig = imperfect_rig(seed, names, **changes)
            trials.append(run(rig))
            good += [trials[-1].result == "PASS"] * is_good(seed)
        errors, readings = sum(t.result == "ERROR" for t in trials), [t.readings for t in trials]
        print(f"{title}: {sum(good)} of {len(good)} good panels pass; {errors} ERROR;", end=" ")
        print(f"readings: median {median(readings):g}, most {max(readings)}\n  {coverage(trials)}")


if __name__ == "__main__":
    benches = int(sys.argv[1]) if sys.argv[1:] else 1000
    imperfect(benches)
    sound(benches // 5)
