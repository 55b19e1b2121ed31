"""Each piece of the simulated panel's physics shows in its light."""

from itertools import pairwise, product
from statistics import fmean, stdev

import numpy as np
import pytest

from isl_drivers.calibration import Picture
from isl_drivers.inversions import INVERSIONS
from isl_drivers.sim import Simulator
from isl_drivers.sim.lcd import LCD, Drive, Glass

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
