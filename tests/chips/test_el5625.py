import pytest

from isl_drivers import EL5625, Board, BusError, InputError
from isl_drivers.calibration.procedures.vcom import sweep
from isl_drivers.sim import EL5625Model
from tests.support import RIG_BOARD, texts


@pytest.fixture
def model():
    return EL5625Model()


@pytest.fixture
def bus(sim, model):
    return sim.spi().attach(model)


@pytest.fixture
def chip(bus):
    return EL5625(bus, vref_low=2, vref_high=13)


@pytest.mark.parametrize(
    ("channel", "code", "frame"),
    [
        ("A", 0, "w2 0x00 0x00"),
        ("outa", 2047, "w2 0x07 0xff"),
        (1, 1024, "w2 0x0c 0x00"),
        ("R", 1, "w2 0x88 0x01"),
        ("VCOM", 512, "w2 0x92 0x00"),
    ],
)
def test_a_word_is_five_address_bits_and_eleven_of_data(chip, transfers, channel, code, frame):
    chip.set_code(channel, code)
    assert texts(transfers) == [frame]


def test_the_vcom_address_can_be_overridden(sim, transfers):
    EL5625(sim.spi().attach(EL5625Model(vcom_address=31)), vcom_address=31).vcom.set_code(1)
    assert texts(transfers) == ["w2 0xf8 0x01"]


@pytest.mark.parametrize("address", [17, 32])
def test_the_vcom_address_cannot_be_a_gamma_channel_or_too_wide(bus, address):
    with pytest.raises(InputError):
        EL5625(bus, vcom_address=address)


def test_a_whole_table_is_one_update(chip, model):
    chip.set(range(1800, 0, -100))
    assert (model.codes[:18], model.updates) == (list(range(1800, 0, -100)), 1)


def test_volts_follow_the_transfer_function_and_vrefh_is_out_of_reach(chip, model):
    assert (chip.set_volts("A", 7.5), model.codes[0], chip.get_volts("A")) == (7.5, 1024, 7.5)
    with pytest.raises(InputError, match=r"to 12\.995 V"):
        chip.set_volts("A", 13)


@pytest.mark.parametrize(
    "table",
    [
        {"A": 1, "B": 2048},
        {"A": 1, "S": 1},
        {"A": 1, 18: 1},
        {"A": 1, "outa": 2},
        [1] * 17,
        {"A": 1, "B": "+1"},
    ],
)
def test_one_bad_entry_stops_the_whole_update(chip, transfers, table):
    with pytest.raises(InputError):
        chip.set(table)
    assert transfers == []


def test_the_vcom_limits_hold_in_a_table_too(bus):
    with pytest.raises(InputError, match="vcom_min"):
        EL5625(bus, vcom_max=1000).set({"A": 2000, "vcom": 1001})


def test_last_written_values_reach_a_later_driver_and_a_reboot_forgets_them(chip, bus, sim):
    chip.set({"A": 5})
    assert (EL5625(bus).get_code("A"), EL5625(bus).get_code("B")) == (5, None)
    assert EL5625(bus).set({"A": "+2"}) == {"A": 7}
    sim.power_cycle(reboot=True)
    assert chip.get_code("A") is None


def test_a_failed_write_leaves_its_channels_unknown(chip, sim):
    chip.set({"A": 5, "B": 6})
    for at in range(1, 5):
        sim.fail_in(at)
    with pytest.raises(BusError):
        chip.set({"A": 9})
    assert (chip.get_code("A"), chip.get_code("B")) == (None, 6)


def test_reset_pulses_the_pin_and_makes_every_channel_unknown(bus, model):
    model.reset, model.rd_wr = False, True
    chip = EL5625(bus, reset_pin=bus.pin(model, "reset"), rd_wr_pin=bus.pin(model, "rd_wr"))
    chip.set({"A": 5})
    assert model.codes[0] == 5
    chip.reset()
    assert (model.codes[0], model.reset, chip.get_code("A")) == (None, True, None)
    with pytest.raises(InputError, match="reset_gpio"):
        EL5625(bus).reset()


def test_settling_allows_for_a_16_volt_swing_when_the_references_are_unknown(bus, sim):
    chip = EL5625(bus)
    chip.set({"A": 5})
    chip.settle()
    assert sim.clock.now() == pytest.approx(4e-3 + 7.2e-3)  # tD, then "Channel Outputs"


def test_an_output_has_moved_once_it_has_settled_however_small_the_swing(bus, model):
    chip = EL5625(bus, vref_low=5, vref_high=6)
    chip.set({"A": 5, "VCOM": 7}), chip.settle()
    chip.set({"A": 6}), chip.vcom.set_code(8)
    assert (model.output("OUTA"), model.output("OUTCOM")) == (5, 7)
    chip.vcom.settle()
    assert (model.output("OUTA"), model.output("OUTCOM")) == (6, 8)


def test_the_light_and_a_reading_wait_for_the_delay_and_the_swing(sim):
    board = Board.open(RIG_BOARD, simulate=sim)
    least_s = 4e-3 + 6 * 860e-6  # tD, then 11 V in steps of 2 V
    board.apply()
    assert sim["backlight"].strings_started_at - sim["gamma"].written_at >= least_s
    (sample,) = sweep(
        board.vcom("gamma"), [5], lambda: sim.clock.now() - sim["gamma"].written_at, settle_s=0
    )
    assert sample.reading.value >= least_s
