"""Requests at and near each limit. The chosen parts go back through the datasheets' equations."""

import pytest

from isl_drivers.board import read_board
from isl_drivers.board.check import check_board
from isl_drivers.circuits import design
from isl_drivers.circuits.series import neighbours
from tests.support import board_file

ON_IT = 1 + 1e-9


@pytest.fixture(params=[("E24", 0), ("E96", 0), ("E96", 0.01)], ids=str)
def resistors(request):
    return dict(zip(("series", "tolerance"), request.param, strict=True))


def near(limit, reach):
    """From the limit to `reach` times it."""
    return [limit * (1 + (reach - 1) * step / 30) for step in range(31)]


def parts(sheet, *names):
    """On a limit, standard parts may fall short of the request, but must keep the datasheet's."""
    broken = [finding for finding in sheet.findings if finding.status == "broken"]
    assert [finding.message for finding in broken if finding.source != "the request"] == []
    return [sheet.parts[name].standard for name in names]


def gains(upper, lower, tolerance):
    skew = (1 + tolerance) / (1 - tolerance)
    return 1 + upper / lower / skew, 1 + upper / lower * skew


def test_the_series_are_the_published_ones():
    assert neighbours("E24", 2800, 3) == ([2700, 2400, 2200], [3000, 3300, 3600])
    assert neighbours("E24", 1e-7, 2) == ([91e-9, 82e-9], [100e-9, 110e-9])
    assert neighbours("E96", 9.6e3, 3) == ([9530, 9310, 9090], [9760, 10000, 10200])
    assert neighbours("E96", 0.1 + 0.201, 1) == ([0.294], [0.301])


def test_avdd_stays_between_vin_and_the_overvoltage_threshold(resistors):
    for vout in (*near(15, 0.9), *near(5.001, 1.1)):
        sheet = design.boost("ISL78419", vin=5, vout=vout, load=0.1, **resistors)
        low, high = gains(*parts(sheet, "r_upper", "r_lower"), resistors["tolerance"])
        assert 5 <= 0.792 * low < 0.808 * high <= 15
        assert sheet.results["vout"].value == pytest.approx(vout, rel=0.1)


def test_the_duty_cycle_stays_under_its_maximum(resistors):
    for vout in near(12.5, 0.9):
        sheet = design.boost("ISL78419", vin=2.5, vout=vout, load=0.05, **resistors)
        _, high = gains(*parts(sheet, "r_upper", "r_lower"), resistors["tolerance"])
        assert 1 - 2.5 / (0.808 * high) <= 0.8


def test_the_ldo_keeps_its_dropout(resistors):
    for vout in near(3, 0.9):
        sheet = design.ldo(vin=3.3, vout=vout, load=0.33, **resistors)
        _, high = gains(*parts(sheet, "r_upper", "r_lower"), resistors["tolerance"])
        assert 3.3 - 0.808 * high >= 0.3


def test_the_reset_threshold_stays_between_the_lockout_and_the_supply(resistors):
    for volts in (*near(2.27, 1.1), *near(5.25, 0.9)):
        sheet = design.timing(reset_threshold=volts, **resistors)
        low, high = gains(*parts(sheet, "vdiv_r_upper", "vdiv_r_lower"), resistors["tolerance"])
        assert 2.27 <= 1.21 * low < 1.295 * high <= 5.5


def test_the_backlight_keeps_three_limits_at_once(resistors):
    for amps, ovp, hertz in zip(near(0.035, 0.9), near(34.5, 0.9), near(100, 1.1), strict=True):
        sheet = design.backlight(current=amps, ovp=ovp, pwm_frequency=hertz, **resistors)
        r_set, lower, capacitor = parts(sheet, "r_set", "ovp_r_lower", "c_fpwm")
        assert r_set * (1 - resistors["tolerance"]) >= 20.88e3
        assert 1.23 * gains(1e6, lower, resistors["tolerance"])[1] <= 34.5
        assert 5.4e-6 / capacitor >= 100


@pytest.mark.parametrize(("pwmi", "most"), [(None, 5e3), (20e3, 2e3), (1.1e3, 220), (4e3, 800)])
def test_the_pwm_frequency_stays_under_its_maximum(pwmi, most):
    for hertz in near(most, 0.85):
        sheet = design.backlight(current=0.02, pwm_frequency=hertz, pwmi_frequency=pwmi)
        assert 5.4e-6 / parts(sheet, "c_fpwm")[0] <= most * ON_IT


def test_vcom_keeps_its_headroom_and_warns_of_leakage(resistors):
    for lowest, highest in zip(near(1.15, 1.2), near(10, 0.9), strict=True):
        for wanted in ({"lowest": lowest, "highest": 3}, {"lowest": 8, "highest": highest}):
            sheet = design.vcom("ISL24201", avdd=15, **wanted, **resistors)
            upper, lower, r_set = parts(sheet, "r_upper", "r_lower", "r_set")
            top = 15 * lower / (upper + lower)
            assert top * (1 - upper / (20 * r_set)) >= (15 / 20 + 0.4) / ON_IT
            is_warned = any("Leakage" in finding.fix for finding in sheet.findings)
            assert top * (1 - upper / (256 * 20 * r_set)) <= 10 or (is_warned and highest > 9.6)


def test_a_pmics_own_choice_of_rset_keeps_100_microamps(resistors):
    for avdd in near(15, 0.5):
        sheet = design.vcom("ISL97649A", avdd=avdd, lowest=3, highest=4, **resistors)
        least = parts(sheet, "r_set")[0] * (1 - resistors["tolerance"])
        assert avdd / 20 / least <= 100e-6 * ON_IT


def test_a_pump_reaches_its_rails_at_the_slowest_clock():
    for vgh, vgl in zip(near(22, 0.75), near(-7, 0.5), strict=True):
        up, down = parts(design.pump(avdd=8, vgh=vgh, vgl=vgl), "vgh_c_fly", "vgl_c_fly")
        assert 8 + 2 * (7.2 - 0.01 / (1.1e6 * up)) >= vgh / ON_IT
        assert 7.2 - 0.01 / (1.1e6 * down) >= -vgl / ON_IT


def test_vgh_stays_under_its_maximum():
    for vgh in near(33, 0.95):
        (capacitor,) = parts(design.pump(avdd=12.4, vgh=vgh), "vgh_c_fly")
        assert 12.4 + 2 * (11.6 - 0.01 / (1.2e6 * capacitor)) <= 33 * ON_IT


@pytest.mark.parametrize("milliamps", range(6, 36))
def test_a_whole_current_can_be_set_or_is_called_out_of_reach(milliamps):
    sheet = design.backlight(current=milliamps / 1e3)
    broken = [finding.source for finding in sheet.findings if finding.status == "broken"]
    # 35 mA needs 20.9k. With 21k it is beyond code 255, and 20.5k is over the chip's limit.
    assert broken == (["the request"] if milliamps == 35 else [])
    assert broken or 2.87 * 255 / sheet.parts["r_set"].standard >= milliamps / 1e3


def test_a_request_beyond_a_limit_is_not_rounded_into_passing():
    sheet = design.backlight(current=0.036, pwm_frequency=100, series="E24")
    assert [sheet.parts[name].standard for name in ("r_set", "c_fpwm")] == [20e3, 51e-9]
    assert [finding.unit for finding in sheet.findings if finding.status == "broken"] == ["A"]


@pytest.mark.parametrize("chip", ["ISL97649A", "ISL78419", "ISL24201"])
@pytest.mark.parametrize(
    ("lowest", "highest", "r_set"), [(0.5, 3, 10e3), (8, 14.5, 10e3), (6, 8, 1e3), (6, 8, 100)]
)
def test_check_finds_what_design_found(chip, lowest, highest, r_set):
    def violations(findings):
        limits = (finding for finding in findings if finding.source != "the request")
        return {finding[1:] for finding in limits if finding.status in ("warning", "broken")}

    sheet = design.vcom(chip, avdd=15, lowest=lowest, highest=highest, r_set=r_set)
    board = read_board(board_file("\n".join(["[devices.a]", "i2c = 1", *sheet.board_lines])))
    assert violations(check_board(board)) == violations(sheet.findings) != set()
