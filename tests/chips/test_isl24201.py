import pytest

from isl_drivers import ISL24201, InputError, StoreError, VerifyError
from isl_drivers.chips.detect import detect
from isl_drivers.sim import DCPModel, ISL24201Model, ISL97635AModel, Simulator
from tests.support import TABLE_1_PARTS, interrupt, texts

TABLE_1 = {
    0: 8.49,
    20: 8.34,
    40: 8.18,
    60: 8.02,
    80: 7.87,
    100: 7.71,
    120: 7.55,
    127: 7.50,
    140: 7.40,
    160: 7.24,
    180: 7.09,
    200: 6.93,
    220: 6.77,
    240: 6.62,
    255: 6.50,
}


@pytest.fixture
def model():
    model = ISL24201Model()
    model.wp = False
    return model


@pytest.fixture
def bus(sim, model):
    return sim.i2c().attach(model)


@pytest.fixture
def chip(bus, model):
    return ISL24201(bus, **TABLE_1_PARTS, wp_pin=bus.pin(model, "wp"))


@pytest.mark.parametrize(("code", "volts"), TABLE_1.items())
def test_volts_match_table_1(chip, code, volts):
    chip.set_code(code)
    assert chip.get_volts() == pytest.approx(volts, abs=0.005)


@pytest.mark.parametrize(("code", "frame"), [(0xA5, "w1@0x4f 0xa5"), (0xA4, "w1@0x4e 0xa5")])
def test_a_set_is_one_byte_with_d0_in_the_address_and_wp_high_only_meanwhile(
    chip, transfers, code, frame
):
    chip.set_code(code)
    assert texts(transfers) == ["WP=1", "r1@0x4f -> 0x80", frame, f"r1@0x4f -> {code:#04x}", "WP=0"]


def test_a_store_verifies_then_programs_then_waits_100_ms(chip, sim, model, transfers):
    assert chip.store(0xA5) == (0xA5, True, False)
    assert texts(transfers)[3:6] == ["w1@0x4f 0xa5", "r1@0x4f -> 0xa5", "w1@0x4f 0xa4"]
    assert sim.clock.now() - model.written_at >= 0.1
    assert (model.eeprom, model.eeprom_writes, model.wp) == (0xA5, 1, False)


def test_low_wp_is_named(bus):
    with pytest.raises(VerifyError, match="WP") as caught:
        ISL24201(bus).set_code(5)
    assert caught.value.kind == "write-protected"


def test_storing_the_present_code_still_proves_that_wp_is_high(bus, transfers):
    with pytest.raises(VerifyError, match="WP"):
        ISL24201(bus).store()
    assert "w1@0x4e 0x80" not in texts(transfers)


def test_the_proof_stays_within_the_limits(bus, model, transfers):
    model.wp = True
    ISL24201(bus, vcom_max=128).store()
    assert texts(transfers, True) == ["w1@0x4f 0x7f", "w1@0x4e 0x81", "w1@0x4e 0x80"]


def test_a_store_needs_10_8_volts(bus, model, transfers):
    model.wp = True
    with pytest.raises(InputError, match=r"10\.8 V"):
        ISL24201(bus, avdd=10.7).store(5)
    assert transfers == []
    assert ISL24201(bus, avdd=10.8).store(5).written


@pytest.mark.parametrize("inject", [Simulator.fail_in, Simulator.lose_in])
@pytest.mark.parametrize("at", [1, 2, 3])
def test_a_set_survives_a_failure_at_any_transfer(chip, sim, model, inject, at):
    inject(sim, at)
    chip.set_code(140)
    assert (model.dac, model.eeprom_writes) == (140, 0)


@pytest.mark.parametrize("inject", [Simulator.fail_in, Simulator.lose_in])
@pytest.mark.parametrize("at", range(1, 7))
def test_a_program_frame_is_never_resent(chip, sim, model, inject, at):
    inject(sim, at)
    if at == 5:
        with pytest.raises(StoreError, match="unknown"):
            chip.store(140)
        assert (model.eeprom_writes, chip.get_code()) == (inject is Simulator.lose_in, 128)
    else:
        chip.store(140)
        assert (model.eeprom, model.eeprom_writes, chip.get_code()) == (140, 1, 140)


def test_a_power_loss_just_before_the_program_frame_is_not_reported_as_success(chip, sim):
    sim.strict = False
    sim.brownout_in(5)
    with pytest.raises(StoreError, match="power loss"):
        chip.store(140)


def test_ctrl_c_lowers_wp_and_keeps_the_wait(chip, sim, model):
    sim.at_transfer(5, interrupt, after=True)
    with pytest.raises(KeyboardInterrupt):
        chip.store(140)
    assert (model.wp, chip.get_code(), sim.violations) == (False, 140, [])


def test_detect_sends_no_byte_to_a_chip_that_would_take_it_for_data(bus, model, transfers):
    model.wp = True
    bus.attach(DCPModel(), backlight := ISL97635AModel())
    assert [probe.state for probe in detect(bus)] == ["answers", "identified", "answers", "answers"]
    assert [text.split(" ->")[0] for text in texts(transfers)] == [
        *("r1@0x28", "w1@0x2c 0x03 r1@0x2c", "r1@0x4e", "r1@0x4f")
    ]
    backlight.identity, model.absent = 0x42, True
    assert [probe.state for probe in detect(bus)][1:] == ["other-chip", "silent", "silent"]


@pytest.mark.parametrize("code", [None, 141])
def test_an_isl45041_is_named_when_it_drops_bit_0(bus, model, code):
    model.wp = model.isl45041 = True
    with pytest.raises(VerifyError, match="ISL45041"):
        ISL24201(bus).store(code)
    assert model.eeprom_writes == 0


def test_a_rewrite_is_an_ordinary_store(bus, model):
    model.wp = True
    assert ISL24201(bus).store(128, rewrite=True).written
    assert model.eeprom_writes == 1
