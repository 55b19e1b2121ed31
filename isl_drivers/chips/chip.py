"""The base class of every driver: its name, the bus lock, its shared state and bounded retries."""

import fcntl
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from threading import get_ident
from typing import ClassVar, TypeVar

from ..errors import BusError, HardwareError, InputError, IslError, VerifyError
from ..files import open_plain, open_shared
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

# The chips that this process has claimed, by their bus's `id` and their address. Each has a
# function that says whether its caller is the measurement.
_claims: dict[tuple[int, int], Callable[[], bool]] = {}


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
        self._place = id(bus), self.ADDRESS  # its key in `_claims`
        self._lock_depth = 0  # how many `lock` blocks are open
        self._last_error: HardwareError | None = None  # while it is claimed
        self._state: ChipState | None = None  # while a `state` block is open

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Hold the bus, so that no other thread or process can come between several calls.

        It may be nested. An `IslError` that leaves the block gets this device's label.

        Raises:
            HardwareError: The bus cannot be opened, or stays locked for too long.
        """
        try:
            with self._bus.lock():
                self._lock_depth += 1
                try:
                    yield
                finally:
                    self._lock_depth -= 1
        except IslError as error:
            error.at(self.label)
            if self._claimant and isinstance(error, HardwareError):
                self._last_error = error
            raise

    @contextmanager
    def claim(self, *, keep: bool = True) -> Iterator[None]:
        """Reserve the chip for a measurement, which will try values that must not be kept.

        Until the block ends, other threads and processes cannot measure, store or save it. They
        can still read and set it, as the bus is not held. The claiming thread may claim it again.

        The chip is read first. If the process is killed in the block, the monitor or the next
        command puts those settings back. Otherwise what the block leaves on the chip stays, as does
        whatever it stores or saves. Where it has gone back to a first setting, and another program
        has requested a new one meanwhile, the new one is written as the block ends.

        Args:
            keep: False if the block is meant to leave nothing changed. Other programs' requests
                then win over whatever it leaves.

        Raises:
            InputError: Another measurement has claimed the chip.
            HardwareError: VCOM is left to the EEPROM and cannot be read, so could not be put back.
        """
        with ExitStack() as stack:
            with self.lock():
                # A store or a save claims the chip inside a `state` block. That is no measurement.
                being_kept = self._state
                if self._claimant != get_ident():
                    self._reserve(stack)
                # On a bus with no such attribute, other processes could not tell a trial's fate.
                if not being_kept and hasattr(self._bus, "claim_folder"):
                    self._begin_trial(stack, keep)
            yield
            if being_kept:
                being_kept.end_trial()

    @contextmanager
    def state(self) -> Iterator[ChipState]:
        """Hold the bus and load the chip's state, which is saved however the block ends.

        It may be nested. Use no other driver of the same chip inside the block: that would load a
        second copy of the state, and one copy would overwrite the other.
        """
        with self.lock():
            if self._state:
                yield self._state
                return
            memory = self._bus.memory(self.ADDRESS)
            is_measuring = _claims.get(self._place, lambda: False)()
            state = ChipState(memory, self.LAYOUT, is_measuring=is_measuring)
            if state.is_on_trial and not self._may_be_claimed():
                state.abandon_trial()
            try:
                self._state = state
                yield state
            finally:
                self._state = None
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

    def _reserve(self, stack: ExitStack) -> None:
        """Make this thread the chip's claimant until `stack` closes, or raise `InputError`."""
        with self.state() as state:
            # `_claims` keeps out other threads, and the file keeps out other processes.
            if self._place in _claims or not self._lock_claim_file(stack):
                raise InputError(
                    "another measurement is using it.", "Wait for that one, or stop it."
                )
            state.abandon_trial()  # the chip was free, so whoever began one is gone
        _claims[self._place], self._claimant = self._is_measuring, get_ident()
        stack.callback(_claims.pop, self._place)
        stack.callback(setattr, self, "_claimant", None)

    def _begin_trial(self, stack: ExitStack, keep: bool) -> None:
        """Note the first settings, unless an outer claim has. The trial ends as `stack` closes."""
        from ._first_settings import read_first_settings

        with self.state() as state:
            if state.is_on_trial:
                return
            if state.has_abandoned_trial and not state.is_unpowered:
                with suppress(HardwareError):
                    self.sync()
            first, afterwards = read_first_settings(self, self._bus)
            at_first = {*state.wanted.items(), *first.items(), *afterwards.items()}
            stack.push(lambda _, error, __: self._end_trial(at_first, keep, error))
            state.begin_trial(first, afterwards)

    def _end_trial(self, at_first: set[tuple[str, int]], keep: bool, error: object) -> None:
        """End the trial, and write again the requests that its going back has overwritten.

        If the bus has gone, the trial is left to be abandoned. A failed write stays pending.

        Args:
            at_first: The settings, as (name, value), that count as having gone back.
            error: What is ending the claim, if anything. If this chip raised it and still has trial
                values, going back has failed, so the trial is abandoned.
        """
        has_failed, self._last_error = error is not None and error is self._last_error, None
        with uninterrupted(), suppress(HardwareError), self.state() as state:
            results = dict(state.wanted.items() - at_first) if keep else {}
            if results and has_failed:
                state.abandon_trial()
            overwritten = {
                name: value
                for name, value in state.end_trial().items()
                if name not in results and state.wanted.get(name) != value
            }
            if overwritten:
                state.request(overwritten)
                if not state.is_unpowered:
                    self.sync()

    def _is_measuring(self) -> bool:
        """Whether the caller is the thread that has claimed the chip, and holds this `lock`.

        So a second driver of the chip is part of the trial, if it is used inside that lock.
        """
        return self._claimant == get_ident() and self._lock_depth > 0

    def _may_be_claimed(self) -> bool:
        """False only if it is certain that no process has a claim on the chip."""
        if self._place in _claims:
            return True
        if (path := self._claim_path()) is None:
            return False
        with suppress(OSError), open(path, "rb", opener=open_plain) as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            return False
        return True

    def _claim_path(self) -> str | None:
        """The file that a claim keeps locked, or None if the bus is this process's alone."""
        folder = getattr(self._bus, "claim_folder", None)  # a user's own bus may have none
        if folder is None:
            return None
        # It is named like the state's file, since two nodes of one bus share that.
        name = f"{os.path.basename(self._bus.name)}-{self.ADDRESS:02x}"
        return f"{folder}/{getattr(self._bus.memory(self.ADDRESS), 'key', name)}.claim"

    def _lock_claim_file(self, stack: ExitStack) -> bool:
        """Lock the chip's claim file until `stack` closes. False only if it is locked already."""
        if (path := self._claim_path()) is None:
            return True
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
