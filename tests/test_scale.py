"""Limits, steps and round trips, on every chip that has a VCOM."""

import random

import pytest

from isl_drivers import EL5625, ISL24201, ISL78419, ISL97649A, InputError
from isl_drivers.sim import DCPModel, EL5625Model, ISL24201Model
from isl_drivers.units import Value
from tests.support import TABLE_1_PARTS


@pytest.fixture(params=[ISL97649A, ISL78419, ISL24201, EL5625])
def make(request, sim):
    i2c, spi = sim.i2c().attach(DCPModel(), ISL24201Model()), sim.spi().attach(EL5625Model())

    def build(parts=TABLE_1_PARTS, **limits):
        if request.param is EL5625:
            return EL5625(spi, vref_low=2, vref_high=parts["avdd"], **limits).vcom
        return request.param(i2c, **parts, **limits)

    return build


def test_codes_survive_a_trip_through_volts(make):
    rng = random.Random(1)
    for _ in range(20):
        parts = {key: value * rng.uniform(0.8, 1.2) for key, value in TABLE_1_PARTS.items()}
        scale = make(parts).scale
        half_step = abs(scale.amount(1) - scale.amount(0)) * 0.49
        for code in (0, scale.top, *(rng.randint(0, scale.top) for _ in range(30))):
            volts = scale.amount(code) + rng.uniform(-half_step, half_step)
            assert scale.code(f"{volts:.7f}V") == code


@pytest.mark.parametrize("code", [-1, 2048, 1.5, 100.0, True, None, "100"])
def test_a_bad_code_is_refused_before_any_transfer(make, transfers, code):
    with pytest.raises(InputError):
        make().set_code(code)
    assert transfers == []


@pytest.mark.parametrize("volts", [6.9, 8.1, float("nan"), float("inf"), -7.5])
def test_a_voltage_outside_the_limits_is_refused_not_clamped(make, transfers, volts):
    with pytest.raises(InputError, match="vcom_min and vcom_max"):
        make(vcom_min="7V", vcom_max="8V").set_volts(volts)
    assert transfers == []


def test_the_limits_themselves_can_be_set_and_are_not_overstepped(make):
    output = make(vcom_min="7V", vcom_max="8V")
    assert 7 <= output.set_volts(7) < 7.01
    assert 7.99 < output.set_volts(8) <= 8


def test_the_limits_hold_for_codes_and_stores(make, transfers):
    output = make(vcom_min=100, vcom_max=120)
    for write in (output.set_code, output.set, getattr(output, "store", output.set)):
        for code in (99, 121):
            with pytest.raises(InputError):
                write(code)
    assert transfers == []


@pytest.mark.parametrize("avdd", [0, -15, float("nan"), "15V"])
def test_a_bad_component_value_is_bad_input(make, avdd):
    with pytest.raises(InputError):
        make(TABLE_1_PARTS | {"avdd": avdd})


def test_a_live_code_outside_the_limits_is_not_stored(sim):
    models = DCPModel(ivr=10), ISL24201Model(eeprom=10)
    bus = sim.i2c().attach(*models)
    models[0].wr = 20
    for chip in (ISL78419, ISL24201):
        with pytest.raises(InputError):
            chip(bus, vcom_min=100).store()
    assert [model.eeprom_writes for model in models] == [0, 0]


def test_steps_move_at_least_one_code_and_stop_at_the_ends(make):
    output = make(vcom_min=100, vcom_max=120)
    output.set_code(110)
    assert [output.set(step) for step in ("+5", "+50", "5-", "-50", "+0")] == [
        115,
        120,
        115,
        100,
        100,
    ]
    output.set_code(110)
    before = output.get_volts()
    assert abs(output.set("+0.1mV") - 110) == 1
    assert output.get_volts() > before


def test_a_step_from_outside_the_limits_never_goes_the_wrong_way(make):
    make().set_code(200)
    with pytest.raises(InputError):
        make(vcom_max=120).set(Value(1, relative=True))


@pytest.mark.parametrize(
    "limits",
    [
        ("8V", "7V"),
        (120, 100),
        (100, "8V"),
        ("20V", None),
        (None, 5000),
        ("+5", None),
        ("5%", None),
    ],
)
def test_limits_that_make_no_sense_are_refused(make, limits):
    with pytest.raises(InputError):
        make(vcom_min=limits[0], vcom_max=limits[1])
