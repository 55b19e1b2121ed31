"""The flicker search against a full sweep, on seeded simulated panels."""

import math
import random

from isl_drivers import ISL78419, MeterError
from isl_drivers.calibration import calibrate, parse_reading
from isl_drivers.sim import DCPModel, Panel, Simulator

PANELS = 1000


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
    try:
        return bool(calibrate(chip, Panel(lambda: 0, 5, noise=noise, seed=seed)))
    except MeterError:
        return False


def main():
    model = DCPModel()
    chip = ISL78419(Simulator().i2c().attach(model))
    print(f"{PANELS} simulated panels. Errors in codes: 95th percentile, mean, worst.")
    for noise in (0, 0.02):
        searched, swept, most = [], [], 0
        for seed in range(PANELS):
            meter = panel(seed, model, noise)
            searched.append(abs(calibrate(chip, meter).code - meter.best_code))
            most = max(most, meter.readings)
            swept.append(abs(full_sweep(model, meter) - meter.best_code))
        print(f"noise {noise:.0%}: search {spread(searched)} in {most} readings at most;", end=" ")
        print(f"full sweep {spread(swept)}")
    for noise in (0.02, 0.1):
        fooled = sum(is_fooled(chip, seed, noise) for seed in range(PANELS))
        print(f"a meter that ignores VCOM, noise {noise:.0%}: {fooled} of {PANELS} not caught")


if __name__ == "__main__":
    main()
