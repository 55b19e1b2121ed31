"""The simulated panel as a meter and a display. Only this part of calibration sees the simulator.

The noise is seeded, so that the same steps on the simulator give the same figures.
"""

from isl_drivers.chips.el5625 import EL5625
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import InputError
from isl_drivers.sim import Panel, lcd

from ..analysis.channels import channels_for
from ..meters.protocols import Meter
from ..procedures.guards import backlights_of
from ._run import Run

TAPS = lcd.TAPS

_SEED = 1


def flicker_meter(run: Run, vcom: VcomOutput | None) -> Meter:
    """Make the simple simulated panel, which gives flicker with no picture and needs no NumPy."""
    if vcom is None:
        raise InputError("the simulated meter needs --display sim.")
    simulator = run.board.simulator
    return Panel.on(vcom, simulator[vcom.name], seed=_SEED + simulator.panel)


def panel_on(run: Run, vcom: VcomOutput | None, gamma: EL5625 | None) -> lcd.LCD:
    """Make the full simulated panel, connected and scanned as the settings say a real one is."""
    board, simulator, taps = run.board, run.board.simulator, run.settings.taps or TAPS
    backlight = next(iter(backlights_of(board)), None)
    channels = channels_for(taps, run.settings.channels)
    wires = lcd.Wires(vcom, gamma or run.any_gamma_buffer(), backlight, taps, channels)
    glass = lcd.default_glass(simulator.panel)
    with lcd.bench_faults(simulator) as faults:
        for fault in faults:
            glass = lcd.changed(glass, **lcd.BENCH_FAULTS.get(fault, {}))
    glass = glass._replace(inversion=board.config.panel.inversion or glass.inversion)
    glass = glass._replace(refresh_hz=run.settings.refresh or glass.refresh_hz)
    return lcd.lcd_on(simulator, wires, glass, _SEED + simulator.panel)
