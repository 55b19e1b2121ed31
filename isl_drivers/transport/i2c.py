"""An I2C bus on a Linux /dev/i2c-N node, through smbus2."""

import errno
import os
from contextlib import AbstractContextManager, ExitStack
from typing import TYPE_CHECKING, cast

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
    """A Linux I2C adapter. It is opened on first use, and closed by `close` or a `with` block.

    A transfer raises `BusError` if it fails, and another `HardwareError` if the node cannot be
    opened or a kernel driver owns the address.

    Args:
        bus: The bus number, the path of its node, or the adapter's name as `i2cdetect -l` shows it.
        trace: Called with each `Transfer`.

    Raises:
        InputError: `bus` is none of these.
    """

    _missing_hint = sysfs.I2C_HINT

    def __init__(self, bus: int | str | os.PathLike[str], *, trace: Trace | None = None) -> None:
        super().__init__(i2c_spec(bus), trace)

    def abilities(self) -> int:
        """The kinds of transfer that the adapter supports, as the kernel's I2C_FUNC_* bit mask.

        It opens the bus, and raises `HardwareError` if it cannot.
        """
        with self.lock():
            return int(self._smbus.funcs)

    def _find(self) -> str:
        return sysfs.find_i2c(self._name, self._names_in_use())

    def _open(self, path: str, on_close: ExitStack) -> int:
        self._lock_file = os.path.join(runtime_folder(), "i2c.lock")
        self._root = topology.root_adapter(path)
        self._smbus: SMBus = require("smbus2", "smbus2").SMBus()
        # Before opening, as smbus2 leaks the descriptor of a node that is no adapter.
        on_close.callback(self._smbus.close)
        self._smbus.open(path)
        return cast(int, self._smbus.fd)

    def _extra_lock(self) -> AbstractContextManager[object]:
        # Make smbus2 select the address again. Only then does the kernel check for a bound driver.
        self._smbus.address = None
        # A copy of the node, or a mux channel, reaches the same chips but has its own flock.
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
            if error.errno == errno.EBUSY and smbus.address != address:  # selecting it failed
                raise owned_error(self.name, address) from error
            self._stale = True
            raise
        return 0


def owned_error(path: str, address: int) -> HardwareError:
    """The error for an address that a kernel driver owns. It names the driver if /sys shows it."""
    driver, where = "a kernel driver", f"0x{address:02x} on {path}"
    hint = "If that is the wrong driver for this chip, remove its overlay or its device tree node."
    if owner := topology.i2c_owner(path, address):
        driver = f"the kernel driver {owner.driver}"
        if owner.bus != topology.kernel_name(path):
            where += f", from {owner.bus} of its mux tree"
        unbind = f"/sys/bus/i2c/drivers/{owner.driver}/unbind"
        hint += f" Until the next boot: `echo {owner.client} | sudo tee {unbind}`."
    return HardwareError(f"{driver} owns {where}.", hint, kind="address-busy")
