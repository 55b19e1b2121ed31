"""The drivers through the real smbus2, spidev and gpiod."""

import random
from pathlib import Path

import pytest
import spidev

from isl_drivers import ISL24201, Board, HardwareError, I2CBus, IslError, SPIBus, StoreError
from tests.kernel.panel import BOARD, burns, control, log, reboot_host, registers, shell, state


def test_apply_sets_every_chip():
    shell("islctl apply")
    now = state()
    assert registers()["vcom"] == [119, 0x90, 165]
    assert (now["spi_gamma"]["words"], now["spi_messages"]) == (19, 1)
    assert now["spi_gamma"]["codes"][::9] == [2011, 950, 968]  # 12.8 V, 7.1 V and 7.2 V
    assert [line for line in log() if line.startswith("gpio")] == [
        "gpio 07d0",
        "gpio 0f6c",
        "gpio 8828",
    ]
    assert now["backlight"] == {
        "brt": 102,
        "ctl": 5,
        "dc": 200,
        "config": 0x0B,
        "mask": 0x1F,
        "status": 8,
        "peak": 102 * 200,
    }
    assert (burns(), now["violations"], now["lines"]["VCOM_WP"]) == (0, 0, 0)
    assert "A        2011  12.8013" in shell("islctl -d gamma gamma get")


@pytest.mark.parametrize("knob", ["fail_in", "lose_in"])
@pytest.mark.parametrize(
    ("name", "index", "transfers"), [("pmic", 0, 3), ("cluster", 1, 3), ("calibrator", 2, 2)]
)
def test_a_set_lands_whichever_transfer_fails(board, knob, name, index, transfers):
    for at in range(1, transfers + 1):
        control(f"{knob} {at}")
        board[name].set_code(100 + at)
        assert (registers()["vcom"][index], burns()) == (100 + at, 0)
    assert sum("errno=5" in line for line in log()) == transfers


@pytest.mark.parametrize("knob", ["fail_in", "lose_in"])
@pytest.mark.parametrize(
    ("name", "chip", "cell", "transfers"),
    [
        ("pmic", "dcp10", "ivr", 9),
        ("cluster", "dcp11", "ivr", 9),
        ("calibrator", "sink10", "eeprom", 5),
    ],
)
def test_a_store_writes_once_at_most_whichever_transfer_fails(
    board, knob, name, chip, cell, transfers
):
    outcomes = []
    for at in range(1, transfers + 1):
        code, before = 50 + at + 10 * (knob == "lose_in"), burns()
        control(f"{knob} {at}")
        try:
            board[name].store(code)
        except StoreError as error:
            outcomes.append(error.kind)
        else:
            assert state()[chip][cell] == code
        assert burns() - before <= 1
        assert state()[chip].get("acr", 0x80) == 0x80
    assert outcomes == (
        ["store-unknown"] if cell == "eeprom" else ["store-failed"] * (knob == "fail_in")
    )


@pytest.mark.parametrize("knob", ["fail_in", "lose_in"])
def test_the_backlight_comes_up_without_a_flash_whichever_transfer_fails(board, knob):
    for at in range(1, 21):
        control("power-cycle", f"{knob} {at}")
        board.apply(devices=["backlight"])
        assert (registers()["backlight"], state()["backlight"]["peak"]) == (
            [5, 102, 200, 0x1F, 0x0B],
            20400,
        )


def test_a_power_cycle_between_two_calls_writes_no_eeprom(board):
    board["pmic"].set_code(140)
    control("power-cycle")
    board["pmic"].set_code(141)
    assert (state()["dcp10"]["wr"], burns()) == (141, 0)


@pytest.mark.parametrize("is_known", [False, True], ids=["on first use", "later"])
@pytest.mark.parametrize(("name", "chip"), [("pmic", "dcp10"), ("cluster", "dcp11")])
def test_the_stored_code_survives_a_dip_at_every_transfer_of_a_set(board, name, chip, is_known):
    board[name].store(150)
    repairs = 0
    for at in range(1, 10):
        control("power-cycle"), reboot_host()
        with Board.open(BOARD) as fresh:
            if is_known:
                fresh[name].set_code(100)
            control("clear", f"brownout_in {at}")
            try:
                fresh[name].set_code(101)
            except HardwareError as error:
                assert (error.kind, "150, has been put back" in error.message) == (
                    "power-dip",
                    True,
                )
                repairs += 1
                # No host can know that the dip began an EEPROM write, so it reads a busy chip once.
                assert (burns(), state()["violations"]) == (2, 1)
            else:
                assert (burns(), state()["violations"]) == (0, 0)
            control("brownout_in 0", "clear")
        assert state()[chip]["ivr"] == 150, at
    assert repairs == 1
    board[name].store(128)


def test_a_slow_eeprom_is_waited_for_and_a_weak_supply_is_named(board):
    control("dcp_write_ms 200")
    assert board["pmic"].store(77).verified
    control("supply_low 1")
    with pytest.raises(StoreError, match="VGH"):
        board["pmic"].store(78)
    assert burns() == 2


def test_the_calibrator_works_on_an_smbus_only_adapter():
    with I2CBus("panelrig-smbus") as bus:
        ISL24201(bus).store(200)
    control("power-cycle")
    assert state()["sink11"] == {"dac": 200, "eeprom": 200, "burns": 1}


def test_the_spi_mode_of_the_last_user_is_undone(board):
    other = spidev.SpiDev()
    other.open_path("/dev/spidev10.0")
    other.mode, other.threewire = 3, True
    other.close()
    board["gamma"].set({"A": 0x555})
    assert (state()["spi_gamma"]["codes"][0], state()["violations"]) == (0x555, 0)


def test_an_active_high_select_stays_only_if_the_device_tree_asks(monkeypatch, tmp_path):
    def select_is_high():
        with SPIBus("/dev/spidev10.0") as bus, bus.lock(), spidev.SpiDev(10, 0) as other:
            return other.cshigh

    described = tmp_path / "dev/char/153:0/device/of_node"  # this machine has no device tree
    described.mkdir(parents=True)
    (described / "spi-cs-high").touch()
    with monkeypatch.context() as patch:
        patch.setattr("isl_drivers.transport.sysfs.SYS", str(tmp_path))
        assert select_is_high()
    assert not select_is_high()
    # The rig has no inverter, so its chip sees the change of polarity as one empty select pulse.
    assert [line for line in log() if "VIOLATION" in line] == ["VIOLATION el5625 frame of 0 bits"]
    control("clear")


@pytest.mark.parametrize("persist", [0, 1])
def test_a_later_process_does_not_pulse_reset_or_leave_wp_high(persist):
    control(f"gpio_persist {persist}")
    for table in ({"A": 5}, {"B": 6}):
        with Board.open(BOARD) as board:
            board["gamma2"].set(table), board["calibrator"].set_code(9)
    assert (state()["gpio_gamma"]["codes"][:2], state()["lines"]["VCOM_WP"]) == ([5, 6], 0)
    board["gamma2"].reset()
    assert (state()["gpio_gamma"]["codes"][:2], state()["lines"]["GAMMA_RESET"]) == ([0, 0], 1)


def test_the_counts_of_transfers_and_calls(board):
    def count(counter, call, argument):
        before = state()[counter]
        call(argument)
        return state()[counter] - before

    def least(call):
        """The first call reads the EEPROM, and one that emulation slows reads the ACR again."""
        return min(count("transfers", call, code) for code in range(210, 220))

    calls = board["pmic"].set_code, board["pmic"].store, board["calibrator"].set_code
    assert [least(call) for call in calls] == [4, 12, 3]
    assert count("gpio_calls", board["gamma2"].set, [0x555] * 18) <= 36 * 18


def test_calibration_with_an_external_meter_that_calls_islctl():
    Path("meter").write_text(
        "[ -e asked ] || { islctl status >asked || exit; }\n"
        """code=$(sed -n 's/.*"dcp10": {"wr": \\([0-9]*\\).*/\\1/p' /proc/panelrig/state)\n"""
        'echo "$((code > 163 ? 3 * (code - 163) + 1 : 2 * (163 - code) + 1)),5%"\n'
    )
    shell("islctl -d pmic vcom calibrate --meter 'sh meter' --limit 2% --store --yes")
    assert (state()["dcp10"]["ivr"], burns(), state()["violations"]) == (163, 1, 0)


def test_the_simulator_and_the_kernel_models_agree(board):
    twin, rng = Board.open(BOARD, simulate=True), random.Random(7)
    sim = twin.simulator
    for each in (board, twin):
        each["pmic"].store(128), each["cluster"].store(128), each["calibrator"].store(128)
    for _ in range(150):
        code, vcom = rng.randrange(256), rng.choice(["pmic", "cluster", "calibrator"])
        name, method, *arguments = rng.choice(
            [
                *((vcom, "set", code), (vcom, "set", "-3"), (vcom, "store"), (vcom, "get_code")),
                (rng.choice(["gamma", "gamma2"]), "set", {rng.randrange(18): code * 8}),
                *(("backlight", "on"), ("backlight", "off"), ("backlight", "status")),
                *(("backlight", "set_brightness", code), ("backlight", "set_level", code * 99)),
                *(("backlight", "set_current", code), ("backlight", "set_channels", [code % 6, 5])),
                ("backlight", "set_mode", rng.choice(["smbus", "dpst", "pwmi"])),
                ("backlight", "set_short_threshold", rng.choice(["off", 3.1, 8])),
                ("", "power-cycle"),
            ]
        )
        results = []
        for each in (board, twin) if name else ():
            try:
                results.append(getattr(each[name], method)(*arguments))
            except IslError as error:
                results.append(error.kind)
        if not name:
            control(method), sim.power_cycle()
        assert results[:1] == results[1:]
        now, light = state(), sim["backlight"]
        for chip, device in (("dcp10", "pmic"), ("dcp11", "cluster"), ("sink10", "calibrator")):
            cells = now[chip].keys() - {"burns"}
            assert {key: now[chip][key] for key in cells} == {
                key: getattr(sim[device], key) for key in cells
            }
        # The models take different sides on the datasheet's two defaults for the reserved bits.
        assert registers()["backlight"] == [
            light.ctl,
            light.brt,
            light.dc,
            light.mask,
            light.config & 0x0F,
        ]
        assert registers()["gamma"] == [
            each or 0 for each in sim["gamma"].codes + sim["gamma2"].codes
        ]
