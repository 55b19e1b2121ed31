"""Calculates flicker figures from a waveform of light against time.

For light `DC * (1 + m sin 2 pi f t)`, `m` is the modulation depth, and `w` is the eye's sensitivity
at `f`. JEITA is `20 log10(w m / sqrt 2)` for the spectral line with the largest `w m`. VESA is
3.01 dB more, and the contrast is `(max - min) / mean`.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from isl_drivers.errors import InputError, MeterError

from ..extras import Array, np
from .averaging import Extremes, halve
from .lines import Decomposition, SpectralLine, decompose, spectrum

MAINS_HZ = (50.0, 60.0)
SHORTEST_S = 0.2  # four cycles at 20 Hz, and enough to tell 50 Hz from 60
LONGEST_S = 300.0  # a longer capture could not be kept in memory at a high enough rate

# The eye's sensitivity, by frequency in Hz.
_WEIGHTS_DB = {20: 0, 30: -3, 40: -6, 50: -12, 60: -40, 62: -math.inf}
_WEIGHTS = [10 ** (decibels / 20) for decibels in _WEIGHTS_DB.values()]
_PART_S, _PART_STEP_S = 1.0, 0.25  # a long waveform is analysed in parts that overlap
_MIN_RATE_HZ = 150  # well over twice the highest weighted frequency
_WORKING_RATE_HZ = 6000  # the rate of faster samples is halved until it is below this
_MAINS_TOLERANCE = 0.005  # as a fraction of its frequency
_HUM_HARMONICS = 3  # hum always has a line among this many of its first harmonics
_LEAST_HUM = 0.1  # of the strongest line. Weaker hum can hardly change a figure
_MIN_CYCLES = 3  # of a line in the waveform, for it to count
_USUAL_BAND_HZ = (20.0, 45.0)  # where half the frame rate is sought, if it is not known
_REFRESH_TOLERANCE = 0.04  # how far the frame rate may be from the one given, as a fraction
_MIN_DEPTH = 1e-9  # the depth used for no flicker at all, as JSON has no minus infinity


class Waveform(NamedTuple):
    """Samples of a panel's light against time, from a sensor or a capture file.

    Attributes:
        times: In seconds, and rising. They need not be evenly spaced.
        values: Proportional to the light, so with the sensor's dark level subtracted.
        unit: The unit of `values`, such as `V`, or empty if it is not known.
        has_dc: Whether `values` include the steady level. A sound card's recording does not.
    """

    times: Sequence[float]
    values: Sequence[float]
    unit: str = ""
    has_dc: bool = True


class CheckedWaveform(Waveform):
    """A waveform whose samples were checked as they were read, before any averaging.

    Averaging hides a clipped peak, so the finding travels with the samples. A copy that `_replace`
    makes is checked afresh.

    Attributes:
        is_checked: Whether `fault` has been set.
        fault: Why the waveform cannot give flicker, or None. It may still give a mean.
    """

    is_checked = False
    fault: MeterError | None = None


class Flicker(NamedTuple):
    """The flicker of a waveform. The first three figures are None if it has no DC level.

    Attributes:
        jeita_db: The JEITA figure in dB, for the spectral line that the eye sees most.
        vesa_db: The VESA figure in dB, which is 3.01 dB more.
        contrast: `(max - min) / mean` without noise or hum, as a fraction: 0.1 is 10%.
        frequency: That line's frequency in Hz, or None if no line stands above the noise.
        amplitude: That line's amplitude, or else the noise's, in the waveform's unit.
        hum: The frequencies in Hz that were left out as mains hum.
        notes: Warnings about the figures.
    """

    jeita_db: float | None
    vesa_db: float | None
    contrast: float | None
    frequency: float | None
    amplitude: float
    hum: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()


def weight(frequency: float) -> float:
    """The eye's sensitivity at a frequency in Hz: 1 up to 20 Hz, and 0 from 62 Hz.

    Between the points of the table it is linear in amplitude, not in dB.
    """
    return float(np.interp(frequency, list(_WEIGHTS_DB), _WEIGHTS))


def jeita_db(weighted_depth: float) -> float:
    """The JEITA figure for a modulation depth that has been multiplied by its `weight`."""
    return 20 * math.log10(max(weighted_depth, _MIN_DEPTH) / math.sqrt(2))


def analyse_flicker(
    waveform: Waveform, *, mains: Sequence[float] = MAINS_HZ, refresh: float | None = None
) -> Flicker:
    """Calculate the JEITA, VESA and contrast flicker of a waveform. It needs NumPy.

    The figures are those of the worst second, so flicker that comes and goes is not averaged away.

    Args:
        waveform: From 0.2 s to 300 s of light, at 150 samples a second or more.
        mains: The mains frequencies that are possible, in Hz. Lines at their multiples are left
            out as hum.
        refresh: The panel's frame rate in Hz, if known. A line at half of it is never hum.

    Raises:
        MeterError: The waveform is too short or long, too slowly sampled, clipped or dark, or its
            samples are not finite and in order of time.
        InputError: Several `mains` are given, and a line could be either hum or flicker.
    """
    times, values = checked_samples(waveform)
    has_dc = waveform.has_dc or not values.any()
    parts = [_analyse_part(*part, mains, refresh, has_dc) for part in _parts(times, values)]
    for end in _ends(times, values):
        with suppress(InputError, MeterError):  # what it is too short to tell, the seconds have
            parts.append(_analyse_part(*end, mains, refresh, has_dc))
    if not has_dc:
        return max(parts, key=lambda part: part.amplitude * weight(part.frequency or 0))
    worst = max(parts, key=lambda part: part.jeita_db or 0)
    return worst._replace(contrast=max(part.contrast or 0 for part in parts))


def _parts(times: Array, values: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the times and values of each second of a waveform, from its start to its end."""
    spare = max(times[-1] - times[0] - _PART_S, 0)
    for start in times[0] + np.linspace(0, spare, 1 + math.ceil(spare / _PART_STEP_S)):
        part = slice(times.searchsorted(start), times.searchsorted(start + _PART_S, "right"))
        if spare and part.stop - part.start < _MIN_RATE_HZ * _PART_S - 1:
            raise MeterError(
                f"the samples are too few for flicker, {start:.3g} s after the first.",
                "Pick a part that has no pause with --rows.",
            )
        yield times[part], values[part]


def _ends(times: Array, values: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the first and last half second of a long waveform, which a second's window fades."""
    if times[-1] - times[0] > _PART_S + _PART_STEP_S:
        for is_near in (times <= times[0] + _PART_S / 2, times >= times[-1] - _PART_S / 2):
            yield times[is_near], values[is_near]


def _analyse_part(
    times: Array, values: Array, mains: Sequence[float], refresh: float | None, has_dc: bool
) -> Flicker:
    length, light = times[-1] - times[0], decompose(times, values)
    strongest_hz = light.lines[0].frequency if light.lines else 0
    if 3 < strongest_hz < _MIN_CYCLES / length:
        raise _too_short(length, f"it holds under three cycles of {strongest_hz:.1f} Hz")
    lines = [line for line in light.lines if line.frequency * length >= _MIN_CYCLES]
    hum = _find_hum(lines, mains, refresh, length, light.noise / math.sqrt(len(times)))
    lines = [line for line in lines if line not in hum]
    left_out = tuple(sorted(line.frequency for line in hum))

    notes: tuple[str, ...] = ()
    dominant = max(lines, key=lambda line: line.amplitude * weight(line.frequency), default=None)
    weighted = dominant.amplitude * weight(dominant.frequency) if dominant else 0.0
    if not weighted:
        frequencies, noise = spectrum(times, light.residual)
        weighted = float((noise * np.interp(frequencies, list(_WEIGHTS_DB), _WEIGHTS)).max())
        notes = ("no flicker under 62 Hz stands above the noise, so the figures are the noise's.",)
    frequency = dominant.frequency if dominant else None
    amplitude = dominant.amplitude if dominant else weighted
    if not has_dc:
        notes += ("the waveform has no DC level, so it gives no percent or dB.",)
        return Flicker(None, None, None, frequency, amplitude, left_out, notes)
    _check_lit(light)
    jeita = jeita_db(weighted / light.mean)
    vesa = jeita + 10 * math.log10(2)
    contrast = _swing(lines, light.residual, values, length) / light.mean
    return Flicker(jeita, vesa, contrast, frequency, amplitude, left_out, notes)


def _swing(lines: list[SpectralLine], residual: Array, values: Array, length: float) -> float:
    """The flicker from peak to peak, without noise or hum. `length` is in seconds."""
    if len(lines) == 1:  # a pure sine, whose peaks may lie between the samples
        half_step = math.pi * lines[0].frequency * length / (len(values) - 1)
        return min(2 * lines[0].amplitude, float(np.ptp(values)) / math.cos(half_step))
    # A sum of a few lines overshoots at a sharp edge, and the samples have noise. Both widen the
    # swing, so take the smaller.
    clean = sum(line.wave for line in lines)
    return min(float(np.ptp(wave)) for wave in (clean, clean + residual, values))


def vcom_line(waveform: Waveform, refresh: float | None) -> tuple[float, float]:
    """Measure the flicker at half the frame rate, which is the part that VCOM alone sets.

    Returns its frequency in Hz and its modulation depth. If no line stands above the noise there,
    they are those of the highest peak of the noise.

    Args:
        refresh: The frame rate in Hz. If it is None, the line is sought from 20 to 45 Hz.

    Raises:
        MeterError: As for `analyse_flicker`, or the sensor is too slow for that frequency.
    """
    times, values = checked_samples(waveform)
    mean, lines, residual, _ = light = decompose(times, values)
    _check_lit(light)
    low, high = _USUAL_BAND_HZ
    if refresh:
        low, high = (refresh / 2 * (1 + side * _REFRESH_TOLERANCE) for side in (-1, 1))
    for line in lines:
        if low <= line.frequency <= high:
            return line.frequency, line.amplitude / mean
    frequencies, amplitudes = spectrum(times, residual)
    if high > frequencies[-1]:
        raise MeterError(
            f"the sensor is too slow for flicker at {high:.0f} Hz.", "Use a faster ADC."
        )
    peak = (amplitudes * ((low <= frequencies) & (frequencies <= high))).argmax()
    return float(frequencies[peak]) or low, float(amplitudes[peak] / mean)


def checked_samples(waveform: Waveform) -> tuple[Array, Array]:
    """Check a waveform, and return the times and the values to analyse.

    The times start near 0. Fast samples are averaged down, and so are those with the same time.

    Raises:
        MeterError: The waveform is malformed, too short or long, too slowly sampled or clipped.
    """
    times, values = np.asarray(waveform.times, float), np.asarray(waveform.values, float)
    if len(times) != len(values) or not (np.isfinite(times) & np.isfinite(values)).all():
        raise MeterError("the waveform needs a finite time and value for each sample.")
    if (times[1:] < times[:-1]).any():
        raise MeterError("the waveform's times do not rise.", "Check which column is the time.")
    length = float(times[-1] - times[0]) if len(times) else 0
    if length < 0.97 * SHORTEST_S:
        raise _too_short(length, f"flicker needs {SHORTEST_S:g} s")
    if length > LONGEST_S:
        hint = "If a file's times are not in seconds, give --time-unit. Or pick a part with --rows."
        raise MeterError(f"the waveform is over {LONGEST_S:g} s long.", hint)
    steps = np.count_nonzero(times[1:] > times[:-1])  # samples with the same time count as one
    rate = steps / length
    if rate < _MIN_RATE_HZ:
        raise MeterError(
            f"{rate:.3g} samples a second are too slow for flicker, which needs {_MIN_RATE_HZ}.",
            "If a file's times are not in seconds, give --time-unit. "
            "Otherwise use a photodiode on an ADC, at its highest rate.",
        )
    if fault := _clipping(waveform, values):
        raise MeterError(fault.message, fault.hint)
    times = times - times[0]
    if steps < len(times) - 1:  # or each line would be shared with its aliases
        times, groups, counts = np.unique(times, return_inverse=True, return_counts=True)
        values = np.bincount(groups, values) / counts
    while rate >= _WORKING_RATE_HZ and len(times) > _WORKING_RATE_HZ * SHORTEST_S / 2:
        times, values, rate = halve(times), halve(values), rate / 2
    return times, values


def _clipping(waveform: Waveform, values: Array) -> MeterError | None:
    if isinstance(waveform, CheckedWaveform) and waveform.is_checked:
        return waveform.fault
    extremes = Extremes()
    extremes.add(values)
    return extremes.clipping()


def _find_hum(
    lines: list[SpectralLine],
    mains: Sequence[float],
    refresh: float | None,
    length: float,
    noise: float,
) -> list[SpectralLine]:
    """Pick out the lines that are mains hum. Raises `InputError` if one may as well be flicker.

    Args:
        length: Of the waveform, in seconds.
        noise: The standard error of its mean. A line's frequency is known to about
            `noise / amplitude` cycles over the length of the waveform.
    """

    def is_multiple(line: SpectralLine, base: float, tolerance: float) -> bool:
        order = round(line.frequency / base)
        slack = 3 * noise / line.amplitude / length
        return order > 0 and abs(line.frequency - order * base) <= order * tolerance + slack

    def is_half_refresh(line: SpectralLine) -> bool:
        return refresh is not None and abs(2 * line.frequency / refresh - 1) < _MAINS_TOLERANCE

    suspects: list[SpectralLine] = []
    for hertz in mains:
        harmonics = [line for line in lines if is_multiple(line, hertz, hertz * _MAINS_TOLERANCE)]
        harmonics = [line for line in harmonics if not is_half_refresh(line)]
        # High harmonics alone are not hum. They may be a backlight's PWM, as at 200 Hz.
        if any(line.frequency < (_HUM_HARMONICS + 0.5) * hertz for line in harmonics):
            suspects += harmonics
    suspects = [line for line in lines if line in suspects]  # strongest first, and once each
    # Only a line where flicker usually is shows that a suspect is something else.
    low, high = _USUAL_BAND_HZ
    flickering = [line for line in lines if low - 1 < line.frequency < high + 1]
    ambiguous = []
    if len(mains) > 1 and flickering:  # with only one mains frequency, every suspect is hum
        base = flickering[0].frequency
        ambiguous = [line for line in suspects if is_multiple(line, base, 0.01 / length)]
    elif len(mains) > 1 and refresh is None:
        ambiguous = suspects
    if ambiguous and ambiguous[0].amplitude > _LEAST_HUM * lines[0].amplitude:
        raise InputError(
            f"the ripple at {ambiguous[0].frequency:.1f} Hz may be either flicker or mains hum.",
            "Give the mains frequency with --mains 50 or 60, or --mains none if there is no hum.",
        )
    return [line for line in suspects if line not in ambiguous]


def _check_lit(light: Decomposition) -> None:
    if light.mean <= 3 * light.noise:
        raise MeterError(
            "the sensor is dark: its signal is no more than its noise.",
            "Check that the panel is lit and shows the pattern, and raise the amplifier's gain.",
        )


def _too_short(length: float, why: str) -> MeterError:
    return MeterError(
        f"the waveform of {length:.3g} s is too short: {why}.", "Record half a second or more."
    )
