"""A meter that works out flicker and luminance from a light sensor's samples."""

from collections.abc import Sequence
from statistics import fmean
from typing import Protocol, runtime_checkable

from isl_drivers.messages import EXTRA, require

from ..analysis.flicker import Waveform, jeita_db, vcom_line, weight
from .replies import Reading

FLICKER_S = 0.5  # the sampling time for one reading
LUMINANCE_S = 0.2  # whole cycles of 50 Hz and 60 Hz hum, and of the flicker at those frame rates

_LEAST_WEIGHT = 0.01  # the JEITA weight falls to 0 above 60 Hz, where dB would be infinite


@runtime_checkable
class Sensor(Protocol):
    """A source of light samples, such as a photodiode on an ADC, for a `SensorMeter`.

    Its output must be proportional to the light, apart from a constant dark level.
    """

    @property
    def unit(self) -> str:
        """The unit of the values, such as "V" or "lx", or empty for raw counts."""

    def record(self, seconds: float) -> tuple[Sequence[float], Sequence[float]]:
        """Sample the light for `seconds`, and return the times in seconds and the values.

        The times must rise, but need not be evenly spaced.

        Raises:
            MeterError: The sensor failed, or is clipped.
        """


class SensorMeter:
    """A light meter made from a `Sensor`.

    Its flicker is only the component at half the frame rate, which is the one that VCOM causes.

    Args:
        dark: The sensor's output in no light, in its own unit. With None, nothing is subtracted
            until `zero` has measured it.
        refresh: The panel's frame rate in Hz. By default, any from 40 to 90 Hz.
        decibels: Give flicker as the JEITA figure in dB, instead of the contrast in percent.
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
        """Measure the dark level and keep it in `dark`. No light must reach the sensor."""
        self.dark = fmean(self._sensor.record(LUMINANCE_S)[1])

    def waveform(self, seconds: float = FLICKER_S) -> Waveform:
        """Sample the light for `seconds`, and subtract the dark level."""
        times, values = self._sensor.record(seconds)
        return Waveform(times, [value - (self.dark or 0) for value in values], self._sensor.unit)

    def flicker(self) -> Reading:
        """Measure the flicker over 0.5 s: (max - min) / mean in percent, or JEITA in dB.

        Raises:
            MeterError: The sensor failed, sees no light, or is too slow.
        """
        frequency, depth = vcom_line(self.waveform(), self._refresh)
        if self._decibels:
            return Reading(round(jeita_db(depth * max(weight(frequency), _LEAST_WEIGHT)), 2), "dB")
        return Reading(float(f"{200 * depth:.4g}"), "%")

    def luminance(self) -> Reading:
        """Return the mean light over 0.2 s, less the dark level, in the sensor's unit."""
        return Reading(fmean(self.waveform(LUMINANCE_S).values), self._sensor.unit)
