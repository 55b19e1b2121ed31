"""The XY100 in a board file."""

from collections.abc import Iterator

from isl_drivers import keys
from isl_drivers.chips.device import Device, DeviceConfig, Report, SettingsTable, Stage
from isl_drivers.chips.state import Fields
from isl_drivers.circuits.findings import Finding, Limit
from isl_drivers.scale import Scale

from . import protocol
from .driver import XY100


class XY100Entry(Device):
    """Its keys, its settings and its status. `Device` documents each attribute and method."""

    DRIVER = XY100
    NAME = "heater"
    KEYS = keys.I2C_BUS | {"vin": keys.supply}
    SETTINGS = ("heat", "fan")
    MODEL = f"{__package__}.model:XY100Model"
    LIMITS = f"{__name__}:limits"
    SCRIPT = f"{__package__}.script:XY100Script"
    STAGE = Stage.VCOM  # so it is set up before the light
    ADDRESSES = (protocol.ADDRESS,)
    REGISTERS = (protocol.HEAT, protocol.FAN)
    driver: XY100

    def resolve(self, table: SettingsTable) -> Fields:
        scale = Scale(self.config.label, top=255, unit="%", equation=lambda code: code / 2.55)
        return {key: scale.code(raw) for key, raw in table.items()}

    def report(self, *, eeprom: bool, fresh: bool) -> Report:
        return self.driver.settings()


def limits(config: DeviceConfig) -> Iterator[Finding]:
    """Check the board file against the datasheet, for `islctl check`."""
    yield Limit("VIN", 3, 6, "V", "XY100").check(config.name, config.keys.get("vin"))
