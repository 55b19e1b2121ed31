"""Component values for the chips' circuits, with one function for each `islctl design` topic.

Each function works out the exact values, rounds them to standard ones, and returns a `Sheet` with
what those really give and how that compares with the datasheet's limits. A broken limit is a
finding on the sheet. Only a request that no circuit could meet raises `InputError`.

Values are in SI units with no prefix. `series` is the resistors' standard series, "E96" or "E24".
`tolerance` is that of every resistor, from 0 to 0.2, and the limits are checked at its worst case.
"""

from ._backlight import backlight
from ._boost import boost
from ._ldo import ldo
from ._pump import pump
from ._sheet import Sheet
from ._thermal import thermal
from ._timing import timing
from ._validation import known_chip as known_chip
from ._vcom import vcom

__all__ = ["Sheet", "backlight", "boost", "ldo", "pump", "thermal", "timing", "vcom"]
