"""The ISL97635A, an LED backlight driver with a boost converter and six strings.

`settings` turns what users give into codes, and `fields` packs those into registers. `cache` works
out what a reading of the registers means, and `status` what the faults are.
"""

from .driver import ISL97635A
from .settings import BacklightSettings, Mode
from .status import Fault

__all__ = ["ISL97635A", "BacklightSettings", "Fault", "Mode"]
