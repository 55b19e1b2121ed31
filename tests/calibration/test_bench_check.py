"""A fault of the bench is an error that names it, and nothing else decides a verdict falsely."""

import json
from pathlib import Path
from unittest.mock import patch

import pytest

from isl_drivers import Board, InputError
from isl_drivers.calibration import Picture, Reading, Station
from isl_drivers.calibration.checks import BenchError
from isl_drivers.sim.lcd import Mishap, default_glass
from tests.calibration.light import GammaRig, imperfect_rig
from tests.support import board_file


def results(checks):
    return {check.check: check.result for check in checks}


class FormulaBench:
    """A display and a meter that share no code with the simulator. White is 300, and black 0.3."""

    def __init__(self, light=lambda grey, reading: (grey / 255) ** 2.2, unit=""):
        self.light, self.unit, self.readings = light, unit, 0
        self.sensed = lambda light: light

    def show(self, picture):
        self.picture = picture

    def luminance(self):
        rows = self.picture.rgb(2, 2)
        light = 0.3 + 300 * sum(self.light(grey, self.readings) for grey in rows) / len(rows)
        self.readings += 1
        return Reading(self.sensed(light), self.unit)

    def verify(self, **options):
        with patch("time.sleep"):
            return Station(meter=self, display=self).verify_gamma(**options).outcome


def test_a_sound_bench_passes_every_check_in_at_most_80_readings():
    rig = GammaRig(0)
    result = rig.calibrate()
    assert set(results(result.after.checks).values()) == {"passed"}
    assert (result.readings <= 80, result.warnings) == (True, [])
    assert abs(abs(result.after.worst.error) - rig.true_error()) <= result.after.uncertainty < 1.5


@pytest.mark.parametrize(
    ("changes", "check"),
    [
        ({"dark_v": 0, "floor_v": 0.008}, "linear-black"),  # an amplifier with no bias
        ({"dark_v": 0}, "linear-black"),
        ({"ceiling_v": 0.9}, "linear-white"),
        ({"compression": 0.3}, "linear-white"),
        ({"power": 1.08}, "linear-white"),
        ({"room_light": Mishap(30, 0.003)}, "steady-black"),
        ({"link_bits": 6, "room_light": Mishap(63, 0.03)}, "steady-black"),  # in the last checks
        ({"probe_slip": Mishap(50, -0.15)}, "steady-white"),
        ({"response_s": 3}, "picture"),
        ({"limited_range": True}, "full-range"),
        ({"limited_range": True, "link_bits": 6, "is_padded": True}, "full-range"),
        ({"dimming": 0.2}, "dimming"),
        ({"dimming": 0.7}, "dimming"),
        ({"is_scaled": True}, "linear-white"),
        ({"is_scaled": True, "power": 0.75}, "linear-white"),
    ],
)
def test_a_fault_of_the_bench_is_named_and_the_first_table_is_back(changes, check):
    rig = GammaRig(0, **changes)
    first = list(rig.model.codes)
    with pytest.raises(BenchError, match=f"its {check} check") as raised:
        rig.calibrate()
    assert (results(raised.value.checks)[check], rig.model.codes) == ("failed", first)


@pytest.mark.parametrize("at", [0, 1, 3, 7, 11, 12, 13, 15, 21, 31, 45, 47, 60, 69, 70, 72, 74, 75])
@pytest.mark.parametrize("fault", ["false_reading", "lost_picture"])
def test_one_bad_reading_decides_nothing(at, fault):
    rig = GammaRig(at % 2, **{fault: Mishap(at, (-1, 0.5, -0.1)[at % 3])})
    assert (rig.calibrate().after.passed, rig.true_error() <= 5) == (True, True)


@pytest.mark.parametrize("changes", [{"drift": -0.08}, {"noise": 0.01}, {"crosstalk": 0.03}])
def test_what_a_real_bench_always_has_fails_no_good_panel(changes):
    rig = GammaRig(0, **changes)
    after = rig.calibrate().after
    assert after.passed
    assert abs(abs(after.worst.error) - rig.true_error()) <= after.uncertainty


def test_a_slightly_bent_sensor_gives_no_pass_close_to_the_limit():
    with pytest.raises(BenchError):
        imperfect_rig(323, ["probe slip", "power law"]).calibrate()  # truly 7.6 levels off


def test_a_nonlinearity_within_its_own_limit_can_still_forbid_a_verdict():
    with pytest.raises(BenchError, match="too much to pass or fail"):
        imperfect_rig(21, ["compression"]).calibrate()


def test_a_false_reading_cannot_cancel_a_saturation():
    with pytest.raises(BenchError, match="linear-white"):
        imperfect_rig(359, ["clipping", "false reading"]).calibrate()


def test_crosstalk_cannot_hide_a_bent_sensor():
    with pytest.raises(BenchError, match="linear-white"):
        GammaRig(0, crosstalk=-0.025, power=0.93).calibrate()


def test_a_lost_picture_cannot_hide_a_6_bit_link():
    result = imperfect_rig(1050, ["6 bits", "lost picture"]).calibrate()
    assert "only 6 bits" in " ".join(result.warnings)


def test_a_drift_is_taken_out_of_the_verdict():
    bench = FormulaBench(lambda grey, reading: (grey / 255) ** 2.2 * (1 - 0.002 * reading))
    scale = bench.verify(limit=0.2)
    assert (scale.passed, len(scale.points) >= 33, scale.drift < -0.07) == (True,) * 3


def test_a_false_reading_cannot_hide_a_bad_grey():
    readings_of_128 = set()

    def light(grey, reading):
        if grey == 128:
            readings_of_128.add(reading)
        is_false = grey == 128 and len(readings_of_128) == 1
        return ((grey + (not is_false) * max(0, 9 - 0.6 * abs(grey - 128))) / 255) ** 2.2

    scale = FormulaBench(light).verify()
    assert (scale.passed, scale.worst.grey, round(scale.worst.error)) == (False, 128, 9)


@pytest.mark.parametrize("at", range(4, 9))
def test_a_spike_on_a_dark_grey_is_not_taken_for_a_dead_zone(at):
    assert FormulaBench(lambda grey, n: (grey / 255) ** 2.2 + 0.009 * (n == at)).verify().passed


def test_too_much_noise_gives_no_verdict():
    bench = FormulaBench(lambda grey, n: (grey / 255) ** 2.2 * (1 + 0.03 * (n * 7 % 5 - 2)))
    with pytest.raises(BenchError):
        bench.verify(limit=1)


def test_a_meter_that_rounds_coarsely_widens_the_uncertainty_until_there_is_no_verdict():
    def rounded(step):
        bench = FormulaBench()
        bench.sensed = lambda light: step * round(light / step)
        return bench.verify(limit=2)

    assert rounded(0.001).uncertainty + 0.3 < rounded(0.1).uncertainty
    with pytest.raises(BenchError, match="noise"):
        rounded(0.75)


@pytest.mark.parametrize("kind", ["TN", "IPS", "VA"])
@pytest.mark.parametrize("is_padded", [False, True])
def test_a_6_bit_panel_is_no_limited_range_and_gets_nearly_its_best_table(kind, is_padded):
    rig = GammaRig(1, kind=kind, link_bits=6, is_padded=is_padded)
    result, error = rig.calibrate(), rig.true_error()
    assert (result.after.passed, results(result.after.checks)["full-range"]) == (True, "passed")
    assert "only 6 bits" in result.warnings[0]
    assert abs(abs(result.after.worst.error) - error) <= result.after.uncertainty
    assert error <= 1.2 * max(rig.least_possible_error(error), 3)  # greys 252 to 255 are alike


def test_a_limited_range_that_is_waived_is_judged_as_the_viewer_sees_it():
    rig = GammaRig(0, limited_range=True)
    after = rig.calibrate(skip_check="full-range", limit=12).after
    assert (after.passed, results(after.checks)["full-range"]) == (True, "skipped")
    assert abs(abs(after.worst.error) - rig.true_error()) <= after.uncertainty


@pytest.mark.parametrize("response_s", [0.02, 0.06, 0.3])
@pytest.mark.parametrize("kind", ["TN", "VA"])
def test_the_wait_grows_until_a_slow_crystal_has_settled(kind, response_s):
    rig = GammaRig(1, kind=kind, response_s=response_s)
    after = rig.calibrate().after
    assert (after.passed, rig.true_error() < 2) == (True, True)
    assert abs(abs(after.worst.error) - rig.true_error()) <= after.uncertainty


def test_a_lamp_that_dims_only_for_dark_pictures_is_named():
    bench = FormulaBench()
    bench.sensed = lambda light: light * (0.6 if max(bench.picture.rgb(16, 16)) < 64 else 1)
    with pytest.raises(BenchError, match="dims with the picture"):
        bench.verify(limit=12)
    assert bench.verify(limit=20, skip_check="dimming").passed


def test_the_white_corners_leave_the_middle_rows_and_columns_alone():
    rows = Picture("corners", 9).rows(9, 5)
    edge = bytes([255] * 6 + [9] * 15 + [255] * 6)
    assert rows == [edge, *[bytes([9] * 27)] * 3, edge]


def test_a_link_that_clips_is_an_error_unless_it_is_waived():
    bench = FormulaBench(lambda grey, _: min(max(grey - 16, 0) / 219, 1) ** 2.2)
    with pytest.raises(BenchError, match="16 is black and 235 is white"):
        bench.verify(limit=30)
    assert bench.verify(limit=30, skip_check="full-range").passed


@pytest.mark.parametrize("stripes", ["refused", "solid", "ignored", "blurred"])
def test_with_no_stripes_only_a_meter_in_candelas_or_a_waiver_gives_a_verdict(stripes):
    class GreysAlone(FormulaBench):
        def show(self, picture):
            assert picture.kind == "grey" or stripes != "refused"
            if picture.kind == "grey" or stripes != "ignored":
                is_blurred = picture.kind in ("row", "column") and stripes == "blurred"
                self.picture = Picture("grey", picture.grey // 2 if is_blurred else picture.grey)

    for unit, waived in (("", ""), ("lx", ""), ("V", "linear-white")):
        with pytest.raises(BenchError, match=r"(?s)not proved linear.*--skip-check"):
            GreysAlone(unit=unit).verify(skip_check=waived)
    assert GreysAlone().verify(skip_check="linear-white linear-black").passed
    scale = GreysAlone(unit="cd/m2").verify()
    assert (scale.passed, results(scale.checks)["linear-white"]) == (True, "skipped")
    assert "check was skipped" in scale.warnings[-1]


def test_a_check_can_be_waived_by_name():
    bench = FormulaBench()
    bench.sensed = lambda light: min(light, 240)
    assert results(bench.verify(skip_check=["linear-white"]).checks)["linear-white"] == "skipped"
    with pytest.raises(InputError, match="linear-white"):
        bench.verify(skip_check=["linear"])


def test_a_peak_between_two_read_greys_is_sought_when_it_is_near_the_limit():
    bench = FormulaBench(
        lambda grey, _: ((grey + max(0, 5.2 - 0.1 * abs(grey - 100))) / 255) ** 2.2
    )
    assert (bench.verify().passed, bench.verify(limit=5.3).passed) == (False, True)


def test_the_commands_report_a_fault_and_store_nothing(islctl):
    islctl("--sim apply")
    assert islctl("--sim measure check").status == 0
    islctl("sim fault dead-zone")
    checked = islctl("--sim measure check")
    assert (checked.status, "BROKEN" in checked.out, "bias" in checked.out) == (3, True, True)
    result = islctl("--sim --json -d pmic calibrate --store -y --save --serial 1 --record log --report r.html")  # fmt: skip
    failed = [check["check"] for check in result.json["checks"] if check["result"] == "failed"]
    assert (result.status, result.json["result"], failed) == (1, "ERROR", ["linear-black"])
    assert "linear-black" in json.loads(Path("log").read_text())["reason"]
    assert "Checks of the test equipment" in Path("r.html").read_text()
    assert islctl("sim state --json").json["devices"]["pmic"]["eeprom_writes"] == 0
    islctl("sim fault none"), islctl("sim fault noise")
    assert islctl("--sim --json measure check").json["error"]["message"].startswith("noise")
    islctl("sim fault none")
    gamma = islctl("--sim --json gamma calibrate").json["gamma"]
    assert [*gamma["checks"][0], gamma["uncertainty"] > 0] == ["check", "result", "detail", True]


def test_with_no_backlight_to_switch_off_the_sensors_bias_does_not_hide_flicker(sim):
    board = Board.open(board_file('devices.pmic = { chip = "ISL78419", i2c = 1 }'), simulate=sim)
    board["pmic"].set_code(100)
    station = Station(board, pattern="dot")
    true = station.measure_flicker(dark=default_glass().dark_v).outcome.contrast
    assert true <= station.measure_flicker().outcome.contrast < 1.2 * true


def test_a_panel_that_reaches_white_early_cannot_hide_that_between_two_read_greys():
    def light(grey, _):
        return (min(max(grey, 240 + 4 * (grey - 241)), 255) / 255) ** 2.2  # white from grey 245

    bench = FormulaBench(light)
    assert (bench.verify(limit=9).passed, bench.verify(limit=11).passed) == (False, True)


def test_a_sensor_that_is_bent_only_in_the_middle_greys_is_not_believed():
    bench = FormulaBench()  # it reads 4% high at 17% of white, and true at half of white and above
    bench.sensed = lambda light: light * (1 + 0.04 * max(0, 1 - abs(light - 52) / 45))
    with pytest.raises(BenchError, match="linear-white"):
        bench.verify()
