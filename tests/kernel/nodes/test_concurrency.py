import multiprocessing
import os
import signal
import tomllib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

from isl_drivers import Board
from isl_drivers.transport import locks
from tests.kernel.panel import BOARD, burns, control, registers, state

WORKERS, ROUNDS = 8, 6


def work(shared, worker):
    """Returns the number of EEPROM writes that it asked for and got."""
    board, written = shared or Board.open(BOARD), 0
    for turn in range(ROUNDS):
        (
            board["pmic"].set("+1"),
            board["calibrator"].set("+1"),
            board["backlight"].set_brightness("+1"),
        )
        board["gamma2"].set({"R": "+1"})
        board["backlight"].set_current(100 + worker)
        board.report("pmic")
        if turn == worker % ROUNDS:
            written += board["pmic"].store().written + board["calibrator"].store().written
    return written


@pytest.mark.parametrize("kind", ["processes", "threads", "threads on one Board"])
def test_eight_at_once_lose_no_step_and_write_no_stray_eeprom(board, kind, monkeypatch):
    monkeypatch.setattr(locks, "LOCK_TIMEOUT_S", 120)  # under emulation, the queue is a slow one
    board.apply()
    forked = partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("fork"))
    with (forked if kind == "processes" else ThreadPoolExecutor)(WORKERS) as pool:
        written = sum(pool.map(partial(work, board if "Board" in kind else None), range(WORKERS)))
    now, steps = state(), WORKERS * ROUNDS
    assert registers()["vcom"] == [119 + steps, 0x90, 165 + steps]
    assert (now["backlight"]["brt"], now["gpio_gamma"]["codes"][17]) == (102 + steps, 40 + steps)
    assert (burns(), now["violations"], now["dcp10"]["acr"]) == (written, 0, 0x80)
    assert written > WORKERS


def killed(action, at_transfer=None):
    """Run `action(board)` in a child that is killed just after a transfer, or by `action` itself."""
    if not (child := os.fork()):
        seen = []

        def trace(transfer):
            seen.append(transfer)
            if len(seen) == at_transfer:
                die()

        try:
            action(Board.open(BOARD, trace=trace))
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


# A PMIC's store makes twelve transfers at the least. On a slow machine it makes more.
@pytest.mark.parametrize(
    ("name", "at"),
    [("pmic", at) for at in range(1, 13)] + [("calibrator", at) for at in range(1, 7)],
)
def test_sigkill_in_a_store_leaves_the_next_command_working(board, name, at):
    killed(lambda board: board[name].store(30 + at), at)
    spent = burns()
    assert board[name].set_code(99) in registers()["vcom"]
    assert burns() == spent <= 1
    control("clear")  # nobody was left to keep the wait, so the chip may have been addressed in it


@pytest.mark.parametrize("at", [12, 19, 23, 24])
def test_sigkill_in_a_fade_leaves_the_next_command_working(board, at):
    board.apply()
    killed(lambda board: board["backlight"].set_level(50, fade_s=5), at)
    board["backlight"].set_brightness(9)
    assert registers()["backlight"][:3] == [5, 9, 200]


@pytest.mark.parametrize("call", ["fchmod", "fsync", "replace", "unlink"])
def test_sigkill_in_a_save_leaves_the_file_whole(board, call):
    board["pmic"].set_code(110), board["cluster"].set_code(7), board.save()
    board["backlight"].set_brightness(9)
    killed(lambda board: setattr(os, call, die) or board.save())
    settings = tomllib.loads(Path(board.saved_path).read_text())["settings"]
    assert (len(settings), settings["pmic"]["vcom"]) == (3 if call == "unlink" else 2, 110)
    (in_ram,) = board.save().warnings  # as all of the rig is
    assert ("is in RAM" in in_ram, board.restore().warnings) == (True, [])
