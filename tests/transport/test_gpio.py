import errno
import signal
import sys
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from isl_drivers import BitBangBus, Board, GPIOLine, HardwareError, InputError
from isl_drivers.board.monitor import Monitor
from tests.support import board_file


@pytest.fixture
def lines(gpiod):
    return gpiod.add("gpiochip0", "pinctrl", ["SCLK", "SDI", "ENA", "EN"])


def latched(steps):
    """Decode the lines as an EL5625 would, objecting to any step whose order would matter."""
    level, bits, words = {"ENA": True, "SCLK": False, "SDI": False}, "", []
    for step in steps:
        moved = {name for name, high in step.items() if level[name] != high}
        level |= step
        assert "ENA" not in moved or ("SCLK" not in moved and not level["SCLK"])
        if "SCLK" in moved and level["SCLK"]:
            assert moved == {"SCLK"} and not level["ENA"]
            bits += str(int(level["SDI"]))
        if "ENA" in moved and level["ENA"]:
            assert len(bits) == 16
            words, bits = [*words, int(bits, 2)], ""
    return words


def test_bit_banged_words_keep_the_timing_rules_in_34_calls_each(gpiod, lines):
    BitBangBus(sclk="SCLK", sdi="SDI", ena="ENA").write_words([0xA5C3, 0x07FF])
    assert gpiod.steps[0] == {"ENA": True, "SCLK": False, "SDI": False}
    assert (latched(gpiod.steps), len(gpiod.steps)) == ([0xA5C3, 0x07FF], 1 + 2 * 34)
    assert not any(line.used for line in lines)


def test_the_three_lines_may_be_on_different_chips(gpiod):
    gpiod.add("gpiochip0", "a", ["SCLK"]), gpiod.add("gpiochip1", "b", ["SDI", "ENA"])
    BitBangBus(sclk="a:0", sdi="SDI", ena="gpiochip1:1").write_words([0x1234])
    assert latched(gpiod.steps) == [0x1234]


def test_ctrl_c_does_not_cut_a_word_short(gpiod, lines):
    gpiod.on_step = lambda: len(gpiod.steps) == 9 and signal.raise_signal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        BitBangBus(sclk="SCLK", sdi="SDI", ena="ENA").write_words([0xFFFF])
    assert latched(gpiod.steps) == [0xFFFF]


def test_a_request_carries_its_level_so_that_nothing_pulses_low(gpiod, lines):
    assert GPIOLine("en").hold()
    assert gpiod.steps == [{"EN": True}]


def test_an_enable_line_is_shared_only_while_it_is_high(gpiod, lines):
    service, command = GPIOLine("EN"), GPIOLine("pinctrl:3")
    assert (service.hold(), service.hold(), command.hold()) == (True, False, False)
    service.set(False)
    with pytest.raises(HardwareError, match="in use by 'islctl'"):
        command.hold()


def test_a_busy_line_names_its_holder(lines):
    lines[3].used, lines[3].consumer = True, "gpioset"
    with pytest.raises(HardwareError, match=r"EN .* in use by 'gpioset'") as caught:
        GPIOLine("EN").hold()
    assert caught.value.kind == "line-busy"


@pytest.mark.parametrize(("persist", "dropped"), [(True, []), (False, ["EN"])])
def test_closing_a_board_says_which_enable_lines_fell(gpiod, lines, adapter, persist, dropped):
    adapter(1)
    gpiod.persist = persist
    board = Board.open(board_file('devices.p = { chip = "ISL78419", i2c = 1, enable_gpio = "EN" }'))
    board.apply()
    assert board.close() == dropped


def test_a_symlinked_chip_is_one_chip_and_a_repeated_name_is_refused(gpiod, lines, dev):
    (dev / "gpiochip4").symlink_to("gpiochip0")
    assert GPIOLine("EN").get() is False
    gpiod.add("gpiochip2", "expander", ["EN"])
    with pytest.raises(InputError, match="several"):
        GPIOLine("EN").get()


def test_a_chip_that_cannot_be_opened_matters_only_if_the_line_is_not_found(gpiod, lines, dev):
    gpiod.add("gpiochip1", "private", ["SECRET"])
    gpiod.denied.add(str(dev / "gpiochip1"))
    assert GPIOLine("EN").hold()
    with pytest.raises(HardwareError, match="no permission"):
        GPIOLine("SECRET").get()


def test_a_bare_number_is_no_line_and_an_unknown_name_is_missing(lines):
    with pytest.raises(InputError):
        GPIOLine("17")
    with pytest.raises(HardwareError, match="no GPIO line 'pinctrl:9'"):
        GPIOLine("pinctrl:9").get()


def test_the_wrong_gpiod_module_is_named(dev, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", SimpleNamespace(Chip=object))
    with pytest.raises(HardwareError, match=r"version 2(.|\n)*pip install"):
        GPIOLine("EN").get()


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (ValueError("Invalid argument"), "another function"),
        (NotImplementedError(), "not supported"),
        (OSError(errno.EREMOTEIO, "Remote I/O error"), "expander"),
    ],
)
def test_a_line_that_fails_is_named_with_the_cause(gpiod, lines, monkeypatch, error, words):
    monkeypatch.setattr(gpiod, "request_lines", Mock(side_effect=error))
    with pytest.raises(HardwareError, match=f"(?s)GPIO line 3 of .*{words}") as caught:
        GPIOLine("EN").hold()
    assert caught.value.kind == "line-error"


def test_a_reload_lets_go_of_the_old_enable_line_and_holds_the_new(lines, adapter):
    adapter(1)
    text = 'devices.p = { chip = "ISL78419", i2c = 1, enable_gpio = "EN" }'
    monitor = Monitor(Board.open(board_file(text)))
    monitor.poll()
    board_file(text.replace('"EN"', '"SDI"'))
    monitor.reload(monitor.board.reopen()), monitor.poll()
    assert [line.name for line in lines if line.used] == ["SDI"]
