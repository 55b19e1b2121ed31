"""A board's buses, lines and chips, built in the simulator."""

from contextlib import suppress
from pkgutil import resolve_name
from typing import cast

from ..chips import catalogue
from ..chips.calibrator import STORED
from ..chips.device import DeviceConfig
from ..errors import HardwareError
from ..sim import Model, SimI2C, Simulator, SimWordBus
from ..transport import I2C
from ..transport.protocols import Bus, Line
from ..transport.specs import check_speed
from .wiring import Wiring


class SimulatedWiring(Wiring):
    """Simulated hardware. A device's chip model is attached when its bus is first requested.

    Args:
        original: For a dry run, the wiring whose chips the models start as copies of.
    """

    simulator: Simulator

    def __init__(self, simulator: Simulator, original: Wiring | None = None) -> None:
        self.simulator = simulator
        self.clock = simulator.clock
        self.original = original
        self.memory = original.memory if original else simulator.files
        self.dry_run = original is not None
        self.unread: list[str] = []
        if original and original.simulator:  # the copy is of the panel that is on the fixture
            simulator.next_panel(original.simulator.panel)

    def bus(self, device: DeviceConfig) -> SimI2C | SimWordBus:
        keys, simulator = device.keys, self.simulator
        if "spi_speed" in keys:
            check_speed(keys["spi_speed"])
        word_bus = keys.get("spi") or keys.get("ena_gpio", "")
        bus = simulator.i2c(keys["i2c"]) if "i2c" in keys else simulator.spi(word_bus)
        kind: type[Model] = resolve_name(catalogue.entry(device.chip).MODEL)
        model = bus.model_at(kind.ADDRESSES[0])  # one from an earlier call or `Board` is kept
        if model is None or type(model) is not kind:
            bus.attach(model := kind.on_board(keys))
            if self.original:
                self._copy(self.original, device, model, bus)
        simulator.models[device.name] = model
        return bus

    def pin(self, device: DeviceConfig, key: str) -> Line:
        bus, model = self.bus(device), self.simulator[device.name]
        return bus.pin(model, model.PINS[key], device.keys[key])

    def state_folder(self) -> str | None:
        return self.original.state_folder() if self.original else self.simulator.folder

    def runtime_folder(self) -> str | None:
        return self.simulator.folder

    def close(self) -> list[str]:
        return self.original.close() if self.original else []

    def _copy(self, original: Wiring, device: DeviceConfig, model: Model, bus: Bus) -> None:
        """Copy a chip and its `ChipState` to the simulator. If that fails, list it in `unread`."""
        source, address = original.bus(device), model.ADDRESSES[0]
        self.unread.append(device.name)
        with suppress(HardwareError), source.lock():
            state = source.memory(address).load()
            bus.memory(address).save(state)
            if original.simulator:
                model.copy_from(original.simulator[device.name])
            else:
                readings = catalogue.entry(device.chip).peek(device, cast(I2C, source))
                by_name = {register.name: value for register, value in readings.items()}
                model.take(by_name, state.get(STORED))
            self.unread.remove(device.name)
