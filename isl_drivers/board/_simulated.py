"""A board's wiring, built in the simulator."""

import os
from contextlib import suppress
from typing import Any

from ..chips.isl24201 import _BUS_FREE_S
from ..chips.isl97635a._registers import Register
from ..errors import HardwareError
from ..sim import DCPModel, EL5625Model, ISL24201Model, ISL97635AModel, Model, Panel, Simulator
from ..sim._buses import public_state
from ..sim._model import NEVER
from ..sim._store import short_name
from ..transport import I2C, Clock, Pin
from ..transport.spi import check_speed
from ._board import Board
from .config import DeviceConfig
from .wiring import Wiring

_PINS = {"enable_gpio": "en", "reset_gpio": "reset", "rd_wr_gpio": "rd_wr", "wp_gpio": "wp"}
_UNREAD = -1  # an EEPROM that a dry run cannot read without a write, so equal to no code


def simulator_folder(board_path: str) -> str:
    """Where `islctl --sim` keeps the chips of one board file."""
    state = os.environ.get("ISLCTL_STATE_DIR") or os.path.join(
        os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "islctl"
    )
    return os.path.join(state, "sim", short_name(board_path and os.path.realpath(board_path)))


def simulated_panel(board: Board, name: str) -> Panel:
    """A panel on a simulated device's VCOM. Its best code is hidden, but the same in every run."""
    model, output = board.simulator[name], board.vcom(name)
    lowest, highest = output.scale.lowest, output.scale.highest
    share = 0.2 + 0.6 * int(short_name(name), 16) / (1 << 32)

    def code() -> int:
        with output.lock():  # which brings the model up to date with other processes
            return int(model.vcom or 0)

    return Panel(code, round(lowest + share * (highest - lowest)))


class SimulatedWiring:
    def __init__(self, simulator: Simulator, original: Wiring | None = None) -> None:
        """With an `original`, the chips start as copies of its chips: that is a dry run."""
        self.simulator = simulator
        self.clock: Clock = simulator.clock
        self.original = original
        self.dry_run = original is not None
        self.unread: list[str] = []  # the devices that could not be copied

    def bus(self, device: DeviceConfig) -> Any:
        keys, simulator = device.keys, self.simulator
        if "spi_speed" in keys:
            check_speed(keys["spi_speed"])
        wires = keys.get("spi") or keys.get("ena_gpio", "")
        bus = simulator.i2c(keys["i2c"]) if "i2c" in keys else simulator.spi(wires)
        model = _new_model(device)
        present = bus._models.get(model.ADDRESSES[0])
        if type(present) is type(model):  # from an earlier call, or an earlier reading of the board
            model = present
        else:
            bus.attach(model)
            if self.original:
                self._copy(self.original, device, model, bus)
        simulator.models[device.name] = model
        return bus

    def pin(self, device: DeviceConfig, key: str) -> Pin:
        bus = self.bus(device)
        pin: Pin = bus.pin(self.simulator[device.name], _PINS[key], device.keys[key])
        return pin

    def state_folder(self) -> str | None:
        return self.original.state_folder() if self.original else self.simulator._folder

    def drop_vanished(self) -> None:
        pass  # simulated nodes stay

    def close(self) -> list[str]:
        return self.original.close() if self.original else []

    def _copy(self, original: Wiring, device: DeviceConfig, model: Model, bus: Any) -> None:
        source, address = original.bus(device), model.ADDRESSES[0]
        self.unread.append(device.name)
        with suppress(HardwareError), source.lock():
            bus.memory(address).save(source.memory(address).load())
            if isinstance(original, SimulatedWiring):
                from copy import deepcopy

                state = deepcopy(public_state(original.simulator[device.name]))
                vars(model).update(state, **{key: NEVER for key in state if key.endswith("_at")})
            else:
                _read_into(model, source, address)
            self.unread.remove(device.name)


def _new_model(device: DeviceConfig) -> Model:
    """A chip just after power-up, with the host's lines still low."""
    keys = device.keys
    if device.chip == "EL5625":
        return EL5625Model(vcom_address=keys.get("vcom_address", 18))
    if device.chip == "ISL24201":
        calibrator = ISL24201Model()
        calibrator.wp = "wp_gpio" not in keys
        return calibrator
    model = ISL97635AModel() if device.chip == "ISL97635A" else DCPModel()
    model.en = "enable_gpio" not in keys
    return model


def _read_into(model: Model, bus: I2C, address: int) -> None:
    """Copy a real chip, with reads alone."""
    if isinstance(model, DCPModel):
        model.acr, model.wr = bus.read_register(address, 2), bus.read_register(address, 0)
        model.ivr = _UNREAD if model.acr else model.wr
    elif isinstance(model, ISL24201Model):
        bus.clock.sleep(_BUS_FREE_S)
        model.dac = bus.read_byte(address | 1)
    elif isinstance(model, ISL97635AModel):
        read = {register: bus.read_register(address, register) for register in Register}
        model.identity, model.config = read[Register.ID], read[Register.CONFIG]
        model.brt, model.dc = read[Register.BRT], read[Register.BRTDC]
        model.ctl, model.en = read[Register.CONTROL], True
