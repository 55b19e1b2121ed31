"""What a driver needs from the world. The Linux transports and the simulator both provide it."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from ..errors import HardwareError


class Clock(Protocol):
    def now(self) -> float:
        """Seconds on a clock that never goes back."""

    def sleep(self, seconds: float) -> None: ...


class Memory(Protocol):
    """Where one chip's record is kept. Use it only under the bus lock."""

    def load(self) -> dict[str, int]: ...

    def prepare(self) -> None:
        """Call it before `save`, and before the chip is written: it fails if `save` would."""

    def save(self, values: Mapping[str, int]) -> None: ...


class Bus(Protocol):
    clock: Clock

    @property
    def name(self) -> str: ...

    def lock(self) -> AbstractContextManager[object]:
        """Keep other threads and processes off the bus. Re-entrant, and bounded in time."""

    def memory(self, address: int) -> Memory:
        """The memory of the chip at `address`, shared by every process until a reboot."""


class I2C(Bus, Protocol):
    """The four SMBus byte transfers, which even adapters without plain I2C can make."""

    def read_byte(self, address: int) -> int: ...

    def write_byte(self, address: int, value: int) -> None: ...

    def read_register(self, address: int, register: int) -> int: ...

    def write_register(self, address: int, register: int, value: int) -> None: ...


class WordBus(Bus, Protocol):
    def write_words(self, words: Sequence[int]) -> None:
        """Send 16-bit words in SPI mode 0, MSB first, with a select pulse for each."""


class Pin(Protocol):
    def set(self, high: bool) -> None:
        """Drive the line until `release`."""

    def get(self) -> bool:
        """Read the line as an input."""

    def hold(self) -> bool:
        """Keep an enable line high, unless another islctl does. True if it may have just risen."""

    def release(self) -> None: ...


class Line(Pin, Protocol):
    """A pin of a board, which `power off` can keep low."""

    def hold_low(self) -> None:
        """Like `hold`. Either raises `HeldOtherWay` while another islctl has the other level."""


class LineKeeper(Protocol):
    """Keeps the requests of held lines alive while their process restarts."""

    def keep(self, line: str, high: bool, descriptor: int) -> None: ...

    def let_go(self, line: str, high: bool) -> bool:
        """True if it kept that request, which then takes a moment to end."""

    def keep_only(self, lines: Collection[str]) -> None: ...


class HeldOtherWay(HardwareError):
    """If that process is a monitor, it is about to follow the record."""

    kind = "line-busy"


class NotYetPermitted(HardwareError):
    """A node is closed to this user, but is still being set up. It is worth waiting for."""

    kind = "permission"


class Transfer(NamedTuple):
    """One line of a trace, in i2ctransfer's notation."""

    bus: str
    text: str
    is_write: bool

    def __str__(self) -> str:
        return f"{self.bus} {self.text}"


Trace = Callable[[Transfer], None]


def trace_words(trace: Trace | None, bus: str, words: Iterable[int]) -> None:
    if trace:
        for word in words:
            trace(Transfer(bus, f"w2 0x{word >> 8:02x} 0x{word & 0xFF:02x}", True))


def trace_level(trace: Trace | None, line: str, high: bool) -> None:
    if trace:
        trace(Transfer("gpio", f"{line}={int(high)}", True))
