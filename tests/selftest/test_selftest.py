"""Chips that differ from the drivers' inferences are caught by name, and a sound board is not."""

import os
import signal
from contextlib import nullcontext
from pathlib import Path

import pytest

from isl_drivers import Board, InputError, MeterError
from isl_drivers.board.monitor import Monitor
from isl_drivers.calibration.procedures.guards import holding
from isl_drivers.selftest import selftest
from isl_drivers.sim import Nack, Simulator
from tests.support import ISLCTL, board_file, interrupt

BOARD = """
[devices.pmic]
chip = "ISL78419"
i2c = 1
avdd = 8
r_upper = "68k"
r_lower = "100k"
r_set = "10k"
vcom_min = 60
vcom_max = 200
enable_gpio = "EN"
reset_gpio = "RST"
[devices.sink]
chip = "ISL24201"
i2c = 1
avdd = 15
r_upper = "35.29k"
r_lower = "46.15k"
r_set = "7.5k"
wp_gpio = "WP"
[devices.gamma]
chip = "EL5625"
spi = "/dev/spidev0.0"
vref_low = 2
vref_high = 13
reset_gpio = "GRST"
[devices.light]
chip = "ISL97635A"
i2c = 1
enable_gpio = "BL"
[settings]
gamma = { vcom = 968, gamma = { A = 2000, B = 1900, C = 1500, R = 40 } }
light = { on = true, mode = "smbus", brightness = 102, current = 200, channels = [0, 1, 2, 3] }
"""


class Circuit:
    """The volts at each pin, from the datasheets' equations."""

    def __init__(self, sim):
        self.sim, self.r_set, self.r_lower, self.vref_high = sim, 10e3, 100e3, 13
        self.crossed, self.low_bit = {}, 1

    def __call__(self, pin):
        model = self.sim[pin.device]
        if pin.device == "pmic":
            unloaded = 8 * self.r_lower / (68e3 + self.r_lower) * model.en
            return unloaded * (1 - (255 - model.wr) / 255 * 68e3 / (20 * self.r_set))
        if pin.device == "sink":
            code = model.dac & 0xFE | model.dac & self.low_bit
            return f"{15 * 46.15 / 81.44 * (1 - (code + 1) / 256 * 35.29 / 150):.4f} V"
        name = self.crossed.get(pin.name, pin.name)
        code = model.codes[18 if name == "OUTCOM" else ord(name[-1]) - 65] or 0
        return 2 + code / 2048 * (self.vref_high - 2)


@pytest.fixture
def sim(transfers):
    return Simulator(strict=False, trace=transfers.append)


@pytest.fixture
def board(sim, transfers):
    (board := Board.open(board_file(BOARD), simulate=sim)).apply(), transfers.clear()
    return board


@pytest.fixture
def circuit(sim):
    return Circuit(sim)


def picture(sim):
    light = sim["light"]
    lit = (light.en, light.ctl, light.brt, light.dc, light.config, light.mask)
    return (
        sim["pmic"].wr,
        sim["pmic"].acr,
        sim["pmic"].en,
        sim["sink"].dac,
        sim["gamma"].codes[:],
        lit,
    )


def burns(sim):
    return sim["pmic"].eeprom_writes + sim["sink"].eeprom_writes


def alter(model, change):
    """`change` gets the model's own exchange, and the transfer."""
    exchange = model.exchange
    model.exchange = lambda *transfer: change(exchange, *transfer)


def only_at_4f(exchange, address, sent, read):
    if address == 0x4E:
        raise Nack
    return exchange(address, sent, read)


def stuck(register, bit):
    def change(exchange, address, sent, read):
        writes_it = len(sent) == 2 and sent[0] == register
        return exchange(address, (register, sent[1] & ~(1 << bit)) if writes_it else sent, read)

    return change


def reads(register, value):
    return lambda exchange, *transfer: (
        value if transfer[1:] == ((register,), True) else exchange(*transfer)
    )


FAULTS = {
    "answers only at 0x4f": (lambda sim, _: alter(sim["sink"], only_at_4f), "sink", "D0 rides", "_frame"),
    "reads shifted right": (lambda sim, _: alter(sim["sink"], lambda ex, *t: ex(*t) >> 1), "sink", "shifted right", "READ_DAC"),
    "reads shifted left": (lambda sim, _: alter(sim["sink"], lambda ex, *t: ex(*t) << 1 & 255), "sink", "shifted left", "READ_DAC"),
    "ignores D0": (lambda _, circuit: setattr(circuit, "low_bit", 0), "sink", "lowest bit", "_frame"),
    "WP stuck low": (lambda sim, _: sim["sink"].cause("wp-low"), "sink", "a write lands", "wp_gpio"),
    "WP not wired": (lambda sim, _: vars(sim["sink"]).update(wp=True, drive=lambda *_: None), "sink", "WP low", "wp_gpio"),
    "ACR reads 0": (lambda sim, _: alter(sim["pmic"], reads(2, 0)), "pmic", "ACR reads back", "acr_reads_back = false"),
    "ACR refuses a read": (lambda sim, _: vars(sim["pmic"]).update(acr_readable=False), "pmic", "no answer", "acr_reads_back = false"),
    "an ISL45041": (lambda sim, _: vars(sim["sink"]).update(isl45041=True), "sink", "D0 rides", "ISL45041"),
    "wiper bit stuck": (lambda sim, _: alter(sim["pmic"], stuck(0, 3)), "pmic", "D3 came back wrong", "faulty"),
    "wrong RSET": (lambda _, circuit: setattr(circuit, "r_set", 12e3), "pmic", "RSET", "r_set: it acts like 12 kΩ"),
    "wrong divider": (lambda _, circuit: setattr(circuit, "r_lower", 120e3), "pmic", "divider", "r_lower"),
    "RESET low": (lambda sim, _: sim["pmic"].cause("reset-low"), "pmic", "RESET", "reset_gpio"),
    "PMIC EN not wired": (lambda sim, _: vars(sim["pmic"]).update(drive=lambda *_: None), "pmic", "EN switches", "enable_gpio"),
    "absent": (lambda sim, _: sim["sink"].cause("absent"), "sink", "no answer", "i2c"),
    "VCOM at 19": (lambda sim, _: sim["gamma"]._addresses.__setitem__(18, 19), "gamma", "VCOM is at", "vcom_address"),
    "swapped channels": (lambda _, circuit: circuit.crossed.update(OUTB="OUTC", OUTC="OUTB"), "gamma", "right for channel C", "CHANNELS"),
    "wrong reference": (lambda _, circuit: setattr(circuit, "vref_high", 12), "gamma", "OUTA follows", "vref_high"),
    "gamma RESET not wired": (lambda sim, _: vars(sim["gamma"]).update(drive=lambda *_: None), "gamma", "RESET", "reset_gpio"),
    "brightness bit stuck": (lambda sim, _: alter(sim["light"], stuck(0, 7)), "light", "BRT D7", "faulty"),
    "dead string": (lambda sim, _: sim["light"].cause("dead-strings", 4), "light", "dark strings: 2", "channels"),
    "overheated": (lambda sim, _: sim["light"].cause("overheated"), "light", "thermal-shutdown", "cooling"),
    "latched fault": (lambda sim, _: vars(sim["light"]).update(fault=True), "light", "latched", "clear its flag"),
    "another chip": (lambda sim, _: alter(sim["light"], reads(3, 0x42)), "light", "ID 0x42", "part"),
    "light's EN not wired": (lambda sim, _: vars(sim["light"]).update(drive=lambda *_: None), "light", "EN switches", "enable_gpio"),
}  # fmt: skip


def test_a_sound_board_passes_within_its_limits_and_ends_as_it_began(
    board, sim, circuit, transfers
):
    before, monitor = picture(sim), Monitor(board)
    proofs = selftest(board, voltmeter=circuit)
    assert [proof for proof in proofs if proof.result == "failed"] == []
    assert sum(proof.result == "proved" for proof in proofs) == 10 + 10 + 7 + 7
    assert (picture(sim), burns(sim), sim.violations, sim["light"].peak) == (
        before,
        0,
        [],
        102 * 200,
    )
    wipers = [int(sent.text[-2:], 16) for sent in transfers if sent.text.startswith("w2@0x28 0x00")]
    assert (min(wipers) >= 60, max(wipers) <= 200, monitor.poll()) == (True, True, [])
    assert board.save().keys == {}


@pytest.mark.parametrize("name", FAULTS)
def test_each_difference_is_caught_by_name_with_no_eeprom_write(board, sim, circuit, name):
    cause, device, seen, fix = FAULTS[name]
    before = picture(sim)
    cause(sim, circuit)
    again = Board.open("board.toml", simulate=sim)
    failed = [
        proof
        for proof in selftest(again, voltmeter=circuit, devices=[device])
        if proof.result == "failed"
    ]
    assert any(seen in f"{bad.claim} {bad.detail}" and fix in bad.fix for bad in failed), failed
    assert (burns(sim), sim["light"].peak) == (0, 102 * 200)
    if name != "VCOM at 19":
        assert picture(sim) == before


@pytest.mark.parametrize("name", ["ACR reads 0", "another chip"])
def test_one_chip_s_difference_is_blamed_on_no_other(board, sim, circuit, name):
    cause, device, *_ = FAULTS[name]
    cause(sim, circuit)
    proofs = selftest(Board.open("board.toml", simulate=sim), voltmeter=circuit)
    assert [proof.device for proof in proofs if proof.result == "failed"] == [device]


@pytest.mark.parametrize(
    ("limits", "fault"),
    [("", "isl45041"), ("", "wp_stuck_low"), ("vcom_min = 128\nvcom_max = 128", "none")],
)
def test_an_answer_at_0x4e_does_not_prove_the_frame(sim, limits, fault):
    text = BOARD.replace("[devices.gamma]", f"{limits}\n[devices.gamma]")
    board = Board.open(board_file(text), simulate=sim)
    setattr(sim["sink"], fault, True)
    assert "D0" not in str(results(selftest(board, devices=["sink"]), "proved"))


def test_a_7_bit_part_at_the_pmic_s_address_is_named(board, sim):
    vars(sim["pmic"]).update(seven_bit=True, ivr=100), sim.power_cycle()
    fixes = [proof.fix for proof in selftest(board, devices=["pmic"]) if proof.fix]
    assert (len(fixes), "7-bit" in fixes[0], sim["pmic"].wr, burns(sim)) == (1, True, 100, 0)


@pytest.mark.parametrize(("key", "result"), [("true", "proved"), ("false", "not-tested")])
def test_an_acr_with_other_bits_passes_and_one_that_is_not_read_is_skipped(
    sim, circuit, key, result
):
    text = BOARD.replace("[devices.sink]", f"acr_reads_back = {key}\n[devices.sink]")
    (board := Board.open(board_file(text), simulate=sim)).apply()
    sim["pmic"].acr_other_bits = 0x41
    proofs = selftest(board, voltmeter=circuit)
    assert results(proofs, "failed") == []
    assert "the ACR reads back" in str(results(proofs, result))


def test_a_light_that_is_shut_down_stays_so_beside_a_powered_panel(sim, circuit):
    (board := Board.open(board_file(BOARD), simulate=sim)).apply(devices=["pmic", "gamma"])
    proofs = selftest(board, voltmeter=circuit)
    assert (results(proofs, "failed"), sim["pmic"].en, sim["light"].en) == ([], True, False)


def test_chips_that_were_never_set_stay_dark_and_as_they_powered_up(sim):
    proofs = selftest(Board.open(board_file(BOARD), simulate=sim))
    assert {proof.result for proof in proofs} == {"proved", "not-tested"}
    assert (sim["light"].peak, sim["light"].en, sim["pmic"].en, sim["gamma"].words) == (
        0,
        False,
        False,
        0,
    )


def results(proofs, result):
    return [f"{proof.claim}: {proof.detail}" for proof in proofs if proof.result == result]


@pytest.mark.parametrize("ctrl_c", [False, True])
def test_a_low_en_is_raised_for_the_readings_and_lowered_again(sim, circuit, ctrl_c):
    board, levels = Board.open(board_file(BOARD), simulate=sim), []

    def voltmeter(pin):
        levels.append(sim["pmic"].en)
        return interrupt() if ctrl_c and len(levels) == 2 else circuit(pin)

    with pytest.raises(KeyboardInterrupt) if ctrl_c else nullcontext():
        proofs = selftest(board, voltmeter=voltmeter)
        assert results(proofs, "failed") == []
        assert "EN switches the supplies: VCOM is 3.96 V, and 0.00 V" in str(
            results(proofs, "proved")
        )
    assert (levels[0], all(levels[1:]), sim["pmic"].en, sim["light"].peak) == (
        False,
        True,
        False,
        0,
    )


def test_a_probe_that_is_off_its_pin_does_not_power_a_lit_panel_off(board, sim):
    before = picture(sim)
    proofs = selftest(board, voltmeter=lambda pin: 0.01, devices=["pmic"])
    assert (picture(sim), results(proofs, "failed")[0][:11]) == (before, "EN switches")


@pytest.mark.parametrize("device", ["pmic", "light"])
@pytest.mark.parametrize("cause", ["a power loss", "another tool"])
def test_a_light_that_is_darker_than_was_requested_stays_so(board, sim, circuit, device, cause):
    light = sim["light"]
    sim.power_cycle() if cause == "a power loss" else vars(light).update(brt=10)
    before, light.peak = picture(sim)[-1], 0
    proofs = selftest(board, voltmeter=circuit, devices=[device])
    assert (picture(sim)[-1], light.peak <= 10 * 200, results(proofs, "failed")) == (
        before,
        True,
        [],
    )
    assert "to be set first" in str(results(proofs, "not-tested"))


@pytest.mark.parametrize("left", ["150 as last asked for", "140 to be within its limits"])
def test_a_vcom_that_cannot_end_as_it_began_is_reported(sim, left):
    board = Board.open(board_file(BOARD.replace("min = 60", "min = 140")), simulate=sim)
    if "asked" in left:
        board["pmic"].set_code(150), sim.power_cycle()
    skipped = results(selftest(board, devices=["pmic"]), "not-tested")
    assert f"VCOM ends as it began: it read 128, and is left at {left}" in skipped
    assert sim["pmic"].wr == int(left[:3])


@pytest.mark.parametrize("device", ["pmic", "sink", "gamma"])
@pytest.mark.parametrize("meddling", ["power loss", "power off", "set"])
def test_no_part_is_blamed_for_a_reading_that_was_disturbed(board, sim, circuit, device, meddling):
    other = Board.open("board.toml", simulate=sim)
    actions = {
        "power loss": sim.power_cycle,
        "power off": other.power_off,
        "set": lambda: other.vcom(device).set_code(77),
    }
    pending = [actions[meddling]]

    def voltmeter(pin):
        while pending:
            pending.pop()()
        return circuit(pin)

    (failure,) = results(selftest(board, voltmeter=voltmeter, devices=[device]), "failed")
    assert failure.startswith("nothing disturbs the test")
    assert (burns(sim), "lost power" in failure) == (0, meddling != "set")


@pytest.mark.parametrize(
    "line",
    [
        "selftest -y",
        "vcom store -y",
        "save day.toml",
        "vcom sweep --meter 'echo 1'",
        "vcom sweep --step 99",
    ],
)
def test_no_other_command_takes_a_code_that_is_being_tried(islctl, line):
    islctl("--sim apply")
    other = f"{ISLCTL} --sim -d pmic {line} 2>>refusal; echo $? >>status"
    islctl("--sim -d pmic selftest -y --voltmeter", f"{other}; echo 4V")
    assert set(Path("status").read_text().split()) == {"2"}
    assert "pmic (ISL97649A): another measurement is using it" in Path("refusal").read_text()
    pmic = islctl("--sim --json -d pmic restore").json["devices"]["pmic"]
    stored = islctl("--sim --json -d pmic vcom get").json["devices"]["pmic"]["stored_code"]
    assert (pmic["code"], stored) == (119, 128)


def test_a_program_may_test_and_save_the_devices_that_it_has_claimed():
    board = Board.open(board_file(BOARD), simulate=Simulator(folder="state"))
    board.apply()
    with holding(board, board):
        assert (results(selftest(board), "failed"), board.save().errors) == ([], {})


@pytest.mark.parametrize(
    "action", [interrupt, lambda: os.kill(os.getpid(), signal.SIGINT)], ids=["raised", "signal"]
)
def test_ctrl_c_at_any_transfer_puts_everything_back(board, sim, circuit, action):
    before, start = picture(sim), sim.transfers
    selftest(board, voltmeter=circuit)
    for at in range(1, sim.transfers - start - 5, 3):
        sim.at_transfer(at, action)
        with pytest.raises(KeyboardInterrupt):
            selftest(board, voltmeter=circuit)
        assert (at, picture(sim), burns(sim), sim["light"].peak) == (at, before, 0, 102 * 200)


@pytest.mark.parametrize("error", ["fail_in", "lose_in"])
def test_a_bus_error_at_any_transfer_leaves_everything_as_it_was(board, sim, error):
    board["pmic"].set_code(150)  # an error throws the wiper to 128
    before, start = picture(sim), sim.transfers
    selftest(board)
    for at in range(1, sim.transfers - start):
        getattr(sim, error)(at)
        selftest(board), sim.cancel_events()
        assert (at, picture(sim), burns(sim), sim["light"].peak) == (at, before, 0, 102 * 200)


def test_a_power_loss_in_the_light_s_test_is_reported_and_flashes_only_where_it_must(
    board, sim, transfers
):
    selftest(board, devices=["light"])
    sent, flashed = [item.text for item in transfers if "@0x" in item.text], set()
    for at in range(1, len(sent) - 1):
        sim["light"].peak = 0
        sim.brownout_in(at)
        proofs = str(selftest(board, devices=["light"]))
        assert "lost power" in proofs or "the light is off" in proofs, at
        flashed |= {sent[at - 1]} if sim["light"].peak > 102 * 200 else set()
        sim.cancel_events(), board.apply()
    assert flashed == {"w2@0x2c 0x01 0x05"}  # the write that switches it on


def test_a_power_loss_at_any_transfer_fails_the_test(board, sim):
    start = sim.transfers
    selftest(board)
    for at in range(5, sim.transfers - start - 1):
        sim.brownout_in(at)
        assert results(selftest(board), "failed"), at
        sim.cancel_events(), board.apply()


def test_a_dead_string_shows_to_other_programs_straight_after_the_test(board, sim):
    sim["light"].cause("dead-strings", 4), sim.clock.sleep(1)
    monitor = Monitor(Board.open("board.toml", simulate=sim))
    assert [event.kind for event in monitor.poll()] == ["fault"]
    events = []
    selftest(
        board,
        on_proof=lambda proof: proof.claim.startswith("RSET") and events.extend(monitor.poll()),
    )
    assert events + monitor.poll() == []


def test_a_voltmeter_that_fails_stops_the_test_with_everything_back(board, sim):
    before = picture(sim)
    with pytest.raises(MeterError, match="not in volts"):
        selftest(board, voltmeter=lambda pin: "4.7%")
    assert picture(sim) == before


def test_a_panel_that_is_powered_off_is_refused(board, islctl):
    board.power_off()
    with pytest.raises(InputError, match="power on"):
        selftest(board)
    islctl("--sim power off")
    refused = islctl("--sim selftest")
    assert (refused.status, "VCOM moves" in refused.err) == (2, False)


def test_the_command_says_what_it_will_move_and_asks(islctl):
    refused = islctl("--sim --trace selftest", typed="n\n")
    assert (
        refused.status,
        "VCOM moves within codes 24 to 229" in refused.err,
        "@0x" in refused.err,
    ) == (2, True, False)
    islctl("--sim apply")
    assert islctl("--sim selftest --voltmeter sim", typed="y\n").status == 0


def test_a_failure_exits_3_with_a_bug_report_that_names_no_host(islctl):
    islctl("--sim apply"), islctl("sim fault dead-strings 1")
    result = islctl("--sim --json selftest --yes")
    report = result.json
    assert (result.status, report["error"]["kind"]) == (3, "selftest-failed")
    assert "i2c-1 w2@0x28 0x02 0x80" in report["trace"]
    assert (report["system"]["devices"]["pmic"]["r_set"], report["system"]["kernel"]) == (
        10e3,
        os.uname().release,
    )
    assert f'"{os.uname().nodename}"' not in result.out and os.getcwd() not in result.out


def test_a_voltmeter_command_is_given_the_pin_as_data(islctl):
    board = board_file('devices."$(touch pwned)" = { chip = "ISL24201", i2c = 1 }')
    islctl(
        "--sim selftest -y -b",
        board,
        "--voltmeter",
        'echo "$ISLCTL_DEVICE $ISLCTL_PIN" >seen; echo 1V',
    )
    with open("seen") as seen:
        assert (seen.read(), os.path.exists("pwned")) == ("$(touch pwned) OUT\n", False)
    typed = islctl(
        "--sim selftest -y --voltmeter manual -b", board, typed="7.2\noops\n7.19V\n7180mV\n"
    )
    assert (typed.status, "7.2000, 7.1900 and 7.1800 V" in typed.out) == (0, True)


def test_dump_names_the_bits_and_moves_nothing(islctl):
    def registers(name):
        return {
            register["name"]: register
            for register in islctl("--sim --json dump").json["devices"][name]["registers"]
        }

    assert ("w2@" in islctl("--sim --trace dump").err, list(registers("pmic"))) == (
        False,
        ["IVR", "ACR"],
    )
    islctl("--sim apply"), islctl("sim fault overheated")
    before = islctl("--sim --json status").json
    assert {name: register["value"] for name, register in registers("pmic").items()} == {
        "WR": 119,
        "IVR": 128,
        "ACR": 0x80,
    }
    assert registers("backlight")["STATUS"]["fields"] == {
        "2_CH_SD": 0, "1_CH_SD": 0, "BL_STAT": 1, "OV_CURR": 0, "THRM_SHDN": 1, "FAULT": 1,
    }  # fmt: skip
    assert registers("backlight")["ID"]["fields"] == {"LED_PANEL": 1, "MFG": 9, "REV": 0}
    assert ("w1@0x4" in islctl("--sim --trace dump").err, islctl("--sim --json status").json) == (
        False,
        before,
    )
