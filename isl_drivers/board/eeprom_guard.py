"""Detecting writes to a board's EEPROMs, so that a test run can fail on an unintended one."""

import os
from contextlib import suppress
from pkgutil import resolve_name

from ..chips import catalogue
from ..chips.device import Device
from ..chips.pmic import PMIC
from ..errors import IslError
from ..sim import Model, Simulator
from ..transport import Transfer
from ._board import Board


class EepromGuard:
    """Watches for EEPROM writes in two ways, as neither finds them all.

    It replays the board's I2C transfers to chip models, which count even a write that cannot be
    read back. It also reads the EEPROMs that can be read, which shows other programs' writes.
    """

    def __init__(self) -> None:
        self._devices: dict[str, Device] = {}
        self._simulator = Simulator(strict=False)
        self._models: dict[tuple[str, int], Model] = {}  # by bus and first address
        self._stored: dict[str, int] = {}  # the EEPROM codes at the last reading, by device name

    def watch(self, board: Board) -> None:
        """Start watching a board that was opened with `trace=guard.see`."""
        self._devices = board.devices
        self._stored = self._read_eeproms()

    def see(self, transfer: Transfer) -> None:
        """Replay one transfer to the model of the chip at its address."""
        if not self._devices or (address := transfer.address) is None or not transfer.sent:
            return
        for entry in catalogue.entries():
            if address in entry.ADDRESSES:
                self._simulator.clock.sleep(1)  # longer than any wait that a model knows
                with suppress(IslError):
                    model = self._model(transfer.bus, entry.MODEL)
                    model.exchange(address, transfer.sent, read=not transfer.is_write)
                return

    def written(self) -> list[str]:
        """Name the chips whose EEPROMs have been written since the last call, or since `watch`."""
        traced = [
            self._describe(bus, address)
            for (bus, address), model in self._models.items()
            if model.eeprom_writes
        ]
        self._models.clear()
        before, self._stored = self._stored, self._read_eeproms()
        changed = [name for name in before if self._stored.get(name, before[name]) != before[name]]
        return changed or traced

    def _describe(self, bus: str, address: int) -> str:
        place = f"0x{address:02x} on {bus}"
        for name, device in self._devices.items():
            if address in device.ADDRESSES and os.path.basename(device.bus.name) == bus:
                return f"{name}, at {place}"
        return f"the chip at {place}"

    def _model(self, bus: str, reference: str) -> Model:
        kind: type[Model] = resolve_name(reference)
        place = (bus, kind.ADDRESSES[0])
        if place not in self._models:
            self._models[place] = kind()
            self._models[place].join(self._simulator)
        return self._models[place]

    def _read_eeproms(self) -> dict[str, int]:
        stored = {}
        for name, device in self._devices.items():
            with suppress(IslError):
                if isinstance(device.driver, PMIC):
                    stored[name] = device.driver.get_stored_code()
        return stored
