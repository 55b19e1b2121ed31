"""The ISL97635A, an LED backlight driver with a boost converter and six strings.

`settings` turns what users give into register values, and `dimming` has the arithmetic of 16-bit
levels and fades. Like `protocol`, they do no I/O.
"""

from .driver import ISL97635A
from .settings import BacklightSettings, Mode
from .status import Fault

__all__ = ["ISL97635A", "BacklightSettings", "Fault", "Mode"]
