"""Splits a waveform into spectral lines (sine waves), by a Hann-windowed Fourier analysis.

A line is a peak of the spectrum. Its size is the windowed Fourier sum at that frequency, taken at
the samples' own times, so nothing is lost between two bins or to uneven sampling. Such a sum is a
mean of the light. If the flicker is not steady, it gives a depth that the flicker really passed
through. Times are in seconds and frequencies in Hz.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..extras import Array, np

_MAX_LINES = 12
_MIN_CYCLES = 1.5  # in the whole waveform; anything slower is drift
_LOBE_CYCLES = 2  # half the width of the window's peak. Lines that are nearer count as one
_OVER_NOISE = 5.0  # a line is this many times the spectrum's median; noise hardly ever is
_FAINTEST = 1e-3  # as a fraction of the strongest line
_PADDING = 8  # the FFT is zero-padded to at most this many times the number of samples
_LONGEST_SHARE = 3  # beside a pause, a sample stands for no more than this many usual intervals


@dataclass(frozen=True, eq=False)
class SpectralLine:
    """One sine wave in a waveform. Lines compare by identity."""

    frequency: float
    amplitude: float  # half of peak to peak
    wave: Array  # its value at each sample


class Decomposition(NamedTuple):
    """A waveform as its mean, its spectral lines and what is left over."""

    mean: float
    lines: list[SpectralLine]  # the strongest first
    residual: Array  # what neither the lines nor a steady drift explain
    noise: float  # the standard deviation of one sample, from the spectrum between the lines


def spectrum(times: Array, values: Array) -> tuple[Array, Array]:
    """The frequencies and amplitudes of an FFT, after resampling evenly and a Hann window."""
    even, step = np.linspace(times[0], times[-1], len(times), retstep=True)
    window = np.hanning(len(times))
    size = 1 << (_PADDING * len(times)).bit_length() - 1
    varying = np.interp(even, times, values - values.mean()) * window
    return np.fft.rfftfreq(size, step), 2 * abs(np.fft.rfft(varying, size)) / window.sum()


def decompose(times: Array, values: Array) -> Decomposition:
    """Take the spectral lines out of a waveform, from the strongest down to the noise."""
    length = times[-1] - times[0]
    centred = times - (times[0] + times[-1]) / 2
    intervals = np.gradient(times)
    window = np.cos(np.pi * centred / length) ** 2
    window *= intervals.clip(max=_LONGEST_SHARE * np.median(intervals))
    window /= window.sum()
    centred -= window @ centred

    def less_drift(samples: Array) -> Array:
        slope = window @ (centred * samples) / (window @ centred**2)
        return np.asarray(samples - window @ samples - slope * centred)

    def line_at(frequency: float, samples: Array) -> SpectralLine:
        turns = np.exp(2j * np.pi * frequency * centred)
        phasor = 2 * window @ (samples / turns)
        phasor -= phasor.conj() * (window @ turns**-2)  # a pause lets in the negative frequency
        # No wave within the samples' range has a larger line than a square one.
        amplitude = min(abs(phasor), 2 / np.pi * np.ptp(values))
        return SpectralLine(frequency, float(amplitude), (phasor * turns).real)

    lines: list[SpectralLine] = []
    residual = less_drift(values)
    while True:
        frequencies, amplitudes = spectrum(times, residual)
        floor = float(np.median(amplitudes))
        strongest = lines[0].amplitude if lines else 0
        least = max(_OVER_NOISE * floor, _FAINTEST * strongest, 1e-9 * abs(values).max())
        is_new = (amplitudes > least) & (frequencies >= _MIN_CYCLES / length)
        for line in lines:
            is_new &= abs(frequencies - line.frequency) > _LOBE_CYCLES / length
        frequency = _highest_peak(frequencies, amplitudes, is_new)
        if frequency is None or len(lines) == _MAX_LINES:
            break
        lines.append(line_at(frequency, residual))
        residual = less_drift(residual - lines[-1].wave)

    # At uneven times the lines leak into each other, so each is measured again without the rest.
    for index, line in enumerate(lines):
        lines[index] = line_at(line.frequency, residual + line.wave)
        residual = less_drift(residual + line.wave - lines[index].wave)
    mean = window @ (values - sum(line.wave for line in lines))
    noise = floor * math.sqrt(len(times) / (6 * math.log(2)))  # for white noise, under this window
    lines.sort(key=lambda line: -line.amplitude)
    return Decomposition(float(mean), lines, residual, noise)


def _highest_peak(frequencies: Array, amplitudes: Array, is_allowed: Array) -> float | None:
    """The frequency of a spectrum's highest allowed peak, from a parabola through its top."""
    below, top, above = amplitudes[:-2], amplitudes[1:-1], amplitudes[2:]
    is_peak = is_allowed[1:-1] & (top > below) & (top >= above)
    is_peak &= frequencies[1:-1] < 0.98 * frequencies[-1]
    if not is_peak.any():
        return None
    at = (top * is_peak).argmax()
    shift = (above[at] - below[at]) / (2 * top[at] - below[at] - above[at]) / 2
    return float(frequencies[at + 1] + shift * frequencies[1])
