"""A driver for each chip. A driver is given its bus and pins, and sends nothing until it is called.

- `dcp`, `isl24201`, `el5625` and `isl97635a` are the drivers.
- `chip`, `vcom` and `calibrator` are their base classes, and `scale` converts codes to units.
- `state` is what each chip should hold, shared between processes. Read it first.
- `catalogue` connects each driver to the board file, and `detect` finds chips on a bus.
"""

from typing import TYPE_CHECKING

from ..lazy import on_demand
from .scale import Scale
from .vcom import VcomOutput

if TYPE_CHECKING:
    from .calibrator import StoreResult
    from .dcp import DCP, ISL78419, ISL97649A
    from .el5625 import EL5625
    from .isl24201 import ISL24201
    from .isl97635a import ISL97635A, BacklightSettings, BacklightStatus, Fault, FaultReport, Mode
else:
    __getattr__, __dir__ = on_demand(
        __name__,
        {
            ".calibrator": "StoreResult",
            ".dcp": "DCP ISL78419 ISL97649A",
            ".el5625": "EL5625",
            ".isl24201": "ISL24201",
            ".isl97635a": "ISL97635A BacklightSettings BacklightStatus Fault FaultReport Mode",
        },
    )

__all__ = [
    "DCP",
    "EL5625",
    "ISL24201",
    "ISL78419",
    "ISL97635A",
    "ISL97649A",
    "BacklightSettings",
    "BacklightStatus",
    "Fault",
    "FaultReport",
    "Mode",
    "Scale",
    "StoreResult",
    "VcomOutput",
]
