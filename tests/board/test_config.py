import codecs
import re
from pathlib import Path

import pytest

from isl_drivers import Board, InputError
from tests.support import RIG_BOARD, ROOT, board_file, simulated

TEXT = RIG_BOARD.read_text() + "# Größe: 7 µm\n"
PMIC = '[devices.p]\nchip = "ISL78419"\ni2c = 1\n'


def applied(path):
    board = Board.open(path, simulate=True)
    board.apply()
    return {name: board.report(name) for name in board}


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.upper().encode(),
        TEXT.lower().encode(),
        TEXT.title().encode(),
        TEXT.replace(" = ", "\xa0=\xa0").encode(),
        TEXT.replace(" = ", "\xa0=\xa0").encode("cp1252"),
        TEXT.encode("utf-32"),
        TEXT.replace("[devices.", "[Devices.", 1).encode(),
    ],
    ids=[
        "bom",
        "utf16",
        "utf16-unmarked",
        "cp1252",
        "crlf",
        "upper",
        "lower",
        "title",
        "nbsp",
        "nbsp-cp1252",
        "utf32",
        "one-title",
    ],
)
def test_a_file_saved_on_windows_or_in_another_case_works_like_a_clean_one(data):
    Path("board.toml").write_bytes(data)
    assert applied("board.toml") == applied(RIG_BOARD)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PMIC + "r_sett = 1", r"\[devices.p\]: unknown key 'r_sett'.\nDid you mean 'r_set'"),
        (PMIC + 'wp_gpio = "X"', "unknown key 'wp_gpio'"),
        (PMIC + "avdd = 0", r"\[devices.p\]: avdd: 0 is out of range"),
        (PMIC + 'r_set = "1m"', "capital M"),
        (PMIC + "AVDD = 8\navdd = 9", "twice"),
        (PMIC + 'chip = "ISL78419"', "'chip' is given twice, the second time on line 5.\nRemove"),
        (PMIC + "[panel]\ntaps = 1\ntaps = [\n0, # a = b\n255]", "'taps' is given twice.*line 7"),
        (PMIC + PMIC.replace("devices", "Devices"), "'Devices' is given twice"),
        (PMIC + PMIC, r"\[devices.p\] is given twice, the second time on line 5"),
        (PMIC + "gamma = { A = 1, A = 2 }", "'A' is given twice on line 5"),
        (PMIC + "avdd = 8V", "not valid TOML.*line 5"),
        (PMIC + "enable_gpio = 17", "enable_gpio: 17 does not name a GPIO line"),
        (PMIC + "[settings.p]\nvcom = 3.9", r"\[settings.p\]: vcom: .*neither a code"),
        (PMIC + '[settings.p]\nvcom = "3.9V"', "need avdd"),
        (PMIC + '[settings.p]\nvcom = "+5"', "is a step"),
        (PMIC + "vcom_max = 100\n[settings.p]\nvcom = 101", "vcom_max"),
        (PMIC + "[settings.pp]\nvcom = 1", "Did you mean 'p'"),
        (PMIC + PMIC.replace(".p", ".q"), "both use 0x28"),
        (PMIC.replace("i2c = 1", ""), "i2c key is missing"),
        (PMIC.replace("78419", "97649B"), "ISL97649B is not supported"),
        (PMIC.replace("78419", "7841"), "Did you mean 'ISL78419'"),
        (PMIC.replace("devices", "device"), "Did you mean 'devices'"),
        ('[devices.g]\nchip = "EL5625"\nsclk_gpio = "A"', "three GPIO lines"),
        ('[devices.g]\nchip = "EL5625"\nspi = "/dev/spidev0.0"\nspi_speed = "6MHz"', "5 MHz"),
        ("", "no device"),
    ],
)
def test_a_mistake_is_named_with_its_place(text, message):
    with pytest.raises(InputError, match=f"^board.toml: .*(?s:.*){message}"):
        simulated(text)


@pytest.mark.parametrize(("head", "message"), [("", "format = 1"), ("format = 2\n", "upgrade")])
def test_the_format_is_checked(head, message):
    Path("board.toml").write_text(head + PMIC)
    with pytest.raises(InputError, match=message):
        Board.open("board.toml")


@pytest.mark.parametrize(
    ("path", "message"), [("/dev/zero", "over 1 MB"), ("none", "No such"), (".", "directory")]
)
def test_a_file_that_is_huge_or_is_not_there_is_refused(path, message):
    with pytest.raises(InputError, match=message):
        Board.open(path)


def test_an_ordering_code_names_its_chip():
    assert simulated(PMIC.replace("ISL78419", "isl97649airz-tr5566"))["p"].CHIP == "ISL97649A"


def test_opening_and_closing_need_no_hardware():
    with Board.open(board_file(PMIC.replace("= 1", "= 999"))) as board:
        assert list(board) == ["p"]


def test_the_template_is_valid_as_written_and_with_every_example_switched_on(islctl):
    assert islctl("init isl97649a isl78419 isl24201 el5625 isl97635a --i2c 4").status == 0
    assert islctl("--sim -b board.toml apply").status == 0
    text = re.sub(r"(?m)^# (\w+ = )", r"\1", Path("board.toml").read_text())
    Path("board.toml").write_text(re.sub("GPIO..", lambda match: f"LINE{match.start()}", text))
    assert islctl("--sim -b board.toml apply").status == 0
    findings = islctl("-b board.toml check --json").json["findings"]
    assert [finding for finding in findings if finding["status"] in ("unchecked", "broken")] == []
    assert None not in Board.open("board.toml").config.panel
    assert islctl("init isl78419").status == 2


def test_files_in_format_1_keep_their_meaning():
    """These files are frozen: every later release must read them like this."""
    folder = ROOT / "tests/board/format-1"
    board = Board.open(folder / "board.toml", simulate=True)
    board.apply(folder / "saved.toml")
    sim = board.simulator
    assert (sim["pmic"].wr, sim["calibrator"].dac, sim["gamma"].codes[::18]) == (
        119,
        165,
        [2000, 968],
    )
    light = sim["backlight"]
    assert (light.ctl, light.brt * light.dc, light.mask, light.config & 7) == (5, 510, 0x1F, 0)
    config = Board.open(folder / "panel.toml", simulate=True).config
    keys = {**config.devices["pmic"].keys, **config.devices["backlight"].keys}
    assert (keys["start_time"], keys["follow"]) == (0.08, "DPI-1")
    assert config.panel._asdict() == {
        **dict.fromkeys(("flicker_limit", "gamma_limit")),
        "inversion": "1+2-dot",
        "refresh": 59.94,
        "taps": (0, 32, 128, 224, 255),
        "channels": ("A-E", "N-R"),
        "centre": 7.5,
        "target": "srgb",
    }
