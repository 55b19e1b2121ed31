"""The ISL97635A, an LED backlight driver with a boost converter and six strings.

Datasheet: ISL97635A, "SMBus 6-Channel LED Driver", FN6564.

`registers`, `settings` and `dimming` do no I/O, and `_access` makes the transfers. The driver is
built in three layers, each a subclass of the one before: `_core` keeps the chip in step with its
state, `_fading` adds dimming and fades, and `_driver` has the public methods. Those layers load on
first use, so that a command for another chip does not pay for them.
"""

from typing import TYPE_CHECKING

from ...lazy import on_demand
from ._status import BacklightStatus, FaultReport
from .registers import Fault
from .settings import BacklightSettings, Mode

if TYPE_CHECKING:
    from ._driver import ISL97635A
else:
    __getattr__, __dir__ = on_demand(__name__, {"._driver": "ISL97635A"})

__all__ = ["ISL97635A", "BacklightSettings", "BacklightStatus", "Fault", "FaultReport", "Mode"]
