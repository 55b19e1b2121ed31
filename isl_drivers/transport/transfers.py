"""Argument checks, tracing and error messages, shared by the real buses and the simulated ones."""

import errno
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence

from ..errors import BusError, HardwareError, InputError, IslError
from .protocols import Trace, Transfer

# Each of these is how some adapter's driver reports a missing acknowledge.
NACK_ERRNOS = (errno.EREMOTEIO, errno.ENXIO, errno.EIO, errno.ETIMEDOUT)

_OTHER_CAUSES = {
    errno.EAGAIN: "Arbitration was lost: look for a second master, or noise on SDA.",
    errno.ESHUTDOWN: "The adapter is suspended. Try again once the system has resumed.",
    errno.EOPNOTSUPP: "The adapter cannot make SMBus byte transfers. Use another bus.",
    errno.ENODEV: "The adapter has gone. Check its cable.",
}


class ByteTransfers(ABC):
    """The four transfers of the `I2C` protocol, built on one `_exchange` that a subclass provides.

    An address has 7 bits, and a register or a value has 8. Anything else raises `InputError`. A
    transfer that fails raises `BusError`, and is not retried.
    """

    _trace: Trace | None = None

    @property
    @abstractmethod
    def name(self) -> str: ...

    def read_byte(self, address: int) -> int:
        """Read one byte from the chip at `address`, naming no register (SMBus Receive Byte)."""
        return self._transfer(address, read=True)

    def write_byte(self, address: int, value: int) -> None:
        """Write one byte to the chip at `address`, naming no register (SMBus Send Byte)."""
        self._transfer(address, value)

    def read_register(self, address: int, register: int) -> int:
        """Read an 8-bit register of the chip at `address` (SMBus Read Byte)."""
        return self._transfer(address, register, read=True)

    def write_register(self, address: int, register: int, value: int) -> None:
        """Write an 8-bit register of the chip at `address` (SMBus Write Byte)."""
        self._transfer(address, register, value)

    @abstractmethod
    def _exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        """Write `sent`, then read and return a byte if `read`. Raises `OSError` like the kernel."""

    def _transfer(self, address: int, *sent: int, read: bool = False) -> int:
        try:
            bytes((address * 2, *sent))  # a range check, as smbus2 would turn 256 into 0
        except (TypeError, ValueError):
            message = f"{address!r} and {sent!r} are not a 7-bit address and bytes."
            raise InputError(message) from None
        try:
            answer = self._exchange(address, sent, read)
        except IslError:  # already explained; a `HardwareError` is an `OSError` too
            raise
        except OSError as error:
            self._report(address, sent, read, f" -> {errno.errorcode.get(error.errno or 0)}")
            raise self._explain(address, error) from error
        self._report(address, sent, read, f" -> 0x{answer:02x}" if read else "")
        return answer

    def _report(self, address: int, sent: tuple[int, ...], read: bool, outcome: str) -> None:
        """Pass a transfer to the trace callback, if there is one."""
        if self._trace:
            parts = [f"w{len(sent)}@0x{address:02x}"] if sent else []
            parts += [f"0x{byte:02x}" for byte in sent]
            parts += [f"r1@0x{address:02x}"] if read else []
            text = " ".join(parts) + outcome
            self._trace(Transfer(os.path.basename(self.name), text, not read, address, sent))

    def _explain(self, address: int, error: OSError) -> HardwareError:
        where = f"0x{address:02x} on {self.name}"
        if error.errno in NACK_ERRNOS:
            from shlex import quote

            bus = quote(self.name.removeprefix("/dev/i2c-"))
            return BusError(
                f"no answer at {where}.",
                "Check the chip's supply and the SDA and SCL wiring, "
                f"then run `islctl detect --i2c {bus}`.",
                kind="no-answer",
            )
        hint = _OTHER_CAUSES.get(error.errno or 0, "Check the wiring, and `dmesg`.")
        return BusError(f"a transfer to {where} failed: {error.strerror}.", hint)


def check_words(words: Sequence[int]) -> None:
    """Raise `InputError` unless every word fits in 16 bits."""
    if not all(isinstance(word, int) and 0 <= word <= 0xFFFF for word in words):
        raise InputError(f"{words!r} are not all 16-bit words.")


def transfer_error(bus: str, error: OSError) -> BusError:
    """The `BusError` for a failed transfer on an SPI bus."""
    return BusError(f"a transfer on {bus} failed: {error.strerror}.", "Check `dmesg`.")
