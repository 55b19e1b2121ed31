"""Each piece of the simulated panel's physics shows in its light."""

import json
from itertools import pairwise, product
from statistics import fmean, stdev

import numpy as np
import pytest

from isl_drivers.calibration import Picture
from isl_drivers.inversions import INVERSIONS
from isl_drivers.sim import Simulator
from isl_drivers.sim.lcd import LCD, Drive, Glass, changed
from tests.support import ROOT

QUIET = Glass(noise=0, noise_v=0, leakage=0, dark_v=0, refresh_hz=60)


def light(picture, parameters=QUIET, wait_s=1, **drive):
    clock = Simulator().clock
    lcd = LCD(parameters, lambda: Drive(**drive), clock, seed=0)
    lcd.display.show(picture)
    clock.sleep(wait_s)
    return np.array(lcd.sensor.record(0.5))


def flicker(picture, **drive):
    times, volts = light(picture, **drive)
    return 2 * abs(np.mean((volts - volts.mean()) * np.exp(2j * np.pi * 30 * times))) / volts.mean()


def test_a_vcom_offset_flickers_at_half_the_frame_rate_under_the_right_pattern_alone():
    assert flicker(Picture("dot"), vcom_error_v=0.1) > 0.01
    for kind in ("row", "column", "grey"):
        assert flicker(Picture(kind), vcom_error_v=0.1) < 1e-6


def test_kickback_moves_the_best_vcom_with_the_grey():
    def best_mv(grey):
        picture = Picture("dot", grey)
        return min(range(-40, 41, 4), key=lambda mv: flicker(picture, vcom_error_v=mv / 1000))

    assert best_mv(60) < best_mv(220)


def test_the_crystal_is_slow():
    _, volts = light(Picture("grey", 0), wait_s=0)
    left = (volts[7] - volts[-1]) / (volts[0] - volts[-1])  # 8 ms on, which is one time constant
    assert left == pytest.approx(1 / np.e, rel=0.1)


def test_the_sensor_has_a_dark_level_and_noise():
    _, volts = light(Picture("dot"), Glass(dark_v=0.02, noise_v=1e-3), duty=0)
    assert (fmean(volts), stdev(volts)) == pytest.approx((0.02, 1e-3), rel=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_drawn_panels_are_of_both_kinds_with_a_string_that_is_not_linear(seed):
    parameters = Glass.drawn(seed)
    curve = [parameters.transmittance(tenths / 10) for tenths in range(50)]
    assert {b > a for a, b in pairwise(curve)} == {seed % 2 == 0}
    shares = [parameters.along_string((0, 255), grey)[1] for grey in range(256)]
    assert max(abs(share - grey / 255) for grey, share in enumerate(shares)) > 0.01


@pytest.mark.parametrize(("kind", "least_v", "most_v"), [("TN", 0.1, 1), ("VA", 0.1, 1), ("IPS", 0, 0.02)])  # fmt: skip
def test_kickback_varies_with_the_grey_as_far_as_the_capacitance_does(kind, least_v, most_v):
    glass, (low_v, high_v) = Glass.typical(kind)
    assert least_v < glass.kickback(low_v) - glass.kickback(high_v) < most_v
    assert (glass.transmittance(high_v) > 0.9, glass.transmittance(low_v) > 0.9) == (kind != "TN", kind == "TN")  # fmt: skip


def test_va_glass_is_flat_and_then_steep_as_in_a_calculation_that_shares_no_code():
    theirs = json.loads((ROOT / "tests/calibration/cases/panel-va-5-taps.json").read_text())
    glass, _ = Glass.typical("VA")
    ours = [glass.transmittance(volts) for volts in theirs["volts"]]
    assert ours == pytest.approx(theirs["light"], abs=0.1)  # their constants are not ours
    assert glass.transmittance(1.7) < 1.1 * glass.transmittance(0)


def test_flicker_settles_after_a_change_of_vcom():
    clock, error_v = Simulator().clock, [0.2]
    lcd = LCD(QUIET._replace(follow_s=0.1), lambda: Drive(vcom_error_v=error_v[0]), clock)
    lcd.display.show(Picture("dot")), clock.sleep(1)
    before = np.ptp(lcd.sensor.record(0.1)[1])
    error_v[0] = 0.4
    first, second, *_, last = (np.ptp(lcd.sensor.record(0.1)[1]) for _ in range(9))
    assert before < first < second < last
    assert (last - second) / (last - first) == pytest.approx(1 / np.e, rel=0.25)


def test_a_frame_rate_that_wanders_spreads_the_flickers_line():
    steady = flicker(Picture("dot"), vcom_error_v=0.1)
    assert flicker(Picture("dot"), vcom_error_v=0.1, parameters=QUIET._replace(wander=0.05)) < 0.97 * steady  # fmt: skip


def test_adaptive_dimming_darkens_a_dark_picture_and_not_a_white_one():
    def ratio(grey):
        dimmed = light(Picture("grey", grey), changed(QUIET, dimming=0.3))
        return dimmed[1].mean() / light(Picture("grey", grey))[1].mean()

    assert (ratio(0), ratio(255)) == pytest.approx((0.7, 1))


# The first four sub-pixels of the first four rows. The patterns and the simulated panel take their
# polarities from one table, so only this test can find a mistake in it.
POLARITIES = {
    "frame": "++++ ++++ ++++ ++++",
    "row": "++++ ---- ++++ ----",
    "column": "+-+- +-+- +-+- +-+-",
    "dot": "+-+- -+-+ +-+- -+-+",
    "2-dot": "+-+- +-+- -+-+ -+-+",
    "1+2-dot": "+-+- -+-+ -+-+ +-+-",
}


@pytest.mark.parametrize("inversion", INVERSIONS)
def test_the_panel_and_the_pattern_have_the_polarities_of_their_inversion(inversion):
    polarity = Glass(inversion=inversion).polarity
    pattern = Picture(inversion).rgb(4, 8)
    for row, column in product(range(8), range(12)):
        is_positive = POLARITIES[inversion].split()[row % 4][column % 4] == "+"
        assert polarity(column, row) == (1 if is_positive else -1)
        assert bool(pattern[12 * row + column]) == is_positive
