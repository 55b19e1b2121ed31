"""Telling whether anything has written a board's EEPROMs."""

import os
import re
from contextlib import suppress

from ..chips import catalogue
from ..errors import IslError
from ..sim import Model, Simulator
from ..transport import Transfer
from ._board import Board

_WRITE = r"w[12]@(0x..) (0x..)(?: (0x..))?( r1)?"


class EepromGuard:
    """Plays a board's trace to models of its chips, and reads those EEPROMs that can be read.

    The models see writes that leave no trace in the chip. The readings see other programs' writes.
    """

    def __init__(self) -> None:
        self._board: Board | None = None
        self._world = Simulator(strict=False)
        self._twins: dict[tuple[str, int], Model] = {}  # by bus and first address
        self._stored: dict[str, int] = {}

    def watch(self, board: Board) -> None:
        self._board = board
        self._stored = self._read()

    def see(self, transfer: Transfer) -> None:
        """Give this to `Board.open` as its trace."""
        if not (self._board and (write := re.match(_WRITE, transfer.text))):
            return
        address, *sent = (int(each, 16) for each in write.groups()[:3] if each)
        for entry in catalogue.entries():
            if address in entry.ADDRESSES:
                self._world.clock.sleep(1)  # longer than any wait that a model knows
                with suppress(IslError):
                    self._twin(transfer.bus, entry.MODEL).exchange(
                        address, tuple(sent), bool(write[4])
                    )
                return

    def written(self) -> list[str]:
        """The chips that have been written since the last call."""
        traced = [
            self._name(bus, address)
            for (bus, address), twin in self._twins.items()
            if getattr(twin, "eeprom_writes", 0)
        ]
        self._twins.clear()
        before, self._stored = self._stored, self._read()
        changed = [name for name in before if self._stored.get(name, before[name]) != before[name]]
        return changed or traced

    def _name(self, bus: str, address: int) -> str:
        assert self._board
        place = f"0x{address:02x} on {bus}"
        for name, device in self._board.devices.items():
            if address in device.ADDRESSES and os.path.basename(device.bus.name) == bus:
                return f"{name}, at {place}"
        return f"the chip at {place}"

    def _twin(self, bus: str, reference: str) -> Model:
        kind: type[Model] = catalogue.load(reference)
        place = (bus, kind.ADDRESSES[0])
        if place not in self._twins:
            self._twins[place] = kind()
            self._twins[place].join(self._world)
        return self._twins[place]

    def _read(self) -> dict[str, int]:
        assert self._board
        stored = {}
        for name, device in self._board.devices.items():
            with suppress(IslError):
                if (code := device.stored_code()) is not None:
                    stored[name] = code
        return stored
