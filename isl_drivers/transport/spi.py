"""Framed 16-bit words through spidev."""

import fcntl
import os
import struct
from array import array
from collections.abc import Sequence
from typing import Any

from ..errors import BusError, HardwareError, InputError
from ..messages import require
from ..units import format_si
from .node import Node
from .protocols import Trace, trace_words
from .sysfs import node_path

DEFAULT_SPEED_HZ = 1_000_000
MAX_SPEED_HZ = 5_000_000  # EL5625, Table 2: a clock period of 200 ns or more

# struct spi_ioc_transfer: tx_buf, rx_buf, len, speed_hz, delay_usecs, bits_per_word, cs_change
_TRANSFER = struct.Struct("=QQIIHBB4x")
_MOST_TRANSFERS = 32  # fcntl.ioctl copies 1024 bytes at most
_IOC_WRITE = 1 << (31 if os.uname().machine.startswith(("mips", "ppc", "sparc")) else 30)
_MODE_FLAGS = ("lsbfirst", "threewire", "cshigh", "loop", "no_cs")


def spi_spec(node: object) -> str:
    path = node_path(str(node).strip())
    if not path.startswith(("/", ".")) or not path.isprintable():
        raise InputError(f"{node!r} is not an SPI node.", "Give its path, such as /dev/spidev0.0.")
    return path


def check_speed(speed_hz: float) -> int:
    if not 1 <= speed_hz <= MAX_SPEED_HZ:
        raise InputError(
            f"the EL5625 cannot be clocked at {format_si(speed_hz, 'Hz')}.",
            "Give an SPI speed of 5 MHz or less.",
        )
    return int(speed_hz)


def check_words(words: Sequence[int]) -> None:
    if not all(isinstance(word, int) and 0 <= word <= 0xFFFF for word in words):
        raise InputError(f"{words!r} are not all 16-bit words.")


def transfer_error(bus: str, error: OSError) -> BusError:
    return BusError(f"a transfer on {bus} failed: {error.strerror}.", "Check `dmesg`.")


class SPIBus(Node):
    """A spidev node. It is opened on first use, and a whole update is one system call."""

    _missing_hint = "Enable the bus (on a Raspberry Pi: `sudo raspi-config nonint do_spi 0`)."
    _spi: Any

    def __init__(
        self,
        node: str | os.PathLike[str],
        *,
        speed_hz: float = DEFAULT_SPEED_HZ,
        trace: Trace | None = None,
    ) -> None:
        super().__init__(spi_spec(node))
        self._speed_hz = check_speed(speed_hz)
        self._trace = trace

    def write_words(self, words: Sequence[int]) -> None:
        check_words(words)
        with self.lock():
            for start in range(0, len(words), _MOST_TRANSFERS):
                self._send(words[start : start + _MOST_TRANSFERS])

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
            fcntl.ioctl(self._spi.fileno(), _IOC_WRITE | len(message) << 16 | 0x6B00, message)
        except OSError as error:
            self._suspect = True
            raise transfer_error(self.name, error) from error
        trace_words(self._trace, os.path.basename(self.name), words)

    def _find(self) -> str:
        return self._name

    def _open(self, path: str) -> int:
        spi = require("spidev", "spidev>=3.8").SpiDev()
        if not hasattr(spi, "open_path"):
            raise HardwareError(
                "this spidev module is older than 3.8.",
                "Run `pip install 'spidev>=3.8'` in the environment that holds islctl.",
                kind="missing-library",
            )
        try:
            spi.open_path(path)
            os.set_inheritable(spi.fileno(), False)  # a child would inherit the lock with it
            for flag in _MODE_FLAGS:  # they outlive their last user
                if getattr(spi, flag):
                    setattr(spi, flag, False)
            spi.mode, spi.bits_per_word, spi.max_speed_hz = 0, 8, self._speed_hz
        except OSError:
            spi.close()
            raise
        self._spi = spi
        return int(spi.fileno())

    def _close(self, descriptor: int) -> None:
        self._spi.close()
