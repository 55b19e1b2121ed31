"""Access to Linux I2C, SPI and GPIO, with locking, clear errors and a trace of each transfer.

The drivers depend only on the protocols (`I2C`, `WordBus`, `Pin`, `Clock` and `Memory`). `I2CBus`,
`SPIBus`, `BitBangBus` and `GPIOLine` implement them with smbus2, spidev and gpiod.
"""

from typing import TYPE_CHECKING

from ..lazy import on_demand
from .clock import SystemClock
from .protocols import I2C, Clock, Memory, Pin, Trace, Transfer, WordBus

if TYPE_CHECKING:
    from ._bitbang import BitBangBus
    from .gpio import GPIOLine
    from .i2c import I2CBus
    from .spi import SPIBus
else:
    __getattr__, __dir__ = on_demand(
        __name__,
        {"._bitbang": "BitBangBus", ".gpio": "GPIOLine", ".i2c": "I2CBus", ".spi": "SPIBus"},
    )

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
