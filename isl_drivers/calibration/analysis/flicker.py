"""Flicker figures from a record of light against time.

For light `DC * (1 + m sin 2 pi f t)`, JEITA is `20 log10(w m / sqrt 2)` for the strongest weighted
line, VESA is 3.01 dB more, and the contrast is `(max - min) / mean`.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from isl_drivers.errors import MeterError
from isl_drivers.messages import EXTRA, require

from .lines import Line, decompose, spectrum
from .table_fit import Array

MAINS_HZ = (50.0, 60.0)
LEAST_RATE_HZ = 150  # well over twice the highest weighted frequency
SHORTEST_S = 0.2  # four cycles at 20 Hz, and enough to tell 50 Hz from 60

_WEIGHTS_DB = {20: 0, 30: -3, 40: -6, 50: -12, 60: -40, 62: -math.inf}
_WEIGHTS = [(hertz, 10 ** (decibels / 20)) for hertz, decibels in _WEIGHTS_DB.items()]
LONGEST_S = 10.0  # over more, a panel's frame rate wanders
_WORKING_RATE_HZ = 2000  # faster samples are averaged down to this
_MAINS_TOLERANCE = 0.005  # of its frequency
_HUM_HARMONICS = 3
_FEWEST_CYCLES = 3
_USUAL_BAND_HZ = (20.0, 45.0)  # half the frame rate, where that is not known
_REFRESH_TOLERANCE = 0.04
_QUIETEST = 1e-9  # a depth that stands for none, as JSON has no minus infinity


class Waveform(NamedTuple):
    times: Sequence[float]  # in seconds, rising, and not necessarily even
    values: Sequence[float]  # in proportion to the light, so with the dark level taken off
    unit: str = ""
    has_dc: bool = True  # a sound card's recording has none


class Flicker(NamedTuple):
    """With no DC in the record, there are no figures but the frequency and the amplitude."""

    jeita_db: float | None
    vesa_db: float | None
    contrast: float | None  # a fraction
    frequency: float | None  # None if no line stands above the noise
    amplitude: float  # of that line, in the waveform's unit
    hum: tuple[float, ...] = ()  # the frequencies that were left out as mains hum
    notes: tuple[str, ...] = ()


def weight(frequency: float) -> float:
    """The eye's sensitivity: linear in amplitude between the table's points."""
    for (low, at_low), (high, at_high) in pairwise(_WEIGHTS):
        if frequency <= high:
            return at_low + (at_high - at_low) * max(frequency - low, 0) / (high - low)
    return 0.0


def jeita_db(weighted_depth: float) -> float:
    return 20 * math.log10(max(weighted_depth, _QUIETEST) / math.sqrt(2))


def analyse_flicker(
    waveform: Waveform, *, mains: Sequence[float] = MAINS_HZ, refresh: float | None = None
) -> Flicker:
    """Lines at multiples of `mains` are left out, unless the `refresh` rate makes them flicker."""
    times, values = prepared(waveform)
    length = times[-1] - times[0]
    mean, found, rest = decompose(times, values)
    notes = []
    if waveform.times[-1] - waveform.times[0] > 1.1 * LONGEST_S:
        notes.append(f"only the first {LONGEST_S:g} s were used.")
    if found and found[0].frequency * length < _FEWEST_CYCLES and found[0].frequency > 3:
        raise _too_short(length, f"it holds under three cycles of {found[0].frequency:.1f} Hz")
    lines = [line for line in found if line.frequency * length >= _FEWEST_CYCLES]
    blur = rest.std() / math.sqrt(len(rest))
    lines, hum = _without_hum(lines, mains, refresh, length, blur, notes)

    seen = max(lines, key=lambda line: line.amplitude * weight(line.frequency), default=None)
    frequencies, noise = spectrum(times, rest)
    band = frequencies < max(_WEIGHTS_DB)
    noise_level = max(noise[band] * [weight(each) for each in frequencies[band]])
    weighted = seen.amplitude * weight(seen.frequency) if seen else 0.0
    if not weighted:
        seen, weighted = lines[0] if lines else None, float(noise_level)
        notes.append("no line under 62 Hz stands above the noise, so the figures are its level.")
    frequency, amplitude = (seen.frequency, seen.amplitude) if seen else (None, float(noise_level))
    left_out = tuple(sorted(line.frequency for line in hum))
    if not waveform.has_dc and values.any():
        notes.append("the record has no DC level, so it gives no percent or dB.")
        return Flicker(None, None, None, frequency, amplitude, left_out, tuple(notes))
    _check_lit(mean, rest)
    clean = sum((line.wave for line in lines), 0 * times)
    # A few lines overshoot a sharp edge, and the samples themselves have noise: take the lesser.
    swing = min(float(each.max() - each.min()) for each in (clean, clean + rest))
    if len(lines) == 1:  # whose peaks may lie between the samples
        swing = 2 * lines[0].amplitude
    jeita = jeita_db(weighted / mean)
    vesa = jeita + 10 * math.log10(2)
    return Flicker(jeita, vesa, swing / mean, frequency, amplitude, left_out, tuple(notes))


def vcom_line(waveform: Waveform, refresh: float | None) -> tuple[float, float]:
    """The frequency and the depth `m` of the line at half the frame rate, which VCOM alone sets."""
    times, values = prepared(waveform)
    mean, lines, rest = decompose(times, values)
    _check_lit(mean, rest)
    low, high = _USUAL_BAND_HZ
    if refresh:
        low, high = (refresh / 2 * (1 + side * _REFRESH_TOLERANCE) for side in (-1, 1))
    for line in lines:
        if low <= line.frequency <= high:
            return line.frequency, line.amplitude / mean
    frequencies, amplitudes = spectrum(times, rest)
    if high > frequencies[-1]:
        raise MeterError(
            f"the sensor is too slow for flicker at {high:.0f} Hz.", "Use a faster ADC."
        )
    peak = (amplitudes * ((low <= frequencies) & (frequencies <= high))).argmax()
    return float(frequencies[peak]) or low, float(amplitudes[peak] / mean)


def prepared(waveform: Waveform) -> tuple[Array, Array]:
    """The samples that are analysed, once they are known to be fit for it."""
    np = require("numpy", EXTRA)
    times, values = np.asarray(waveform.times, float), np.asarray(waveform.values, float)
    if len(times) != len(values) or not np.isfinite([times, values]).all():
        raise MeterError("the record needs a finite time and value for each sample.")
    if (np.diff(times) < 0).any():
        raise MeterError("the record's times do not rise.", "Check which column is the time.")
    length = float(times[-1] - times[0]) if len(times) else 0
    if length < 0.97 * SHORTEST_S:
        raise _too_short(length, f"flicker needs {SHORTEST_S:g} s")
    rate = (len(times) - 1) / length
    if rate < LEAST_RATE_HZ:
        raise MeterError(
            f"{rate:.3g} samples a second are too slow for flicker, which needs {LEAST_RATE_HZ}.",
            "Use a photodiode on an ADC, at its highest rate. For a file, check the unit of time.",
        )
    count = times.searchsorted(times[0] + LONGEST_S, "right")
    times, values = times[:count] - times[0], values[:count]
    _check_unclipped(np, values)
    if (group := int(rate / _WORKING_RATE_HZ)) > 1:
        whole = len(times) // group * group
        times, values = (each[:whole].reshape(-1, group).mean(axis=1) for each in (times, values))
    return times, values


def _without_hum(
    lines: list[Line],
    mains: Sequence[float],
    refresh: float | None,
    length: float,
    blur: float,
    notes: list[str],
) -> tuple[list[Line], list[Line]]:
    """The panel's lines, and the hum. A doubt between the two goes into `notes`.

    A line's frequency is known to about `blur / amplitude` cycles in the record's `length`.
    """

    def is_multiple(line: Line, base: float, tolerance: float) -> bool:
        order = round(line.frequency / base)
        slack = 3 * blur / line.amplitude / length
        return order > 0 and abs(line.frequency - order * base) <= order * tolerance + slack

    def is_half_refresh(line: Line) -> bool:
        return refresh is not None and abs(2 * line.frequency / refresh - 1) < _MAINS_TOLERANCE

    suspects: list[Line] = []
    for hertz in mains:
        family = [line for line in lines if is_multiple(line, hertz, hertz * _MAINS_TOLERANCE)]
        family = [line for line in family if not is_half_refresh(line)]
        # Without one of its first harmonics it is no hum, but a backlight's PWM, as at 200 Hz.
        if any(line.frequency < (_HUM_HARMONICS + 0.5) * hertz for line in family):
            suspects += family
    suspects = [line for line in lines if line in suspects]  # strongest first, and once each
    others = [line for line in lines if line not in suspects]
    flickering = [line for line in others if weight(line.frequency)]
    doubtful = []
    if len(mains) > 1 and flickering:  # one that is named is believed
        base = flickering[0].frequency
        doubtful = [line for line in suspects if is_multiple(line, base, 0.01 / length)]
    elif len(mains) > 1 and refresh is None:
        doubtful = suspects
    if doubtful and doubtful[0].amplitude > 0.1 * lines[0].amplitude:
        notes.append(
            f"the line at {doubtful[0].frequency:.1f} Hz was counted, but may be mains hum. "
            "--mains 50, 60 or none settles it."
        )
    hum = [line for line in suspects if line not in doubtful]
    return [line for line in lines if line not in hum], hum


def _check_lit(mean: float, rest: Array) -> None:
    if mean <= 3 * rest.std() or mean <= 0:
        raise MeterError(
            "the sensor is dark: its signal is no more than its noise.",
            "Check that the panel is lit and shows the pattern, and raise the amplifier's gain.",
        )


def _check_unclipped(np: Any, values: Array) -> None:
    """An input at its rail gives a flat top on a wave whose bottom is not flat, or the reverse."""
    top, bottom = values.max(), values.min()
    at_top, at_bottom = (int((values == each).sum()) for each in (top, bottom))
    fewer, more = sorted((at_top, at_bottom))
    goes_dark = at_bottom == more and bottom < top / 2  # as PWM does
    if more > max(0.15 * len(values), 4 * fewer) and len(np.unique(values)) > 24 and not goes_dark:
        raise MeterError(
            f"the signal is clipped: its {'peaks' if at_top == more else 'troughs'} are flat.",
            "Lower the amplifier's gain, or widen the range of the input.",
        )


def _too_short(length: float, why: str) -> MeterError:
    return MeterError(
        f"the record of {length:.3g} s is too short: {why}.", "Record half a second or more."
    )
