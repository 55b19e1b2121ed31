import itertools
import json
import math
import os
import random
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import pytest

from isl_drivers import ISL78419, Board, InputError, MeterError, StoreError
from isl_drivers.calibration import Station
from isl_drivers.calibration.meters.command import CommandMeter
from isl_drivers.calibration.meters.replies import parse_reading
from isl_drivers.calibration.procedures.vcom import sweep
from isl_drivers.calibration.reports._charts import _flicker_axes
from isl_drivers.calibration.reports.records import RecordFile
from isl_drivers.sim import Panel
from tests.calibration.flicker_rig import FAULTS, FlickerRig, falsified, search
from tests.calibration.light import Rig, flattening_panel
from tests.support import RIG_BOARD, board_file, interrupt


@pytest.fixture
def board(sim):
    path = board_file(
        'devices.pmic = { chip = "ISL78419", i2c = 1, vcom_min = 20, vcom_max = 230 }'
    )
    board = Board.open(path, simulate=sim)
    sim["pmic"].ivr = sim["pmic"].wr = 100
    return board


@pytest.fixture
def model(board, sim):
    return sim["pmic"]


@pytest.fixture
def bus(board, sim):
    return sim.i2c()


@pytest.fixture
def pmic(board):
    return board["pmic"]


def calibrate(board, meter, **options):
    return Station(board, meter=meter).calibrate_vcom(**options).outcome


def whole_run(rig, **options):
    """Calibrate a `FlickerRig`'s panel on a board, through a `Station`."""
    keys = 'chip = "ISL78419", i2c = 1, vcom_min = 0, vcom_max = 255'
    board = Board.open(board_file(f"devices.pmic = {{ {keys} }}"), simulate=True)
    first, rig.model, rig.bench = (
        rig.model.wr,
        board.simulator["pmic"],
        Rig(board, meter=rig, display=rig),
    )
    board["pmic"].set_code(first)
    return rig.bench.run("calibrate", **options).outcome


def panel(model, best, **details):
    return Panel(lambda: model.vcom, best, **{"noise": 0, "seed": 1, **details})


@pytest.mark.parametrize("decibels", [False, True])
def test_every_best_code_is_found_exactly_in_16_readings(bus, model, decibels):
    for best in range(256):
        meter = panel(model, best, slopes=(0.1, 0.6), decibels=decibels)
        assert search(ISL78419(bus), meter).code == model.wr == best
        assert meter.readings <= 16
    assert model.eeprom_writes == 0


@pytest.mark.parametrize("seed", range(10))
def test_a_shallow_v_is_not_taken_for_a_dead_meter(bus, model, seed):
    result = search(
        ISL78419(bus), panel(model, 128, floor=3, slopes=(0.05, 0.05), noise=0.02, seed=seed)
    )
    assert (abs(result.code - 128) < 25, len(result.samples) >= 16) == (True, True)


@pytest.mark.parametrize("width", [1, 2, 3, 4, 7, 12, 20])
def test_narrow_ranges_work_too(bus, model, width):
    pmic = ISL78419(bus, vcom_min=100, vcom_max=100 + width)
    for best in range(100, 101 + width):
        assert search(pmic, panel(model, best, slopes=(2, 2))).code == best


@pytest.mark.parametrize("name", ["pmic", "cluster", "calibrator", "gamma"])
def test_all_four_chips_can_be_calibrated(sim, name):
    board = Board.open(RIG_BOARD, simulate=sim)
    board.apply()
    middle = board.vcom(name).get_code()
    for best in (middle - 50, middle + 3, middle + 22):
        meter = panel(sim[name], best)
        assert abs(search(board.vcom(name), meter).code - best) <= 1
        assert meter.readings <= 16


@pytest.mark.parametrize("decibels", [False, True])
def test_noisy_arms_that_flatten_take_about_8_readings(bus, model, decibels):
    chip, counts = ISL78419(bus), []
    for seed in range(40):
        meter, best = flattening_panel(seed, model, decibels)
        result = search(chip, meter)
        assert abs(result.code - best) <= 2
        counts.append(len(result.samples))
    assert (median(counts) <= 8, max(counts) <= 16) == (True, True)


def test_each_reading_waits_for_settling_and_holds_no_lock(board, pmic, bus, sim, model):
    meter, times = panel(model, 150), [0]

    def reading():
        assert not bus._locked
        times.append(sim.clock.now())
        return meter()

    search(pmic, reading, settle_s=2)
    assert min(after - before for before, after in itertools.pairwise(times)) == pytest.approx(2)


def test_an_el5625_settles_before_it_is_measured(sim):
    board = Board.open(RIG_BOARD, simulate=sim)
    board.apply()

    def waited():
        return sim.clock.now() - sim["gamma"].written_at

    samples = []
    sweep(board.vcom("gamma"), [5], waited, settle_s=0, on_sample=samples.append)
    assert samples[0].reading.value >= 6 * 860e-6  # 11 V, in steps of 2 V


def test_only_a_pass_is_stored_and_only_once(board, pmic, model):
    assert not calibrate(board, panel(model, 150), limit="0.9%", store=True).passed
    assert model.eeprom_writes == 0
    assert calibrate(board, panel(model, 150), limit="1.1%", store=True).passed
    assert (model.ivr, model.eeprom_writes) == (150, 1)


def test_the_verdict_rests_on_fresh_readings(board, pmic, model):
    first_run = calibrate(board, meter := panel(model, 150)).samples
    meter.readings = 0

    def worse_after_the_search():
        return meter() if meter.readings < len(first_run) - 1 else falsified(meter, 0, 1.5)()

    result = calibrate(board, worse_after_the_search, limit=1.2)
    assert (result.passed, result.reading.value >= 1.5) == (False, True)


def test_a_pointed_bottom_takes_about_10_readings(bus, model):
    chip, counts = ISL78419(bus), []
    for seed in range(15):
        meter, best = flattening_panel(seed, model, decibels=False, sharp=True)
        result = search(chip, meter)
        assert abs(result.code - best) <= 1
        counts.append(len(result.samples))
    assert median(counts) <= 10


@pytest.mark.parametrize("factor", [0, 0.5, 2, 100])
@pytest.mark.parametrize(("limit", "passes"), [("1.1%", True), ("0.9%", False)])
def test_one_false_reading_changes_neither_code_nor_verdict(
    board, pmic, model, factor, limit, passes
):
    for at in range(11):
        result = calibrate(board, falsified(panel(model, 150), at, factor), limit=limit)
        assert (result.code, model.wr, result.passed) == (150, 150, passes), at
        assert result.reading == (1, "%")


def test_a_false_low_reading_of_a_narrow_floor_does_not_pass(board, pmic, model):
    for at in range(10):
        meter = falsified(panel(model, 150, floor=0.1, slopes=(2, 2)), at, 0)
        assert not calibrate(board, meter, limit="0.05%").passed


def test_a_sound_pass_pays_nothing_for_its_limit(board, pmic, model):
    assert len(calibrate(board, panel(model, 150), limit="1.5%").samples) == 8


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("seed", [0, 1, 538])  # rounded, pointed, and with frame inversion
def test_one_fault_anywhere_in_a_whole_run_decides_nothing(seed, fault):
    sound = FlickerRig(seed)
    assert sound.outcome(limit_share=1.2) == "PASS"
    for at in range(sound.bench.readings):
        assert FlickerRig(seed, fault=fault, at=at).outcome(limit_share=1.2) == "PASS", at


def test_a_pattern_that_is_not_shown_is_shown_again():
    rig = FlickerRig(0, fault="picture missed")
    assert whole_run(rig, pattern=rig.inversion).passed
    assert rig.is_right(rig.model.wr)


def test_a_false_first_reading_is_not_reported():
    rig = FlickerRig(0, fault="zero")
    first = rig.true_flicker(rig.model.wr)
    result = whole_run(rig, pattern=rig.inversion)
    assert result.vcom.first_reading.value == pytest.approx(first, abs=1e-4)


def test_bare_numbers_with_a_limit_in_db_are_charted_as_db():
    rig = FlickerRig(3)
    in_percent = rig.flicker
    rig.flicker = lambda: 60 + 20 * math.log10(parse_reading(in_percent()).value)
    vcom = whole_run(rig, limit="90 dB").vcom
    assert vcom.pattern == rig.inversion
    fitted = _flicker_axes(vcom, vcom.codes).lines[0].get_ydata()
    true = [60 + 20 * math.log10(rig.true_flicker(code)) for code in vcom.codes]
    assert list(fitted) == pytest.approx(true, abs=0.5)


@pytest.mark.parametrize("factor", [0, 0.6, 1.7, 100])
def test_one_false_reading_does_not_hide_a_meter_that_ignores_vcom(board, pmic, factor):
    for at in range(0, 16, 2):
        with pytest.raises(MeterError, match="do not follow VCOM"):
            calibrate(board, falsified(Panel(lambda: 0, 5, seed=at), at, factor))


def test_a_meter_that_shows_0_for_flicker_over_the_limit_is_refused(board, pmic, model):
    def meter():
        flicker = 1 + abs(model.wr - 129) / 3
        return f"{flicker if flicker >= 8 else 0:.2f} %"

    with pytest.raises(MeterError, match="reads 0 from code"):
        calibrate(board, meter, limit="1%", store=True)
    assert (model.wr, model.eeprom_writes) == (100, 0)


def test_a_minimum_beyond_the_range_is_reported_and_not_stored(board, pmic, model):
    result = calibrate(board, panel(model, 250), store=True)
    assert (result.code, result.at_range_end, result.passed, model.eeprom_writes) == (
        230,
        True,
        False,
        0,
    )


@pytest.mark.parametrize("noise", [0, 0.02, 0.1])
@pytest.mark.parametrize("unit", ["%", "dB"])
def test_a_meter_that_ignores_vcom_never_passes(board, pmic, model, noise, unit):
    for seed in range(50):
        meter = Panel(lambda: 0, 5, noise=noise, seed=seed, decibels=unit == "dB")
        with pytest.raises(MeterError, match="do not follow VCOM"):
            calibrate(board, meter, store=True)
    assert (model.wr, model.eeprom_writes) == (100, 0)


@pytest.mark.parametrize(
    ("meter", "error", "words"),
    [
        (CommandMeter("exit 3"), MeterError, "status 3"),
        (CommandMeter("echo hello"), MeterError, "not one flicker reading"),
        (CommandMeter("sleep 60", timeout_s=0.05), MeterError, "took more than"),
        (lambda: "-30 dB", MeterError, "one unit"),
        (lambda: -2, MeterError, "cannot be negative"),
        (itertools.count(1).__next__, MeterError, "do not follow"),
        (interrupt, KeyboardInterrupt, None),
        (lambda: signal.raise_signal(signal.SIGTERM), SystemExit, "143"),
        (lambda: 1 / 0, ZeroDivisionError, None),
    ],
)
def test_any_failure_puts_the_first_value_back_and_stores_nothing(
    board, pmic, model, meter, error, words
):
    pmic.set_code(77)
    with pytest.raises(error, match=words):
        calibrate(board, meter, limit="50%", store=True)
    assert (model.wr, model.eeprom_writes) == (77, 0)


def test_a_failed_store_puts_the_first_value_back(board, pmic, model):
    model.supply_low = True
    with pytest.raises(StoreError):
        calibrate(board, panel(model, 150), store=True)
    assert model.wr == 100


def test_ctrl_c_during_the_store_does_not_lose_the_record(board, pmic, model, monkeypatch):
    store = pmic.store_result
    monkeypatch.setattr(
        pmic, "store_result", lambda code: signal.raise_signal(signal.SIGINT) or store(code)
    )
    with pytest.raises(KeyboardInterrupt):
        calibrate(board, panel(model, 150), store=True, serial="1", record="log")
    record = json.loads(Path("log").read_text())
    assert (record["result"], record["stored"], model.wr, model.ivr) == ("PASS", True, 150, 150)


def test_a_hung_meters_children_are_killed():
    with pytest.raises(MeterError):
        CommandMeter("sleep 60 & echo $! >pid; wait", timeout_s=0.5)()
    status = Path(f"/proc/{Path('pid').read_text().strip()}/cmdline")
    assert any(
        not (status.exists() and status.read_bytes()) or os.sched_yield() for _ in range(100_000)
    )


def test_a_sweep_checks_its_codes_first_and_ends_where_it_began(board, pmic, model, transfers):
    with pytest.raises(InputError):
        sweep(pmic, [30, 231])
    assert transfers == []
    samples = []
    sweep(pmic, [146, 150], panel(model, 150, floor=3, slopes=(1, 1)), on_sample=samples.append)
    assert (samples, model.wr) == ([(146, (5, "%")), (150, (3, "%"))], 100)


def test_records_survive_a_torn_line_and_several_writers(pmic):
    Path("log").write_text('{"format": 1, "ser')
    serials = [f'={random.random()}\n"é' for _ in range(40)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda serial: RecordFile("log").append(serial, pmic, {}), serials))
    records = [json.loads(line) for line in Path("log").read_text().splitlines()[1:]]
    assert sorted(record["serial"] for record in records) == sorted(serials)


def test_a_record_has_every_key_that_a_released_one_has(board, model):
    calibrate(board, panel(model, 150), limit="2%", serial="1", record="log")
    assert json.loads(Path("log").read_text()).keys() >= {
        *("format", "time", "station", "version", "serial", "device", "chip", "result", "reason"),
        *("code", "volts", "flicker", "unit", "limit", "at_range_end", "stored", "readings"),
    }


def test_records_are_not_appended_to_some_other_file():
    Path("board.toml").write_text("format = 1\n")
    with pytest.raises(InputError):
        RecordFile("board.toml")
