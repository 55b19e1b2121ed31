import pytest

from isl_drivers import InputError
from isl_drivers.board import read_board
from isl_drivers.board.check import check_board
from tests.support import RIG_BOARD, board_file

PMIC = 'chip = "ISL78419"\ni2c = 1\n'
SINK = 'chip = "ISL24201"\ni2c = 1\n'
GAMMA = 'chip = "EL5625"\nspi = "/dev/spidev0.0"\n'
LIGHT = 'chip = "ISL97635A"\ni2c = 1\n'
WIRES = 'chip = "EL5625"\nsclk_gpio = "C"\nsdi_gpio = "D"\n'


def findings(text, status):
    everything = check_board(read_board(board_file(f"[devices.a]\n{text}")))
    return [finding for finding in everything if finding.status == status]


@pytest.mark.parametrize(
    ("device", "key", "good", "bad"),
    [
        (PMIC, "vin", 2.5, 2.4),
        (PMIC, "vin", 5.5, 5.6),
        (PMIC, "avdd", 15, 15.1),
        (PMIC + "vin = 5\n", "avdd", 5.1, 4.9),
        (PMIC + "vin = 2.5\n", "avdd", 12.5, 12.6),
        (PMIC, "avdd", 2.5, 2.4),
        (PMIC, "vgh", 33, 34),
        (PMIC + "avdd = 8\n", "r_set", 4000, 3990),
        (SINK, "vdd", 3.6, 5),
        (SINK, "avdd", 19, 19.1),
        (SINK, "avdd", 4.5, 4.4),
        (SINK + "avdd = 16\n", "r_set", 200, 199),
        (SINK + "avdd = 15\nr_upper = 1e4\nr_lower = 1e4\n", "r_set", 600, 580),
        (GAMMA, "avdd", 16.5, 17),
        (GAMMA + "avdd = 15\n", "vref_high", 15, 15.1),
        (GAMMA + "vref_high = 5\n", "vref_low", 0, 6),
        (GAMMA + "vref_high = 5\n", "vref_low", 0, -1),
        (GAMMA + "avdd = 4.5\n", "vdd", 4.5, 5),
        (GAMMA, "spi_speed", 5e6, 5.1e6),
        (LIGHT, "r_set", 20.9e3, 20.5e3),
        (LIGHT, "vin", 24, 25),
        (LIGHT, "vin", 2.8, 2.7),
    ],
)
def test_each_limit_is_held_with_its_value_and_source(device, key, good, bad):
    assert findings(f"{device}{key} = {good}", "broken") == []
    (finding,) = findings(f"{device}{key} = {bad}", "broken")
    assert not (finding.low or 0) <= finding.value <= (finding.high or 1e9)
    assert finding.source.startswith(device.split('"')[1])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{SINK}[devices.b]\n{SINK}".replace("1\n[", '"/dev/i2c-1"\n['), "0x4e and 0x4f"),
        (
            f'{PMIC}enable_gpio = "X"\n[devices.b]\n{LIGHT}enable_gpio = "x"',
            "a.enable_gpio and b.enable_gpio",
        ),
        (f'{WIRES}ena_gpio = "C"', "a.sclk_gpio and a.ena_gpio"),
        (f"{PMIC}vcom_max = 9\n[settings.a]\nvcom = 10", "out of range"),
    ],
)
def test_clashes_and_settings_beyond_the_limits_are_broken(text, words):
    assert [words in finding.message for finding in findings(text, "broken")] == [True]


EXAMPLE = f'{SINK}avdd = 15\nr_upper = "35.29k"\nr_lower = "46.15k"\nr_set = "7.5k"\n'


def example(code):
    """The ISL24201's Table 1 by EQ. 6: 2 V in 256 steps, so that 8 codes are 62.5 mV."""
    return 8.5 - (code + 1) / 128


@pytest.mark.parametrize(
    ("text", "worst"),
    [
        (f'{EXAMPLE}vcom_min = "6.8V"\nvcom_max = "8.2V"', [example(216 + 8), example(38 - 8)]),
        (f"{EXAMPLE}vcom_min = 38\nvcom_max = 216", [example(38 - 8), example(216 + 8)]),
        (f'{EXAMPLE}vcom_max = "9V"', [example(0 - 8)]),
        (f'{EXAMPLE}vcom_gain = -2\nvcom_min = "-16.4V"', [-2 * example(38 - 8)]),
        (
            f"{PMIC}avdd = 8\nr_upper = 1e5\nr_lower = 1e5\nr_set = 1e4\nvcom_min = 100",
            [4 * (1 - (255 - 92) / 255 / 2)],
        ),
        (
            f'{GAMMA}vref_low = 0\nvref_high = 8\nvcom_gain = 2\nvcom_min = "4V"\nvcom_max = "12V"',
            [2 * (2 - 0.02), 2 * 6 * 1.005],
        ),
        (f"{PMIC}vcom_min = 100", []),
        (EXAMPLE, []),
    ],
)
def test_each_vcom_limit_is_given_with_the_chip_s_own_error(text, worst):
    given = [each.value for each in findings(text, "ok") if each.message.startswith("at vcom_m")]
    assert given == pytest.approx(worst, abs=1e-3)


def test_a_limit_on_the_chip_s_own_output_says_so_beside_an_amplifier():
    messages = [each.message for each in findings(f"{EXAMPLE}vcom_gain = 2", "ok")]
    assert "highest VCOM before the amplifier is 8.492 V; max 10 V" in messages


def test_two_buffers_may_share_clock_and_data():
    assert findings(f'{WIRES}ena_gpio = "E"\n[devices.b]\n{WIRES}ena_gpio = "F"', "broken") == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{PMIC}vgh = 12", "cannot store"),
        (f"{SINK}avdd = 10.7", "cannot store"),
        (f"{GAMMA}[settings.a]\ngamma = {{ A = 9, B = 7, C = 8, D = 1 }}", "out of order at C"),
        (f"{SINK}avdd = 18\nr_upper = 1e4\nr_lower = 2e4\nr_set = 1e4", "Leakage"),
        (f"{SINK}avdd = 15\nr_set = 1e3", "more headroom"),
    ],
)
def test_what_can_still_run_is_a_warning(text, words):
    assert findings(text, "broken") == []
    assert [words in each.message + each.fix for each in findings(text, "warning")] == [True]


@pytest.mark.parametrize(
    ("setting", "good", "bad"),
    [
        ("gamma.B", "14.84V", "14.86V"),
        ("gamma.C", "14.79V", "14.81V"),
        ("gamma.P", "0.21V", "0.19V"),
        ("gamma.Q", "0.16V", "0.14V"),
        ("vcom", "14.79V", "14.81V"),
    ],
)
def test_a_setting_beyond_the_output_swing_is_a_warning(setting, good, bad):
    text = f"{GAMMA}avdd = 15\nvref_high = 15\nvref_low = 0\n[settings.a]\n{setting} = "
    assert findings(f'{text}"{good}"', "warning") == []
    (finding,) = findings(f'{text}"{bad}"', "warning")
    assert finding.message.startswith(f"output {setting.removeprefix('gamma.').upper()} is")


def test_without_the_supply_only_the_low_side_of_the_swing_is_held():
    text = f"{GAMMA}vref_high = 15\nvref_low = 0\n[settings.a]\ngamma = {{ A = 2047, R = 0 }}"
    assert [each.value for each in findings(text, "warning")] == [0]
    assert "output swing: needs avdd" in [each.message for each in findings(text, "unchecked")]


def test_the_text_has_what_needs_attention_and_the_json_has_it_all(islctl):
    board = board_file(f"[devices.a]\n{PMIC}vgh = 40\n[devices.b]\n{LIGHT}vin = 12")
    lines = islctl(f"check --sim -b {board}").out.splitlines()
    first, second = (line for line in lines if line.startswith("unchecked"))
    assert not any(line.startswith("ok") for line in lines)
    assert lines[-1] == "Other checks: 3 ok. --json lists them."
    assert first.endswith("7 limits need vin, avdd, r_set, r_upper, r_lower")
    assert second.endswith("full-scale string current: needs r_set")
    listed = islctl(f"check --sim --json -b {board}").json["findings"]
    assert [each["subject"] for each in listed if each["status"] == "unchecked"] == [*"aaaaaaab"]


def test_a_missing_value_is_unchecked_and_a_typo_is_bad_input():
    statuses = {finding.status for finding in check_board(read_board(RIG_BOARD))}
    assert statuses == {"ok", "unchecked"}
    for text in ("[settings.a]\nvcmo = 1", "[settings.b]\nvcom = 1"):
        with pytest.raises(InputError):
            findings(PMIC + text, "broken")
