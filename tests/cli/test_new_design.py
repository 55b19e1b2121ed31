"""From a blank design to a restored panel, with only the lines and commands that islctl prints."""

import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, event, given, settings
from hypothesis import strategies as st

from isl_drivers import Board

BOARD = Path("board.toml")


@pytest.fixture
def run(islctl):
    """Run a command on the simulated board, and insist on its exit status."""

    def call(line, status=0):
        result = islctl(f"--sim -b {BOARD} {line}")
        assert result.status == status, result.out + result.err
        return result

    return call


def paste(printed):
    """Put each block of a design's lines under the heading that it names."""
    text = BOARD.read_text()
    for heading, lines in re.findall(r"# For the board file, under (\S+):\n((?:.+\n)+)", printed):
        assert heading in text
        text = text.replace(f"\n{heading}\n", f"\n{heading}\n{lines}")
    BOARD.write_text(text)


def uncomment(heading, key):
    before, _, after = BOARD.read_text().partition(f"\n{heading}")
    assert f"\n# {key} = " in after.partition("\n[")[0]
    BOARD.write_text(f"{before}\n{heading}" + after.replace(f"\n# {key} = ", f"\n{key} = ", 1))


def fill_in_what_check_needs(run):
    for device, keys in re.findall(r"(?m)^unchecked +(\S+) .*needs? (.*)", run("check").out):
        for key in keys.split(", "):
            uncomment(f"[devices.{device}]", key)
    assert "unchecked" not in run("check").out


def last_command(printed):
    return re.findall("`islctl ([^`]+)`", printed)[-1]


def example(islctl, command):
    return re.search(r"Example:\s+islctl (.+)", islctl(f"{command} --help").out)[1]


def assert_survives_a_power_cycle(run):
    def outputs():
        """The models' own registers, as `status` cannot read an EL5625."""
        models = run("sim state --json").json["devices"].values()
        names = ("wr", "dac", "codes", "ctl", "brt", "dc", "mask")
        return [model[name] for model in models for name in names if name in model]

    calibrated = outputs()
    run("sim power-cycle")
    assert outputs() != calibrated
    run("restore")
    assert outputs() == calibrated


def test_a_pmic_with_a_backlight(islctl, run):
    check = last_command(islctl("init isl97649a isl97635a").out)
    for topic in ("boost", "pump", "timing", "backlight"):
        paste(run(example(islctl, f"design {topic}")).out)
    avdd = tomllib.loads(BOARD.read_text())["devices"]["pmic"]["avdd"]
    paste(run(f"design vcom --avdd {avdd} --min 3.2V --max 4.4V").out)
    assert (islctl(check).status, "unchecked" in run("check").out) == (0, False)
    run("apply")
    assert run("calibrate --limit 1% --store --yes --save").out.endswith("PASS\n")
    assert_survives_a_power_cycle(run)
    devices = run("status --json").json["devices"]
    assert devices["backlight"]["current"] == pytest.approx(0.02, abs=0.02 / 255)


def test_an_isl24201_with_an_el5625(islctl, run):
    islctl("init isl24201 el5625")
    paste(run(example(islctl, "design vcom")).out)
    fill_in_what_check_needs(run)
    uncomment("[panel]", "taps")
    run("apply")
    error = run("vcom calibrate --meter sim --display sim", 1).err
    assert "The gamma table of gamma (EL5625) has not been written" in error
    first_table = last_command(error)
    assert last_command(run("calibrate", 2).err) == first_table
    assert run(f"{first_table} --store --yes --save").out.endswith("PASS\n")
    assert_survives_a_power_cycle(run)
    run("gamma verify")


def test_design_takes_the_chip_from_the_board_and_marks_a_line_that_replaces_one(islctl, run):
    islctl("init isl78419 isl24201")
    vcom = "design vcom --avdd 12V --min 5V --max 6V"
    assert "-d pmic" in run(vcom, 2).err
    assert run(f"{vcom} -d calibrator --json").json["chip"] == "ISL24201"
    assert run("design ldo --vin 3.3V --vout 2.5V --load 1mA --json").json["chip"] == "ISL78419"
    run("design timing --soft-start 5ms -d calibrator", 2)
    uncomment("[devices.pmic]", "avdd")
    assert 'avdd = "12V"  # in place of the present avdd' in run(f"{vcom} -d pmic").out


def amount(least, most):
    """Numbers of up to three decimal places, as people type them."""
    return st.integers(round(least * 1000), round(most * 1000)).map(lambda count: count / 1000)


PMICS = st.sampled_from(["isl97649a", "isl78419"])
RESISTORS = st.sampled_from(["", "--series E24", "--tolerance 1%"])


@st.composite
def requests(draw):
    """A chip, a `design` command for it, and any VCOM voltages that this asks for."""
    topic = draw(st.sampled_from(["vcom", "backlight", "vcom", "boost", "pump", "timing"]))
    chip, volts = draw(PMICS), []
    if topic == "vcom":
        chip, avdd = draw(PMICS | st.just("isl24201")), draw(amount(4, 16))
        low = round(avdd * draw(amount(0.1, 0.7)), 3)
        volts = [low, round(low + avdd * draw(amount(0.002, 0.28)), 3)]
        options = f"--avdd {avdd}V --min {volts[0]}V --max {volts[1]}V"
        options += draw(st.just("") | amount(1, 50).map(" --r-set {}k".format))
    elif topic == "backlight":
        chip, options = "isl97635a", f"--current {draw(amount(0.1, 36))}mA"
        if draw(st.booleans()):
            options += f" --strings {draw(st.integers(1, 6))} --leds {draw(st.integers(5, 10))}"
            options += f" --vf {draw(amount(2.5, 3.5))}V --vin {draw(amount(4, 15))}V"
            options += draw(st.sampled_from(["", " --frequency 600kHz --short-threshold 3.1V"]))
    elif topic == "boost":
        chip = draw(PMICS | st.just("isl97635a"))
        options = f"--vin {draw(amount(2.4, 6))}V --vout {draw(amount(6, 16))}V --load 50mA"
    elif topic == "pump":
        options = f"--avdd {draw(amount(5, 15))}V --vgh {draw(amount(12, 34))}V"
    else:
        options = f"--soft-start {draw(amount(0.001, 20))}s"
    return chip, f"design {topic} {options} {'' if topic == 'pump' else draw(RESISTORS)}", volts


@settings(
    max_examples=100,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(request=requests())
def test_whatever_design_accepts_passes_check_and_can_be_applied(islctl, run, request):
    chip, line, volts = request
    BOARD.write_text(islctl(f"init {chip} -o -").out)
    design = islctl(f"-b {BOARD} {line}")
    event(f"{line.split()[1]} exits {design.status}")
    if design.status:
        return
    paste(design.out)
    run("check")
    with Board.open(BOARD, simulate=True) as board:
        board.apply()
        (name,) = board
        for wanted in volts:
            step = abs(board[name].scale.per_code())
            assert board[name].set_volts(wanted) == pytest.approx(wanted, abs=0.501 * step)
        if asked := re.search(r"--current (\S+)mA", line):
            step = 2.87 / board.config.devices[name].keys["r_set"]  # EQ. 2
            current = board.report(name)["current"]
            most = float(asked[1]) / 1e3  # it is max_current too, so it is rounded down
            assert most - step - 1e-7 <= current <= most + 1e-7
