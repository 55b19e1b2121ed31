"""A board's wiring, built in the simulator."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

from ..chips import catalogue
from ..chips.catalogue.device import DeviceConfig
from ..errors import HardwareError
from ..sim import Model, Simulator
from ..transport import Clock
from ..transport.protocols import Line, LineKeeper
from ..transport.specs import check_speed
from .wiring import Wiring


class SimulatedWiring:
    def __init__(self, simulator: Simulator, original: Wiring | None = None) -> None:
        """With an `original`, the chips start as copies of its chips: that is a dry run."""
        self.simulator = simulator
        self.clock: Clock = simulator.clock
        self.original = original
        self.dry_run = original is not None
        self.unread: list[str] = []

    def bus(self, device: DeviceConfig) -> Any:
        keys, simulator = device.keys, self.simulator
        if "spi_speed" in keys:
            check_speed(keys["spi_speed"])
        wires = keys.get("spi") or keys.get("ena_gpio", "")
        bus = simulator.i2c(keys["i2c"]) if "i2c" in keys else simulator.spi(wires)
        kind: type[Model] = catalogue.load(catalogue.entry(device.chip).MODEL)
        model = bus.model_at(kind.ADDRESSES[0])  # from an earlier call, or reading of the board
        if model is None or type(model) is not kind:
            bus.attach(model := kind.on_board(keys))
            if self.original:
                self._copy(self.original, device, model, bus)
        simulator.models[device.name] = model
        return bus

    def pin(self, device: DeviceConfig, key: str) -> Line:
        bus, model = self.bus(device), self.simulator[device.name]
        pin: Line = bus.pin(model, model.PINS[key], device.keys[key])
        return pin

    def state_folder(self) -> str | None:
        return self.original.state_folder() if self.original else self.simulator.folder

    def keep_only(self, devices: Collection[DeviceConfig]) -> None:
        pass  # a simulated line stays as it was left

    def keep_with(self, keeper: LineKeeper) -> None:
        pass

    def close(self) -> list[str]:
        return self.original.close() if self.original else []

    def _copy(self, original: Wiring, device: DeviceConfig, model: Model, bus: Any) -> None:
        source, address = original.bus(device), model.ADDRESSES[0]
        self.unread.append(device.name)
        with suppress(HardwareError), source.lock():
            bus.memory(address).save(source.memory(address).load())
            if isinstance(original, SimulatedWiring):
                model.copy_from(original.simulator[device.name])
            else:
                model.read_from(source)
            self.unread.remove(device.name)
