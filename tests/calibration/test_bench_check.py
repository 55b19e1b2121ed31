"""A fault of the bench is an error that names it, and nothing else decides a verdict falsely."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from isl_drivers import Board, InputError
from isl_drivers.calibration import Station
from isl_drivers.calibration.meters.sensor import SensorMeter
from isl_drivers.calibration.procedures.bench import Bench
from isl_drivers.calibration.procedures.checks import BenchError
from isl_drivers.calibration.procedures.greys import Goal, verify_gamma
from isl_drivers.sim.lcd import Mishap, Wires, changed, default_glass, lcd_on
from tests.calibration.light import GammaRig, imperfect_rig
from tests.support import ROOT, board_file


def results(checks):
    return {check.check: check.result for check in checks}


def formula_bench(light=lambda grey, reading: (grey / 255) ** 2.2, **keywords):
    """A display and a meter that share no code with the simulator. White is 300, and black 0.3."""
    shown = []

    def luminance():
        rows = shown[-1].rgb(2, 2)
        return 0.3 + 300 * sum(light(grey, bench.readings) for grey in rows) / len(rows)

    meter, display = SimpleNamespace(luminance=luminance), SimpleNamespace(show=shown.append)
    bench = Bench(meter, display, settle_s=0, **keywords)
    return bench


def test_a_sound_bench_passes_every_check_in_at_most_twelve_more_readings():
    rig = GammaRig(0)
    result = rig.calibrate()
    assert set(results(result.after.checks).values()) == {"passed"}
    assert (result.readings <= 60 + 12, result.warnings) == (True, [])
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
        ({"response_s": 0.06}, "picture"),
    ],
)
def test_a_fault_of_the_bench_is_named_and_the_first_table_is_back(changes, check):
    rig = GammaRig(0, **changes)
    first = list(rig.model.codes)
    with pytest.raises(BenchError, match=f"its {check} check") as raised:
        rig.calibrate()
    assert (results(raised.value.checks)[check], rig.model.codes) == ("failed", first)


@pytest.mark.parametrize("at", [0, 1, 2, 3, 7, 11, 12, 14, 20, 31, 42, 45, 60, 61, 62, 63, 64, 65])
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
        imperfect_rig(2771, ["crosstalk", "power law"]).calibrate()  # truly 7.5 levels off


def test_a_lost_picture_cannot_hide_a_6_bit_link():
    result = imperfect_rig(1050, ["6 bits", "lost picture"]).calibrate()
    assert "only 6 bits" in " ".join(result.warnings)


def test_a_drift_is_taken_out_of_the_verdict():
    bench = formula_bench(lambda grey, reading: (grey / 255) ** 2.2 * (1 - 0.002 * reading))
    scale = verify_gamma(bench, Goal(limit=0.2))
    assert (scale.passed, len(scale.points), scale.drift < -0.07) == (True, 33, True)


def test_a_false_reading_cannot_hide_a_bad_grey():
    readings_of_128 = set()

    def light(grey, reading):
        if grey == 128:
            readings_of_128.add(reading)
        is_false = grey == 128 and len(readings_of_128) == 1
        return ((grey + (not is_false) * max(0, 9 - 0.6 * abs(grey - 128))) / 255) ** 2.2

    scale = verify_gamma(formula_bench(light))
    assert (scale.passed, scale.worst.grey, round(scale.worst.error)) == (False, 128, 9)


@pytest.mark.parametrize("at", range(4, 9))
def test_a_spike_on_a_dark_grey_is_not_taken_for_a_dead_zone(at):
    assert verify_gamma(
        formula_bench(lambda grey, n: (grey / 255) ** 2.2 + 0.009 * (n == at))
    ).passed


def test_too_much_noise_gives_no_verdict():
    bench = formula_bench(lambda grey, n: (grey / 255) ** 2.2 * (1 + 0.03 * (n * 7 % 5 - 2)))
    with pytest.raises(BenchError):
        verify_gamma(bench, Goal(limit=1))


def test_a_meter_that_rounds_coarsely_widens_the_uncertainty_until_there_is_no_verdict():
    def rounded(step):
        bench = formula_bench()
        exact = bench.meter.luminance
        bench.meter.luminance = lambda: step * round(exact() / step)
        return verify_gamma(bench, Goal(limit=2))

    assert rounded(0.001).uncertainty + 0.3 < rounded(0.1).uncertainty
    with pytest.raises(BenchError, match="noise"):
        rounded(0.75)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"link_bits": 6}, "only 6 bits"), ({"limited_range": True}, "16 to 235")],
)
def test_a_poor_link_is_named_and_what_the_viewer_sees_is_judged(changes, words):
    rig = GammaRig(0, **changes)
    result = rig.calibrate(Goal(limit=8))
    assert (result.after.passed, words in result.warnings[0]) == (True, True)
    assert abs(abs(result.after.worst.error) - rig.true_error()) <= result.after.uncertainty


def test_a_link_that_clips_is_named_in_the_failure():
    bench = formula_bench(lambda grey, _: min(max(grey - 16, 0) / 219, 1) ** 2.2)
    assert "16 is black and 235 is white" in verify_gamma(bench).reason


@pytest.mark.parametrize("stripes", ["refused", "solid", "ignored", "blurred"])
def test_a_display_of_greys_alone_skips_the_linearity_checks_and_says_so(stripes):
    bench = formula_bench()
    show = bench.display.show

    def show_greys(picture):
        assert picture.kind == "grey" or stripes != "refused"
        if picture.kind == "grey" or stripes != "ignored":
            is_blurred = picture.kind != "grey" and stripes == "blurred"
            show(type(picture)("grey", picture.grey // 2 if is_blurred else picture.grey))

    bench.display.show = show_greys
    scale = verify_gamma(bench)
    assert (scale.passed, results(scale.checks)["linear-white"]) == (True, "skipped")
    assert "check was skipped" in scale.warnings[0]


@pytest.mark.parametrize(
    ("changes", "failed"), [({}, []), ({"dark_v": 0}, ["linear-black"]), ({"ceiling_v": 1}, ["linear-white"])]
)  # fmt: skip
def test_with_no_stripes_the_led_current_shows_the_linearity(sim, changes, failed):
    board = Board.open(ROOT / "examples/board.toml", simulate=sim)
    board.apply()
    wires = Wires(gamma=board["gamma"], backlight=board["backlight"])
    lcd, before = lcd_on(sim, wires, changed(default_glass(), **changes), 1), sim["backlight"].dc

    def show(picture):
        if picture.kind != "grey":
            raise ValueError("greys only")
        lcd.display.show(picture), sim.clock.sleep(0.1)

    meter = SensorMeter(lcd.sensor, dark=lcd.glass.dark_v)
    checks = Station(board, meter=meter, display=SimpleNamespace(show=show), settle=0).check().outcome  # fmt: skip
    assert [name for name, result in results(checks).items() if result == "failed"] == failed
    assert ("half the LED current" in checks[3].detail, sim["backlight"].dc) == (True, before)


def test_a_check_can_be_waived_by_name():
    bench = formula_bench(skip_checks=["linear-white"])
    exact = bench.meter.luminance
    bench.meter.luminance = lambda: min(exact(), 240)
    assert results(verify_gamma(bench).checks)["linear-white"] == "skipped"
    with pytest.raises(InputError, match="linear-white"):
        formula_bench(skip_checks=["linear"])


def test_the_commands_report_a_fault_and_store_nothing(islctl):
    islctl("--sim apply")
    assert islctl("--sim measure check").status == 0
    islctl("sim fault dead-zone")
    checked = islctl("--sim measure check")
    assert (checked.status, "BROKEN" in checked.out, "bias" in checked.out) == (3, True, True)
    result = islctl("--sim --json -d pmic calibrate --store -y --serial 1 --record log --report r.html")  # fmt: skip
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
