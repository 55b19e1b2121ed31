"""The simulated panel, wired to a simulated board's chips. It is apart, for a quick start-up."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..chips import EL5625, ISL97635A, VcomOutput
from ..chips.el5625 import CHANNELS
from ._lcd import LCD, TAPS, Drive
from ._optics import WHITE, Glass
from ._panel import Panel
from ._simulator import Simulator

__all__ = ["LCD", "TAPS", "Drive", "Glass", "Wires", "lcd_on"]

_SEED = 4  # of the panel that `islctl --sim` has
_VCOM_STEP_V = 0.006  # where the board file gives no resistors
_MOST_SPREAD_V = 0.4  # of the best VCOM, from the middle of the range
_VREFS = (2.0, 13.0)  # where it gives no references


class Wires(NamedTuple):
    """The chips that feed the panel. Without one, that part of the panel is fixed and right."""

    vcom: VcomOutput | None = None
    gamma: EL5625 | None = None
    backlight: ISL97635A | None = None
    taps: Sequence[int] = TAPS
    channels: Sequence[str] = CHANNELS  # from the highest voltage down


def lcd_on(
    simulator: Simulator, wires: Wires, glass: Glass | None = None, seed: int | None = None
) -> LCD:
    """Its best VCOM is hidden, and near that of the simple `Panel` on the same output."""
    vcom, gamma, backlight = wires.vcom, wires.gamma, wires.backlight

    def live(chip: Any) -> Any:
        with chip.lock():  # which brings the model up to date with other processes
            return simulator[chip.name]

    def vcom_error() -> float:
        if vcom is None:
            return 0.0
        step = vcom.scale.per_code() if vcom.scale.has_units else _VCOM_STEP_V
        middle = (vcom.scale.lowest + vcom.scale.highest) / 2
        spread_v = step * (Panel.on(vcom, None).best_code - middle)
        best_v = min(max(spread_v, -_MOST_SPREAD_V), _MOST_SPREAD_V)
        return float(step * ((live(vcom).vcom or 0) - middle) - best_v)

    def references() -> list[float] | None:
        if gamma is None:
            return None
        codes = live(gamma).codes
        step = gamma.scale.per_code() if gamma.scale.has_units else (_VREFS[1] - _VREFS[0]) / 2048
        volts = [step * (codes[CHANNELS.index(name)] or 0) for name in wires.channels]
        volts = volts[: 2 * len(wires.taps)]
        return [each - sum(volts) / len(volts) for each in volts]

    def duty() -> float:
        if backlight is None:
            return 1.0
        model = live(backlight)
        return float(model.brt / 255 if model.ctl & 1 else 0)

    return LCD(
        glass or default_glass(),
        lambda: Drive(references(), vcom_error(), duty()),
        simulator.clock,
        taps=[round(tap * WHITE / max(wires.taps)) for tap in wires.taps],
        seed=seed,
    )


def default_glass() -> Glass:
    return Glass.drawn(_SEED)._replace(threshold_v=1.8, tilt_v=2.6)
