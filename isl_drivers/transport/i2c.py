"""I2C through smbus2."""

import errno
import os
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from ..errors import HardwareError
from ..messages import require
from . import sysfs, topology
from ._slots import shared_lock
from .memory import runtime_folder
from .node import Node
from .protocols import Trace
from .specs import i2c_spec
from .transfers import ByteTransfers

if TYPE_CHECKING:
    from smbus2 import SMBus


class I2CBus(Node, ByteTransfers):
    """A Linux I2C adapter, by number, path or name. It is opened on first use."""

    _missing_hint = sysfs.I2C_HINT
    _smbus: "SMBus"
    _lock_file: str
    _root: int | None  # the adapter at the root of its mux tree, if /sys tells

    def __init__(self, bus: int | str | os.PathLike[str], *, trace: Trace | None = None) -> None:
        super().__init__(i2c_spec(bus))
        self._trace = trace

    def abilities(self) -> int:
        """The adapter's I2C_FUNC flags."""
        with self.lock():
            return int(self._smbus.funcs)

    def _find(self) -> str:
        return sysfs.find_i2c(self._name, self._names_in_use())

    def _open(self, path: str) -> int:
        self._lock_file = os.path.join(runtime_folder(), "i2c.lock")
        self._root = next(iter(topology.i2c_lineage(topology.kernel_name(path))), None)
        smbus = require("smbus2", "smbus2").SMBus()
        try:
            smbus.open(path)
        except OSError:
            smbus.close()  # smbus2 leaks the descriptor of a node that is no adapter
            raise
        self._smbus = smbus
        return int(smbus.fd)

    def _close(self, descriptor: int) -> None:
        self._smbus.close()

    def _claim(self) -> AbstractContextManager[object]:
        # Only selecting an address asks the kernel whether one of its drivers has taken it.
        self._smbus.address = None
        # A copy of the node, or a mux channel, reaches the same chips past the node's own lock.
        return shared_lock(self._lock_file, self._root, self.name)

    def _exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        if not self._is_locked():
            with self.lock():
                return self._exchange(address, sent, read)
        smbus = self._smbus
        try:
            if read:
                return smbus.read_byte_data(address, sent[0]) if sent else smbus.read_byte(address)
            if len(sent) == 2:
                smbus.write_byte_data(address, sent[0], sent[1])
            else:
                smbus.write_byte(address, sent[0])
        except OSError as error:
            if error.errno == errno.EBUSY and smbus.address != address:
                raise self._owned(address) from error
            self._suspect = True
            raise
        return 0

    def _owned(self, address: int) -> HardwareError:
        owner = topology.i2c_owner(self.name, address)
        driver = f"the kernel driver {owner[0]}" if owner else "a kernel driver"
        return HardwareError(
            f"{driver} owns 0x{address:02x} on {self.name}.",
            "If that is the wrong driver for this chip, remove its overlay or unbind it.",
            kind="address-busy",
        )
