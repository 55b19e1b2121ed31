"""A made-up chip, the XY100 panel heater: a protocol, a driver, an entry, a model and a script."""

from isl_drivers import keys
from isl_drivers.chips.chip import Chip
from isl_drivers.chips.device import Device, Stage
from isl_drivers.chips.state import Layout
from isl_drivers.chips.steps import Expect, Read, Register, Write, play
from isl_drivers.circuits.findings import Limit
from isl_drivers.export import Script
from isl_drivers.scale import Scale
from isl_drivers.sim import Model

HEAT = Register("HEAT", 0x31, 0)


def write_heat(heat):
    return Write(HEAT, heat), Expect(HEAT, heat)


class XY100(Chip):
    CHIP, ADDRESS, LAYOUT = "XY100", HEAT.chip, Layout({"heat": range(256)})

    def __init__(self, bus, *, name):
        super().__init__(bus, name, None)

    def get_heat(self):
        with self.lock():
            return play([Read(HEAT)], self._bus, self.clock)

    def _check(self, state):
        if state.held.get("heat") and not self.get_heat():  # it powers up at 0
            state.note_power_loss()

    def _write(self, state):
        self._retry(lambda: play(write_heat(state.pending["heat"]), self._bus, self.clock))
        state.mark_written(state.pending)


def limits(config):
    return [Limit("VIN", 3, 6, "V", "XY100").check(config.name, config.keys["vin"])]


class XY100Entry(Device):
    DRIVER, NAME, ADDRESSES, STAGE = XY100, "heater", (HEAT.chip,), Stage.VCOM
    KEYS, SETTINGS = keys.I2C_BUS | {"vin": keys.supply}, ("heat",)
    MODEL, SCRIPT = f"{__name__}:XY100Model", f"{__name__}:XY100Script"
    LIMITS = f"{__name__}:limits"

    def resolve(self, table):
        scale = Scale(self.config.label, 255, "%", lambda code: code / 2.55)
        return {key: scale.code(raw) for key, raw in table.items()}

    def report(self, *, eeprom, fresh):
        return {"heat": self.driver.get_heat()}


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


class XY100Script(Script):
    def write(self):
        self.play(*write_heat(self.fields["heat"]))
