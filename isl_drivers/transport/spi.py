"""A bus for 16-bit words on a Linux spidev node."""

import fcntl
import os
import re
import struct
from array import array
from collections.abc import Sequence
from contextlib import ExitStack

from ..messages import require
from . import sysfs
from .node import Node
from .protocols import Trace, trace_words
from .specs import DEFAULT_SPEED_HZ, check_speed, spi_spec
from .transfers import check_words, transfer_error

# struct spi_ioc_transfer: tx_buf, rx_buf, len, speed_hz, delay_usecs, bits_per_word, cs_change
_TRANSFER = struct.Struct("=QQIIHBB4x")
_MAX_TRANSFERS = 32  # fcntl.ioctl copies 1024 bytes at most
_IOC_WRITE = 1 << (31 if os.uname().machine.startswith(("mips", "ppc", "sparc")) else 30)
_IOC_MESSAGE, _IOC_MODE = 0, 1
_CS_HIGH = 0x04
_KERNEL_NAME = r"spidev(0|[1-9][0-9]{0,4})\.(0|[1-9][0-9]{0,2})"


class SPIBus(Node):
    """A spidev node. It is opened on first use, and closed by `close` or a `with` block.

    Args:
        node: Its path, such as "/dev/spidev0.0".
        speed_hz: The clock rate, up to the EL5625's 5 MHz.
        trace: Called with a `Transfer` for each word.

    Raises:
        InputError: `node` is not a path, or the speed is out of range.
    """

    _missing_hint = "Enable the bus. `islctl doctor` says how."
    _fileno: int

    def __init__(
        self,
        node: str | os.PathLike[str],
        *,
        speed_hz: float = DEFAULT_SPEED_HZ,
        trace: Trace | None = None,
    ) -> None:
        super().__init__(spi_spec(node), trace)
        self._speed_hz = check_speed(speed_hz)

    def write_words(self, words: Sequence[int]) -> None:
        """Send 16-bit words in SPI mode 0, MSB first, with a chip-select pulse for each.

        Up to 32 words go in one system call, which is enough for all of the EL5625's channels.

        Raises:
            InputError: A word does not fit in 16 bits. Nothing was sent.
            HardwareError: The node cannot be opened, or a transfer failed (`BusError`).
        """
        check_words(words)
        with self.lock():
            for start in range(0, len(words), _MAX_TRANSFERS):
                self._send(words[start : start + _MAX_TRANSFERS])

    def _send(self, words: Sequence[int]) -> None:
        # spidev's own calls make one select pulse each, so the message is built here.
        data = array("B", struct.pack(f">{len(words)}H", *words))
        start, last = data.buffer_info()[0], len(words) - 1
        message = b"".join(
            # On the last transfer, cs_change would leave the chip selected.
            _TRANSFER.pack(start + 2 * index, 0, 2, self._speed_hz, 0, 8, index < last)
            for index in range(len(words))
        )
        try:
            fcntl.ioctl(self._fileno, _write_request(_IOC_MESSAGE, len(message)), message)
        except OSError as error:
            self._stale = True
            raise transfer_error(self.name, error) from error
        trace_words(self._trace, os.path.basename(self.name), words)

    def _open(self, path: str, on_close: ExitStack) -> int:
        descriptor = self._fileno = self._open_node(path, on_close)
        os.set_inheritable(descriptor, False)  # a child would inherit the lock with it
        # Set mode 0 and clear the last user's flags. spidev's setters would not do: they read each
        # flag back, and the kernel hides `cshigh` where the chip select is a GPIO.
        mode = _CS_HIGH if _select_is_active_high(descriptor) else 0
        fcntl.ioctl(descriptor, _write_request(_IOC_MODE, 1), bytes([mode]))
        return descriptor

    def _open_node(self, path: str, on_close: ExitStack) -> int:
        numbers = re.fullmatch(_KERNEL_NAME, path.removeprefix(f"{sysfs.DEV}/"))
        if not numbers:
            # Before 3.8, spidev opens only the kernel's own names, and in a container a copy may
            # be the only node. Each transfer carries its speed and word size anyway.
            return on_close.enter_context(open(path, "r+b", buffering=0)).fileno()
        spi = require("spidev", "spidev").SpiDev()
        on_close.callback(spi.close)
        spi.open(int(numbers[1]), int(numbers[2]))
        spi.bits_per_word, spi.max_speed_hz = 8, self._speed_hz
        return int(spi.fileno())


def _write_request(number: int, size: int) -> int:
    """The kernel's _IOW(SPI_IOC_MAGIC, number, size)."""
    return _IOC_WRITE | size << 16 | ord("k") << 8 | number


def _select_is_active_high(descriptor: int) -> bool:
    """Whether the device tree has `spi-cs-high`, as for a chip select that passes an inverter."""
    number = os.fstat(descriptor).st_rdev
    device = f"{sysfs.SYS}/dev/char/{os.major(number)}:{os.minor(number)}/device"
    return os.path.exists(f"{device}/of_node/spi-cs-high")
