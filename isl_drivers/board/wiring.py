"""Buses and pins for a board's devices: the real ones, or simulated ones wired the same way."""

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Protocol

from .. import transport
from ..chips.catalogue import entry
from ..chips.catalogue.device import DeviceConfig
from ..chips.catalogue.keys import I2C_BUS, THREE_WIRES, WORD_BUS
from ..errors import IslError
from ..transport import Clock, SystemClock, Trace
from ..transport.protocols import Line, LineKeeper
from ..transport.specs import DEFAULT_SPEED_HZ
from ..transport.sysfs import find_i2c

if TYPE_CHECKING:
    from ..transport.node import Node


class Wiring(Protocol):
    clock: Clock
    dry_run: bool
    unread: list[str]  # the devices that a dry run could not copy

    def bus(self, device: DeviceConfig) -> Any:
        """An `I2C` or a `WordBus`, as the device needs."""

    def pin(self, device: DeviceConfig, key: str) -> Line: ...

    def state_folder(self) -> str | None:
        """Where saved settings live. None: nowhere."""

    def keep_only(self, devices: Collection[DeviceConfig]) -> None:
        """Let go of the nodes and lines that these devices do not use."""

    def keep_with(self, keeper: LineKeeper) -> None:
        """Give it the enable lines that are held from now on."""

    def close(self) -> list[str]:
        """Let go of everything. Returns the enable lines that this left undriven."""


class LinuxWiring:
    dry_run = False

    def __init__(self, trace: Trace | None = None) -> None:
        self.clock: Clock = SystemClock()
        self.unread: list[str] = []
        self._trace = trace
        self._keeper: LineKeeper | None = None
        self._buses: dict[object, Node] = {}
        self._lines: dict[str, transport.GPIOLine] = {}

    def bus(self, device: DeviceConfig) -> Any:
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

    def keep_only(self, devices: Collection[DeviceConfig]) -> None:
        for identity in self._buses.keys() - map(_bus_identity, devices):
            self._buses.pop(identity).close()
        enables = {each.keys["enable_gpio"] for each in devices if "enable_gpio" in each.keys}
        if self._keeper:
            self._keeper.keep_only(enables)
        for name, line in self._lines.items():
            if name not in enables:  # the others are requested only for a moment
                line.release()

    def keep_with(self, keeper: LineKeeper) -> None:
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
    return tuple(device.keys.get(key) for key in WORD_BUS | I2C_BUS)


def conflicts(devices: Iterable[DeviceConfig], *, look: bool = False) -> Iterator[str]:
    """Each address, node or line that is claimed twice.

    With `look`, two spellings of one bus or line are found too, where this system has it.
    """
    owners: dict[tuple[str, str], tuple[str, str]] = {}
    for device in devices:
        for key, kind, spec in device.nodes():
            what = (
                " and ".join(map(hex, entry(device.chip).ADDRESSES)) + " on "
                if kind == "i2c"
                else ""
            )
            claim = (what, (_resolve(kind, spec) if look else spec).lower())
            owner, role = owners.setdefault(claim, (device.name, key))
            shared_bus = key == role and key in ("sclk_gpio", "sdi_gpio")
            if (owner, role) != (device.name, key) and not shared_bus:
                yield f"{owner}.{role} and {device.name}.{key} both use {what}{spec}"


def _resolve(kind: str, spec: str) -> str:
    with suppress(IslError):
        if kind == "gpio":
            from ..transport.gpio_lookup import locate

            return "{}:{}".format(*locate(spec))
        return os.path.realpath(find_i2c(spec) if kind == "i2c" else spec)
    return spec
