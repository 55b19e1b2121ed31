"""The simulated panel as a meter and a display. Only this part of calibration sees the simulator.

The noise is seeded, so that the same steps on the simulator give the same figures.
"""

from isl_drivers.board import Board
from isl_drivers.chips.el5625 import EL5625
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import InputError
from isl_drivers.sim import Panel
from isl_drivers.sim.lcd import (
    BENCH_FAULTS,
    LCD,
    TAPS,
    Wires,
    bench_faults,
    changed,
    default_glass,
    lcd_on,
)

from ..analysis.channels import channels_for
from ..meters.protocols import Meter
from ..procedures.guards import backlights_of
from .options import Settings

__all__ = ["TAPS", "flicker_meter", "panel_on"]

_SEED = 1


def flicker_meter(board: Board, vcom: VcomOutput | None) -> Meter:
    """Make the simple simulated panel, which gives flicker with no picture and needs no NumPy."""
    if vcom is None:
        raise InputError("the simulated meter needs --display sim.")
    return Panel.on(vcom, board.simulator[vcom.name], seed=_SEED + board.simulator.panel)


def panel_on(
    board: Board, settings: Settings, vcom: VcomOutput | None, gamma: EL5625 | None
) -> LCD:
    """Make the full simulated panel, connected and scanned as the settings say a real one is."""
    buffers = [board[name] for name in board if isinstance(board[name], EL5625)]
    taps = settings.taps or TAPS
    connections = Wires(
        vcom,
        gamma or (buffers[0] if len(buffers) == 1 else None),
        next(iter(backlights_of(board)), None),
        taps,
        channels_for(taps, settings.channels),
    )
    panel = board.simulator.panel
    usual = default_glass(panel)
    with bench_faults(board.simulator) as faults:
        for fault in faults:
            usual = changed(usual, **BENCH_FAULTS.get(fault, {}))
    parameters = usual._replace(
        inversion=board.config.panel.inversion or usual.inversion,
        refresh_hz=settings.refresh or usual.refresh_hz,
    )
    return lcd_on(board.simulator, connections, parameters, _SEED + panel)
