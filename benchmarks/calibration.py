"""The VCOM search, the gamma loop and the flicker figures, on seeded simulated panels."""

import math
import random
import sys
from collections import Counter
from statistics import fmean, median

from isl_drivers import ISL78419, MeterError
from isl_drivers.calibration import analyse_flicker
from isl_drivers.calibration.meters.replies import parse_reading
from isl_drivers.sim import DCPModel, Panel, Simulator
from tests.calibration.flicker_rig import FAULTS, FlickerRig, falsified, search
from tests.calibration.light import (
    KINDS,
    TAP_SETS,
    GammaRig,
    flattening_panel,
    jeita_by_formula,
    tone,
)

PANELS = 300
GAMMA_PANELS = 100


def panel(seed, model, noise):
    rng = random.Random(seed)
    return Panel(
        lambda: model.wr,
        rng.randint(0, 255),
        floor=rng.uniform(0.5, 2),
        slopes=(rng.uniform(0.05, 0.5), rng.uniform(0.05, 0.5)),
        noise=noise,
        decibels=seed % 2 == 1,
        seed=seed,
    )


def full_sweep(model, meter):
    def reading(code):
        model.wr = code
        return parse_reading(meter()).value

    return min(range(256), key=reading)


def spread(errors):
    errors = sorted(errors)
    return errors[math.ceil(0.95 * len(errors)) - 1], sum(errors) / len(errors), errors[-1]


def is_fooled(chip, seed, noise):
    """Whether a meter that ignores VCOM gets a verdict. Every other one has a false reading too."""
    meter = Panel(lambda: 0, 5, noise=noise, seed=seed)
    if seed % 2:
        rng = random.Random(seed)
        meter = falsified(meter, rng.randrange(16), 4 ** rng.uniform(-1, 1))
    try:
        return bool(search(chip, meter))
    except MeterError:
        return False


def readings(counts):
    return f"readings: median {median(counts):g}, mean {fmean(counts):.2f}, most {max(counts)}"


def vcom():
    model = DCPModel()
    chip = ISL78419(Simulator().i2c().attach(model))
    print(f"VCOM, {PANELS} panels. Errors in codes: 95th percentile (target 2), mean, worst.")
    for name, decibels, sharp in (("percent", 0, 0), ("dB", 1, 0), ("a sharp floor", 0, 1)):
        errors, counts = [], []
        for seed in range(PANELS):
            meter, best = flattening_panel(seed, model, decibels, sharp)
            result = search(chip, meter)
            errors.append(abs(result.code - best))
            counts.append(len(result.samples))
        print(f"flattening arms, {name}: {spread(errors)};", end=" ")
        print(f"{readings(counts)} (target: a median of {10 if sharp else 8})")
    print("On straight arms, the errors' target is (0, 0, 0), or (2, 0.54, 7) with noise.")
    for noise in (0, 0.02):
        searched, swept, counts = [], [], []
        for seed in range(PANELS):
            meter = panel(seed, model, noise)
            searched.append(abs(search(chip, meter).code - meter.best_code))
            counts.append(meter.readings)
            swept.append(abs(full_sweep(model, meter) - meter.best_code))
        print(f"straight arms, noise {noise:.0%}: {spread(searched)};", end=" ")
        print(f"{readings(counts)};", end=" ")
        print(f"full sweep {spread(swept)}")
    for noise in (0.02, 0.1):
        fooled = sum(is_fooled(chip, seed, noise) for seed in range(PANELS))
        print(f"a meter that ignores VCOM, noise {noise:.0%}: {fooled} of {PANELS} not caught")


def false_readings():
    print(f"Inversion and VCOM, {PANELS} panels. Targets: 99.5% of good panels pass at a right")
    print("code, under 0.3% get an ERROR, and no panel that is over its limit passes.")
    lengths = {}
    for name, noise, drift, has_fault in (
        ("1% noise", 0.01, 0, False),
        ("8% drift", 0.001, 0.08, False),
        ("one false reading", 0.001, 0, True),
        ("all three", 0.01, 0.08, True),
    ):
        good, bad, counts = Counter(), Counter(), []
        for seed in range(PANELS):
            fault = {}
            if has_fault:  # anywhere among the readings that this panel takes when all is well
                rng = random.Random(-seed)
                fault = {"fault": rng.choice(FAULTS), "at": rng.randrange(lengths[seed])}
            rig = FlickerRig(seed, noise, drift, **fault)
            good[rig.outcome(limit_share=1.2)] += 1
            counts.append(rig.bench.readings)
            lengths.setdefault(seed, counts[-1])
            if has_fault:
                bad[FlickerRig(seed, noise, drift, **fault).outcome(limit_share=0.85)] += 1
        print(f"{name}: good {dict(good)}; {readings(counts)}", end="")
        print(f"; over the limit {dict(bad)}" if bad else "")


def gamma():
    ratios, errors, bests, counts, firsts = [], [], [], [], []
    for seed in range(GAMMA_PANELS):
        rig = GammaRig(seed)
        firsts.append(rig.true_error())
        counts.append(rig.calibrate().readings)
        errors.append(rig.true_error())
        bests.append(rig.least_possible_error(errors[-1]))
        ratios.append(errors[-1] / bests[-1])
    print(f"Gamma, {GAMMA_PANELS} panels. Worst error over greys 16 to 255: median, worst.")
    for name, values in (("at first", firsts), ("calibrated", errors), ("best table", bests)):
        print(f"{name}: {median(values):.2f}, {max(values):.2f} grey levels")
    print(f"against the best table: {median(ratios):.3f}x, {max(ratios):.3f}x (target 1.3x)")
    print(readings(counts))


def whole():
    print("Inversion, VCOM, gamma and VCOM again (target: a median of 100 readings)")
    for kind in KINDS:
        counts, levels = [], []
        for seed in range(GAMMA_PANELS // 3):
            glass = {"follow_s": 0.01, "wander": 0.001}
            rig = GammaRig(seed, TAP_SETS[seed % 3], kind, is_whole=True, **glass)
            result = rig.run("calibrate", "pmic")
            counts.append(result.outcome.readings)
            levels += [rig.true_error()] * result.passed
        print(f"{kind}: {readings(counts)}; {len(levels)} of {len(counts)} pass,", end=" ")
        print(f"at worst {max(levels):.2f} levels off", flush=True)


def tones():
    print(
        "Flicker on steady tones. Worst error in dB: JEITA, VESA, contrast (target 0.1 to 45 Hz)."
    )
    for lowest, highest in ((20, 45), (45.25, 59.75)):
        print(f"{lowest} to {highest} Hz")
        tones_between(lowest, highest)


def tones_between(lowest, highest):
    rng = random.Random(0)
    for name, details in (
        ("clean, 1 s at 256 Hz", {"rate": 256}),
        ("0.5 s at 860 Hz, uneven", {"seconds": 0.5, "jitter": 0.9}),
        ("the same, with noise and 100 Hz hum", {"seconds": 0.5, "jitter": 0.9, "dirt": 1}),
    ):
        worst = [0.0, 0.0, 0.0]
        for frequency in (
            quarter / 4 for quarter in range(round(4 * lowest), round(4 * highest) + 1)
        ):
            depth = rng.choice([0.01, 0.05, 0.3])
            dirt = {"noise": depth / 50, "others": {100: depth}} if details.get("dirt") else {}
            sampling = {key: value for key, value in details.items() if key != "dirt"}
            waveform = tone(frequency, depth, seed=rng.random(), **sampling, **dirt)
            told = {"mains": [50], "refresh": 2 * frequency} if dirt else {"mains": []}
            got = analyse_flicker(waveform, **told)
            jeita = jeita_by_formula(frequency, depth)
            contrast = 20 * math.log10(got.contrast / (2 * depth))
            errors = got.jeita_db - jeita, got.vesa_db - jeita - 3.0103, contrast
            worst = [max(a, abs(b)) for a, b in zip(worst, errors, strict=True)]
        print(f"  {name}: {', '.join(f'{each:.3f}' for each in worst)}")


if __name__ == "__main__":
    for part in (vcom, false_readings, gamma, whole, tones):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
