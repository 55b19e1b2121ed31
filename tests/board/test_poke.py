"""Writing registers by their names. The values are from each datasheet's register map."""

import pytest

from tests.support import RIG_BOARD, board_file


@pytest.fixture
def run(islctl):
    def run(line):
        return islctl(f"--sim -b {RIG_BOARD} {line}")

    assert run("apply").status == 0
    return run


def chips(run):
    registers = ("wr", "ivr", "dac", "eeprom", "codes", "ctl", "brt", "dc", "config", "mask")
    models = run("--json sim state").json["devices"]
    return {name: {key: model.get(key) for key in registers} for name, model in models.items()}


@pytest.mark.parametrize(
    ("line", "changes"),
    [
        ("pmic poke wr=0x8C", {"wr": 140}),
        ("calibrator poke DAC=9", {"dac": 9}),
        ("calibrator poke d=0b11", {"dac": 3}),
        ("backlight poke BRT=64 fsw=1", {"brt": 64, "config": 0xFF}),
        ("backlight poke Control=0", {"ctl": 0}),
        ("backlight poke PWM_SEL=1", {"ctl": 7}),
        ("backlight poke VSC1=0", {"config": 0xF9}),
        ("backlight poke CONFIG=0xFE", {"config": 0xFE}),
        ("backlight poke CONFIG=2", {"config": 0xFA}),
        ("backlight poke CH0=0 CH5=1", {"mask": 0x3E}),
    ],
)
def test_a_poke_changes_just_its_bits(run, line, changes):
    name, expected = line.split()[0], chips(run)
    expected[name] |= changes
    assert (run(f"-d {line}").status, chips(run)) == (0, expected)


def test_fields_add_up_over_several_pokes(run):
    for field in ("VSC0=0", "VSC1=0", "VSC0=1", "VSC1=1"):
        run(f"-d backlight poke {field}")
    assert chips(run)["backlight"]["config"] == 0xFB


def test_a_poke_is_a_request_that_outlasts_a_power_loss_and_can_be_saved(run):
    run("-d backlight poke BRT=7"), run("-d gamma poke b=5")
    for lines in (
        ["sim power-cycle", "monitor --count 1"],
        ["save", "sim power-cycle --reboot", "restore"],
    ):
        assert [run(line).status for line in lines] == [0] * len(lines)
        assert (chips(run)["backlight"]["brt"], chips(run)["gamma"]["codes"][1]) == (7, 5)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("pmic poke IVR=3", "`islctl vcom store`"),
        ("pmic poke WR=140 ACR=0", "`islctl vcom set`"),
        ("pmic poke WR=0", "vcom_min"),
        ("pmic poke WR", "not FIELD=VALUE"),
        ("pmic poke WR=3.9V", "not a whole number"),
        ("pmic poke WR=+1", "is a step"),
        ("pmic poke WR=140 wr=141", "given twice"),
        ("calibrator poke WR=3", "unknown register"),
        ("backlight poke BRT=1 CONTROL=0x85", "reserved bits of CONTROL"),
        ("backlight poke CHANNELS=0x41", "reserved bits of CHANNELS"),
        ("backlight poke CHANNELS=0", "not a list of LED strings"),
        ("backlight poke FSW=2", "Give 0 to 1"),
        ("backlight poke BRT=256", "Give 0 to 255"),
        ("backlight poke FAULT=0", "faults --clear"),
        ("backlight poke REV=1", "only to be read"),
        ("backlight poke BRTD=1", "BRTDC"),
        ("gamma poke A=1 Z=1", "no channel"),
    ],
)
def test_a_refusal_writes_nothing_and_says_what_to_do(run, line, words):
    before, result = chips(run), run(f"-d {line}")
    assert (result.status, words in result.err, chips(run)) == (2, True, before)


def test_a_poke_keeps_to_max_current(islctl):
    board = board_file('devices.a = { chip = "ISL97635A", i2c = 1, max_current = 100 }')
    assert [islctl(f"--sim -b {board} poke BRTDC={n}").status for n in (100, 101)] == [0, 2]
