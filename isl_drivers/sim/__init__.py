"""Simulated chips on simulated buses, on which the real drivers run unchanged.

    sim = Simulator()
    model = DCPModel()
    pmic = ISL78419(sim.i2c(1).attach(model))
    pmic.set_code(140)
    assert (model.wr, model.eeprom_writes) == (140, 0)

The models are written from the datasheets and share no code with the drivers. They show that a
driver follows the datasheet, and not that a real chip does.
"""

from ._backlight import ISL97635AModel
from ._buses import SimI2C, SimPin, SimWordBus
from ._model import FAULT_NAMES as FAULT_NAMES
from ._model import Model, RuleViolation
from ._model import Nack as Nack
from ._models import DCPModel, EL5625Model, ISL24201Model
from ._panel import Panel
from ._simulator import Simulator
from ._world import VirtualClock

__all__ = [
    "DCPModel",
    "EL5625Model",
    "ISL24201Model",
    "ISL97635AModel",
    "Model",
    "Panel",
    "RuleViolation",
    "SimI2C",
    "SimPin",
    "SimWordBus",
    "Simulator",
    "VirtualClock",
]
