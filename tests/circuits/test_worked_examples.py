"""Every worked example in the datasheets. The expected values are the printed ones."""

import pytest

from isl_drivers.circuits import backlight, divider, gamma, ldo, timing, vcom


def printed(value, last_digit):
    return pytest.approx(value, abs=last_digit / 2 * 1.001)


@pytest.mark.parametrize(("farads", "ms"), [(22e-9, 3.2), (47e-9, 6.8), (100e-9, 14.5)])
def test_pmic_soft_start(farads, ms):
    assert timing.delay(timing.SOFT_START, farads) * 1e3 == printed(ms, 0.1)


def test_pmic_reset_delay():
    assert timing.delay(timing.RESET_DELAY, 100e-9) * 1e3 == printed(12.17, 0.01)


def test_pmic_ldo_efficiency_is_the_print_turned_over():
    # EQ. 7 as printed gives 132% at the specification's own 3.3 V and 2.5 V.
    assert ldo.efficiency(3.3, 2.5) == printed(1 / 1.32, 0.001)


def test_pmic_rset_equation_gives_a_minimum():
    # The ISL78419's text calls EQ. 9 a maximum, but a smaller RSET draws more than the 100 uA.
    assert vcom.sink_current(8, vcom.r_set_for(8, 100e-6) * 0.99) > 100e-6


def test_isl24201_rset():
    assert vcom.r_set_for(15, 100e-6) == printed(7500, 1)


def test_isl24201_divider():
    r_1, r_2 = vcom.divider_for(15, 6.5, 8.5, 7500)
    # EQ. 12 prints 39.29k. Its own 40 * 7500 * 2 / 17 is 35.29k, and only that gives Table 1.
    assert (r_1, r_2) == (printed(35.29e3, 10), printed(46.15e3, 10))
    assert vcom.output(vcom.isl24201_share(0), 15, 39.29e3, r_2, 7500) != printed(8.49, 0.5)


def test_isl24201_span_and_saturation():
    assert vcom.span(100e-6, 35.29e3, 46.15e3) == printed(2, 0.01)
    # EQ. 14: 6.5 V against 1.05 V, of which 0.3 V is the saturation voltage.
    assert vcom.headroom(15, 35.29e3, 46.15e3, 7500) - 0.3 == printed(6.5 - 1.05, 0.01)


def test_isl97635a_rset():
    assert backlight.r_set_for(0.02) == printed(36.6e3, 100)  # 36.65k, cut short in print
    assert backlight.full_scale_current(20.9e3) == printed(0.035, 0.001)


def test_isl97635a_dc_current():
    assert backlight.led_current(200, 36600) == printed(0.0157, 0.0001)


def test_isl97635a_ovp():
    assert divider.top_voltage(divider.OVP_REFERENCE_V, 1e6, 39e3) == printed(32.2, 0.1)


def test_isl97635a_capacitors():
    assert backlight.fpwm_capacitor(200) == printed(27e-9, 1e-9)
    assert backlight.pwmo_capacitor(1000) == printed(220e-9, 1e-9)
    assert backlight.pwmo_time_constant(220e-9) > 1e-3


@pytest.mark.parametrize(("register", "pwmi", "duty"), [(0.8, 0.6, 0.48), (0.5, 0.3, 0.15)])
def test_isl97635a_dpst(register, pwmi, duty):
    assert backlight.dpst_duty(register * 255, pwmi) == printed(duty, 0.001)


@pytest.mark.parametrize(("volts", "duty"), [(0.31, 0.9), (1.21, 0), (1.5, 0), (0.21, 1), (0, 1)])
def test_isl97635a_dc_to_pwm(volts, duty):
    assert backlight.analog_duty(255, volts) == printed(duty, 0.001)


@pytest.mark.parametrize(("volts", "duty"), [(0.3, 0.9), (1.1, 0.1)])
def test_isl97635a_dc_to_pwm_specification(volts, duty):
    # The table rounds the 0.21 V of EQ. 11 to 0.2 V, which makes it 1% off.
    assert backlight.analog_duty(255, volts) - 0.01 == printed(duty, 0.001)


def test_isl97635a_brightness_step():
    assert backlight.smbus_duty(1) == printed(0.0039, 0.0001)


def test_el5625_settling():
    assert gamma.settling_time(16) == printed(7.2e-3, 0.1e-3)
    assert 860e-6 <= gamma.settling_time(2) <= 19 / 21e3  # "1 to 19 clock cycles" at 21 kHz
