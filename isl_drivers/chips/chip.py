"""What all the drivers share: a name, the bus lock, the record and bounded retries."""

import fcntl
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from threading import get_ident
from typing import ClassVar, TypeVar

from ..errors import BusError, InputError, IslError, VerifyError
from ..files import open_shared
from ..transport import Clock, Pin
from ..transport.clock import wait_until
from ..transport.protocols import Bus
from .state import ChipState, Layout

T = TypeVar("T")

SUPPLY_START_S = 0.05  # inferred: three times the PMICs' longest soft-start, for VGH to follow

# Together these outlast any EEPROM write that another process left running.
_RETRY_DELAYS_S = (0.001, 0.025, 0.1)


class Chip(ABC):
    """`record`, `look`, `sync` and `switch` are for the board, and are not stable."""

    CHIP: ClassVar[str]
    ADDRESS: ClassVar[int] = 0
    LAYOUT: ClassVar[Layout]

    def __init__(self, bus: Bus, name: str, clock: Clock | None) -> None:
        self.name = name
        self.label = f"{name} ({self.CHIP})" if name else self.CHIP
        self.clock = clock or bus.clock
        self._link = bus
        self._claimant: int | None = None  # the thread that has claimed this driver

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Make several calls one sequence, which no other thread or process can split."""
        try:
            with self._link.lock():
                yield
        except IslError as error:
            error.at(self.label)
            raise

    @contextmanager
    def claim(self) -> Iterator[None]:
        """Reserve the chip for a measurement, which will try values that must not be kept.

        Until the block ends, other threads and processes cannot measure, store or save it. They
        can still read and set it. The claiming thread may claim it again.

        Raises:
            InputError: Another measurement has claimed the chip.
        """
        with ExitStack() as stack:
            with self.lock():
                if self._claimant != get_ident():
                    if self._claimant or not self._lock_claim_file(stack):
                        raise InputError(
                            "another measurement is using it.", "Wait for that one, or stop it."
                        )
                    self._claimant = get_ident()
                    stack.callback(setattr, self, "_claimant", None)
            yield

    @contextmanager
    def state(self) -> Iterator[ChipState]:
        """The chip's record, under the lock. Call no other public method inside the block."""
        with self.lock():
            state = ChipState(self._link.memory(self.ADDRESS), self.LAYOUT)
            try:
                yield state
            finally:
                state.save_if_possible()

    def check_power_loss(self, *, quick: bool = False, alone: bool = False) -> None:  # noqa: B027
        """Note in the record any sign that the chip has lost its settings. It moves nothing.

        `quick` seeks only a power loss. A chip that is `alone` has no other to tell it of one.
        """

    @abstractmethod
    def sync(self) -> None:
        """Write and verify all that the record says is owed."""

    def switch(self, reasons: int, *, off: bool, as_of: int | None = None) -> None:
        """Begin or end some of the record's reasons for being off. A light goes out at once."""
        with self.state() as state:
            state.switch(reasons, off=off, as_of=as_of)

    def _lock_claim_file(self, stack: ExitStack) -> bool:
        """Lock the chip's claim file until `stack` closes. False if another process holds it."""
        folder = getattr(self._link, "claim_folder", None)  # a user's own bus may have none
        if folder is None:
            return True
        path = f"{folder}/{os.path.basename(self._link.name)}-{self.ADDRESS:02x}.claim"
        try:
            descriptor = open_shared(path, 0o660)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # If the folder cannot be written, the first write fails too, and says how to mend it.
            return not isinstance(error, BlockingIOError)
        return True

    def _retry(self, attempt: Callable[[], T]) -> T:
        """Run a sequence that is safe to repeat, from its start each time."""
        for delay in _RETRY_DELAYS_S:
            try:
                return attempt()
            except (BusError, VerifyError):
                self.clock.sleep(delay)
        return attempt()

    def _stay_off(self, seconds: float) -> None:
        """Wait out an EEPROM write, even if the wait is interrupted."""
        end = self.clock.now() + seconds
        see_through(lambda: wait_until(self.clock, end))

    def _refuse(self, message: str, hint: str = "") -> InputError:
        return InputError(message, hint).at(self.label)

    def _wired(self, pin: Pin | None, name: str, key: str) -> Pin:
        if pin is None:
            raise self._refuse(f"no GPIO line is given for {name}.", f"Add {key} to the device.")
        return pin

    def _check_positive(self, values: dict[str, float | None]) -> None:
        for key, value in values.items():
            if value is not None and not (
                isinstance(value, int | float) and 1e-12 <= value <= 1e12
            ):
                raise self._refuse(
                    f"{key} cannot be {value!r}.", "Give a number above zero, in SI units."
                )


def see_through(step: Callable[[], T]) -> T:
    """Run a step that is safe to repeat. If it is interrupted, finish it before giving way."""
    try:
        return step()
    except (KeyboardInterrupt, SystemExit):
        with suppress(IslError):
            step()
        raise


@contextmanager
def driven(pin: Pin | None, high: bool) -> Iterator[None]:
    """Drive a line, if it is wired, and give it back afterwards for other processes to use."""
    if pin is None:
        yield
        return
    try:
        pin.set(high)
        yield
    finally:
        pin.release()
