"""The report's charts, as SVG. No text in them comes from a user."""

import io
import math
from typing import Any

from isl_drivers.calibration.analysis.search import fitted_levels
from isl_drivers.calibration.analysis.table_fit import FIRST_JUDGED
from isl_drivers.calibration.analysis.targets import target_name
from isl_drivers.calibration.procedures.gamma import GammaCalibration
from isl_drivers.calibration.procedures.greys import WHITE, GreyScale
from isl_drivers.calibration.procedures.panel import VcomResult
from isl_drivers.calibration.procedures.vcom import linear
from isl_drivers.messages import EXTRA, require

_INK, _AFTER, _BEFORE, _LIMIT, _BAND = "#33404d", "#1763a6", "#c9803a", "#b3261e", "#e3f1e6"
_INCHES = (4.5, 3.3)
_LEAST_REACH = 3  # codes to each side, in the close-up


def flicker_chart(vcom: VcomResult) -> bytes:
    axes = _flicker_axes(vcom, vcom.codes)
    label = f"Before: code {vcom.first_code}"
    axes.axvline(vcom.first_code, color=_BEFORE, linestyle=":", label=label)
    return _svg(axes, columns=3)


def minimum_chart(vcom: VcomResult) -> bytes:
    """Close up, as the whole V is too tall to show its bottom against the limit."""
    search = vcom.searches[-1]
    near = [code for code, _ in search.samples if abs(code - search.code) <= len(vcom.codes) / 25]
    reach = max(_LEAST_REACH, *(abs(code - search.code) + 1 for code in near))
    low, high = max(search.code - reach, vcom.codes[0]), min(search.code + reach, vcom.codes[-1])
    axes = _flicker_axes(vcom, range(low, high + 1))
    for line in axes.lines:
        line.set_label(None)  # the other chart names them
    chosen = {"markersize": 12, "fillstyle": "none", "label": f"Chosen: code {search.code}"}
    axes.plot(search.code, search.reading.value, "o", color=_INK, clip_on=False, **chosen)
    if vcom.limit:
        label = f"Limit: {vcom.limit}"
        axes.axhline(vcom.limit.value, color=_LIMIT, linestyle="--", linewidth=1, label=label)
    axes.locator_params("x", integer=True)
    return _svg(axes, columns=2)


def _flicker_axes(vcom: VcomResult, span: range) -> Any:
    """The last search's readings at these codes, and the V that fits them all."""
    search, scale = vcom.searches[-1], vcom.output.scale
    taken = [(code, reading) for code, reading in search.samples if reading]
    codes, readings = [code for code, _ in taken], [reading for _, reading in taken]
    values, levels = [each.value for each in readings], linear(readings)
    unit = search.reading.unit
    axes = _axes("VCOM code", f"Flicker ({unit})" if unit else "Flicker")

    fitted = fitted_levels(list(zip(codes, levels, strict=True)), span)
    if levels != values:  # so they are in dB
        fitted = [max(values) + 20 * math.log10(max(each, min(levels))) for each in fitted]
    else:
        axes.update_datalim([(search.code, 0)])
    axes.plot(span, fitted, color=_AFTER, linewidth=1.2, alpha=0.6, label="Fitted curve")
    shown = [(code, reading.value) for code, reading in taken if code in span]
    axes.plot(*zip(*shown, strict=True), "o", color=_AFTER, markersize=4.5, label="Readings")
    if scale.has_units:
        zero, step = scale.amount(0), scale.per_code()
        both_ways = (lambda code: zero + code * step, lambda volts: (volts - zero) / step)
        top = axes.secondary_xaxis("top", functions=both_ways)
        top.set_xlabel("VCOM (V)", color=_INK)
        top.tick_params(colors=_INK, labelsize=9)
        top.locator_params("x", nbins=5)
    return axes


def response_chart(gamma: GammaCalibration) -> bytes:
    axes = _axes("Grey level", "Light, black to white (%)")
    tone = gamma.after.tone
    target = [100 * tone.share(grey / WHITE) for grey in range(WHITE + 1)]
    axes.plot(target, color=_INK, linewidth=1, label=f"Target: {target_name(tone.target)}")
    for scale, style in _styled(gamma):
        black, white = scale.points[0].luminance, scale.points[-1].luminance
        shares = [100 * (each.luminance - black) / (white - black) for each in scale.points]
        line = {"linestyle": "none"} if scale is gamma.after else {}
        axes.plot([each.grey for each in scale.points], shares, **style | line)
    axes.set_xticks([0, 64, 128, 192, WHITE])
    return _svg(axes, columns=3)


def error_chart(gamma: GammaCalibration) -> bytes:
    """Of the final table alone: the first one's errors would hide these."""
    axes = _axes("Grey level", "Error after (grey levels)")
    scale, style = _styled(gamma)[-1]
    limit, judged = scale.limit, [FIRST_JUDGED * WHITE, WHITE]
    axes.fill_between(judged, -limit, limit, color=_BAND, label=f"Limit: ±{limit:g}")
    axes.axhline(0, color=_INK, linewidth=0.8)
    axes.plot([each.grey for each in scale.points], [each.error for each in scale.points], **style)
    over = [each for each in scale.points if abs(each.error) > limit and each.grey >= judged[0]]
    if over:
        spots = [each.grey for each in over], [each.error for each in over]
        axes.plot(*spots, "o", color=_LIMIT, markersize=5, label="Over the limit")
    reach = 1.2 * max(limit, *(abs(each.error) for each in scale.points))
    axes.set(ylim=(-reach, reach), xticks=[0, 64, 128, 192, WHITE])
    return _svg(axes, columns=3)


def _styled(gamma: GammaCalibration) -> list[tuple[GreyScale, dict[str, Any]]]:
    line = {"marker": "o", "markersize": 4, "linewidth": 1}
    return [
        (gamma.before, line | {"color": _BEFORE, "label": "Before", "linestyle": ":"}),
        (gamma.after, line | {"color": _AFTER, "label": "After"}),
    ]


def _axes(across: str, up: str) -> Any:
    figure = require("matplotlib.figure", EXTRA).Figure(figsize=_INCHES, layout="constrained")
    axes = figure.subplots()
    axes.set_xlabel(across, color=_INK)
    axes.set_ylabel(up, color=_INK)
    axes.tick_params(colors=_INK, labelsize=9)
    axes.grid(color="#e4e8ec")
    for spine in axes.spines.values():
        spine.set_color("#b9c2cb")
    return axes


def _svg(axes: Any, columns: int) -> bytes:
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncol": columns}
    axes.legend(frameon=False, fontsize=9, labelcolor=_INK, columnspacing=1.4, **place)
    svg = io.BytesIO()
    axes.figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return svg.getvalue()
