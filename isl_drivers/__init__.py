"""Linux userspace drivers for the ISL97649A, ISL78419, ISL24201, EL5625 and ISL97635A.

Start with `Board`, or with one chip's driver. The manual's Python reference lists the names that
are stable between releases. Everything else is free to change.
"""

from typing import TYPE_CHECKING

from .errors import (
    BusError,
    HardwareError,
    InputError,
    IslError,
    MeterError,
    StoreError,
    VerifyError,
)
from .lazy import on_demand
from .version import __version__

if TYPE_CHECKING:
    from .board import Board
    from .chips.el5625 import EL5625
    from .chips.isl24201 import ISL24201
    from .chips.isl97635a import ISL97635A, BacklightSettings, Fault, Mode
    from .chips.pmic import ISL78419, ISL97649A
    from .transport import BitBangBus, GPIOLine, I2CBus, SPIBus
else:
    __getattr__, __dir__ = on_demand(
        __name__,
        {
            ".board": "Board",
            ".chips.el5625": "EL5625",
            ".chips.isl24201": "ISL24201",
            ".chips.isl97635a": "ISL97635A BacklightSettings Fault Mode",
            ".chips.pmic": "ISL78419 ISL97649A",
            ".transport": "BitBangBus GPIOLine I2CBus SPIBus",
        },
    )

__all__ = [
    "EL5625",
    "ISL24201",
    "ISL78419",
    "ISL97635A",
    "ISL97649A",
    "BacklightSettings",
    "BitBangBus",
    "Board",
    "BusError",
    "Fault",
    "GPIOLine",
    "HardwareError",
    "I2CBus",
    "InputError",
    "IslError",
    "MeterError",
    "Mode",
    "SPIBus",
    "StoreError",
    "VerifyError",
    "__version__",
]
