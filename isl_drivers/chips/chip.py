"""The base class of every driver: its name, the bus lock, its shared state and bounded retries."""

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
from ..transport.clock import uninterrupted, wait_until
from ..transport.protocols import Bus
from .state import ChipState, Layout

T = TypeVar("T")

# From EN to good panel supplies. Inferred: three times the PMICs' longest soft-start, so that VGH
# has time to follow.
SUPPLY_START_S = 0.05

# Together these outlast any EEPROM write that another process left running.
RETRY_DELAYS_S = (0.001, 0.025, 0.1)


class Chip(ABC):
    """The driver of one chip on a bus. Creating it sends nothing.

    `state`, `check_power_loss`, `sync`, `switch` and `LAYOUT` are for `Board`, and are not stable.
    `chips.state` explains the model behind them.

    Attributes:
        CHIP: The part number.
        ADDRESS: The 7-bit I2C address, or 0 for a chip that is not on I2C.
        LAYOUT: What the chip's state may hold.
        name: The device's name in the board file, or "".
        label: How error messages name the device, such as "pmic (ISL78419)".
        clock: Times every wait. It is the bus's, unless another is given.
    """

    CHIP: ClassVar[str]
    ADDRESS: ClassVar[int] = 0
    LAYOUT: ClassVar[Layout]

    def __init__(self, bus: Bus, name: str, clock: Clock | None) -> None:
        self.name = name
        self.label = f"{name} ({self.CHIP})" if name else self.CHIP
        self.clock = clock or bus.clock
        self._bus = bus
        self._claimant: int | None = None  # the ID of the thread that is inside `claim`

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Hold the bus, so that no other thread or process can come between several calls.

        It may be nested. An `IslError` that leaves the block gets this device's label.

        Raises:
            HardwareError: The bus cannot be opened, or stays locked for too long.
        """
        try:
            with self._bus.lock():
                yield
        except IslError as error:
            error.at(self.label)
            raise

    @contextmanager
    def claim(self) -> Iterator[None]:
        """Reserve the chip for a measurement, which will try values that must not be kept.

        Until the block ends, other threads and processes cannot measure, store or save it. They
        can still read and set it, as the bus is not held. The claiming thread may claim it again.

        Raises:
            InputError: Another measurement has claimed the chip.
        """
        with ExitStack() as stack:
            with self.lock():
                if self._claimant != get_ident():
                    # `_claimant` keeps out other threads, and the file keeps out other processes.
                    if self._claimant or not self._lock_claim_file(stack):
                        raise InputError(
                            "another measurement is using it.", "Wait for that one, or stop it."
                        )
                    self._claimant = get_ident()
                    stack.callback(setattr, self, "_claimant", None)
            yield

    @contextmanager
    def state(self) -> Iterator[ChipState]:
        """Hold the bus and load the chip's state, which is saved however the block ends.

        Call no other public method inside the block. It would load a second copy of the state, and
        one copy would overwrite the other.
        """
        with self.lock():
            state = ChipState(self._bus.memory(self.ADDRESS), self.LAYOUT)
            try:
                yield state
            finally:
                state.save_if_possible()

    def check_power_loss(self, *, quick: bool = False, alone: bool = False) -> None:  # noqa: B027
        """Read the chip and, if it has lost its settings, mark them as pending for `sync`.

        This version does nothing, which suits a chip that cannot be read.

        Args:
            quick: Check only for a power loss, in as few transfers as possible.
            alone: No chip on the board detects a reset reliably, so weak evidence has to count.
        """

    @abstractmethod
    def sync(self) -> None:
        """Write the pending settings to the chip, and verify them if it can be read."""

    def switch(self, reasons: int, *, off: bool, as_of: int | None = None) -> None:
        """Add or remove reasons for being off, as `ChipState.switch` does.

        This version changes only the state. The backlight's also puts the light out.
        """
        with self.state() as state:
            state.switch(reasons, off=off, as_of=as_of)

    def _lock_claim_file(self, stack: ExitStack) -> bool:
        """Lock the chip's claim file until `stack` closes. False only if it is locked already."""
        folder = getattr(self._bus, "claim_folder", None)  # a user's own bus may have none
        if folder is None:
            return True
        path = f"{folder}/{os.path.basename(self._bus.name)}-{self.ADDRESS:02x}.claim"
        try:
            descriptor = open_shared(path, 0o660)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # If the folder cannot be written, the first write fails too, and says how to mend it.
            return not isinstance(error, BlockingIOError)
        return True

    def _retry(self, attempt: Callable[[], T]) -> T:
        """Call `attempt` until it has no bus error or failed read-back, four times at most.

        It must be safe to repeat from its start. The error of the last attempt is raised.
        """
        for delay in RETRY_DELAYS_S:
            try:
                return attempt()
            except (BusError, VerifyError):
                self.clock.sleep(delay)
        return attempt()

    def _sleep_in_full(self, seconds: float) -> None:
        """Sleep, and finish the sleep before passing on a Ctrl-C. It is for EEPROM write times."""
        end = self.clock.now() + seconds
        finish_despite_interrupt(lambda: wait_until(self.clock, end))

    def _refuse(self, message: str, hint: str = "") -> InputError:
        """An `InputError` that names this device, for the caller to raise."""
        return InputError(message, hint).at(self.label)

    def _require_pin(self, pin: Pin | None, name: str, key: str) -> Pin:
        """Return `pin`. If it is not wired, raise `InputError` with its name and board file key."""
        if pin is None:
            raise self._refuse(f"no GPIO line is given for {name}.", f"Add {key} to the device.")
        return pin

    def _check_positive(self, **values: float | None) -> None:
        """Raise `InputError` unless each value is None or a plausible number above zero."""
        for key, value in values.items():
            is_positive = isinstance(value, int | float) and 1e-12 <= value <= 1e12
            if value is not None and not is_positive:
                raise self._refuse(
                    f"{key} cannot be {value!r}.", "Give a number above zero, in SI units."
                )


def finish_despite_interrupt(step: Callable[[], T]) -> T:
    """Call `step`. If Ctrl-C or an exit interrupts it, call it again before passing that on.

    `step` must be safe to repeat. An `IslError` from the second call is dropped, so that it does
    not hide the interruption.
    """
    try:
        return step()
    except (KeyboardInterrupt, SystemExit):
        with suppress(IslError):
            step()
        raise


@contextmanager
def restoring(restore: Callable[[], object]) -> Iterator[None]:
    """Call `restore` however the block ends. A second Ctrl-C waits until it has finished."""
    try:
        yield
    finally:
        with uninterrupted():
            finish_despite_interrupt(restore)


@contextmanager
def driven(pin: Pin | None, high: bool) -> Iterator[None]:
    """Drive a GPIO line during the block, then release it for other processes. None is a no-op."""
    if pin is None:
        yield
        return
    try:
        pin.set(high)
        yield
    finally:
        pin.release()
