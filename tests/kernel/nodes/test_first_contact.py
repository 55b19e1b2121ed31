"""The self-test and the pytest plugin on the kernel models, and what other tools make of the wires."""

import re
from pathlib import Path

from isl_drivers import Board
from isl_drivers.selftest import selftest
from tests.kernel.panel import BOARD, burns, control, log, registers, shell, state
from tests.support import ROOT, TABLE_1_PARTS


def voltmeter(pin):
    now = state()
    if pin.device == "pmic":
        return 8 * 100 / 168 * (1 - (255 - now["dcp10"]["wr"]) / 256 * 68 / 200)
    if pin.device == "calibrator":
        _, upper, lower, r_set = TABLE_1_PARTS.values()
        return (
            15
            * lower
            / (upper + lower)
            * (1 - (now["sink10"]["dac"] + 1) / 256 * upper / (20 * r_set))
        )
    codes = now["spi_gamma" if pin.device == "gamma" else "gpio_gamma"]["codes"]
    return 2 + 11 / 2048 * codes[18 if pin.name == "OUTCOM" else ord(pin.name[-1]) - 65]


def test_a_sound_board_passes_its_selftest(board):
    board.apply()
    before = registers()
    proofs = selftest(board, voltmeter=voltmeter)
    assert [each for each in proofs if each.result == "failed"] == []
    assert sum(each.result == "proved" for each in proofs) > 50
    assert (registers(), burns(), state()["backlight"]["peak"]) == (before, 0, 102 * 200)


def test_the_example_tests_pass_on_hardware_and_an_unmarked_store_does_not():
    example = (ROOT / "examples/test_bring_up.py").read_text()
    Path("test_it.py").write_text(
        f"{example}\n\ndef test_it(isl_board):\n    isl_board['calibrator'].store()"
    )
    output = shell(f"pytest -q -p no:hypothesispytest --isl-board {BOARD} --isl-hardware", 1)
    assert ("1 failed, 3 passed" in output, "0x4e on i2c-10" in output, burns()) == (True, True, 2)
    with Board.open(BOARD) as board:
        board["pmic"].store(128), board["calibrator"].store(128)


def test_sigrok_decodes_the_bit_banged_edges_to_the_words_that_were_sent(board):
    control("log_edges 1")
    board["gamma2"].set({"A": 0x7D0, "K": 0x555, "R": 1, "VCOM": 0x2AA})
    levels = [int(line.split()[1]) for line in log() if line.startswith("edges")]
    Path("edges.bin").write_bytes(bytes(level for level in levels for _ in range(2)))
    decoded = shell(
        "sigrok-cli -i edges.bin -I binary:numchannels=3:samplerate=1000 "
        "-P spi:clk=0:mosi=1:cs=2:wordsize=16:cpol=0:cpha=0 -A spi=mosi-data"
    )
    words = [int(word, 16) for word in re.findall(r"spi-1: (\w+)", decoded)]
    assert words == [0x7D0, 10 << 11 | 0x555, 17 << 11 | 1, 18 << 11 | 0x2AA]


def test_a_trace_replayed_through_i2ctransfer_leaves_the_same_registers(islctl):
    def chips():
        return [state()[chip] for chip in ("dcp10", "sink10", "backlight")]

    lines = (
        "apply",
        "backlight set 0.3% --fine",
        "-d calibrator vcom set 100",
        "-d pmic vcom set +9",
    )
    trace = "".join(islctl(f"--trace {line}").err for line in lines)
    by_islctl = chips()
    control("power-cycle", "gpio_persist 1", "clear")
    assert chips() != by_islctl
    script = ["gpioset gpiochip0 0=1"]
    transfers = re.findall(r"(?m)^i2c-10 (.*)$", trace)
    script += [f"i2ctransfer -y 10 {re.sub(r' -> 0x..', '', each)}" for each in transfers]
    shell("\n".join(["set -e", *script, "gpioset gpiochip0 0=0"]))
    assert (chips(), len(script) > 30) == (by_islctl, True)
