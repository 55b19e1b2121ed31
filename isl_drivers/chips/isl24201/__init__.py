"""The ISL24201, a VCOM calibrator with an 8-bit code and an EEPROM that cannot be read."""

from .driver import ISL24201

__all__ = ["ISL24201"]
