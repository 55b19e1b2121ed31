"""smbus2, spidev and gpiod behind small protocols, with locks, clear errors and a trace."""

from ._bitbang import BitBangBus
from .clock import SystemClock
from .gpio import GPIOLine
from .i2c import I2CBus
from .protocols import I2C, Clock, Memory, Pin, Trace, Transfer, WordBus
from .spi import SPIBus

__all__ = [
    "I2C",
    "BitBangBus",
    "Clock",
    "GPIOLine",
    "I2CBus",
    "Memory",
    "Pin",
    "SPIBus",
    "SystemClock",
    "Trace",
    "Transfer",
    "WordBus",
]
