"""A design's values, put back through the equations as printed, give what was asked for."""

import random

import pytest
from pytest import approx

from isl_drivers import InputError
from isl_drivers.circuits import design
from tests.support import simulated


@pytest.fixture(params=range(40))
def pick(request):
    return random.Random(request.param).uniform


def exact(sheet, *names):
    return [sheet.parts[name].exact for name in names]


def standard(sheet, *names):
    return [sheet.parts[name].standard for name in names]


def results(sheet):
    return {name: figure.value for name, figure in sheet.results.items()}


@pytest.mark.parametrize(
    ("chip", "shares"),
    [("ISL97649A", (255 / 256, 0)), ("ISL78419", (1, 0)), ("ISL24201", (1, 1 / 256))],
)
def test_vcom(pick, chip, shares):
    avdd = pick(5, 15)
    low = avdd * pick(0.2, 0.6)
    high = low + avdd * pick(0.02, 0.3)
    sheet = design.vcom(chip, avdd=avdd, lowest=low, highest=high)
    (r_set,) = standard(sheet, "r_set")

    def volts(upper, lower, share):
        return avdd * lower / (upper + lower) * (1 - share * upper / (20 * r_set))

    bottom, top = (volts(*exact(sheet, "r_upper", "r_lower"), share) for share in (1, 0))
    if "widened" in sheet.findings[-1].message:
        assert low - bottom == approx(top - high)
    else:
        assert [bottom, top] == approx([low, high])
    real = [volts(*standard(sheet, "r_upper", "r_lower"), share) for share in shares]
    assert real == approx([results(sheet)["vcom_min"], results(sheet)["vcom_max"]])
    assert real[0] <= low < high <= real[1]
    assert avdd / 20 / r_set <= 100e-6
    scale = simulated("\n".join(["[devices.a]", "i2c = 1", *sheet.board_lines]))["a"].scale
    assert sorted(map(scale.amount, (0, 255))) == approx(real, rel=1e-5)


def test_pmic_boost(pick):
    vin, wanted, load, henries = pick(2.5, 5.5), pick(7, 15), pick(0.02, 0.2), pick(4e-6, 1e-5)
    sheet = design.boost("ISL78419", vin=vin, vout=wanted, load=load, inductor=henries, esr=0.01)
    (upper,), (lower,), got = exact(sheet, "r_upper"), standard(sheet, "r_lower"), results(sheet)
    assert (upper + lower) / lower * 0.8 == approx(wanted)
    duty, vout = got["duty_cycle"] / 100, got["vout"]
    ripple = vin / henries * duty / 1.2e6
    assert vin / (1 - duty) == approx(vout) == approx(wanted, rel=0.02)
    assert got["inductor_peak"] == approx(load / (1 - duty) + ripple / 2)
    assert got["max_load_typical"] == approx((1.5 - ripple / 2) * vin / vout)
    assert got["output_ripple"] == approx(
        got["inductor_peak"] * 0.01 + (vout - vin) / vout * load / 10e-6 / 1.2e6
    )


def test_backlight_boost(pick):
    vin, vout, load = pick(6, 20), pick(24, 34), pick(0.02, 0.2)
    got = results(design.boost("ISL97635A", vin=vin, vout=vout, load=load, esr=0.01))
    assert got["inductor_peak"] == approx(
        vout * load / (0.85 * vin) + vin * (vout - vin) / (10e-6 * vout * 1.2e6) / 2
    )
    assert got["output_ripple"] == approx(load / 10e-6 * (vout - vin) / vout / 1.2e6 + load * 0.01)
    at_most = results(design.boost("ISL97635A", vin=vin, vout=vout, load=got["max_load"]))
    assert at_most["inductor_peak"] == approx(2.2)


def test_ldo(pick):
    vout, load = pick(1, 3), pick(0.01, 0.35)
    sheet = design.ldo(vin=3.3, vout=vout, load=load)
    assert 0.8 * (1 + exact(sheet, "r_upper")[0] / standard(sheet, "r_lower")[0]) == approx(vout)
    got = results(sheet)
    assert got["dissipation"] == approx(3.3 * load * (1 - got["efficiency"] / 100))


def test_pump(pick):
    avdd, vgh, vgl, load = pick(6, 13), pick(15, 30), pick(-15, -4), pick(1e-3, 0.02)
    sheet = design.pump(avdd=avdd, vgh=vgh, vgl=vgl, vgh_load=load, vgl_load=load)
    up, down = results(sheet)["vgh_stages"], results(sheet)["vgl_stages"]
    c_up, c_down = exact(sheet, "vgh_c_fly", "vgl_c_fly")
    assert avdd + up * (avdd - 0.8 - load / (1.2e6 * c_up)) == approx(vgh)
    assert down * (-avdd + 0.8 + load / (1.2e6 * c_down)) == approx(vgl)
    assert up * avdd - 0.8 * (up - 1) <= vgh <= results(sheet)["vgh"]
    assert (down - 1) * (avdd - 0.8) <= -vgl <= -results(sheet)["vgl"]


def test_timing(pick):
    seconds, volts, slew = pick(1e-6, 0.02), pick(2, 5), pick(1e5, 2e6)
    times = dict.fromkeys(("soft_start", "reset_delay", "gpm_enable_delay", "gpm_delay"), seconds)
    sheet = design.timing(**times, reset_threshold=volts, gpm_slew=slew, gpm_load=4.7e-9)
    ss, cd2, vdpm, ce, upper, r_e = exact(
        sheet, "c_ss", "c_cd2", "c_vdpm", "c_ce", "vdiv_r_upper", "r_e"
    )
    assert [ss * 0.8 / 5.5e-6, cd2 * 121.7e3, vdpm * 1.215 / 10e-6, ce * 1.215 / 100e-6] == approx(
        [seconds] * 4
    )
    assert 1.222 * (1 + upper / standard(sheet, "vdiv_r_lower")[0]) == approx(volts)
    assert 500 / (r_e + 40e3) / 4.7e-9 == approx(slew)


def test_backlight(pick):
    amps, ovp, hertz, duty = pick(5e-3, 0.035), pick(12, 34), pick(100, 5e3), pick(0, 1)
    sheet = design.backlight(
        current=amps, ovp=ovp, pwm_frequency=hertz, brightness=duty, pwmi_duty=0.5, pwmo=0.46
    )
    r_set, lower, capacitor = exact(sheet, "r_set", "ovp_r_lower", "c_fpwm")
    assert [733 / r_set, 1.21 * (1e6 + lower) / lower, 5.4e-6 / capacitor] == approx(
        [amps, ovp, hertz]
    )
    peak = 2.87 * 255 / standard(sheet, "r_set")[0]
    averages = [
        results(sheet)[f"{method}_average"] for method in ("smbus", "pwmi", "dpst", "analog")
    ]
    assert averages == approx([peak * duty, peak / 2, peak * duty / 2, peak * duty * 0.75])


def test_thermal_takes_the_hotter_of_sourcing_and_sinking():
    sheet = design.thermal(
        supply=15, gamma_load=1e-3, gamma_volts=12, vcom_load=0.05, vcom_volts=5, theta_ja=50
    )
    assert results(sheet)["dissipation"] == approx(15 * 0.015 + 18 * 12e-3 + 10 * 0.05)
    assert (results(sheet)["package_limit"], sheet.findings[0].status) == (approx(0.8), "broken")
    assert design.thermal(supply=15).findings[0].status == "unchecked"


def test_the_series_picks_the_standard_value():
    parts = [
        design.backlight(current=0.02, series=series).parts["r_set"] for series in ("E24", "E96")
    ]
    assert [part.standard for part in parts] == [36e3, 36.5e3]
    with pytest.raises(InputError):
        design.backlight(current=0.02, series="E7")
