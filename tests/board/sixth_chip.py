"""A made-up chip, the XY100 panel heater: a driver, a model and a catalogue entry."""

from isl_drivers import VerifyError
from isl_drivers.chips import Scale
from isl_drivers.chips.catalogue import keys
from isl_drivers.chips.catalogue.device import Device, ResetDetection, Stage
from isl_drivers.chips.chip import Chip
from isl_drivers.chips.state import Layout
from isl_drivers.circuits.findings import Limit
from isl_drivers.sim import Model


class XY100(Chip):
    CHIP, ADDRESS, LAYOUT = "XY100", 0x31, Layout({"heat": range(256)})

    def __init__(self, bus, name=""):
        super().__init__(bus, name, None)
        self.bus = bus

    def get_heat(self):
        with self.lock():
            return self.bus.read_register(self.ADDRESS, 0)

    def set_heat(self, heat):
        with self.lock():
            with self.state() as state:
                state.request({"heat": heat})
            self.sync()

    def sync(self):
        with self.state() as state:
            for heat in state.pending.values():
                self.bus.write_register(self.ADDRESS, 0, heat)
                if self.bus.read_register(self.ADDRESS, 0) != heat:
                    raise VerifyError("the heat did not read back.")
            state.mark_written(["heat"])


class XY100Model(Model):
    ADDRESSES = (0x31,)

    def __init__(self):
        super().__init__()
        self.power_cycle()

    def power_cycle(self):
        self.heat = 0

    def exchange(self, address, sent, read):
        self.heat = sent[1] if len(sent) == 2 else self.heat
        return self.heat


def limits(config):
    return [Limit("VIN", 3, 6, "V", "XY100").check(config.name, config.keys["vin"])]


class XY100Entry(Device):
    CHIP, NAME, ADDRESSES = "XY100", "heater", (0x31,)
    KEYS, SETTINGS = keys.I2C_BUS | {"vin": keys.supply}, ("heat",)
    TEMPLATE = 'i2c = {i2c}\nvin = "5V"\n\n[settings.{name}]\nheat = "20%"\n'
    MODEL = f"{__name__}:XY100Model"
    LIMITS = f"{__name__}:limits"
    STAGE, RESET_DETECTION = Stage.VCOM, ResetDetection.AMBIGUOUS

    def _build(self, bus, pins):
        self.driver = XY100(bus, self.name)

    def resolve(self, table):
        scale = Scale(self.config.label, 255, "%", lambda code: code / 2.55)
        return {key: scale.code(raw) for key, raw in table.items()}

    def report(self, *, eeprom, fresh):
        return {"heat": self.driver.get_heat()}
