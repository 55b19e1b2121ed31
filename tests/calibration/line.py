"""A rehearsed production line, whose units are rebooted and then looked at with no meter."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from isl_drivers import Board
from isl_drivers.calibration import Picture, Station, read_gamma_table
from isl_drivers.sim.lcd import Wires, default_glass, lcd_on
from tests.calibration.light import true_error
from tests.support import ROOT

# Each way of keeping gamma, as the keywords that go with `store`.
WAYS = {
    "--save": {"save": True},
    "-o FILE": {"output": "table.csv"},
    "--fixed-gamma": {"fixed_gamma": True},
    "--gamma-device none": {"gamma_device": "none"},  # which judges no greys
}


class Unit(NamedTuple):
    has_passed: bool
    levels: float  # the true worst error of its greys
    flicker: float  # its true flicker, in percent


@cache
def board_text():
    """The example board, with the gamma table that suits its first panel."""
    with Board.open(ROOT / "examples/board.toml", simulate=True) as board:
        board.apply()
        codes = list(Station(board).calibrate("pmic").outcome.gamma.codes.values())
    text = (ROOT / "examples/board.toml").read_text()
    return re.sub(r"(?s)\ngamma = \[.*?\]", f"\ngamma = {codes}", text)


def ship(way, seed):
    """Calibrate one panel with a limit of 1%, keep its gamma that way, and reboot it."""
    Path("board.toml").write_text(board_text())
    with Board.open("board.toml", simulate=True) as board:
        board.simulator.next_panel(seed)
        board.apply(defaults=True)
        result = Station(board).calibrate("pmic", limit="1%", store=True, **WAYS[way])
        board.simulator.power_cycle(reboot=True)
        board.restore()
        if way == "-o FILE" and result.passed:  # on the product, as the manual says
            board["gamma"].set(read_gamma_table("table.csv", board["gamma"]).codes)
            board.save()
            board.simulator.power_cycle(reboot=True)
            board.restore()
        glass = default_glass(seed)._replace(noise=0, noise_v=0, dark_v=0, floor_v=0, refresh_hz=60)
        lcd = lcd_on(board.simulator, Wires(board["pmic"], board["gamma"]), glass)
        lcd.display.show(Picture("dot"))
        board.simulator.clock.sleep(1)
        times, light = map(np.array, lcd.sensor.record(1))
        ripple = 2 * abs(np.mean((light / light.mean() - 1) * np.exp(2j * np.pi * 30 * times)))
        return Unit(result.passed, true_error(lcd), 200 * ripple)
