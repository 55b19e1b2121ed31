"""A meter made of a light sensor's samples."""

from collections.abc import Sequence
from statistics import fmean
from typing import Protocol

from isl_drivers.calibration.analysis.flicker import Waveform, jeita_db, vcom_line, weight
from isl_drivers.messages import EXTRA, require

from .replies import Reading

FLICKER_S = 0.5
LUMINANCE_S = 0.2  # whole cycles of 50 Hz and 60 Hz hum, and of the flicker at those frame rates

_LEAST_WEIGHT = 0.01  # so that a fast panel's line still has a level


class Sensor(Protocol):
    """Anything whose output is in proportion to the light, but for a dark level."""

    @property
    def unit(self) -> str: ...

    def record(self, seconds: float) -> tuple[Sequence[float], Sequence[float]]:
        """The times in seconds, and the values."""


class SensorMeter:
    """Its flicker is the line at half the frame rate: its contrast, or its JEITA figure.

    `dark` is the sensor's output in no light. `zero` measures it.
    """

    def __init__(
        self,
        sensor: Sensor,
        *,
        dark: float | None = None,
        refresh: float | None = None,
        decibels: bool = False,
    ) -> None:
        require("numpy", EXTRA)
        self.dark = dark
        self._sensor, self._refresh, self._decibels = sensor, refresh, decibels

    def zero(self) -> None:
        self.dark = fmean(self._sensor.record(LUMINANCE_S)[1])

    def waveform(self, seconds: float = FLICKER_S) -> Waveform:
        times, values = self._sensor.record(seconds)
        return Waveform(times, [each - (self.dark or 0) for each in values], self._sensor.unit)

    def flicker(self) -> Reading:
        frequency, depth = vcom_line(self.waveform(), self._refresh)
        if self._decibels:
            return Reading(round(jeita_db(depth * max(weight(frequency), _LEAST_WEIGHT)), 2), "dB")
        return Reading(float(f"{200 * depth:.4g}"), "%")

    def luminance(self) -> Reading:
        return Reading(fmean(self.waveform(LUMINANCE_S).values), self._sensor.unit)

    def __call__(self) -> Reading:
        return self.flicker()
