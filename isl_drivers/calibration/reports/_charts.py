"""The report's charts, as images. No text in them comes from a user, so none needs escaping."""

import math

from ..analysis.greys import DARKEST_JUDGED, GreyScale
from ..analysis.search import fitted_levels
from ..analysis.targets import target_name
from ..procedures.vcom import VcomSearch, linear
from ._page import Markup, image
from .plots import Axes, new_charts, render, vcom_chart

_INK, _AFTER, _BEFORE, _LIMIT, _BAND = "#33404d", "#1763a6", "#c9803a", "#b3261e", "#e3f1e6"
_INCHES = (4.5, 3.3)
_GREYS = (0, 64, 128, 192, 255)  # those that an axis marks
_LEAST_REACH = 3  # codes to each side, in the close-up


def flicker_chart(vcom: VcomSearch) -> Markup:
    """Draw flicker against the VCOM code, over the whole range that was searched."""
    axes = _flicker_axes(vcom, vcom.codes)
    is_repeat = len(vcom.searches) > 1
    axes.set_title("The last search, after gamma was set" if is_repeat else "The search", size=10)
    axes.plot(vcom.first_code, vcom.first_reading.value, "D", color=_BEFORE, ms=5.5, label="Before")
    return _image(axes, "Flicker against the VCOM code")


def minimum_chart(vcom: VcomSearch) -> Markup:
    """Draw the bottom of the V close up, where it can be seen against the limit."""
    search = vcom.searches[-1]
    near = [code for code, _ in search.samples if abs(code - search.code) <= len(vcom.codes) / 25]
    reach = max(_LEAST_REACH, *(abs(code - search.code) + 1 for code in near))
    low, high = max(search.code - reach, vcom.codes[0]), min(search.code + reach, vcom.codes[-1])
    axes = _flicker_axes(vcom, range(low, high + 1))
    axes.set_title("The same, close to the minimum", size=10)
    for line in axes.lines:
        line.set_label(None)  # the other chart names them
    chosen, label = (search.code, search.reading.value), f"Chosen: code {search.code}"
    axes.plot(*chosen, "o", color=_INK, clip_on=False, ms=12, fillstyle="none", label=label)
    if vcom.limit:
        label = f"Limit: {vcom.limit}"
        axes.axhline(vcom.limit.value, color=_LIMIT, linestyle="--", linewidth=1, label=label)
    return _image(axes, "The same, close to the minimum")


def _flicker_axes(vcom: VcomSearch, span: range) -> Axes:
    """Plot the last search's readings within `span`, and the V that is fitted to all of them."""
    search = vcom.searches[-1]
    taken, unit = search.believed, search.reading.unit
    codes, readings = [code for code, _ in taken], [reading for _, reading in taken]
    values, levels = [reading.value for reading in readings], linear(readings, unit)
    axes = vcom_chart(vcom.output, unit, _INCHES)

    fitted = fitted_levels(list(zip(codes, levels, strict=True)), span)
    if levels != values:  # the readings are in dB, and the fit is linear
        fitted = [max(values) + 20 * math.log10(max(level, min(levels))) for level in fitted]
    else:
        axes.update_datalim([(search.code, 0)])
    axes.plot(span, fitted, color=_AFTER, linewidth=1.2, alpha=0.6, label="Fitted curve")
    shown = [(code, reading.value) for code, reading in taken if code in span]
    left_out = len(search.samples) - len(taken)
    label = f"Readings, less {left_out} false" if left_out else "Readings"
    axes.plot(*zip(*shown, strict=True), "o", color=_AFTER, ms=4.5, label=label)
    return axes


def response_chart(after: GreyScale, before: GreyScale | None) -> Markup:
    """Draw light against grey level, before and after, with the target."""
    (axes,) = new_charts(("Grey level", "Light, black to white (%)"), inches=_INCHES)
    tone = after.tone
    target = [100 * tone.share(grey / 255) for grey in range(256)]
    axes.plot(target, color=_INK, linewidth=1, label=f"Target: {target_name(tone.target)}")
    first = [(before, _BEFORE, "o:", "Before")] if before else []
    for scale, colour, line, label in (*first, (after, _AFTER, "o", "After")):
        greys, lights, *_ = zip(*scale.points, strict=True)
        shares = [100 * (light - lights[0]) / (lights[-1] - lights[0]) for light in lights]
        axes.plot(greys, shares, line, color=colour, ms=4, linewidth=1, label=label)
    axes.set_xticks(_GREYS)
    return _image(axes, "Light against grey level")


def error_chart(after: GreyScale) -> Markup:
    """Draw the final table's error at each grey. The first table's would dwarf these."""
    (axes,) = new_charts(("Grey level", "Error after (grey levels)"), inches=_INCHES)
    greys, _, errors, _ = zip(*after.points, strict=True)
    limit, darkest = after.limit, DARKEST_JUDGED
    axes.fill_between([darkest, 255], -limit, limit, color=_BAND, label=f"Limit: ±{limit:g}")
    axes.axhline(0, color=_INK, linewidth=0.8)
    axes.plot(greys, errors, "o-", color=_AFTER, ms=4, linewidth=1, label="After")
    judged = [(point.grey, point.error) for point in after.points if point.grey >= darkest]
    if over := [(grey, error) for grey, error in judged if abs(error) > limit]:
        axes.plot(*zip(*over, strict=True), "o", color=_LIMIT, ms=5, label="Over the limit")
    reach = 1.2 * max(limit, *map(abs, errors))
    axes.set(ylim=(-reach, reach), xticks=_GREYS)
    return _image(axes, "The error at each measured grey")


def _image(chart: Axes, description: str) -> Markup:
    return image(render(chart, "svg", Date=None, Creator=None), description)
