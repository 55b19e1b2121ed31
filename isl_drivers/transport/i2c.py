"""An I2C bus on a Linux /dev/i2c-N node, through smbus2."""

import errno
import os
import weakref
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from ..errors import HardwareError
from ..messages import require
from . import sysfs, topology
from ._slots import shared_lock
from .locks import node_lock, reentrant
from .memory import runtime_folder
from .node import Node
from .protocols import Trace
from .specs import i2c_spec
from .transfers import ByteTransfers

if TYPE_CHECKING:
    from smbus2 import SMBus

# Every I2C bus in this process, with its spec.
_buses: "weakref.WeakKeyDictionary[I2CBus, str]" = weakref.WeakKeyDictionary()


class I2CBus(Node, ByteTransfers):
    """A Linux I2C adapter. Its node is open only during a transfer or a `lock`.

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
        _buses[self] = self._spec

    def abilities(self) -> int:
        """The kinds of transfer that the adapter supports, as the kernel's I2C_FUNC_* bit mask.

        It opens the bus, and raises `HardwareError` if it cannot.
        """
        with self.lock():
            return int(self._smbus.funcs)

    def _find(self) -> str:
        alive = (reference() for reference in _buses.keyrefs())  # safe while threads add more
        return sysfs.find_i2c(self._spec, [_buses[bus] for bus in alive if bus])

    def _open_and_lock(self, path: str, stack: ExitStack) -> None:
        # In two steps, as smbus2 leaks the descriptor of a node that is no adapter.
        smbus = stack.enter_context(closing(require("smbus2", "smbus2").SMBus()))
        smbus.open(path)
        # A copy of the node, or a mux channel, reaches the same chips but has its own flock.
        slot = os.path.join(runtime_folder(), "i2c.lock"), topology.root_adapter(path)
        stack.enter_context(reentrant(slot, shared_lock(*slot, path)))
        stack.enter_context(node_lock(smbus.fd, path))
        self._smbus: SMBus = smbus

    def _exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        with self.lock():
            smbus = self._smbus
            try:
                if read and sent:
                    return smbus.read_byte_data(address, sent[0])
                if read:
                    return smbus.read_byte(address)
                if len(sent) == 2:
                    smbus.write_byte_data(address, sent[0], sent[1])
                else:
                    smbus.write_byte(address, sent[0])
            except OSError as error:
                if error.errno == errno.EBUSY and smbus.address != address:  # selecting it failed
                    raise owned_error(self.name, address) from error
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
