"""The sine waves in a record of light, by least squares on the times of its samples.

An FFT only suggests where the next line is. So a line between its bins, uneven sampling and a
strong neighbour cost no accuracy.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from isl_drivers.messages import EXTRA, require

from .table_fit import Array

_MOST_LINES = 12
_LEAST_CYCLES = 1.5  # in the record; anything slower is drift
_OVER_NOISE = 5.0  # times the spectrum's median, which noise alone next to never reaches
_FAINTEST = 1e-3  # of the strongest line
_PADDING = 8


@dataclass(frozen=True, eq=False)
class Line:
    frequency: float
    amplitude: float
    wave: Array  # its value at each sample


class Spectrum(NamedTuple):
    frequencies: Array
    amplitudes: Array


class Decomposition(NamedTuple):
    mean: float
    lines: list[Line]  # the strongest first
    rest: Array  # what neither the lines nor a steady drift explain


def spectrum(times: Array, values: Array) -> Spectrum:
    """Through a Hann window, of the samples resampled evenly."""
    np = require("numpy", EXTRA)
    even, step = np.linspace(times[0], times[-1], len(times), retstep=True)
    window = np.hanning(len(times))
    size = 1 << (_PADDING * len(times)).bit_length() - 1
    varying = np.interp(even, times, values - values.mean()) * window
    return Spectrum(np.fft.rfftfreq(size, step), 2 * abs(np.fft.rfft(varying, size)) / window.sum())


def decompose(times: Array, values: Array) -> Decomposition:
    """Take out the strongest line, fit all so far afresh, and go on until only noise is left."""
    np = require("numpy", EXTRA)
    length = times[-1] - times[0]
    centred = times - (times[0] + times[-1]) / 2
    found = _fit(np, centred, values, np.zeros(0))
    for _ in range(_MOST_LINES):
        known = [line.frequency for line in found.lines]
        frequencies, amplitudes = spectrum(centred, found.rest)
        is_free = (frequencies >= _LEAST_CYCLES / length) & (frequencies < 0.98 * frequencies[-1])
        for frequency in known:  # nearer than this, two lines cannot be told apart
            is_free &= abs(frequencies - frequency) > 1 / length
        peak = (amplitudes * is_free).argmax()
        strongest = found.lines[0].amplitude if known else 0
        least = max(_OVER_NOISE * np.median(amplitudes), _FAINTEST * strongest)
        if not is_free[peak] or amplitudes[peak] <= max(least, 1e-9 * abs(values).max()):
            break
        found = _fit(np, centred, values, _tuned(np, centred, values, [*known, frequencies[peak]]))
    return found


def _waves(np: Any, times: Array, frequencies: Array) -> tuple[Array, Array, Array]:
    """The cosines, the sines, and both after a constant and a drift."""
    phases = 2 * np.pi * np.outer(times, frequencies)
    cosines, sines = np.cos(phases), np.sin(phases)
    return cosines, sines, np.column_stack([np.ones(len(times)), times, cosines, sines])


def _solve(np: Any, basis: Array, values: Array) -> Array:
    return np.linalg.lstsq(basis.T @ basis, basis.T @ values, rcond=1e-12)[0]


def _tuned(np: Any, times: Array, values: Array, rough: list[float]) -> Array:
    """Gauss-Newton steps on all the frequencies, each kept near where it started."""
    start = frequencies = np.array(rough)
    count, reach = len(rough), 0.25 / (times[-1] - times[0])
    for _ in range(3):
        cosines, sines, basis = _waves(np, times, frequencies)
        a, b = _solve(np, basis, values)[2:].reshape(2, count)
        sizes = np.hypot(a, b) + 1e-300
        slopes = 2 * np.pi * times[:, None] * (cosines * b - sines * a) / sizes
        steps = _solve(np, np.column_stack([basis, slopes]), values)[-count:] / sizes
        frequencies = (frequencies + steps).clip(start - reach, start + reach)
    return frequencies


def _fit(np: Any, times: Array, values: Array, frequencies: Array) -> Decomposition:
    cosines, sines, basis = _waves(np, times, frequencies)
    weights = _solve(np, basis, values)
    a, b = weights[2:].reshape(2, len(frequencies))
    waves = (cosines * a + sines * b).T
    lines = map(Line, map(float, frequencies), map(float, np.hypot(a, b)), waves)
    strongest_first = sorted(lines, key=lambda line: -line.amplitude)
    return Decomposition(float(weights[0]), strongest_first, values - basis @ weights)
