"""`Station`, which owns a measurement from opening the instruments to writing the report."""

from ._station import Station
from .result import Listener, Result

__all__ = ["Listener", "Result", "Station"]
