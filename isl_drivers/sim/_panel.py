"""A simple model of flicker, for trying out VCOM calibration. It is fitted to no real panel."""

import math
from collections.abc import Callable
from typing import Any, Self

from ..chips.vcom import VcomOutput
from .store import short_name

VCOM_SPREAD = 0.04  # the standard deviation of panels' best VCOM, as a share of the output's range


class Panel:
    """A simulated panel with a flicker meter on it. Call it for a reading, such as "1.25000%".

    Flicker against the VCOM code is a V with a rounded bottom.

    Args:
        code: Returns the present VCOM code.
        best_code: The code with the least flicker.
        floor: The flicker at that code, in percent.
        slopes: The rise in flicker below and above that code, in percent per code.
        noise: The standard deviation of a reading, as a share of its value.
        decibels: Give readings in dB, and not in percent.
        seed: Makes the noise repeatable.

    Attributes:
        readings: The number of readings taken so far.
    """

    def __init__(
        self,
        code: Callable[[], int],
        best_code: int,
        *,
        floor: float = 1.0,
        slopes: tuple[float, float] = (0.25, 0.35),
        noise: float = 0.02,
        decibels: bool = False,
        seed: int | None = None,
    ) -> None:
        import random  # off the start-up path of `islctl --sim`

        self.best_code = best_code
        self.readings = 0
        self._code = code
        self._floor, self._slopes, self._noise, self._decibels = floor, slopes, noise, decibels
        self._random = random.Random(seed)

    @classmethod
    def on(cls, output: VcomOutput, model: Any, *, seed: int | None = None) -> Self:
        """A panel driven by a simulated VCOM output, whose chip model is `model`.

        It is the panel that is now on the simulator's fixture. Its best code is arbitrary, but is
        the same in every run.
        """

        def code() -> int:
            with output.lock():  # which brings the model up to date with other processes
                return int(model.vcom or 0)

        simulator = getattr(model, "_simulator", None)  # a user's stand-in for a model has none
        return cls(code, best_code_for(output, simulator.panel if simulator else 0), seed=seed)

    def __call__(self) -> str:
        self.readings += 1
        offset = self._code() - self.best_code
        percent = math.hypot(self._floor, offset * self._slopes[offset > 0])
        percent *= max(self._random.gauss(1, self._noise), 0.01)
        return f"{20 * math.log10(percent / 100):.4f} dB" if self._decibels else f"{percent:.5f}%"


def best_code_for(output: VcomOutput, panel: int = 0) -> int:
    """The code of least flicker for the panel with this seed.

    The first panel's is in the middle 60% of the output's range, chosen by a hash of its name. The
    others are scattered about that.
    """
    lowest, highest = output.scale.lowest, output.scale.highest
    share = 0.2 + 0.6 * int(short_name(output.name), 16) / (1 << 32)
    share += VCOM_SPREAD * vcom_deviation(panel)
    return round(lowest + share * (highest - lowest))


def vcom_deviation(panel: int) -> float:
    """How far a panel's best VCOM is from the first panel's, in standard deviations, up to 3."""
    import random  # off the start-up path of `islctl --sim`

    return min(max(random.Random(f"VCOM {panel}").gauss(0, 1), -3), 3) if panel else 0.0
