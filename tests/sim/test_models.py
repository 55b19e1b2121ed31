"""The models object to what the datasheets forbid."""

import pytest

from isl_drivers import ISL78419, BusError
from isl_drivers.sim import (
    DCPModel,
    EL5625Model,
    ISL24201Model,
    ISL97635AModel,
    RuleViolation,
    Simulator,
)


@pytest.fixture
def i2c(sim):
    sim.models.update(dcp=DCPModel(), sink=ISL24201Model(), led=ISL97635AModel())
    return sim.i2c().attach(*sim.models.values())


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        ([("write_register", 0x28, 0, 5), ("read_byte", 0x28)], "25 ms"),
        ([("write_register", 0x28, 1, 5)], "register 1"),
        ([("write_register", 0x28, 2, 0x81)], "ACR value"),
        ([("read_byte", 0x4F), ("read_byte", 0x4F)], "200 us"),
        ([("write_byte", 0x4E, 0x80), ("read_byte", 0x4F)], "100 ms"),
        ([("write_byte", 0x4E, 0x10)], "differs"),
        ([("read_register", 0x4F, 1)], "no register pointer"),
        ([("write_register", 0x2C, 3, 0)], "cannot be written"),
        ([("read_register", 0x2C, 5)], "undefined"),
        ([("write_register", 0x2C, 8, 7)], "reserved"),
    ],
)
def test_a_broken_rule_raises_and_is_listed(i2c, sim, steps, rule):
    with pytest.raises(RuleViolation, match=rule):
        for method, *arguments in steps:
            getattr(i2c, method)(*arguments)
    assert len(sim.violations) == 1


def test_a_careless_write_spends_an_eeprom_cycle(i2c, sim):
    i2c.write_register(0x28, 0, 5)
    sim.power_cycle()
    assert (sim["dcp"].wr, sim["dcp"].eeprom_writes) == (5, 1)


def test_the_backlight_minds_its_enable_timing(i2c, sim):
    en = i2c.pin(sim["led"], "en")
    en.set(False)
    sim.clock.sleep(0.028)
    with pytest.raises(BusError):
        i2c.read_register(0x2C, 3)
    en.set(True)
    with pytest.raises(RuleViolation, match="80 us"):
        i2c.read_register(0x2C, 3)
    sim.clock.sleep(0.004)
    with pytest.raises(RuleViolation, match=r"4\.5 ms"):
        i2c.write_register(0x2C, 1, 1)


def test_each_thermal_trip_lowers_the_current(i2c, sim):
    led, lights = sim["led"], []
    i2c.write_register(0x2C, 1, 5)
    for hot in (True, False) * 4:
        led.overheated = hot
        lights.append(led.light())
    assert lights == [0, 0.77, 0, 0.53, 0, 0.30, 0, 0.30]


def test_the_el5625_objects_to_an_undefined_address(sim):
    with pytest.raises(RuleViolation, match="address 19"):
        sim.spi().attach(EL5625Model()).write_words([19 << 11])


def test_simulators_with_one_folder_share_their_chips(tmp_path):
    first, second = (ISL78419(Simulator(folder=tmp_path).i2c().attach(DCPModel())) for _ in "12")
    first.store(5)
    assert (second.set("+1"), first.get_code(), second.get_stored_code()) == (6, 6, 5)
