"""Splits a waveform into spectral lines (sine waves), by least squares at its sample times.

An FFT only suggests where the next line is, and the fit then finds its frequency and amplitude.
So no accuracy is lost to a line between two bins, to uneven sampling or to a strong neighbour.
Times are in seconds and frequencies in Hz.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ..extras import Array, np

_MAX_LINES = 12
_MIN_CYCLES = 1.5  # in the whole waveform; anything slower is drift
_OVER_NOISE = 5.0  # a line is this many times the spectrum's median; noise hardly ever is
_FAINTEST = 1e-3  # as a fraction of the strongest line
_PADDING = 8  # the FFT is zero-padded to at most this many times the number of samples


@dataclass(frozen=True, eq=False)
class Line:
    """One sine wave in a waveform. Lines compare by identity."""

    frequency: float
    amplitude: float  # half of peak to peak
    wave: Array  # its value at each sample


class Decomposition(NamedTuple):
    """A waveform as its mean, its spectral lines and what is left over."""

    mean: float
    lines: list[Line]  # the strongest first
    residual: Array  # what neither the lines nor a steady drift explain


def spectrum(times: Array, values: Array) -> tuple[Array, Array]:
    """The frequencies and amplitudes of an FFT, after resampling evenly and a Hann window."""
    even, step = np.linspace(times[0], times[-1], len(times), retstep=True)
    window = np.hanning(len(times))
    size = 1 << (_PADDING * len(times)).bit_length() - 1
    varying = np.interp(even, times, values - values.mean()) * window
    return np.fft.rfftfreq(size, step), 2 * abs(np.fft.rfft(varying, size)) / window.sum()


def decompose(times: Array, values: Array) -> Decomposition:
    """Find the spectral lines of a waveform.

    Each round adds the strongest peak of the residual and refits all the lines, until only noise
    is left or there are 12 lines.
    """
    length = times[-1] - times[0]
    centred = times - (times[0] + times[-1]) / 2
    found = _fit(centred, values, np.zeros(0))
    for _ in range(_MAX_LINES):
        known = [line.frequency for line in found.lines]
        frequencies, amplitudes = spectrum(centred, found.residual)
        is_candidate = (frequencies >= _MIN_CYCLES / length) & (
            frequencies < 0.98 * frequencies[-1]
        )
        for frequency in known:  # nearer than this, two lines cannot be told apart
            is_candidate &= abs(frequencies - frequency) > 1 / length
        peak = (amplitudes * is_candidate).argmax()
        strongest = found.lines[0].amplitude if known else 0
        threshold = max(_OVER_NOISE * np.median(amplitudes), _FAINTEST * strongest)
        if not is_candidate[peak] or amplitudes[peak] <= max(threshold, 1e-9 * abs(values).max()):
            break
        found = _fit(centred, values, _refine(centred, values, [*known, frequencies[peak]]))
    return found


def _basis(times: Array, frequencies: Array) -> tuple[Array, Array, Array]:
    """The cosines, the sines, and the design matrix: a constant, a drift, cosines, sines."""
    phases = 2 * np.pi * np.outer(times, frequencies)
    cosines, sines = np.cos(phases), np.sin(phases)
    return cosines, sines, np.column_stack([np.ones(len(times)), times, cosines, sines])


def _solve(basis: Array, values: Array) -> Array:
    return np.asarray(np.linalg.lstsq(basis.T @ basis, basis.T @ values, rcond=1e-12)[0])


def _refine(times: Array, values: Array, rough: list[float]) -> Array:
    """Improve all the frequencies by Gauss-Newton steps, keeping each near its `rough` value."""
    start = frequencies = np.array(rough)
    count, reach = len(rough), 0.25 / (times[-1] - times[0])
    for _ in range(3):
        cosines, sines, basis = _basis(times, frequencies)
        a, b = _solve(basis, values)[2:].reshape(2, count)
        amplitudes = np.hypot(a, b) + 1e-300
        slopes = 2 * np.pi * times[:, None] * (cosines * b - sines * a) / amplitudes
        steps = _solve(np.column_stack([basis, slopes]), values)[-count:] / amplitudes
        frequencies = (frequencies + steps).clip(start - reach, start + reach)
    return frequencies


def _fit(times: Array, values: Array, frequencies: Array) -> Decomposition:
    cosines, sines, basis = _basis(times, frequencies)
    weights = _solve(basis, values)
    a, b = weights[2:].reshape(2, len(frequencies))
    waves = (cosines * a + sines * b).T
    lines = map(Line, map(float, frequencies), map(float, np.hypot(a, b)), waves)
    strongest_first = sorted(lines, key=lambda line: -line.amplitude)
    return Decomposition(float(weights[0]), strongest_first, values - basis @ weights)
