"""From what is wanted to component values, a function per `islctl design` topic.

A `tolerance` is that of every resistor, as a fraction. The limits are then held at its worst.
"""

from ._backlight import backlight
from ._boost import boost
from ._ldo import ldo
from ._pump import pump
from ._sheet import Figure, Part, Sheet
from ._thermal import thermal
from ._timing import timing
from ._vcom import vcom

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
