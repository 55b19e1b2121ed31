"""`next_panel` puts another panel of the same model on the fixture."""

from statistics import stdev

import pytest

from isl_drivers import Board, InputError
from isl_drivers.calibration import Station
from isl_drivers.sim import DCPModel, Panel
from isl_drivers.sim.lcd import Wires, default_glass, lcd_on
from tests.support import ROOT, board_file

EXAMPLE = ROOT / "examples/board.toml"


@pytest.fixture
def board(sim):
    return Board.open(EXAMPLE, simulate=sim)


@pytest.mark.parametrize(("chip", "eeprom"), [("ISL78419", "ivr"), ("ISL24201", "eeprom")])
def test_each_panel_has_a_blank_eeprom_that_a_store_of_the_same_code_writes(sim, chip, eeprom):
    board = Board.open(board_file(f'devices.v = {{ chip = "{chip}", i2c = 1 }}'), simulate=sim)
    for seed in (1, 2):
        board["v"].store(77)
        assert (getattr(sim["v"], eeprom), sim["v"].eeprom_writes) == (77, 1)
        assert sim.next_panel() == sim.panel == seed
        assert (getattr(sim["v"], eeprom), sim["v"].vcom, sim["v"].eeprom_writes) == (128, 128, 0)


def test_a_chip_that_is_on_no_board_is_replaced_too(sim):
    sim.i2c(1).attach(model := DCPModel(ivr=9))
    sim.next_panel()
    assert (model.ivr, model.wr) == (128, 128)


def test_the_glass_is_its_own_but_of_the_same_model(board, sim):
    first = lcd_on(sim, Wires()).glass
    board.apply(), sim.next_panel(7)
    glass = lcd_on(sim, Wires()).glass
    assert (first, sim["gamma"].codes) == (default_glass(), [None] * 19)
    assert glass.threshold_v != first.threshold_v
    assert (glass.normally_black, glass.resistors) == (first.normally_black, first.resistors)


@pytest.mark.parametrize("display", [None, "sim"])
def test_the_seed_fixes_the_best_vcom_for_either_meter(board, sim, display):
    def best(seed=None):
        if seed is not None:
            sim.next_panel(seed)
        board.apply()
        return Station(board, meter="sim", display=display).calibrate_vcom("pmic").outcome.code

    first, *others, again, first_again = map(best, (None, 1, 2, 3, 1, 0))
    assert (first_again, again) == (first, others[0])
    assert len({first, *others}) > 2


def test_the_best_codes_scatter_by_4_percent_of_the_range(board, sim):
    scale = board["pmic"].scale
    codes = [sim.next_panel() and Panel.on(board["pmic"], sim["pmic"]).best_code for _ in range(200)]  # fmt: skip
    assert stdev(codes) == pytest.approx(0.04 * (scale.highest - scale.lowest), rel=0.15)


@pytest.mark.parametrize("seed", [-1, 1.5, "P1", True])
def test_a_bad_seed_changes_nothing(board, sim, seed):
    sim["pmic"].ivr = 9
    with pytest.raises(InputError, match="whole number"):
        sim.next_panel(seed)
    assert (sim.panel, sim["pmic"].ivr) == (0, 9)


def test_the_command_is_seen_by_later_ones_until_a_reset(islctl):
    def best():
        return islctl("--sim --json -d pmic vcom calibrate --meter sim --store --yes").json["code"]

    first = best()
    islctl("--dry-run sim next-panel")
    assert islctl("sim state --json").json["devices"]["pmic"]["eeprom_writes"] == 1
    assert islctl("sim next-panel").out == "Simulated panel 1 is on the fixture.\n"
    assert islctl("sim state --json").json["devices"]["pmic"]["eeprom_writes"] == 0
    assert best() != first
    assert islctl("sim next-panel --seed 41 --json").json["seed"] == 41
    assert islctl("sim next-panel --json").json["seed"] == 42
    islctl("sim reset")
    assert best() == first


def test_a_dry_run_works_on_the_panel_that_is_on_the_fixture(islctl):
    islctl("sim next-panel --seed 5")
    line = "--sim --json -d pmic vcom calibrate --meter sim"
    assert islctl(f"--dry-run {line}").json["code"] == islctl(line).json["code"]
    assert islctl("--dry-run sim next-panel").out.startswith("Would put simulated panel 6")
