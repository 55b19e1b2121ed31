"""What every driver does alike."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from isl_drivers import HardwareError
from isl_drivers.sim._buses import SimBus, _Memory

WRITES = [
    *((name, "set", "+1") for name in ("pmic", "calibrator")),
    *((name, "store") for name in ("pmic", "calibrator")),
    ("gamma", "set", {"A": "+1"}),
    ("backlight", "set_brightness", "+1"),
    ("backlight", "set_current", "-1"),
]


@pytest.mark.parametrize(
    "call",
    [
        *(call for call in WRITES if call[0] != "gamma"),
        ("pmic", "get_stored_code"),
        ("backlight", "status"),
    ],
    ids=str,
)
def test_a_call_is_one_hold_of_the_bus_lock(board, monkeypatch, call):
    board.apply()
    lock, holds, own = SimBus.lock, [], board.devices[call[0]].bus

    @contextmanager
    def counted(bus):
        holds.extend([bus] if bus is own and not bus._locked else [])
        with lock(bus):
            yield

    monkeypatch.setattr(SimBus, "lock", counted)
    name, method, *arguments = call
    getattr(board[name], method)(*arguments)
    assert len(holds) == 1


@pytest.mark.parametrize("call", WRITES, ids=str)
def test_nothing_is_written_if_the_state_cannot_be_saved(board, monkeypatch, transfers, call):
    def full(_):
        raise HardwareError("the state folder is full.")

    board.apply(), transfers.clear()
    monkeypatch.setattr(_Memory, "prepare", full)
    name, method, *arguments = call
    with pytest.raises(HardwareError, match=f"{name} .* full"):
        getattr(board[name], method)(*arguments)
    harmless = {"w2@0x28 0x02 0x80", "VCOM_WP=1", "VCOM_WP=0"}
    assert {transfer.text for transfer in transfers if transfer.is_write} <= harmless


def test_another_threads_change_during_a_hold_is_a_request_and_no_trial(board):
    pmic = board["pmic"]
    with pmic.hold(), ThreadPoolExecutor(1) as pool:
        pool.submit(pmic.set_code, 140).result()
        pmic.set_code(141)
    assert pmic.get_code() == 140


def test_an_inner_hold_goes_back_to_the_outer_ones_trial(board):
    pmic = board["pmic"]
    with pmic.hold():
        pmic.set_code(140)
        with pmic.hold():
            pmic.set_code(141)
        assert pmic.get_code() == 140


def test_the_isl24201_does_not_take_a_dead_processs_write_for_its_stored_code(board):
    chip, sim = board["calibrator"], board.simulator
    stored, left = chip.get_code(), {}
    memory = board.devices["calibrator"].bus.memory(chip.ADDRESS)
    sim.at_transfer(3, lambda: left.update(memory.load()))  # all that a kill here would leave
    chip.set_code(9)
    with chip.lock():
        memory.save(left)
    assert chip.set("eeprom") == stored


def test_an_interrupted_wait_for_an_isl24201s_eeprom_is_finished(board, monkeypatch):
    clock, interrupted = board.simulator.clock, []
    sleep, began = clock.sleep, clock.now()

    def broken(seconds):
        if seconds > 0.05 and not interrupted:
            interrupted.append(seconds)
            raise KeyboardInterrupt
        sleep(seconds)

    monkeypatch.setattr(clock, "sleep", broken)
    with pytest.raises(KeyboardInterrupt):
        board["calibrator"].store(140)
    assert clock.now() - began >= 0.1  # tW
