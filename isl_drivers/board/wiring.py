"""Making the buses and GPIO lines that a board's devices are connected to."""

import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from .. import transport
from ..chips.catalogue import entry
from ..chips.device import DeviceConfig
from ..errors import IslError
from ..keys import I2C_BUS, THREE_WIRES, WORD_BUS
from ..transport import Clock, SystemClock, Trace
from ..transport.memory import runtime_folder
from ..transport.protocols import Bus, Line, LineKeeper
from ..transport.specs import DEFAULT_SPEED_HZ
from ..transport.sysfs import find_i2c

if TYPE_CHECKING:
    from ..sim import Simulator
    from ..transport.node import Node

_SHARED_ADDRESS = ", and would answer together. Each needs a bus, or a channel of an I2C mux"


class Wiring(ABC):
    """Supplies a `Board` with its buses, lines and clock, which may be real or simulated."""

    clock: Clock
    simulator: "Simulator | None" = None
    memory: dict[str, Any]  # where saved settings go if there is no `state_folder`
    dry_run = False
    unread: Sequence[str] = ()  # the devices whose real state a dry run could not copy

    @abstractmethod
    def bus(self, device: DeviceConfig) -> Bus:
        """The device's bus: an `I2C` or a `WordBus`. Devices on one bus get the same object."""

    @abstractmethod
    def pin(self, device: DeviceConfig, key: str) -> Line:
        """The GPIO line that one of the device's keys names, such as `enable_gpio`."""

    @abstractmethod
    def state_folder(self) -> str | None:
        """The folder for saved settings, or None if there is none."""

    @abstractmethod
    def runtime_folder(self) -> str | None:
        """The folder for the chips' state, or None if that is kept in this process."""

    def keep_only(self, devices: Collection[DeviceConfig]) -> None:  # noqa: B027
        """Release any device nodes and lines that these devices do not use."""

    def set_line_keeper(self, keeper: LineKeeper) -> None:  # noqa: B027
        """Pass enable lines held from now on to `keeper`, so they outlast a process restart."""

    @abstractmethod
    def close(self) -> list[str]:
        """Release everything. Returns the enable lines that this leaves undriven."""


class LinuxWiring(Wiring):
    """Real hardware. Device nodes are opened on first use, and not by making their buses."""

    def __init__(self, trace: Trace | None = None) -> None:
        self.clock = SystemClock()
        self.memory = {}
        self._trace = trace
        self._keeper: LineKeeper | None = None
        self._buses: dict[object, Node] = {}
        self._lines: dict[str, transport.GPIOLine] = {}

    def bus(self, device: DeviceConfig) -> Bus:
        identity = _bus_identity(device)
        if identity not in self._buses:
            self._buses[identity] = self._new_bus(device)
        return self._buses[identity]

    def pin(self, device: DeviceConfig, key: str) -> Line:
        name = device.keys[key]
        line = self._lines.setdefault(name, transport.GPIOLine(name, trace=self._trace))
        line.keeper = self._keeper
        return line

    def state_folder(self) -> str:
        return os.environ.get("ISLCTL_STATE_DIR") or "/var/lib/islctl"

    def runtime_folder(self) -> str:
        return runtime_folder()

    def keep_only(self, devices: Collection[DeviceConfig]) -> None:
        for identity in self._buses.keys() - map(_bus_identity, devices):
            self._buses.pop(identity).close()
        enables = {device.keys["enable_gpio"] for device in devices if "enable_gpio" in device.keys}
        if self._keeper:
            self._keeper.keep_only(enables)
        for name, line in self._lines.items():
            if name not in enables:  # only enable lines are held between operations
                line.release()

    def set_line_keeper(self, keeper: LineKeeper) -> None:
        self._keeper = keeper
        for line in self._lines.values():
            line.keeper = keeper

    def close(self) -> list[str]:
        for bus in self._buses.values():
            bus.close()
        return [name for name, line in self._lines.items() if line.drop()]

    def _new_bus(self, device: DeviceConfig) -> "Node":
        keys, trace = device.keys, self._trace
        if "i2c" in keys:
            return transport.I2CBus(keys["i2c"], trace=trace)
        if "spi" in keys:
            speed_hz = keys.get("spi_speed", DEFAULT_SPEED_HZ)
            return transport.SPIBus(keys["spi"], speed_hz=speed_hz, trace=trace)
        sclk, sdi, ena = (keys[key] for key in THREE_WIRES)
        return transport.BitBangBus(sclk=sclk, sdi=sdi, ena=ena, trace=trace)


def _bus_identity(device: DeviceConfig) -> object:
    """A value that is equal for two devices if they can share one bus object."""
    return tuple(device.keys.get(key) for key in WORD_BUS | I2C_BUS)


def conflicts(devices: Iterable[DeviceConfig], *, resolve: bool = False) -> Iterator[str]:
    """Describe each I2C address, SPI node or GPIO line that is used twice.

    Bit-banged devices may share their clock line and their data line.

    Args:
        resolve: Also look the names up on this system, to find two names for one bus or line.
    """
    first_users: dict[str, tuple[str, str]] = {}  # the device and key, for each resource
    for device in devices:
        addresses = " and ".join(map(hex, entry(device.chip).ADDRESSES))
        for key, kind, spec in device.nodes():
            prefix = f"{addresses} on " if kind == "i2c" else ""
            resource = prefix + (_resolve(kind, spec) if resolve else spec).lower()
            first_name, first_key = first_users.setdefault(resource, (device.name, key))
            may_share = first_name == device.name or key in ("sclk_gpio", "sdi_gpio")
            if not (key == first_key and may_share):  # the first user matches itself
                users = f"{first_name}.{first_key} and {device.name}.{key}"
                yield f"{users} both use {prefix}{spec}{_SHARED_ADDRESS if prefix else ''}"


def _resolve(kind: str, spec: str) -> str:
    """The canonical name of a bus or line, or `spec` itself if this system does not have it."""
    with suppress(IslError):
        if kind == "gpio":
            from ..transport.gpio_lookup import locate

            return "{}:{}".format(*locate(spec))
        return os.path.realpath(find_i2c(spec) if kind == "i2c" else spec)
    return spec
