"""Real flicker settles, wanders, and comes and goes."""

import math

import numpy as np
import pytest

from isl_drivers import MeterError
from isl_drivers.calibration import analyse_flicker
from isl_drivers.calibration.analysis.flicker import Waveform, vcom_line
from tests.calibration.light import jeita_by_formula
from tests.support import ROOT


def unsteady(seed):
    """Light whose flicker settles, whose frame rate wanders and whose lamp warms, at uneven times.

    Returns it with the flicker's frequency, and its depth at each sample.
    """
    rng = np.random.default_rng(seed)
    rate, seconds = rng.choice([250, 860, 2000]), rng.choice([0.3, 0.5, 1, 2.2])
    count = round(rate * seconds)
    times = (np.arange(count) + rng.uniform(0, rng.choice([0, 0.9]), count)) / rate
    first, last = rng.choice([-1, 1], 2) * 10 ** rng.uniform(-2.5, -0.4, 2)
    depth = last + (first - last) * np.exp(-times / 10 ** rng.uniform(-1.5, 0.3))
    frequency = rng.uniform(21, 44)
    wander = rng.uniform(0, 0.3) * np.sin(
        math.tau * rng.uniform(0.1, 1) * times + rng.uniform(0, 7)
    )
    ripple = np.sin(math.tau * frequency * times + wander)
    lamp = 1 + rng.uniform(-0.1, 0.1) * np.exp(-times / rng.uniform(0.3, 5))
    light = lamp * (1 + depth * (np.sign(ripple) if seed % 4 == 0 else ripple))
    return Waveform(times, light + rng.normal(0, 1e-4, count)), frequency, abs(depth)


def test_no_figure_exceeds_what_the_samples_range_allows():
    for seed in range(80):
        waveform, frequency, _ = unsteady(seed)
        swing = np.ptp(waveform.values) / waveform.values.min()
        square_wave = 2 / math.pi * swing  # which has the largest line of any wave in that range
        between_samples = math.cos(math.pi * frequency * np.diff(waveform.times).mean())
        got = analyse_flicker(waveform, mains=[])
        assert got.contrast <= swing / between_samples, seed
        assert got.jeita_db <= 20 * math.log10(square_wave / math.sqrt(2)), seed
        assert vcom_line(waveform, None)[1] <= square_wave, seed


def test_the_depth_that_is_read_is_one_that_the_flicker_had():
    for seed in (seed for seed in range(80) if seed % 4):
        waveform, _, depth = unsteady(seed)
        assert vcom_line(waveform, None)[1] <= 1.01 * depth.max() + 1e-4, seed


@pytest.mark.parametrize("name", ["settling", "warming"])
def test_a_ripple_that_is_never_over_5_percent_reads_no_more(islctl, name):
    path = ROOT / f"tests/calibration/cases/capture-{name}.csv"
    flicker = islctl("--json measure flicker --from", path).json["flicker"]
    assert -38 < flicker["jeita_db"] < -32.03 + 0.02  # the noise adds that much to the worst part
    assert flicker["frequency"] == pytest.approx(30, abs=0.1)


@pytest.mark.parametrize("start", [0, 14.1, 23.5])
def test_the_worst_part_of_a_long_capture_counts(start):
    times = np.arange(25 * 400) / 400
    depth = np.where((start <= times) & (times < start + 1.5), 0.05, 0.002)
    got = analyse_flicker(Waveform(times, 1 + depth * np.sin(math.tau * 30 * times)))
    assert got.jeita_db == pytest.approx(jeita_by_formula(30, 0.05), abs=0.05)
    assert got.contrast == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("start", [0, 1.8, 3.6])
def test_a_short_burst_counts_as_much_at_an_end_as_in_the_middle(start):
    times = np.arange(4000) / 1000
    depth = np.where((start <= times) & (times < start + 0.4), 0.1, 0.005)
    got = analyse_flicker(Waveform(times, 1 + depth * np.sin(math.tau * 30 * times)))
    assert got.contrast == pytest.approx(0.2, rel=0.1)


def test_a_capture_with_a_long_pause_is_refused():
    times = np.r_[np.arange(2000), np.arange(4000, 6000)] / 1000
    with pytest.raises(MeterError, match="too few"):
        analyse_flicker(Waveform(times, 1 + 0.05 * np.sin(math.tau * 30 * times)))
