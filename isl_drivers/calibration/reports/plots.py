"""Plots of a VCOM sweep, a waveform and a gamma table, as PNG or SVG. They need matplotlib."""

import io
import math
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN_S = 0.2  # of a waveform, or three cycles of its flicker if that is longer
_SHOWN_HZ = 130  # of a spectrum, or a little beyond the flicker if that is higher

# The kinds of plot. A file's title has its kind, so that only another of that kind replaces it.
SWEEP, GAMMA, WAVEFORM = "a plot of a sweep", "a plot of gamma", "a plot of a waveform"


def picture_format(path: StrPath) -> str:
    """Return "png" or "svg" from a file's name, and check that matplotlib is installed.

    Call it before a long measurement, so that a plot cannot fail for these reasons afterwards.
    """
    ending = os.path.splitext(path)[1].lower()
    if ending not in (".png", ".svg"):
        raise InputError(f"cannot tell the picture format of {path}.", "End it in .png or .svg.")
    require("matplotlib", EXTRA)
    return ending[1:]


def add_volts_axis(axes: "Axes", output: VcomOutput) -> None:
    """Add an axis in volts along the top of a plot of VCOM codes, if the volts are known."""
    if output.scale.has_units:
        zero, step = output.scale.amount(0), output.scale.per_code()
        conversions = (lambda codes: zero + codes * step, lambda volts: (volts - zero) / step)
        axes.secondary_xaxis("top", functions=conversions).set_xlabel("VCOM (V)")


def plot_sweep(path: StrPath, output: VcomOutput, samples: Sequence[Sample]) -> None:
    """Plot flicker against the VCOM code, with the lowest reading marked.

    Raises:
        InputError: No sample has a reading, or `path` does not end in .png or .svg.
    """
    points = sorted((code, reading) for code, reading in samples if reading)
    if not points:
        raise InputError("there are no readings to plot.")
    figure, (axes,) = _figure(path, 1)
    axes.plot([code for code, _ in points], [reading.value for _, reading in points], ".-")
    code, least = min(points, key=lambda point: point[1].value)
    label = f"{least} at code {code}"
    axes.plot(code, least.value, "o", fillstyle="none", markersize=12, label=label)
    axes.set(xlabel="VCOM code", ylabel=f"flicker ({least.unit})" if least.unit else "flicker")
    axes.set_title(output.label, parse_math=False)
    add_volts_axis(axes, output)
    axes.legend()
    _save(figure, path, SWEEP)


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
    figure, (references, *others) = _figure(path, 3 if curve else 1)
    references.plot(names, [levels[name] for name in names], "o-", label="references")
    if VCOM in levels:
        references.axhline(levels[VCOM], color="tab:orange", linestyle="--", label="VCOM")
    references.set(xlabel="channel", ylabel="volts" if chip.scale.has_units else "code")
    references.set_title(chip.label, parse_math=False)
    if curve:
        references.axhline(curve.centre, color="grey", linestyle=":", label="centre")
        _plot_response(curve, levels, *others)
    references.legend()
    _save(figure, path, GAMMA)


def plot_waveform(path: StrPath, waveform: Waveform, flicker: Flicker) -> None:
    """Plot the start of a waveform, and its spectrum with the flicker's frequency marked.

    Args:
        flicker: What `analyse_flicker` returned for this waveform.

    Raises:
        InputError: `path` does not end in .png or .svg.
    """
    times, values = checked_samples(waveform)
    figure, (wave, lines) = _figure(path, 2)
    shown = times <= max(_SHOWN_S, 3 / (flicker.frequency or math.inf))
    wave.plot(1e3 * times[shown], values[shown], linewidth=1)
    unit = f" ({waveform.unit})" if waveform.unit else ""
    wave.set(xlabel="time (ms)", ylabel=f"light{unit}", title="Waveform")
    frequencies, amplitudes = spectrum(times, values)
    shown = frequencies <= max(_SHOWN_HZ, 1.2 * (flicker.frequency or 0))
    scale, what = (100 / values.mean(), " (% of the mean)") if waveform.has_dc else (1, unit)
    floor = 1e-5 * (amplitudes.max() or 1)
    lines.semilogy(frequencies[shown], scale * amplitudes[shown].clip(floor), linewidth=1)
    if flicker.frequency:
        label = f"{flicker.frequency:.2f} Hz"
        label += "" if flicker.jeita_db is None else f", JEITA {flicker.jeita_db:.2f} dB"
        lines.plot(flicker.frequency, scale * flicker.amplitude, "o", fillstyle="none", label=label)
        for index, hum in enumerate(hz for hz in flicker.hum if hz <= _SHOWN_HZ):
            lines.axvline(hum, color="grey", ls=":", label=None if index else "hum, left out")
        lines.legend()
    lines.set(xlabel="frequency (Hz)", ylabel=f"amplitude{what}", title="Spectrum")
    _save(figure, path, WAVEFORM)


def _plot_response(
    curve: GammaCurve, volts: dict[str, float], light: "Axes", error: "Axes"
) -> None:
    white = curve.taps[-1]
    greys = sorted({*(white * step / 255 for step in range(256)), *curve.taps})
    result = {grey: curve.response(volts, grey) for grey in greys}
    shift = {grey: curve.grey(result[grey]) - grey for grey in greys}
    target = [curve.target(grey) for grey in greys]
    light.plot(greys, target, "k--", label=f"target, {target_name(curve.gamma)}")
    light.plot(greys, list(result.values()), label="result, linear between taps")
    light.plot(curve.taps, [result[tap] for tap in curve.taps], "o", color="tab:blue", label="taps")
    light.set(xlabel="grey level", ylabel="relative transmittance", title="Response")
    light.legend()
    error.plot(greys, list(shift.values()))
    error.plot(curve.taps, [shift[tap] for tap in curve.taps], "o", color="tab:blue")
    error.set(xlabel="grey level", ylabel="grey levels too bright", title="Result less target")


def _figure(path: StrPath, columns: int) -> tuple["Figure", list["Axes"]]:
    picture_format(path)
    size = (3 + 4 * columns, 4.5)
    figure = require("matplotlib.figure", EXTRA).Figure(figsize=size, layout="constrained")
    plots = list(figure.subplots(1, columns, squeeze=False)[0])
    for axes in plots:
        axes.grid(alpha=0.3)
    return figure, plots


def _save(figure: "Figure", path: StrPath, kind: str) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=picture_format(path), metadata={"Title": f"islctl: {kind}"})
    write_atomically(path, picture.getvalue())


def check_plot_path(path: StrPath, kind: str, force: bool) -> None:
    """Refuse a plot that could not or should not be written, before the work that it shows."""
    check_output(path, kind, lambda data: f"islctl: {kind}".encode() in data, force=force)
    picture_format(path)
