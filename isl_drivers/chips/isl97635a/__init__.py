"""ISL97635A six-string LED backlight driver (FN6564)."""

from ._driver import ISL97635A
from ._status import BacklightStatus, Fault, FaultReport
from .settings import BacklightSettings, Mode

__all__ = ["ISL97635A", "BacklightSettings", "BacklightStatus", "Fault", "FaultReport", "Mode"]
