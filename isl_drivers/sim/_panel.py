"""A panel that flickers, for trying out calibration. A toy: it is not fitted to any real one."""

import math
from collections.abc import Callable
from typing import Any, Self

from ..chips import VcomOutput
from .store import short_name


class Panel:
    """Call it for a meter's reading. Flicker is a V around `best_code`, with a rounded floor.

    `floor` is in percent, `slopes` (below and above the best code) in percent per code, and
    `noise` is a reading's relative standard deviation.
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
    def on(cls, output: VcomOutput, model: Any) -> Self:
        """A panel on a simulated VCOM. Its best code is hidden, but the same in every run."""
        lowest, highest = output.scale.lowest, output.scale.highest
        share = 0.2 + 0.6 * int(short_name(output.name), 16) / (1 << 32)

        def code() -> int:
            with output.lock():  # which brings the model up to date with other processes
                return int(model.vcom or 0)

        return cls(code, round(lowest + share * (highest - lowest)))

    def __call__(self) -> str:
        self.readings += 1
        offset = self._code() - self.best_code
        percent = math.hypot(self._floor, offset * self._slopes[offset > 0])
        percent *= max(self._random.gauss(1, self._noise), 0.01)
        return f"{20 * math.log10(percent / 100):.4f} dB" if self._decibels else f"{percent:.5f}%"
