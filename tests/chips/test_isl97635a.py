import itertools
import random

import pytest

from isl_drivers import (
    ISL97635A,
    BacklightSettings,
    Fault,
    HardwareError,
    InputError,
    Mode,
    VerifyError,
)
from isl_drivers.circuits.dimming import split_level
from isl_drivers.sim import ISL97635AModel, Simulator
from tests.support import texts

DIM = BacklightSettings(
    on=True, mode="smbus", brightness="40%", current="15.7mA", channels=range(5)
)


@pytest.fixture
def model():
    return ISL97635AModel()


@pytest.fixture
def bus(sim, model):
    return sim.i2c().attach(model)


@pytest.fixture
def chip(bus):
    return ISL97635A(bus, r_set=36.6e3)


@pytest.fixture
def lit(chip, transfers):
    chip.configure(DIM)
    transfers.clear()
    return chip


def test_the_id_is_read_first_and_bl_ctl_is_written_last(chip, model, transfers):
    chip.configure(DIM)
    assert transfers[0].text == "w1@0x2c 0x03 r1@0x2c -> 0xc8"
    assert texts(transfers, True) == [
        *("w2@0x2c 0x01 0x04", "w2@0x2c 0x00 0x66", "w2@0x2c 0x07 0xc8"),
        *("w2@0x2c 0x09 0x1f", "w2@0x2c 0x01 0x05"),
    ]
    assert model.peak == 102 * 200


def test_another_chip_at_the_address_is_not_written(chip, model, transfers):
    model.identity = 0xC0
    with pytest.raises(HardwareError, match="ID 0xc0"):
        chip.on()
    assert texts(transfers, True) == []
    model.identity = 0xCB
    assert chip.identify() == 3


@pytest.mark.parametrize(("mode", "control"), [("smbus", 0x05), ("PWMI", 0x03), (Mode.DPST, 0x01)])
def test_modes_give_the_control_values_of_the_datasheet(lit, model, mode, control):
    lit.set_mode(mode)
    assert (model.ctl, lit.status().mode) == (control, mode.lower())


def test_brightness_is_refused_in_pwmi_mode_and_lands_on_the_way_out(lit, model):
    lit.set_mode("pwmi")
    for value in (10, "+1"):
        with pytest.raises(InputError, match="PWMI pin"):
            lit.set_brightness(value)
    lit.configure(BacklightSettings(mode="smbus", brightness=10))
    assert (model.brt, model.ctl) == (10, 0x05)


def test_leaving_dpst_comes_after_dimming(lit, transfers):
    lit.set_mode("dpst")
    transfers.clear()
    lit.configure(BacklightSettings(mode="smbus", brightness=10))
    assert texts(transfers, True) == ["w2@0x2c 0x00 0x0a", "w2@0x2c 0x01 0x05"]


def test_switching_off_into_pwmi_mode_comes_before_more_current(lit, model):
    lit.configure(BacklightSettings(on=False, mode="pwmi", current=255))
    assert (model.peak, model.ctl, model.dc) == (102 * 200, 0x02, 255)


def test_switching_off_comes_before_brightening(lit, model):
    lit.configure(BacklightSettings(on=False, brightness=255))
    assert (model.peak, model.ctl, model.brt) == (102 * 200, 0x04, 255)


def test_on_after_a_power_loss_does_not_flash(lit, bus, sim, model):
    sim.power_cycle()
    ISL97635A(bus).on()
    assert (model.peak, model.ctl, model.mask) == (102 * 200, 0x05, 0x1F)


def test_a_set_after_a_power_loss_does_not_light_the_chip(lit, sim, model):
    sim.power_cycle()
    assert lit.set_brightness("+1") == 103
    assert (model.ctl, model.dc) == (0x04, 200)


def test_a_fresh_chip_gets_the_defaults_before_it_is_lit(bus, model):
    ISL97635A(bus, r_set=36.6e3, defaults=DIM).on()
    assert model.peak == 102 * 200


@pytest.mark.parametrize("at", range(1, 22))
def test_a_power_loss_at_any_transfer_is_noticed_and_flashes_only_just_before_bl_ctl(
    chip, sim, model, transfers, at
):
    sim.brownout_in(at)
    chip.configure(DIM)
    sim.cancel_events()
    assert (model.brt, model.dc, model.ctl, model.mask) == (102, 200, 0x05, 0x1F)
    assert model.peak == 102 * 200 or transfers[at - 1].text == "w2@0x2c 0x01 0x05"


def test_a_brightness_that_does_not_land_is_an_error(lit, model, monkeypatch):
    monkeypatch.setattr(model, "_write", lambda value: None)
    with pytest.raises(VerifyError, match=r"BRT .* reads 102, not 10"):
        lit.set_brightness(10)


def test_a_mask_that_does_not_land_is_an_error(lit, model, monkeypatch):
    write = model._write
    monkeypatch.setattr(model, "_write", lambda value: model.pointer == 9 or write(value))
    for strings in ([0], range(6)):
        with pytest.raises(VerifyError, match="CHANNELS"):
            lit.set_channels(strings)


@pytest.mark.parametrize("default", [0x0F, 0xFF])
@pytest.mark.parametrize(("threshold", "bits"), [("3.1V", 0b10), (8, 0b11), ("off", 0b00)])
def test_the_configuration_keeps_its_reserved_bits(chip, model, default, threshold, bits):
    model.config = default
    chip.set_switching_frequency("600kHz")
    chip.set_short_threshold(threshold)
    assert model.config == default & 0xF8 | bits
    assert chip.status().switching_frequency_hz == 600e3


def test_current_is_in_milliamps_codes_percent_or_steps(lit):
    assert lit.status().current_a == pytest.approx(15.7e-3, abs=0.05e-3)
    assert [lit.set_current(value) for value in ("20mA", "50%", "+1mA", 7, "-99")] == [
        255,
        128,
        141,
        7,
        0,
    ]


def test_more_than_35_ma_is_never_lit(bus, model):
    chip = ISL97635A(bus, r_set=15e3)
    for attempt in (chip.on, lambda: chip.set_current("36mA"), lambda: chip.set_current("100%")):
        with pytest.raises(InputError, match="35 mA"):
            attempt()
    assert model.peak == 0


@pytest.mark.parametrize(
    "bad",
    [
        *({"brightness": 256}, {"brightness": "100.1%"}, {"brightness": "3V"}, {"current": "21mA"}),
        *({"channels": [6]}, {"channels": []}, {"channels": "01"}, {"mode": "smb"}, {"on": 1}),
        *({"switching_frequency": "1MHz"}, {"short_threshold": "5V"}),
        *({"mode": "pwmi", "brightness": 1}, {"level": 1, "brightness": 1}),
    ],
)
def test_a_bad_setting_is_refused_before_any_transfer(chip, transfers, bad):
    with pytest.raises(InputError):
        chip.configure(BacklightSettings(**bad))
    assert transfers == []


def test_sixteen_bit_dimming_stays_under_the_current_and_never_overshoots(lit, model):
    rng, before = random.Random(1), 102 * 200
    for _ in range(200):
        level, model.peak = rng.choice([rng.randint(1, 300), rng.randint(0, 65535)]), 0
        lit.set_level(level)
        after = model.brt * model.dc
        assert after == pytest.approx(level / 65535 * 255 * 200, rel=0.003, abs=1)
        assert model.dc <= 200
        assert model.peak <= max(before, after)
        before = after


def test_the_configured_current_outlives_fine_dimming(lit, bus, model):
    lit.set_level(50)
    later = ISL97635A(bus)
    assert (later.settings().current, later.status().level_code) == (200, 50)
    later.set_brightness(10)
    assert (model.brt, model.dc, later.status().level_code) == (10, 200, None)


def test_the_perceptual_scale_is_cie_lightness(lit):
    # L* = 50 is 18.4% of white.
    codes = [
        lit.set_brightness(value, perceptual=True) for value in ("0%", "1%", "+1%", "100%", "50%")
    ]
    assert codes == [0, 1, 2, 255, 47]
    assert lit.set_level("50%", perceptual=True) == pytest.approx(0.1842 * 65535, abs=3)


def test_steps_move_at_least_one_code_and_stop_at_the_ends(lit):
    steps = ["+0.01%", "10%-", "+200%", "-5", "-999"]
    assert [lit.set_brightness(step) for step in steps] == [103, 77, 255, 250, 0]


def test_a_fade_is_monotonic_and_on_time(lit, sim, transfers):
    start = sim.clock.now()
    assert lit.set_brightness(10, fade_s=0.3) == 10
    codes = [int(text[-2:], 16) for text in texts(transfers, True)]
    assert (codes == sorted(codes, reverse=True), codes[-1]) == (True, 10)
    assert len(codes) >= 10
    assert sim.clock.now() - start == pytest.approx(0.3, abs=0.021)


def test_a_fade_gives_way_to_another_change(lit, bus, sim, model, monkeypatch):
    sleep, calls = sim.clock.sleep, itertools.count()

    def meddle(seconds):
        sleep(seconds)
        if next(calls) == 3:
            ISL97635A(bus).set_brightness(200)

    monkeypatch.setattr(sim.clock, "sleep", meddle)
    lit.set_brightness(10, fade_s=1)
    assert model.brt == 200


def test_failed_strings_are_the_mask_less_the_reading(chip, bus, model):
    model.dead_strings = 0b100110
    chip.configure(DIM)
    assert chip.faults() == ((Fault.STRING_FAILURE,), (1, 2))
    assert ISL97635A(bus).settings().channels == (0, 1, 2, 3, 4)
    chip.set_brightness(50)
    assert model.mask == 0x1F
    chip.off()
    assert (chip.status().failed_channels, chip.status().channels) == ((), (0, 1, 2, 3, 4))


def test_a_retry_disables_and_enables_only_the_failed_strings(lit, sim, model, transfers):
    model.dead_strings = 0b100
    assert lit.retry_channels().failed_channels == (2,)
    model.dead_strings = 0
    assert lit.faults().failed_channels == (2,)
    transfers.clear()
    assert lit.retry_channels() == ((), ())
    assert texts(transfers, True) == ["w2@0x2c 0x09 0x1b", "w2@0x2c 0x09 0x1f", "w2@0x2c 0x02 0x00"]


def test_the_fault_flag_latches_until_it_is_cleared(lit, model):
    model.overheated = model.overcurrent = True
    assert lit.clear_faults().faults == (Fault.THERMAL_SHUTDOWN, Fault.OVERCURRENT)
    model.overheated = model.overcurrent = False
    assert (lit.faults().faults, lit.clear_faults().faults) == ((Fault.LATCHED,), ())


def test_watching_yields_only_changes(lit, sim, model):
    watch = lit.watch_faults(0.5)
    assert next(watch).faults == ()
    sim.at_transfer(5, lambda: setattr(model, "overcurrent", True))
    assert next(watch).faults == (Fault.OVERCURRENT,)


def test_en_timing_is_kept_and_reads_leave_en_alone(bus, sim, model):
    model.en = False
    chip = ISL97635A(bus, enable_pin=bus.pin(model, "en"))
    with pytest.raises(HardwareError, match="EN low"):
        chip.status()
    chip.on()
    chip.faults()
    assert sim.clock.now() - model.en_changed_at >= 0.03 - 1e-9
    chip.disable()
    assert (model.light(), model.ctl) == (0, 0)


def test_another_program_waits_for_a_failed_string_to_show_too(bus, model):
    model.dead_strings = 0b100
    ISL97635A(bus).on()
    assert ISL97635A(bus).faults().failed_channels == (2,)


@pytest.mark.parametrize("at", range(2, 7))
def test_a_change_of_mode_does_not_light_a_chip_that_has_just_lost_power(lit, sim, model, at):
    sim.brownout_in(at)
    lit.set_mode("dpst")
    assert model.peak == 102 * 200


def test_a_current_over_35_ma_in_the_state_is_never_lit(bus, model):
    ISL97635A(bus).configure(BacklightSettings(on=True, current=255, brightness=1))
    limited = ISL97635A(bus, r_set=15e3)
    model.power_cycle(), limited.check_power_loss()
    limited.sync()
    assert (model.ctl, model.dc, model.peak) == (1, 183, 255)  # EQ. 2 gives 35.0 mA


def test_more_level_is_never_less_light_and_the_current_makes_up_under_one_step():
    for current in (1, 7, 200, 255):
        pairs = [split_level(level, current) for level in range(1, 65536)]
        assert [pair.light for pair in pairs] == sorted(pair.light for pair in pairs)
        assert all(current >= dc >= max(current * (brt - 1) / brt, 1) for brt, dc in pairs)


def test_strings_are_dropped_before_the_rest_brighten_and_added_after_they_dim(transfers):
    bus = Simulator(trace=transfers.append).i2c().attach(ISL97635AModel())
    light = ISL97635A(bus)
    light.configure(BacklightSettings(on=True, mode="smbus", brightness=100))
    transfers.clear()
    light.configure(BacklightSettings(brightness=255, channels=[0]))
    light.configure(BacklightSettings(brightness=40, channels=range(6)))
    writes = [each.text.removeprefix("w2@0x2c ") for each in transfers if each.is_write]
    assert writes == ["0x09 0x01", "0x00 0xff", "0x00 0x28", "0x09 0x3f"]


def test_the_current_falls_before_pwmi_mode_is_left(transfers):
    bus = Simulator(trace=transfers.append).i2c().attach(ISL97635AModel())
    light = ISL97635A(bus)
    light.configure(BacklightSettings(on=True, mode="pwmi"))
    transfers.clear()
    light.configure(BacklightSettings(mode="smbus", brightness=200, current=20))
    writes = [each.text.removeprefix("w2@0x2c ") for each in transfers if each.is_write]
    assert writes == ["0x07 0x14", "0x01 0x05", "0x00 0xc8"]


@pytest.mark.parametrize("at", [2, 3, 4])
def test_a_power_loss_between_two_reads_is_not_taken_for_another_tools_write(bus, sim, model, at):
    light = ISL97635A(bus)
    light.configure(BacklightSettings(True, "smbus", 9, current=8, switching_frequency="600kHz"))
    sim.brownout_in(at), light.check_power_loss(), light.sync()
    assert (model.ctl, model.brt, model.dc) == (5, 9, 8)


def test_a_power_loss_on_leaving_pwmi_mode_is_seen_though_a_level_moves_the_current(
    bus, sim, model
):
    light = ISL97635A(bus)
    light.configure(BacklightSettings(True, "smbus", level=200, switching_frequency="600kHz"))
    light.set_mode("pwmi"), sim.power_cycle(), light.check_power_loss(), light.sync()
    sim.brownout_in(5), light.set_mode("dpst"), light.sync()
    assert (model.ctl, model.brt, model.config & 7) == (1, 1, 3)


def test_a_power_up_current_over_35_ma_is_never_lit(bus, model):
    ISL97635A(bus).configure(BacklightSettings(on=True, brightness=1))
    limited = ISL97635A(bus, r_set=15e3)
    model.power_cycle(), limited.check_power_loss()
    with pytest.raises(InputError, match="35 mA"):
        limited.sync()
    assert model.ctl == 0


def test_a_power_loss_on_entering_pwmi_mode_is_seen_though_brt_is_hidden(bus, sim, model):
    light = ISL97635A(bus)
    light.configure(BacklightSettings(brightness=94, current=150))
    sim.brownout_in(5), light.set_mode("pwmi")
    assert (model.ctl, model.dc) == (2, 150)
