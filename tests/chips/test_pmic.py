import errno
import itertools
import signal
from contextlib import suppress

import pytest

from isl_drivers import (
    ISL78419,
    ISL97649A,
    BusError,
    HardwareError,
    InputError,
    StoreError,
    VerifyError,
)
from isl_drivers.sim import DCPModel, Simulator
from tests.support import BUS_ERRNOS, PMIC_PARTS, interrupt, texts


@pytest.fixture
def model():
    return DCPModel(ivr=100)


@pytest.fixture
def bus(sim, model):
    return sim.i2c(1).attach(model)


@pytest.fixture
def pmic(bus):
    return ISL97649A(bus, **PMIC_PARTS, name="pmic")


READ_IVR = ["w2@0x28 0x02 0x00", "w1@0x28 0x00 r1@0x28 -> 0x64"]
SELECT_WR = "w2@0x28 0x02 0x80"
WRITE_WR = [SELECT_WR, "w2@0x28 0x00 0x8c", "w1@0x28 0x00 r1@0x28 -> 0x8c"]


@pytest.fixture
def known(pmic, transfers):
    """The chip after its first use, with 90 on its wiper."""
    pmic.set_code(90), transfers.clear()
    return pmic


def test_the_first_set_reads_the_eeprom_twice(pmic, transfers):
    assert transfers == []
    pmic.set_code(0x8C)
    assert texts(transfers) == [*READ_IVR, READ_IVR[1], SELECT_WR, *WRITE_WR]


def test_a_set_is_a_look_at_the_acr_the_volatile_sequence_and_a_read_back(known, transfers):
    known.set_code(0x8C)
    assert texts(transfers) == ["w1@0x28 0x02 r1@0x28 -> 0x80", *WRITE_WR]


def test_a_store_proves_its_code_and_takes_twelve_transfers_and_25_ms(known, sim, model, transfers):
    assert known.store(0x8C) == (0x8C, True, True)
    assert texts(transfers) == [
        *("w1@0x28 0x02 r1@0x28 -> 0x80", *READ_IVR, SELECT_WR, *WRITE_WR),
        *("w2@0x28 0x02 0x00", "w2@0x28 0x00 0x8c", "w1@0x28 0x00 r1@0x28 -> 0x8c"),
        *(SELECT_WR, "w1@0x28 0x00 r1@0x28 -> 0x8c"),
    ]
    assert (sim.clock.now(), model.eeprom_writes) == (0.025, 1)


@pytest.mark.parametrize("write_time_s", [0.025, 0.3])
@pytest.mark.parametrize("reads_back", [True, False])
@pytest.mark.parametrize("at", range(1, 13))
def test_the_stored_code_survives_a_dip_at_any_transfer_of_a_set(
    bus, sim, model, transfers, at, reads_back, write_time_s
):
    sim.strict = False  # no driver can know that the chip is busy
    model.acr_readable, model.write_time_s = reads_back, write_time_s
    pmic = ISL78419(bus, acr_reads_back=reads_back)
    sim.brownout_in(at)
    try:
        pmic.set_code(140), pmic.set_code(141)
    except HardwareError as error:
        assert (error.kind, "Its own code, 100, has been put back" in str(error)) == (
            "power-dip",
            True,
        )
        assert transfers[at - 1].text.startswith("w2@0x28 0x00")
    else:
        assert model.eeprom_writes == 0
    assert (model.ivr, model.acr) == (100, 0x80)


def test_a_dip_is_seen_even_if_the_eeprom_has_finished_before_the_read_back(known, sim, model):
    sim.brownout_in(3), sim.at_transfer(4, lambda: sim.clock.sleep(0.03))
    with pytest.raises(HardwareError, match="put back"):
        known.set_code(140)
    assert model.ivr == 100


@pytest.mark.parametrize("fault", ["absent", "supply_low"])
def test_a_stored_code_that_cannot_be_put_back_is_named_with_the_other(known, sim, model, fault):
    sim.strict = False
    sim.brownout_in(3), sim.at_transfer(4, lambda: setattr(model, fault, True))
    with pytest.raises(StoreError, match=r"(?s)holds 140 in place of 100.*vcom store 100"):
        known.set_code(140)


@pytest.mark.parametrize("is_requested", [False, True])
@pytest.mark.parametrize("at", range(1, 12))
def test_one_wrong_read_never_gets_a_wrong_code_stored(pmic, sim, model, at, is_requested):
    if is_requested:
        pmic.set_code(90)
    else:
        model.acr, model.wr = 0x80, 90  # as another tool left it
    read, reads = model._read, itertools.count(1)
    model._read = lambda: read() ^ (4 if next(reads) == at else 0)
    with suppress(InputError, StoreError):
        assert pmic.store().code == model.ivr
    assert model.ivr in (90, 100)


def test_live_and_stored_codes_are_read_apart(pmic, model):
    pmic.set_code(140)
    assert (pmic.get_code(), pmic.get_stored_code()) == (140, 100)
    assert (model.wr, model.acr) == (140, 0x80)


def test_store_skips_a_value_already_in_eeprom(pmic, model):
    pmic.set_code(140)
    assert not pmic.store(100).written
    assert (model.wr, model.eeprom_writes) == (100, 0)


@pytest.mark.parametrize("earlier", [None, 90])
def test_a_7_bit_part_is_named_and_keeps_its_factory_value_and_its_vcom(pmic, model, earlier):
    model.seven_bit = True
    if earlier:
        pmic.set_code(earlier)
    with pytest.raises(
        VerifyError, match=r"(?s)reads 12, not 140. The EEPROM was not.*7-bit"
    ) as caught:
        pmic.store(140)
    assert "VGH" not in str(caught.value)
    assert (model.ivr, model.eeprom_writes, model.wr, model.acr) == (100, 0, earlier or 100, 0x80)


def test_a_set_names_a_7_bit_part_too(pmic, model):
    model.seven_bit = True
    with pytest.raises(VerifyError, match="7-bit"):
        pmic.set_code(140)


@pytest.mark.parametrize("code", [None, 100, 140])
def test_a_rewrite_spends_one_cycle_whatever_the_eeprom_holds(pmic, model, code):
    assert pmic.store(code, rewrite=True) == (code or 100, True, True)
    assert (model.ivr, model.eeprom_writes, model.acr) == (code or 100, 1, 0x80)


def test_the_command_rewrites_an_equal_code_only_with_its_flag(islctl):
    def written(flag):
        result = islctl(f"--sim --json -d pmic vcom store 128 --yes {flag}")
        return result.json["devices"]["pmic"]["written"]

    assert (written(""), written("--rewrite")) == (False, True)


def test_a_rewrite_that_met_a_bus_error_is_not_taken_as_done(pmic, sim, model):
    sim.fail_in(9)
    with pytest.raises(StoreError, match="may not have been rewritten") as caught:
        pmic.store(100, rewrite=True)
    assert (caught.value.kind, model.eeprom_writes, model.wr) == ("store-unknown", 0, 100)


def test_store_with_no_argument_takes_the_live_code(pmic, model):
    pmic.set_code(140)
    pmic.store()
    assert model.ivr == 140


def test_a_power_cycle_between_two_calls_writes_no_eeprom(pmic, sim, model):
    pmic.set_code(140)
    sim.power_cycle()
    pmic.set_code(141)
    assert (model.wr, model.ivr, model.eeprom_writes) == (141, 100, 0)


@pytest.mark.parametrize("number", BUS_ERRNOS)
@pytest.mark.parametrize("inject", [Simulator.fail_in, Simulator.lose_in])
@pytest.mark.parametrize("at", range(1, 8))
def test_a_set_survives_a_failure_at_any_transfer(pmic, sim, model, inject, at, number):
    inject(sim, at, number)
    pmic.set_code(140)
    assert (model.wr, model.acr, model.eeprom_writes) == (140, 0x80, 0)


def test_a_retry_rewrites_the_acr(known, sim, model):
    sim.fail_in(3)
    sim.brownout_in(6)
    known.set_code(140)
    assert (model.wr, model.eeprom_writes) == (140, 0)


@pytest.mark.parametrize("inject", [Simulator.fail_in, Simulator.lose_in])
@pytest.mark.parametrize("at", range(1, 13))
def test_a_store_writes_once_at_most_whichever_transfer_fails(pmic, sim, model, inject, at):
    pmic.set_code(90)
    inject(sim, at)
    if (inject, at) == (Simulator.fail_in, 9):
        with pytest.raises(StoreError, match=r"holds 100, not 140(.|\n)*bus error"):
            pmic.store(140)
        assert (model.wr, model.eeprom_writes) == (90, 0)
    else:
        pmic.store(140)
        assert (model.wr, model.ivr, model.eeprom_writes) == (140, 140, 1)
    assert model.acr == 0x80


@pytest.mark.parametrize("after", [False, True])
@pytest.mark.parametrize("at", range(1, 13))
def test_ctrl_c_in_a_store_leaves_the_acr_safe_and_the_wait_whole(pmic, sim, model, at, after):
    sim.at_transfer(at, interrupt, after=after)
    with pytest.raises(KeyboardInterrupt):
        pmic.store(140)
    assert (model.acr, sim.violations) == (0x80, [])


def test_a_real_signal_waits_for_the_end_of_a_store(pmic, sim, model):
    sim.at_transfer(2, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        pmic.store(140)
    assert (model.ivr, model.acr) == (140, 0x80)


def test_an_interrupted_wait_is_finished(pmic, sim, model, monkeypatch):
    def sleep(seconds):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(sim.clock, "sleep", sleep)
    with pytest.raises(KeyboardInterrupt):
        pmic.store(140)
    assert (model.acr, sim.violations) == (0x80, [])


def test_a_slow_eeprom_is_polled_with_reads(pmic, model, transfers):
    model.write_time_s = 0.2
    assert pmic.store(140).verified
    after_the_proof = texts(transfers)[7:]
    assert after_the_proof.count("w2@0x28 0x00 0x8c") == model.eeprom_writes == 1


def test_ctrl_c_while_a_slow_eeprom_is_polled_leaves_the_acr_safe(pmic, sim, model):
    model.write_time_s = 0.3
    sim.at_transfer(12, interrupt)
    with pytest.raises(KeyboardInterrupt):
        pmic.store(140)
    assert model.acr == 0x80


def test_an_eeprom_that_never_answers_is_reported_as_unknown(pmic, sim, model):
    model.write_time_s = 60
    with pytest.raises(StoreError, match="unknown") as caught:
        pmic.store(140)
    assert (caught.value.kind, model.eeprom_writes) == ("store-unknown", 1)
    assert sim.clock.now() < 1


def test_a_store_that_does_not_stick_names_vgh(pmic, model):
    model.supply_low = True
    with pytest.raises(StoreError, match="VGH above 12 V"):
        pmic.store(140)
    assert (model.acr, model.eeprom_writes) == (0x80, 1)


def test_a_board_with_too_little_vgh_cannot_store(bus, transfers):
    with pytest.raises(InputError, match="VGH"):
        ISL78419(bus, vgh=12).store(1)
    assert transfers == []


def test_a_store_raises_en_and_a_set_does_not(bus, sim, model):
    model.en = False
    pmic = ISL78419(bus, enable_pin=bus.pin(model, "en"), reset_pin=bus.pin(model, "reset"))
    pmic.set_code(140)
    assert not model.en
    pmic.store()
    assert (model.en, model.ivr, pmic.in_reset()) == (True, 140, False)
    assert model.written_at >= 14.5e-3  # the longest soft-start in the datasheet
    pmic.disable()
    model.reset = False
    assert (model.en, pmic.in_reset()) == (False, True)


@pytest.mark.parametrize("read", [ISL97649A.get_code, ISL97649A.get_stored_code])
@pytest.mark.parametrize("at", range(1, 7))
def test_a_wiper_that_an_error_resets_is_put_back(pmic, bus, sim, model, read, at):
    ISL97649A(bus).set_code(140)  # as another process would
    sim.fail_in(at)
    assert read(pmic) == (140 if read is ISL97649A.get_code else 100)
    assert (model.wr, model.acr) == (140, 0x80)


def test_a_wiper_that_an_error_has_reset_is_not_stored(pmic, sim, model):
    sim.fail_in(1)
    assert (pmic.store(), model.wr) == ((100, False, True), 100)


def test_a_wiper_is_not_put_back_outside_the_limits(bus, sim, model):
    pmic = ISL97649A(bus, vcom_min=110)
    assert pmic.get_code() == 100
    sim.fail_in(1)
    with pytest.raises(HardwareError, match="may have moved"):
        pmic.get_code()
    assert model.wr == 128


def test_a_write_that_does_not_read_back_fails(pmic, sim, model):
    for at in range(1, 40):
        sim.at_transfer(at, lambda: setattr(model, "wr", 7))
    with pytest.raises(VerifyError, match=r"WR .* reads 7, not 140"):
        pmic.set_code(140)


def test_a_process_may_start_inside_another_ones_eeprom_write(model):
    sim = Simulator(strict=False)
    bus = sim.i2c().attach(model)
    model.write_time_s = 0.1
    bus.write_register(0x28, 0, 50)
    assert ISL78419(bus).set_code(140) == model.wr


@pytest.mark.parametrize("number", [errno.EREMOTEIO, errno.ENXIO, errno.EIO, errno.ETIMEDOUT])
def test_an_absent_chip_is_named_with_its_bus_and_the_next_step(pmic, sim, model, number):
    model.absent, sim.nack_errno = True, number
    with pytest.raises(BusError) as caught:
        pmic.get_code()
    assert caught.value.kind == "no-answer"
    assert str(caught.value).startswith("pmic (ISL97649A): no answer at 0x28 on /dev/i2c-1.\n")
    assert "islctl detect --i2c 1" in str(caught.value)
    assert (sim.transfers <= 8, "acr_reads_back" in str(caught.value)) == (True, False)


def test_each_chip_divides_by_its_own_number(bus):
    # 8 V * 100/168 * (1 - share * 68k / 200k), with shares of 255/256 and 255/255.
    assert ISL97649A(bus, **PMIC_PARTS).scale.amount(0) == pytest.approx(3.14918, abs=1e-5)
    assert ISL78419(bus, **PMIC_PARTS).scale.amount(0) == pytest.approx(3.14286, abs=1e-5)
    assert ISL78419(bus, **PMIC_PARTS).scale.amount(255) == pytest.approx(4.76190, abs=1e-5)


def test_volts_use_the_nearest_code(pmic, model):
    assert pmic.set_volts(3.9) == pytest.approx(3.9018, abs=1e-4) == pmic.get_volts()
    assert model.wr == 119


def test_volts_without_component_values_name_what_is_missing(bus, transfers):
    with pytest.raises(InputError, match="need r_upper, r_lower, r_set"):
        ISL78419(bus, avdd=8).set("+20mV")
    assert transfers == []


def test_a_code_that_another_process_requested_is_not_put_back_outside_the_limits(bus, sim, model):
    ISL97649A(bus).set_code(250)
    sim.power_cycle()
    limited = ISL97649A(bus, vcom_max=200)
    limited.check_power_loss()
    with pytest.raises(InputError, match="out of range"):
        limited.sync()
    assert model.wr == 100


@pytest.mark.parametrize("call", ["set_code", "store"])
def test_a_code_outside_the_limits_is_refused_before_anything_changes(bus, transfers, call):
    pmic = ISL78419(bus, vcom_max=200)
    pmic.set_code(90), transfers.clear()
    with pytest.raises(InputError, match="out of range"):
        getattr(pmic, call)(201)
    assert transfers == []
    assert pmic.standing_code() == 90


def test_a_stored_code_outside_the_limits_is_never_written_to_the_wiper(bus, model):
    pmic = ISL78419(bus, vcom_min=110)
    pmic.set_code(120)
    assert (pmic.set("eeprom"), model.wr) == (110, 110)


def test_a_store_ends_the_request_before_it(known, model):
    known.store(140), known.store(100), known.set("+1")
    with known.hold():
        known.set_code(7)
    assert model.wr == 101
    known.store(100)
    with known.hold():
        known.set_code(7)
    assert model.wr == 100


def test_the_stored_code_is_put_back_even_if_the_first_repair_is_lost(known, sim, model):
    sim.strict = False
    sim.brownout_in(3), sim.fail_in(11)
    with pytest.raises(HardwareError, match="100, has been put back"):
        known.set_code(140)
    assert (model.ivr, model.eeprom_writes) == (100, 2)


def test_a_real_signal_waits_until_the_eeprom_is_no_longer_selected(known, sim, transfers):
    sim.at_transfer(4, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        known.get_stored_code()
    assert texts(transfers)[2:5] == [*READ_IVR, SELECT_WR]


def test_with_no_acr_another_stored_code_is_a_new_panel_even_if_the_wiper_agrees(bus, sim, model):
    pmic = ISL78419(bus, acr_reads_back=False)
    pmic.set_code(90)
    model.ivr = 90
    sim.power_cycle(), pmic.get_stored_code()
    with pmic.state() as state:
        assert state.power_lost_at


def test_with_no_acr_a_moved_wiper_has_the_eeprom_read_again(bus, sim, model):
    pmic = ISL78419(bus, acr_reads_back=False)
    pmic.set_code(90)
    model.ivr = 77
    sim.power_cycle()
    assert pmic.panel_code() == 77
