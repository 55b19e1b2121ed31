"""The report's charts, as SVG. No text in them comes from a user, so none needs escaping."""

import io
import math
from typing import TYPE_CHECKING, Any

from isl_drivers.messages import EXTRA, require

from ..analysis.search import fitted_levels
from ..analysis.targets import target_name
from ..procedures.greys import DARKEST_JUDGED, WHITE, GreyScale
from ..procedures.panel import VcomResult
from ..procedures.vcom import believed, linear
from .plots import add_volts_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INK, _AFTER, _BEFORE, _LIMIT, _BAND = "#33404d", "#1763a6", "#c9803a", "#b3261e", "#e3f1e6"
_TITLE: dict[str, Any] = {"fontsize": 10, "fontweight": "bold", "color": _INK}
_INCHES = (4.5, 3.3)
_LEAST_REACH = 3  # codes to each side, in the close-up


def flicker_chart(vcom: VcomResult) -> bytes:
    """Draw flicker against the VCOM code, over the whole range that was searched."""
    axes = _flicker_axes(vcom, vcom.codes)
    is_repeat = len(vcom.searches) > 1
    axes.set_title("The last search, after gamma was set" if is_repeat else "The search", **_TITLE)
    before = vcom.first_code, vcom.first_reading.value  # off the curve, if gamma has changed since
    axes.plot(*before, "D", color=_BEFORE, markersize=5.5, label="Before")
    return _svg(axes, columns=3)


def minimum_chart(vcom: VcomResult) -> bytes:
    """Draw the bottom of the V close up, where it can be seen against the limit."""
    search = vcom.searches[-1]
    near = [code for code, _ in search.samples if abs(code - search.code) <= len(vcom.codes) / 25]
    reach = max(_LEAST_REACH, *(abs(code - search.code) + 1 for code in near))
    low, high = max(search.code - reach, vcom.codes[0]), min(search.code + reach, vcom.codes[-1])
    axes = _flicker_axes(vcom, range(low, high + 1))
    axes.set_title("The same, close to the minimum", **_TITLE)
    for line in axes.lines:
        line.set_label(None)  # the other chart names them
    chosen, label = (search.code, search.reading.value), f"Chosen: code {search.code}"
    axes.plot(*chosen, "o", color=_INK, clip_on=False, markersize=12, fillstyle="none", label=label)
    if vcom.limit:
        label = f"Limit: {vcom.limit}"
        axes.axhline(vcom.limit.value, color=_LIMIT, linestyle="--", linewidth=1, label=label)
    axes.locator_params("x", integer=True)
    return _svg(axes, columns=2)


def _flicker_axes(vcom: VcomResult, span: range) -> "Axes":
    """Plot the last search's readings within `span`, and the V that is fitted to all of them."""
    search = vcom.searches[-1]
    taken, unit = believed(search), search.reading.unit
    codes, readings = [code for code, _ in taken], [reading for _, reading in taken]
    values, levels = [reading.value for reading in readings], linear(readings, unit)
    axes = _axes("VCOM code", f"Flicker ({unit})" if unit else "Flicker")

    fitted = fitted_levels(list(zip(codes, levels, strict=True)), span)
    if levels != values:  # the readings are in dB, and the fit is linear
        fitted = [max(values) + 20 * math.log10(max(level, min(levels))) for level in fitted]
    else:
        axes.update_datalim([(search.code, 0)])
    axes.plot(span, fitted, color=_AFTER, linewidth=1.2, alpha=0.6, label="Fitted curve")
    shown = [(code, reading.value) for code, reading in taken if code in span]
    left_out = len(search.samples) - len(taken)
    label = f"Readings, less {left_out} false" if left_out else "Readings"
    axes.plot(*zip(*shown, strict=True), "o", color=_AFTER, markersize=4.5, label=label)
    add_volts_axis(axes, vcom.output)
    for top in axes.child_axes:
        top.xaxis.label.set_color(_INK)
        top.tick_params(colors=_INK, labelsize=9)
        top.locator_params("x", nbins=5)
    return axes


def response_chart(after: GreyScale, before: GreyScale | None) -> bytes:
    """Draw light against grey level, before and after, with the target."""
    axes = _axes("Grey level", "Light, black to white (%)")
    tone = after.tone
    target = [100 * tone.share(grey / WHITE) for grey in range(WHITE + 1)]
    axes.plot(target, color=_INK, linewidth=1, label=f"Target: {target_name(tone.target)}")
    first = [(before, _BEFORE, "o:", "Before")] if before else []
    for scale, colour, line, label in (*first, (after, _AFTER, "o", "After")):
        greys, lights, *_ = zip(*scale.points, strict=True)
        shares = [100 * (light - lights[0]) / (lights[-1] - lights[0]) for light in lights]
        axes.plot(greys, shares, line, color=colour, markersize=4, linewidth=1, label=label)
    axes.set_xticks([0, 64, 128, 192, WHITE])
    return _svg(axes, columns=3)


def error_chart(after: GreyScale) -> bytes:
    """Draw the final table's error at each grey. The first table's would dwarf these."""
    axes = _axes("Grey level", "Error after (grey levels)")
    greys, _, errors, _ = zip(*after.points, strict=True)
    limit, darkest = after.limit, DARKEST_JUDGED
    axes.fill_between([darkest, WHITE], -limit, limit, color=_BAND, label=f"Limit: ±{limit:g}")
    axes.axhline(0, color=_INK, linewidth=0.8)
    axes.plot(greys, errors, "o-", color=_AFTER, markersize=4, linewidth=1, label="After")
    judged = [(point.grey, point.error) for point in after.points if point.grey >= darkest]
    if over := [(grey, error) for grey, error in judged if abs(error) > limit]:
        axes.plot(*zip(*over, strict=True), "o", color=_LIMIT, markersize=5, label="Over the limit")
    reach = 1.2 * max(limit, *map(abs, errors))
    axes.set(ylim=(-reach, reach), xticks=[0, 64, 128, 192, WHITE])
    return _svg(axes, columns=3)


def _axes(x_label: str, y_label: str) -> "Axes":
    figure = require("matplotlib.figure", EXTRA).Figure(figsize=_INCHES, layout="constrained")
    axes: Axes = figure.subplots()
    axes.set_xlabel(x_label, color=_INK)
    axes.set_ylabel(y_label, color=_INK)
    axes.tick_params(colors=_INK, labelsize=9)
    axes.grid(color="#e4e8ec")
    for spine in axes.spines.values():
        spine.set_color("#b9c2cb")
    return axes


def _svg(axes: Any, columns: int) -> bytes:
    """Add a legend of this many columns below the chart, and render it.

    `axes` is untyped because matplotlib's types allow its figure to be one with no `savefig`.
    """
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncol": columns}
    axes.legend(frameon=False, fontsize=9, labelcolor=_INK, columnspacing=1.4, **place)
    svg = io.BytesIO()
    axes.figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return svg.getvalue()
