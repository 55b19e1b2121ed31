"""The ISL24201 in a board file."""

from ... import keys
from ...transport import I2C
from .. import calibrator_entry
from ..calibrator_entry import CalibratorEntry
from ..device import DeviceConfig, Readings
from ..steps import play
from . import protocol
from .driver import ISL24201
from .protocol import DAC_EVEN, DAC_ODD


class ISL24201Entry(CalibratorEntry):
    """Its keys, its settings and its status. `Device` documents each attribute and method."""

    DRIVER = ISL24201
    NAME = "calibrator"
    KEYS = calibrator_entry.KEYS | {"vdd": keys.supply, "wp_gpio": keys.line}
    MODEL = "isl_drivers.sim:ISL24201Model"
    SELFTEST = "isl_drivers.selftest.isl24201"
    SCRIPT = "isl_drivers.export.scripts:ISL24201Script"
    ADDRESSES = (DAC_EVEN.chip, DAC_ODD.chip)

    @classmethod
    def probe(cls, bus: I2C, address: int) -> tuple[str, str]:
        bus.clock.sleep(protocol.BUS_FREE.seconds)
        return super().probe(bus, address)

    @classmethod
    def peek(cls, config: DeviceConfig, bus: I2C) -> Readings:
        return {DAC_ODD: play(protocol.READ_DAC, bus, bus.clock)}
