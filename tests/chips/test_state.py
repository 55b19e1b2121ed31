import pytest

from isl_drivers import EL5625, ISL78419, ISL97635A
from isl_drivers.chips.state import BLANKED, DEFAULT_TIMESTAMP, timestamp
from isl_drivers.sim import DCPModel, EL5625Model, ISL97635AModel


@pytest.fixture
def gamma(sim):
    return EL5625(sim.spi().attach(EL5625Model()))


def test_an_older_request_yields_to_a_newer_one_whichever_is_noted_first(gamma):
    earlier = timestamp()
    gamma.set({"A": 1})
    with gamma.state() as state:
        state.request({"A": 2, "B": 2}, earlier)
        state.request({"B": 3, "C": 3}, DEFAULT_TIMESTAMP)
        assert state.wanted == state.pending == {"A": 1, "B": 2, "C": 3}


def test_only_what_was_written_before_a_loss_is_pending_again(gamma):
    gamma.set({"A": 1})
    loss = timestamp()
    gamma.set({"B": 2})
    with gamma.state() as state:
        assert (state.mark_pending(before=loss), state.pending) == (True, {"A": 1})


def test_only_known_keys_and_possible_values_are_kept(gamma, sim):
    sim.spi().memory(0).save({'odd "key"\n': 1, "A": 2048, "B": 5, "lost": 1 << 62})
    gamma.set({"C": 6})
    kept = sim.spi().memory(0).load()
    assert {key.split(".")[0] for key in kept} == {"B", "C", "lost"}
    assert kept["lost"] < kept["C.written"]


def test_a_full_state_fits_its_file(gamma, sim):
    def size():
        keys = [*sim.spi().memory(0).load(), "lost", "doubted", "lease", "boot" * 12]
        return sum(len(f'"{key}": {1 << 62 if "." in key else 2047}, ') for key in keys)

    gamma.set([2047] * 18), gamma.vcom.set_code(2047)
    assert size() < 2000  # all that earlier releases read
    with gamma.claim():
        assert size() < 4000


def test_a_request_is_kept_before_the_first_write_as_the_process_may_die_in_it(sim):
    pmic, kept = ISL78419(sim.i2c().attach(DCPModel())), []
    pmic.set_code(5)
    sim.at_transfer(1, lambda: kept.append(sim.i2c().memory(0x28).load()))
    pmic.set_code(6)
    assert (kept[0]["vcom"], kept[0]["vcom.written"]) == (6, 0)


def test_a_light_that_is_wanted_on_goes_dark_while_the_screen_is_blanked(sim):
    light = ISL97635A(sim.i2c().attach(model := ISL97635AModel()))
    light.on()
    light.switch(BLANKED, off=True)
    assert (model.ctl & 1, light.settings().on) == (0, True)
