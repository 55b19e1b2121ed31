"""The checks, trace and errors of a transfer, on a real bus or a simulated one."""

import errno
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence

from ..errors import BusError, HardwareError, InputError, IslError
from .protocols import Trace, Transfer

# Adapters disagree on what a missing acknowledge is called.
NACK_ERRNOS = (errno.EREMOTEIO, errno.ENXIO, errno.EIO, errno.ETIMEDOUT)

_OTHER_CAUSES = {
    errno.EAGAIN: "Arbitration was lost: look for a second master, or noise on SDA.",
    errno.ESHUTDOWN: "The adapter is suspended. Try again once the system has resumed.",
    errno.EOPNOTSUPP: "The adapter cannot make SMBus byte transfers. Use another bus.",
    errno.ENODEV: "The adapter has gone. Check its cable.",
}


class ByteTransfers(ABC):
    """The checks, trace and errors of an I2C bus, real or simulated."""

    _trace: Trace | None = None

    @property
    @abstractmethod
    def name(self) -> str: ...

    def read_byte(self, address: int) -> int:
        return self._transfer(address, (), True)

    def write_byte(self, address: int, value: int) -> None:
        self._transfer(address, (value,), False)

    def read_register(self, address: int, register: int) -> int:
        return self._transfer(address, (register,), True)

    def write_register(self, address: int, register: int, value: int) -> None:
        self._transfer(address, (register, value), False)

    @abstractmethod
    def _exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        """Send bytes, then perhaps read one. Raises OSError as the kernel does."""

    def _transfer(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        try:
            bytes((address * 2, *sent))  # smbus2 would wrap them
        except (TypeError, ValueError):
            raise InputError(
                f"{address!r} and {sent!r} are not a 7-bit address and bytes."
            ) from None
        try:
            answer = self._exchange(address, sent, read)
        except IslError:
            raise
        except OSError as error:
            self._note(address, sent, read, f" -> {errno.errorcode.get(error.errno or 0)}")
            raise self._explain(address, error) from error
        if self._trace:
            self._note(address, sent, read, f" -> 0x{answer:02x}" if read else "")
        return answer

    def _note(self, address: int, sent: tuple[int, ...], read: bool, outcome: str) -> None:
        if self._trace:
            parts = [f"w{len(sent)}@0x{address:02x}"] if sent else []
            parts += [f"0x{byte:02x}" for byte in sent]
            parts += [f"r1@0x{address:02x}"] if read else []
            self._trace(Transfer(os.path.basename(self.name), " ".join(parts) + outcome, not read))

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
    if not all(isinstance(word, int) and 0 <= word <= 0xFFFF for word in words):
        raise InputError(f"{words!r} are not all 16-bit words.")


def transfer_error(bus: str, error: OSError) -> BusError:
    return BusError(f"a transfer on {bus} failed: {error.strerror}.", "Check `dmesg`.")
