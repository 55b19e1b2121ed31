"""The interfaces through which a driver reaches hardware.

The Linux transports and the simulator both implement them, and so can a user's own classes.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from ..errors import HardwareError


class Clock(Protocol):
    """A source of time. Drivers wait through it, so that a simulation need not really wait."""

    def now(self) -> float:
        """Seconds on a clock that never goes back."""

    def sleep(self, seconds: float) -> None:
        """Wait for that many seconds."""


class Memory(Protocol):
    """Storage for one chip's state, as named integers. Use it only while holding the bus lock."""

    def load(self) -> dict[str, int]:
        """Return what was last saved, or an empty dict."""

    def prepare(self) -> None:
        """Get ready for `save`, raising `HardwareError` if saving would fail.

        Call it before writing to the chip, so that no write is made that cannot be saved.
        """

    def save(self, values: Mapping[str, int]) -> None:
        """Replace everything that is stored with `values`. Call `prepare` first."""

    def reserve(self) -> AbstractContextManager[None]:
        """Make `is_reserved` true in every process, until the block ends or this process dies."""

    def is_reserved(self) -> bool:
        """False only if it is certain that no process is inside `reserve`."""


class Bus(Protocol):
    """What every bus has: a name, a lock, a clock and storage for its chips' state."""

    clock: Clock

    @property
    def name(self) -> str:
        """The bus's name for messages, such as "/dev/i2c-1"."""

    def lock(self) -> AbstractContextManager[object]:
        """A context manager that keeps other threads and processes off the bus.

        It is re-entrant. It raises `HardwareError` if the bus stays busy for too long.
        """

    def memory(self, address: int) -> Memory:
        """The storage for the chip at `address`, which all processes share until a reboot."""


class I2C(Bus, Protocol):
    """An I2C bus, used through the four SMBus byte transfers. Even SMBus-only adapters have them.

    An address has 7 bits, and a register or a value has 8. A failed transfer raises `BusError`.
    """

    def read_byte(self, address: int) -> int:
        """Read one byte from the chip at `address`, naming no register (SMBus Receive Byte)."""

    def write_byte(self, address: int, value: int) -> None:
        """Write one byte to the chip at `address`, naming no register (SMBus Send Byte)."""

    def read_register(self, address: int, register: int) -> int:
        """Read a register of the chip at `address` (SMBus Read Byte)."""

    def write_register(self, address: int, register: int, value: int) -> None:
        """Write a register of the chip at `address` (SMBus Write Byte)."""


class WordBus(Bus, Protocol):
    """A write-only serial bus for 16-bit words, as the EL5625 needs."""

    def write_words(self, words: Sequence[int]) -> None:
        """Send 16-bit words in SPI mode 0, MSB first, with a chip-select pulse for each."""


class Pin(Protocol):
    """A GPIO line that is wired to a chip's pin."""

    def set(self, high: bool) -> None:
        """Drive the line high or low until `release`."""

    def get(self) -> bool:
        """Read the line as an input. Returns True if it is high."""

    def hold(self) -> bool:
        """Keep an enable line high, unless another islctl process already does.

        Returns True if the line may have just risen, so that the chip needs time to start.
        """

    def release(self) -> None:
        """Stop using the line, so that another process can."""


class Line(Pin, Protocol):
    """A `Pin` of a board, which `power off` can also keep low."""

    def hold_low(self) -> None:
        """Keep an enable line low, unless another islctl process already does.

        This and `hold` raise `LineHeldAtOtherLevel` while another process holds the opposite level.
        """


class LineKeeper(Protocol):
    """Keeps copies of the requests for held lines, so that the lines stay driven over a restart."""

    def keep(self, line: str, high: bool, descriptor: int) -> None:
        """Keep a copy of `descriptor`, the request that holds `line` at that level."""

    def discard(self, line: str, high: bool) -> bool:
        """Drop such a copy. Returns True if there was one; the line is then free a moment later."""

    def keep_only(self, lines: Collection[str]) -> None:
        """Drop the copies for all lines but these."""


class LineHeldAtOtherLevel(HardwareError):
    """Another islctl process holds an enable line at the opposite level.

    If it is a monitor, it will soon see the new request in the chip's state and switch the line.
    """

    kind = "line-busy"


class NotEnabled(HardwareError):
    """The kernel has no such node, most likely because its bus has not been switched on."""

    kind = "missing-node"


class NotYetPermitted(HardwareError):
    """This user cannot open a node, but udev is still setting it up, so a retry may succeed."""

    kind = "permission"


class Transfer(NamedTuple):
    """One bus transfer or GPIO change, as passed to a `trace` callback. `str` gives it as a line.

    Attributes:
        bus: The bus, such as "i2c-1", or "gpio" for a line.
        text: A transfer in i2ctransfer's notation, such as "w1@0x28 0x00 r1@0x28 -> 0x80", or a
            line's new level, such as "GPIO17=1".
        is_write: False for a read, even one that first sends a register's number.
        address: The chip's address, in an I2C transfer.
        sent: The bytes that were sent, without that address.
    """

    bus: str
    text: str
    is_write: bool
    address: int | None = None
    sent: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"{self.bus} {self.text}"


Trace = Callable[[Transfer], None]
"""A callback that is given each `Transfer` after it is made, failed I2C transfers included."""


def trace_words(trace: Trace | None, bus: str, words: Iterable[int]) -> None:
    """Report each 16-bit word to `trace`, if there is one."""
    if trace:
        for word in words:
            high, low = divmod(word, 256)
            trace(Transfer(bus, f"w2 0x{high:02x} 0x{low:02x}", True, None, (high, low)))


def trace_level(trace: Trace | None, line: str, high: bool) -> None:
    """Report a GPIO line's new level to `trace`, if there is one."""
    if trace:
        trace(Transfer("gpio", f"{line}={int(high)}", True))
