"""With an amplifier after a VCOM output, every volt is the panel's."""

from pathlib import Path

import pytest

from isl_drivers import ISL78419, InputError
from isl_drivers.calibration import read_gamma_table, write_gamma_table
from isl_drivers.selftest import selftest, simulated_voltmeter
from isl_drivers.sim.lcd import Wires, lcd_on
from tests.support import board_file, simulated

DIVIDER = 'i2c = 1\navdd = 8\nr_upper = "68k"\nr_lower = "100k"\nr_set = "10k"'
# Each chip's keys, and its own output at a code, by its datasheet's equation.
CHIPS = {
    "ISL78419": (DIVIDER, lambda code: 8 / 1.68 * (1 - (255 - code) / 255 * 0.34)),
    "ISL24201": (DIVIDER, lambda code: 8 / 1.68 * (1 - (code + 1) / 256 * 0.34)),
    "EL5625": (
        'spi = "/dev/spidev0.0"\nvref_low = 2\nvref_high = 13',
        lambda code: 2 + 11 * code / 2048,
    ),
}


def text(chip, gain, offset, more=""):
    amplifier = f'vcom_gain = {gain}\nvcom_offset = "{offset}V"'
    return f'[devices.a]\nchip = "{chip}"\n{CHIPS[chip][0]}\n{amplifier}\n{more}'


@pytest.mark.parametrize(("gain", "offset"), [(2, 0), (1.5, -1), (-1, 15), (-0.5, 0), (1, -20)])
@pytest.mark.parametrize("chip", CHIPS)
class TestEveryVolt:
    @pytest.fixture
    def panel(self, chip, gain, offset):
        return lambda code: gain * CHIPS[chip][1](code) + offset

    def test_in_limits_settings_steps_and_reports(self, islctl, chip, gain, offset, panel):
        low, high = sorted((panel(49.5), panel(200.5)))
        more = f'vcom_min = "{low}V"\nvcom_max = "{high}V"\n[settings.a]\nvcom = "{panel(100)}V"'
        board_file(text(chip, gain, offset, more))

        def run(line):
            result = islctl(f"--sim --json -b board.toml {line}")
            if result.status:
                return result.json["error"]["kind"]
            report = result.json["devices"]["a"]
            assert report["volts"] == pytest.approx(panel(report["code"]), abs=1e-4)
            return report["code"]

        assert [run(line) for line in ("apply", "status", "vcom get")] == [100] * 3
        assert run(f"vcom set {panel(110) - panel(100):+}V") == 110
        assert run(f"vcom set @{panel(120)}V") == 120
        ends = [run(f"vcom set {code}") for code in (49, 50, 200, 201)]
        assert ends == ["out-of-range", 50, 200, "out-of-range"]

    def test_in_python(self, chip, gain, offset, panel):
        vcom = simulated(text(chip, gain, offset)).vcom("a")
        assert vcom.set_volts(panel(77)) == pytest.approx(panel(77)) == vcom.get_volts()
        assert vcom.get_code() == 77

    def test_in_the_self_test(self, chip, gain, offset, panel):
        board = simulated(text(chip, gain, offset, "[settings.a]\nvcom = 100"))
        board.apply()

        def fixes(voltmeter):
            return [proof.fix for proof in selftest(board, voltmeter=voltmeter) if proof.fix]

        def at_panel(pin):
            assert pin.name == "VCOM"
            return panel(board.simulator["a"].vcom)

        assert fixes(at_panel) == fixes(simulated_voltmeter(board)) == []
        assert "vcom_gain" in fixes(lambda _: CHIPS[chip][1](board.simulator["a"].vcom))[0]


def test_the_gamma_channels_do_not_pass_through_the_amplifier():
    board = simulated(text("EL5625", -2, 1, "[settings.a]\ngamma.A = 1024"))
    chip = board["a"]
    assert (chip.set_volts("A", 7.5), chip.set_volts("com", -14)) == (7.5, -14)
    assert (chip.get_volts("A"), chip.get_volts("VCOM"), chip.get_code("VCOM")) == (7.5, -14, 1024)
    assert not any(proof.fix for proof in selftest(board, voltmeter=simulated_voltmeter(board)))


def test_a_gamma_table_has_the_panel_s_vcom_and_reads_back():
    chip, codes = simulated(text("EL5625", -2, 1))["a"], {"A": 1024, "VCOM": 1024}
    write_gamma_table("table.csv", chip, codes)
    assert "VCOM,1024,-14" in Path("table.csv").read_text()
    assert read_gamma_table("table.csv", chip).codes == codes


def test_the_simulated_panel_is_behind_the_amplifier():
    def step_at_panel(gain):
        board = simulated(text("ISL78419", gain, 0))
        lcd = lcd_on(board.simulator, Wires(vcom=board["a"]))
        before = lcd._drive().vcom_error_v
        board["a"].set("+10")
        return lcd._drive().vcom_error_v - before

    assert step_at_panel(-2) == pytest.approx(-2 * 10 * 8 / 1.68 * 0.34 / 255)


@pytest.mark.parametrize("verb", ["set", "store -y"])
@pytest.mark.parametrize(("offset", "value"), [(0, "-4V"), (4, "-0.1V")])
def test_a_step_that_is_also_a_negative_voltage_is_refused_with_both(islctl, verb, offset, value):
    board = board_file(text("ISL78419", -1, offset))
    refused = islctl(f"--sim --trace -b {board} vcom {verb} {value}")
    assert (refused.status, "w2@0x28 0x00" in refused.err) == (2, False)
    assert f"Write @{value} for that value itself" in refused.err
    done = islctl(f"--sim --json -b {board} vcom {verb} @{value}").json["devices"]["a"]
    assert done["volts"] == pytest.approx(float(value[:-1]), abs=0.004)


@pytest.mark.parametrize(
    ("gain", "offset", "more", "words"),
    [
        (0, 0, "", "vcom_gain cannot be 0"),
        ('"2V"', 0, "", "vcom_gain: cannot read '2V' as a plain number"),
        ("nan", 0, "", "as a plain number"),
        (1, 500, "", "vcom_offset cannot be 500"),
        (2, 0, 'vcom_min = "-1V"', "cannot be steps"),
        (-1, 0, 'vcom_min = "-5"', "is a step"),
        (-1, 0, 'vcom_min = "3.3V"', "leave no code"),
    ],
)
def test_a_mistake_is_refused(gain, offset, more, words):
    with pytest.raises(InputError, match=words):
        simulated(text("ISL78419", gain, offset, more))


@pytest.mark.parametrize("key", ["vcom_gain", "vcom_offset"])
@pytest.mark.parametrize("value", [float("nan"), float("inf"), "2", None])
def test_a_driver_refuses_what_is_not_a_number(sim, key, value):
    with pytest.raises(InputError, match=f"{key} cannot be"):
        ISL78419(sim.i2c(), **{key: value})
