"""smbus2, spidev and gpiod behind small protocols, with locks, clear errors and a trace."""

from ._bitbang import BitBangBus
from ._clock import SystemClock
from ._gpio import GPIOLine
from ._i2c import I2CBus
from ._protocols import I2C, Clock, Memory, Pin, Trace, Transfer, WordBus
from ._spi import SPIBus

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
