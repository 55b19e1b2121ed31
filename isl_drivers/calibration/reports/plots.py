"""Plots of a VCOM sweep, a waveform and a gamma table, as PNG or SVG. They need matplotlib.

Every chart, here and in the report, starts with `new_charts` and ends with `render`.
"""

import io
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

from isl_drivers.chips.el5625 import CHANNELS, EL5625, VCOM
from isl_drivers.chips.vcom import VcomOutput
from isl_drivers.errors import InputError
from isl_drivers.files import StrPath, check_output, write_atomically
from isl_drivers.messages import EXTRA, require

from ..analysis.curve import GammaCurve
from ..analysis.flicker import Flicker, Waveform, checked_samples
from ..analysis.lines import spectrum
from ..analysis.targets import target_name
from ..procedures.vcom import Sample

Axes = Any  # matplotlib's, which is imported only when a chart is drawn

_SHOWN_S = 0.2  # of a waveform, or three cycles of its flicker if that is longer
_SHOWN_HZ = 130  # of a spectrum, or a little beyond the flicker if that is higher

_LEGEND = {"ncol": 3, "frameon": False, "fontsize": 9, "columnspacing": 1.4}

# The kinds of plot. A file's title has its kind, so that only another of that kind replaces it.
SWEEP, GAMMA, WAVEFORM = "a plot of a sweep", "a plot of gamma", "a plot of a waveform"


def check_plot_path(path: StrPath, kind: str, force: bool) -> None:
    """Refuse a plot that could not or should not be written, before the work that it shows."""
    check_output(path, kind, lambda data: f"islctl: {kind}".encode() in data, force=force)
    _format_of(path)
    require("matplotlib", EXTRA)


def new_charts(*labels: tuple[str, str], inches: tuple[float, float] = (5.5, 4.5)) -> list[Axes]:
    """Make a row of charts of this size each, one for each pair of labels for x and y."""
    size = (inches[0] * len(labels), inches[1])
    figure = require("matplotlib.figure", EXTRA).Figure(figsize=size, layout="constrained")
    for axes, (x, y) in zip(figure.subplots(1, len(labels), squeeze=False)[0], labels, strict=True):
        axes.set(xlabel=x, ylabel=y)
        axes.grid(color="#e4e8ec")
        axes.spines[:].set_color("#b9c2cb")
    return list(figure.axes)


def render(chart: Axes, ending: str, **metadata: str | None) -> bytes:
    """Put a legend under each chart in this one's row, and return the row as "png" or "svg"."""
    for axes in chart.figure.axes:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), **_LEGEND)
    picture = io.BytesIO()
    chart.figure.savefig(picture, format=ending, metadata=metadata)
    return picture.getvalue()


def vcom_chart(output: VcomOutput, unit: str, inches: tuple[float, float] = (7, 4.5)) -> Axes:
    """Make a chart for flicker against the VCOM code, with the volts along the top if known."""
    (axes,) = new_charts(("VCOM code", f"Flicker ({unit})" if unit else "Flicker"), inches=inches)
    axes.locator_params("x", integer=True)
    if output.scale.has_units:
        zero, step = output.scale.amount(0), output.scale.per_code()
        conversions = (lambda codes: zero + codes * step, lambda volts: (volts - zero) / step)
        top = axes.secondary_xaxis("top", functions=conversions, xlabel="VCOM (V)")
        top.locator_params("x", nbins=5)
    return axes


def plot_sweep(path: StrPath, output: VcomOutput, samples: Sequence[Sample]) -> None:
    """Plot a sweep's flicker against the VCOM code, with the lowest reading marked."""
    points = sorted((code, reading) for code, reading in samples if reading)
    code, least = min(points, key=lambda point: point[1].value)
    axes = vcom_chart(output, least.unit)
    axes.plot([code for code, _ in points], [reading.value for _, reading in points], ".-")
    axes.plot(code, least.value, "o", fillstyle="none", ms=12, label=f"{least} at code {code}")
    axes.set_title(output.label, parse_math=False)
    _save(axes, path, SWEEP)


def plot_gamma(
    path: StrPath, chip: EL5625, codes: Mapping[str, int | None], curve: GammaCurve | None = None
) -> None:
    """Plot a gamma table's references, in volts if they are known and otherwise as codes.

    Args:
        codes: Each channel's code. Channels with None are left out.
        curve: If given, two more plots show the panel's response to the table, and its error.

    Raises:
        InputError: No channel has a code, or `path` does not end in .png or .svg.
    """
    in_volts = chip.scale.has_units or curve
    levels = {
        name: chip.scale_of(name).amount(code) if in_volts else code
        for name, code in codes.items()
        if code is not None
    }
    names = [name for name in CHANNELS if name in levels]
    if not names:
        raise InputError("no gamma channel has a value.", "Run `islctl apply`, or name a table.")
    more = [("Grey level", "Relative transmittance"), ("Grey level", "Grey levels too bright")]
    first = ("Channel", "Volts" if chip.scale.has_units else "Code")
    references, *others = new_charts(first, *(more if curve else []))
    references.plot(names, [levels[name] for name in names], "o-", label="references")
    if VCOM in levels:
        references.axhline(levels[VCOM], color="tab:orange", linestyle="--", label="VCOM")
    references.set_title(chip.label, parse_math=False)
    if curve:
        references.axhline(curve.centre, color="grey", linestyle=":", label="centre")
        _plot_response(curve, levels, *others)
    _save(references, path, GAMMA)


def plot_waveform(path: StrPath, waveform: Waveform, flicker: Flicker) -> None:
    """Plot the start of a waveform, and its spectrum with the flicker's frequency marked.

    Args:
        flicker: What `analyse_flicker` returned for this waveform.

    Raises:
        InputError: `path` does not end in .png or .svg.
    """
    times, values = checked_samples(waveform)
    unit = f" ({waveform.unit})" if waveform.unit else ""
    scale, what = (100 / values.mean(), " (% of the mean)") if waveform.has_dc else (1, unit)
    wave, lines = new_charts(("Time (ms)", f"Light{unit}"), ("Frequency (Hz)", f"Amplitude{what}"))
    shown = times <= max(_SHOWN_S, 3 / (flicker.frequency or math.inf))
    wave.plot(1e3 * times[shown], values[shown], linewidth=1)
    frequencies, amplitudes = spectrum(times, values)
    shown = frequencies <= max(_SHOWN_HZ, 1.2 * (flicker.frequency or 0))
    floor = 1e-5 * (amplitudes.max() or 1)
    lines.semilogy(frequencies[shown], scale * amplitudes[shown].clip(floor), linewidth=1)
    if flicker.frequency:
        label = f"{flicker.frequency:.2f} Hz"
        label += "" if flicker.jeita_db is None else f", JEITA {flicker.jeita_db:.2f} dB"
        lines.plot(flicker.frequency, scale * flicker.amplitude, "o", fillstyle="none", label=label)
        for index, hum in enumerate(hz for hz in flicker.hum if hz <= _SHOWN_HZ):
            lines.axvline(hum, color="grey", ls=":", label=None if index else "hum, left out")
    _save(wave, path, WAVEFORM)


def _plot_response(curve: GammaCurve, volts: dict[str, float], light: Axes, error: Axes) -> None:
    white = curve.taps[-1]
    greys = sorted({*(white * step / 255 for step in range(256)), *curve.taps})
    result = {grey: curve.response(volts, grey) for grey in greys}
    shift = {grey: curve.grey(result[grey]) - grey for grey in greys}
    target = [curve.target(grey) for grey in greys]
    light.plot(greys, target, "k--", label=f"target, {target_name(curve.gamma)}")
    for axes, values in ((light, result), (error, shift)):
        axes.plot(greys, list(values.values()), label="result, linear between taps")
        axes.plot(curve.taps, [values[tap] for tap in curve.taps], "oC0", label="taps")


def _format_of(path: StrPath) -> str:
    ending = os.path.splitext(path)[1].lower()
    if ending not in (".png", ".svg"):
        raise InputError(f"cannot tell the picture format of {path}.", "End it in .png or .svg.")
    return ending[1:]


def _save(chart: Axes, path: StrPath, kind: str) -> None:
    write_atomically(path, render(chart, _format_of(path), Title=f"islctl: {kind}"))
