"""From what is wanted to component values, a function per `islctl design` topic."""

from ._panel import backlight, thermal, vcom
from ._power import boost, ldo, pump, timing
from ._sheet import Figure, Part, Sheet

__all__ = [
    "Figure",
    "Part",
    "Sheet",
    "backlight",
    "boost",
    "ldo",
    "pump",
    "thermal",
    "timing",
    "vcom",
]
