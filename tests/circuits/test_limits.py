"""`design` at the datasheets' rows. The figures are the datasheets', or worked from them by hand."""

import pytest
from pytest import approx

PMIC_BOOST = "boost --chip isl97649a"
LED_BOOST = "boost --chip isl97635a"
LIGHT = "backlight --current 20mA"


@pytest.fixture
def run_design(islctl):
    class Outcome:
        def __init__(self, request):
            result = islctl(f"design {request} --json")
            self.status, self.findings = result.status, result.json["findings"]
            self.parts = {name: part["standard"] for name, part in result.json["parts"].items()}
            self.results = {
                name: figure["value"] for name, figure in result.json["results"].items()
            }
            self.broken, self.warnings = self.having("broken"), self.having("warning")

        def having(self, status):
            return [finding for finding in self.findings if finding["status"] == status]

    return Outcome


def test_an_unloaded_pump_over_the_absolute_maximum_is_broken(run_design):
    outcome = run_design("pump --avdd 15V --vgh 30V")
    (finding,) = outcome.broken
    assert (outcome.status, finding["value"], finding["high"]) == (3, approx(43.4), 36)


def test_the_ldo_load_is_checked_against_the_lowest_current_limit(run_design):
    outcome = run_design("ldo --vin 3.3V --vout 2.5V --load 350mA")
    assert (outcome.status, [finding["high"] for finding in outcome.broken]) == (3, [0.33])


@pytest.mark.parametrize(
    ("option", "junction", "status"),
    [("--ambient 105", 159, 3), ("", 159, 3), ("--ambient 25", 79, 0)],
)
def test_the_ldo_gives_its_junction_temperature(run_design, option, junction, status):
    outcome = run_design(f"ldo --chip isl78419 --vin 5.5V --vout 1.2V --load 330mA {option}")
    assert (round(outcome.results["junction"]), outcome.status) == (junction, status)


def test_a_backlight_boost_can_break_the_least_duty_and_the_strings_current(run_design):
    outcome = run_design(f"{LED_BOOST} --vin 24V --vout 24.5V --load 500mA")
    bounds = [(finding["low"], finding["high"]) for finding in outcome.broken]
    assert bounds == [(0.07, None), (None, approx(0.21))]


def test_discontinuous_conduction_is_said_and_gets_its_own_figures(run_design):
    outcome = run_design(
        f"{PMIC_BOOST} --vin 5V --vout 12V --load 30mA --inductor 3.3uH --frequency 600kHz"
    )
    (warning,) = outcome.warnings
    assert (outcome.status, "discontinuous" in warning["fix"]) == (0, True)
    # By energy: each cycle stores L I^2 / 2, which supplies (Vout - Vin) * load.
    peak = (2 * 7 * 0.03 / (3.3e-6 * 600e3)) ** 0.5
    assert outcome.results["dcm_inductor_peak"] == approx(peak, rel=0.005)
    assert outcome.results["dcm_duty_cycle"] == approx(peak * 3.3e-6 / 5 * 600e3, rel=0.005)


def test_pwmi_at_20_khz_cannot_go_under_a_tenth(run_design):
    outcome = run_design(f"{LIGHT} --pwmi-frequency 20kHz --pwmi-duty 2%")
    assert (outcome.status, [finding["low"] for finding in outcome.broken]) == (3, [0.1])


def test_a_reset_threshold_under_the_lockout_is_broken(run_design):
    outcome = run_design("timing --reset-threshold 1.5V")
    assert (outcome.status, [finding["low"] for finding in outcome.broken]) == (3, [2.27])


def test_the_isl24201s_headroom_is_flagged_over_half_a_milliamp(run_design):
    (warning,) = run_design(
        "vcom --chip isl24201 --avdd 15V --min 1.2V --max 3V --r-set 200"
    ).warnings
    assert (warning["value"], warning["high"]) == (approx(3.75e-3), 0.5e-3)


@pytest.mark.parametrize(
    ("line", "part", "standard"),
    [
        ("backlight --current 25mA", "r_set", 28.7e3),
        (f"{LIGHT} --pwm-frequency 100Hz", "c_fpwm", 51e-9),
        (f"{PMIC_BOOST} --vin 5V --vout 15V --load 100mA", "r_upper", 54.9e3),
    ],
)
def test_a_request_on_a_limit_is_rounded_to_keep_it_and_says_so(run_design, line, part, standard):
    outcome = run_design(line)
    assert (outcome.status, outcome.warnings, outcome.parts[part]) == (0, [], standard)
    assert f"rounded {part}" in outcome.findings[-1]["message"]


STACK = f"{LIGHT} --ovp 32V --leds 9"


@pytest.mark.parametrize(
    ("line", "good", "bad", "status", "words"),
    [
        (f"{PMIC_BOOST} --vin 5V --load 100mA --vout", "15", "15.2", "broken", "AVDD"),
        (f"{PMIC_BOOST} --vin 2.5V --load 50mA --vout", "12.5", "12.8", "broken", "duty"),
        # At 310 mA this peaks at 1.112 A with a 600 kHz clock, and 1.146 A with 550 kHz.
        (f"{PMIC_BOOST} --vin 5V --vout 12V --inductor 6.6uH --frequency 600kHz --load", "290mA", "310mA", "broken", "peak"),
        (f"{PMIC_BOOST} --vin 5V --vout 12V --load", "52mA", "49mA", "warning", "continuous"),
        (f"{LED_BOOST} --vin 24V --load 100mA --vout", "25.9", "25.7", "broken", "duty"),
        (f"{LED_BOOST} --vin 6V --load 100mA --vout", "33.3", "33.4", "broken", "duty"),
        (f"{LED_BOOST} --vin 12V --load 200mA --vout", "34.5", "34.6", "broken", "output"),
        (f"{LED_BOOST} --vin 12V --vout 30V --load", "210mA", "211mA", "broken", "six strings"),
        (f"{LED_BOOST} --vin 21V --vout 25V --load", "20mA", "15mA", "warning", "duty cycle at"),
        ("ldo --vin 3.3V --vout 2.5V --load", "330mA", "331mA", "broken", "LDO load"),
        ("ldo --vin 3.3V --load 175mA --vout", "3.1", "3.2", "broken", "input less output"),
        ("ldo --vin 3.3V --load 10mA --vout", "3", "3.1", "warning", "specified dropout"),
        ("ldo --vin 3.3V --vout 2.5V --load 1mA --ambient", "85", "86", "broken", "ambient"),
        ("ldo --chip isl78419 --vin 3.3V --vout 2.5V --load 1mA --ambient", "105", "106", "broken", "ambient"),
        ("ldo --vin 3.3V --vout 2.5V --load 1mA --ambient", "-40", "-41", "broken", "ambient"),
        ("pump --vgh 30V --avdd", "11.5", "11.6", "warning", "no load"),
        ("pump --vgh 30V --avdd", "12.5", "12.6", "broken", "no load"),
        ("timing --reset-threshold", "2.27", "2.22", "broken", "falling"),
        ("timing --reset-threshold", "5.25", "5.35", "broken", "rising"),
        ("vcom --chip isl24201 --avdd 15V --min 6V --max 8V --r-set", "1.51k", "1.5k", "warning", "0.4 V"),
        ("vcom --chip isl24201 --avdd 15V --min 8V --max", "9.9", "10.3", "warning", "highest VCOM"),
        ("vcom --chip isl78419 --avdd 8V --max 3V --min", "1.05", "0.9", "warning", "lowest VCOM"),
        ("vcom --chip isl78419 --avdd 8V --min 4V --max", "6.7", "6.9", "warning", "highest VCOM"),
        ("vcom --chip isl78419 --avdd 8V --min 3V --max 4V --r-set 4.02k --tolerance", "0.4%", "1%", "broken", "RSET"),
        ("backlight --series E24 --current", "35mA", "36mA", "broken", "string current"),
        (f"{LIGHT} --pwmi-frequency 4.9kHz --pwmi-duty", "1%", "0.9%", "broken", "PWMI duty"),
        (f"{LIGHT} --pwmi-duty 9% --pwmi-frequency", "4.9kHz", "5kHz", "broken", "PWMI duty"),
        (f"{LIGHT} --pwmi-frequency 20kHz --pwmi-duty", "99.5%", "99.6%", "broken", "PWMI duty"),
        (f"{LIGHT} --pwmi-duty", "100%", "0%", "broken", "PWMI duty"),
        (f"{LIGHT} --pwmi-duty 50% --pwmi-frequency", "18Hz", "17Hz", "broken", "off time"),
        (f"{LIGHT} --brightness", "1%", "0.5%", "warning", "least duty"),
        (f"{LIGHT} --ovp", "34.5", "35.5", "broken", "OVP"),
        (f"{LIGHT} --leds 10 --vf", "3.44", "3.45", "broken", "LED stack"),
        # 1 MΩ over 39.2 kΩ trips between 31.02 V and 32.61 V.
        (f"{STACK} --vf", "3.4", "3.5", "broken", "lowest OVP"),
        (f"{STACK} --vf 3.4V --vf-min", "2.55", "2.54", "broken", "lowest string"),
        (f"{STACK} --vf 3.4V --vf-min", "2.66", "2.65", "warning", "less 15%"),
        (f"{STACK} --vf 3.4V --short-threshold 3.1V --vf-min", "3.11", "3.09", "broken", "lowest string"),
        (f"{STACK} --vf", "2.8", "2.65", "warning", "is open"),
        (f"{LIGHT} --ovp 32V --vf 3V --leds", "2", "1", "broken", "IIN at the OVP"),
        ("thermal --supply 15V --gamma-volts", "14.8", "14.81", "warning", "output"),
        ("thermal --supply 15V --vcom-volts", "0.2", "0.19", "warning", "output"),
    ],
)  # fmt: skip
def test_each_limit_trips_at_its_datasheet_figure(run_design, line, good, bad, status, words):
    def flagged(value):
        return [
            finding
            for finding in run_design(f"{line}={value}").having(status)
            if words in finding["message"]
        ]

    assert (len(flagged(good)), len(flagged(bad))) == (0, 1)


def test_the_worst_load_is_the_last_that_passes(run_design):
    for inductor in ("10uH", "3.3uH"):  # continuous at the limit, and discontinuous
        line = f"{PMIC_BOOST} --vin 5V --vout 12V --frequency 600kHz --inductor {inductor} --load"
        most = run_design(f"{line} 10mA").results["max_load_worst"]
        (peak,) = [
            finding
            for finding in run_design(f"{line} {most}").findings
            if "peak" in finding["message"]
        ]
        assert (peak["status"], peak["value"]) == ("ok", approx(1.125))


def test_a_tolerance_gives_the_worst_vcom_range(run_design):
    outcome = run_design(
        "vcom --chip isl78419 --avdd 8V --min 3V --max 4V --r-set 10k --tolerance 1%"
    )
    assert (outcome.parts["r_upper"], outcome.parts["r_lower"]) == (51.1e3, 51.1e3)
    ends = [outcome.results[f"vcom_{end}_{side}"] for end in ("min", "max") for side in ("lowest", "highest")]  # fmt: skip
    pull = 51.1 / 200  # EQ. 11: R_U / (20 RSET)
    assert ends == approx(
        [3.96 * (1 - pull * 1.01 / 0.99), 4.04 * (1 - pull * 0.99 / 1.01), 3.96, 4.04]
    )


def test_a_tolerance_gives_the_worst_led_current(run_design):
    got = run_design(f"{LIGHT} --tolerance 5%").results
    low, high = 733 / (36.5e3 * 1.05), 733 / (36.5e3 * 0.95)
    assert [got["full_scale_current_lowest"], got["full_scale_current_highest"]] == approx(
        [low, high]
    )
    assert [got["string_current_lowest"], got["string_current_highest"]] == approx(
        [low * 0.97 * 0.965, high * 1.03 * 1.035]
    )


def test_the_stack_gives_its_voltage_and_the_shorts_that_trip(run_design):
    got = run_design(f"{STACK} --vf 3.3V --vf-min 3V").results
    assert (got["stack_voltage"], got["shorted_leds_to_trip"]) == (approx(29.8), 3)
    assert (
        run_design(f"{STACK} --vf 3.3V --short-threshold 3.1V").results["shorted_leds_to_trip"] == 2
    )


def test_one_command_gives_a_backlights_threshold_and_its_converter(run_design):
    outcome = run_design(f"{LIGHT} --strings 4 --leds 9 --vf 3.3V --vin 12V")
    gain = 1 + 1e6 / outcome.parts["ovp_r_lower"]  # EQ. 14
    assert 29.8 < 1.17 * gain < 1.23 * gain <= 34.5
    load = 4 * 2.87 * 255 / outcome.parts["r_set"]  # EQ. 2
    assert outcome.results["inductor_average"] == approx(29.8 * load / (0.85 * 12))  # EQ. 20
    assert (outcome.status, run_design(f"{LIGHT} --leds 9 --vf 3.3V --vin 5V").status) == (0, 3)


def test_what_depends_on_a_missing_option_is_unchecked(run_design):
    assert len(run_design(f"{LIGHT} --pwmi-duty 2%").having("unchecked")) == 1
    assert any("vf_min" in finding["message"] for finding in run_design(f"{LIGHT} --leds 9 --vf 3V").having("unchecked"))  # fmt: skip


def test_a_value_just_over_a_limit_is_not_printed_as_on_it(run_design):
    (finding,) = run_design("pump --avdd 15.001V --vgl -6V").broken
    assert "15.001 V" in finding["message"]


@pytest.mark.parametrize(
    "line",
    [
        f"{LIGHT} --leds 9",
        f"{LIGHT} --vf-min 3V",
        f"{LIGHT} --vin 12V",
        f"{LIGHT} --strings 7",
        f"{LIGHT} --leds 3 --vf 3V --vin 12V",
        "timing --soft-start 11s",
        "vcom --chip isl24201 --avdd 15V --min 7.4V --max 7.5V --r-set 2",
        f"{LIGHT} --leds 0 --vf 3V",
        f"{LIGHT} --leds 9 --vf 3V --vf-min 3.1V",
        f"{LIGHT} --short-threshold 5V",
        f"{LIGHT} --tolerance -1%",
        f"{LIGHT} --tolerance 100%",
        f"{LED_BOOST} --vin 12V --vout 30V --load 100mA --tolerance 1%",
        f"{LED_BOOST} --vin 1pV --vout 1e8 --load 100mA",
        "ldo --vin 3.3V --vout 2.5V --load 1mA --ambient -300",
    ],
)
def test_a_request_that_makes_no_sense_is_bad_input(islctl, line):
    assert islctl(f"design {line}").status == 2
