import pytest

from isl_drivers import EL5625, ISL78419, ISL97635A
from isl_drivers.chips.state import BLANKED
from isl_drivers.sim import DCPModel, EL5625Model, ISL97635AModel
from isl_drivers.transport.memory import FileMemory


@pytest.fixture
def gamma(sim):
    return EL5625(sim.spi().attach(EL5625Model()))


def test_a_trial_is_over_a_request_is_over_a_default_is_over_what_was_found(gamma):
    with gamma.state() as state:
        state.assume(dict.fromkeys("ABCD", 1))
        state.load(dict.fromkeys("ABC", 2), keep_requests=False)
    gamma.set({"A": 3, "B": 3})
    with gamma.hold():
        gamma.set({"A": 4}), gamma.sync()
        assert list(map(gamma.get_code, "ABCD")) == [4, 3, 2, 1]
    assert gamma.get_code("A") == 3


def test_impossible_values_in_the_file_are_ignored(gamma, sim):
    gamma.set({"A": 2047})
    memory = sim.spi().memory(0)
    memory.save({key: value + 1 for key, value in memory.load().items()} | {'odd "key"\n': 1})
    with gamma.state() as state:
        assert (state.wanted, state.held) == ({}, {})


def test_the_fullest_state_fits_its_file(gamma, sim):
    gamma.set([2047] * 18), gamma.vcom.set_code(2047)
    with gamma.hold(), gamma.state() as state:
        state.found = state.defaults = state.trial = state.requests
        state.note_power_loss(), state.take_lease(), state.save()
        values = sim.spi().memory(0).load()
    (memory := FileMemory("full")).prepare(), memory.save(values), memory.close()
    assert FileMemory("full").load() == values


def test_a_request_is_kept_before_the_first_write_as_the_process_may_die_in_it(sim):
    bus, pending = sim.i2c().attach(DCPModel()), []

    def look():
        with ISL78419(bus).state() as state:
            pending.append(state.pending["vcom"])

    sim.at_transfer(1, look)
    ISL78419(bus).set_code(6)
    assert pending == [6]


def test_a_light_that_is_wanted_on_goes_dark_while_the_screen_is_blanked(sim):
    light = ISL97635A(sim.i2c().attach(model := ISL97635AModel()))
    light.on()
    light.switch(BLANKED, off=True)
    assert (model.ctl & 1, light.settings().on) == (0, True)
