import signal
import warnings
from itertools import pairwise

import numpy as np
import pytest

from isl_drivers import HardwareError, InputError, MeterError
from isl_drivers.calibration import read_vt
from isl_drivers.calibration.analysis.curve import GammaCurve
from isl_drivers.calibration.analysis.targets import Span, Tone, gsdf
from isl_drivers.sim.lcd import TAPS
from tests.calibration.light import CENTRE, STEP_V, GammaRig
from tests.support import ROOT, interrupt

SIGNALS = np.arange(256) / 255


def test_the_targets_agree_with_colour_science():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        models = pytest.importorskip("colour.models")
    ends = models.eotf_inverse_DICOMGSDF(np.array([0.6, 350]))
    for target, light, tolerance in (
        ("srgb", models.eotf_sRGB(SIGNALS), 1e-9),
        ("bt1886", models.eotf_BT1886(SIGNALS, L_B=0.6, L_W=350), 1e-9),
        ("dicom", models.eotf_DICOMGSDF(ends[0] + SIGNALS * (ends[1] - ends[0])), 1e-4),
        (2.4, models.gamma_function(SIGNALS, 2.4), 1e-9),
    ):
        tone, shares = Tone(target, Span(0.6, 350)), (light - light[0]) / (light[-1] - light[0])
        assert list(map(tone.share, SIGNALS)) == pytest.approx(shares, abs=tolerance)
        assert list(map(tone.signal, shares)) == pytest.approx(SIGNALS, abs=5 * tolerance)


def test_the_gsdf_has_its_published_ends():
    assert (gsdf(1), gsdf(1023)) == pytest.approx((0.05, 3993.4), rel=5e-4)


@pytest.mark.parametrize(
    ("seed", "taps"),
    [(0, TAPS), (1, TAPS), (2, (0, 32, 64, 128, 192, 224, 254, 255)), (3, (0, 64, 192, 255))],
)
def test_the_table_is_near_the_best_and_is_in_order_and_balanced_at_every_reading(seed, taps):
    rig, tables = GammaRig(seed, taps), []
    first = rig.model.codes[: 2 * len(taps)]
    rig.on_reading = lambda: tables.append(rig.model.codes[: 2 * len(taps)])
    result = rig.calibrate()
    error = rig.true_error()
    assert error <= 1.3 * rig.least_possible_error(error)
    assert abs(result.after.worst.error) == pytest.approx(error, rel=0.25)
    assert (result.normally_black, result.readings) == (seed % 2 == 0, len(tables))
    assert len(tables) <= 90 or len(taps) < 9  # with the bench's checks
    for table in tables:
        assert all(above > below for above, below in pairwise(table))
        assert {a + b for a, b in zip(table, table[::-1], strict=True)} == {2 * CENTRE}
        assert (table[0], table[len(taps)]) == (first[0], first[len(taps)])


def test_a_centre_balances_the_table_before_the_first_reading_and_a_range_moves_the_ends():
    rig, sums = GammaRig(0), set()
    rig.chip.set({"C": "+20"})
    rig.on_reading = lambda: sums.add(rig.model.codes[2] + rig.model.codes[15])
    result = rig.calibrate(centre=7.5, from_=1.0, to=4.5)
    assert (sums, "was balanced" in result.warnings[0]) == ({2 * CENTRE}, True)
    ends = [(result.codes[name] - CENTRE) * STEP_V for name in "IA"]
    assert ends == pytest.approx([1.0, 4.5], abs=STEP_V)


@pytest.mark.parametrize("target", ["srgb", "bt1886", "dicom"])
def test_each_target_is_met_and_verify_leaves_the_table_as_it_was(target):
    rig, goal = GammaRig(1), {"target": target, "limit": 8, "white_luminance": 300}
    assert not rig.verify(**goal).passed
    assert rig.calibrate(**goal).after.passed
    table = list(rig.model.codes)
    assert (rig.verify(**goal).passed, rig.model.codes) == (True, table)
    assert not rig.verify(target=1.8, limit=8).passed


@pytest.mark.parametrize("at", [1, 10, 30, 60])
@pytest.mark.parametrize(
    ("send_signal", "error"),
    [
        (interrupt, KeyboardInterrupt),
        (lambda: signal.raise_signal(signal.SIGTERM), SystemExit),
        (lambda: signal.raise_signal(signal.SIGHUP), SystemExit),
    ],
)
def test_the_first_table_is_back_after_a_signal(at, send_signal, error):
    rig = GammaRig(0)
    rig.chip.set({"C": "+20"})
    first = list(rig.model.codes)
    rig.on_reading = lambda: rig.readings == at and send_signal()
    with pytest.raises(error):
        rig.calibrate()
    assert rig.model.codes == first


def test_a_table_that_somebody_else_moves_spoils_the_run():
    rig = GammaRig(0)
    rig.on_reading = lambda: rig.readings == 30 and rig.chip.set({"E": "+1"})
    with pytest.raises(HardwareError, match="changed during"):
        rig.calibrate()


def test_a_meter_that_misses_the_picture_or_the_references_is_caught():
    rig = GammaRig(0)
    rig.options["display"] = GammaRig(0).lcd.display
    with pytest.raises(MeterError, match="does not see the picture"):
        rig.calibrate()
    other = GammaRig(0)
    rig.options, rig.sim = other.options, other.sim
    with pytest.raises(MeterError, match="does not follow the references"):
        rig.calibrate()


def test_what_cannot_work_is_refused_before_any_reference_moves():
    rig = GammaRig(0)
    words = rig.model.words
    for message, details in (
        ("out of order", {"channels": ["R-A"]}),
        ("no room", {"from_": 3, "to": 3.01}),
        ("range", {"to": 6}),
    ):
        with pytest.raises(InputError, match=message):
            rig.calibrate(**details)
    rig.lcd.display.bits = 5
    with pytest.raises(InputError, match="video="):
        rig.calibrate()
    assert rig.model.words == words
    with pytest.raises(InputError, match="--white-luminance"):
        GammaRig(0).calibrate(target="dicom")


def test_drift_is_reported():
    rig = GammaRig(0)

    def dim():
        rig.lcd.glass = rig.lcd.glass._replace(white_nits=rig.lcd.glass.white_nits * 0.999)

    rig.on_reading = dim
    scale = rig.verify()
    assert scale.drift == pytest.approx(0.999**rig.readings - 1, abs=0.01)
    assert f"drifted by {scale.drift:.1%}" in scale.warnings[0]


@pytest.mark.parametrize("target", [2.2, "srgb", "dicom"])
def test_a_curve_fitted_over_all_greys_beats_one_that_is_exact_at_the_taps(chip, target):
    panel, errors = read_vt(ROOT / "examples/vt-synthetic.csv"), []
    for fit_all in (False, True):
        curve = GammaCurve(
            panel, taps=TAPS, centre=7.5, gamma=target, white_luminance=300, fit_all=fit_all
        )
        errors.append(curve.worst_error({e.channel: e.volts for e in curve.references(chip)}))
    assert errors[1] < 0.8 * errors[0]


@pytest.mark.parametrize("seed", [14, 15, 22])
def test_a_failed_panel_is_left_with_the_table_that_was_judged(seed):
    rig = GammaRig(seed, (0, 32, 128, 224, 255))  # too few taps to meet the limit
    result = rig.calibrate()
    assert not result.after.passed
    assert rig.model.codes[:10] == [result.codes[channel] for channel in "ABCDEFGHIJ"]
    assert rig.true_error() == pytest.approx(
        abs(result.after.worst.error), abs=result.after.uncertainty
    )
