"""ISL97635A six-string LED backlight driver (FN6564)."""

from typing import TYPE_CHECKING

from ...lazy import on_demand
from .registers import Fault
from .settings import BacklightSettings, Mode

if TYPE_CHECKING:
    from ._driver import ISL97635A
    from ._status import BacklightStatus, FaultReport
else:
    __getattr__, __dir__ = on_demand(
        __name__, {"._driver": "ISL97635A", "._status": "BacklightStatus FaultReport"}
    )

__all__ = ["ISL97635A", "BacklightSettings", "BacklightStatus", "Fault", "FaultReport", "Mode"]
