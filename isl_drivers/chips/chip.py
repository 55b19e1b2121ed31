"""The base class of every driver: its name, the bus lock, its shared state and bounded retries."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from threading import get_ident
from typing import ClassVar, TypeVar

from ..errors import BusError, HardwareError, InputError, IslError, VerifyError
from ..transport import Clock, Pin
from ..transport.clock import finish_despite_interrupt, restoring, wait_until
from ..transport.protocols import Bus
from .state import ChipState, Fields, Layout, without

T = TypeVar("T")

# From EN to good panel supplies. Inferred: three times the PMICs' longest soft-start, so that VGH
# has time to follow.
SUPPLY_START_S = 0.05

# Together these outlast any EEPROM write that another process left running.
RETRY_DELAYS_S = (0.001, 0.025, 0.1)


class Chip(ABC):
    """The driver of one chip on a bus. Creating it sends nothing.

    This class keeps the chip in step with its `ChipState`, whose module explains the terms. A
    subclass says how to write the chip (`_write`) and how a power loss shows (`_check`).

    Attributes:
        CHIP: The part number.
        ADDRESS: The 7-bit I2C address, or 0 for a chip that is not on I2C.
        READABLE: Whether the chip can be read, and so can show that it has lost power.
        LAYOUT: What the chip's state may hold.
        name: The device's name in the board file, or "".
        label: How error messages name the device, such as "pmic (ISL78419)".
        clock: Times every wait. It is the bus's, unless another is given.
        start_time_s: Seconds from when the chip answers until the panel's supplies are good.
        defaults: Gives the settings to use where the state has none. A `Board` reads its files.
        before_write: A driver that cannot read its chip calls this first. A `Board` sets it to its
            check for a power loss, as one found after the write would be taken to have erased it.
    """

    CHIP: ClassVar[str]
    ADDRESS: ClassVar[int] = 0
    READABLE: ClassVar[bool] = True
    LAYOUT: ClassVar[Layout]
    start_time_s = SUPPLY_START_S

    def __init__(self, bus: Bus, name: str, clock: Clock | None) -> None:
        self.name = name
        self.label = f"{name} ({self.CHIP})" if name else self.CHIP
        self.clock = clock or bus.clock
        self.defaults: Callable[[], Fields] = dict
        self.before_write: Callable[[], None] = lambda: None
        self._bus = bus
        self._holder: tuple[int, int] | None = None  # the process and thread inside `hold`
        self._state: ChipState | None = None  # while a `state` block is open

    @abstractmethod
    def _write(self, state: ChipState) -> None:
        """Write the pending settings, verify them if possible, and mark them written."""

    def _check(self, state: ChipState) -> None:  # noqa: B027 - not every chip can be read
        """Read the chip, and note a power loss if it shows one."""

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
            state = ChipState(memory, self.LAYOUT, is_measuring=self._is_holder())
            if state.is_on_trial and not memory.is_reserved():
                state.abandon_trial()
            try:
                self._state = state
                yield state
            finally:
                self._state = None
                state.save_if_possible()

    def off_reasons(self) -> int:
        """The reasons for being off, as the bits of `ChipState.off`. Nothing is sent."""
        with self.state() as state:
            return state.off

    def power_up(self) -> None:  # noqa: B027
        """Hold EN high, if it is wired, and wait for the chip to start if it may have been low."""

    def check_ready(self) -> None:  # noqa: B027
        """Raise if the chip is not ready to be written, so that a boot can wait for it."""

    def panel_code(self) -> int | None:
        """The stored code, which tells the panel. None unless the EEPROM can be read."""
        return None

    def check_power_loss(self) -> None:
        """Read the chip and, if it has lost its settings, make them pending for `sync`.

        A chip that is meant to be without power is not read.
        """
        with self.state() as state:
            if not state.is_unpowered:
                self._check(state)

    def sync(self) -> None:
        """Write the pending settings, unless the chip is meant to be without power."""
        with self.state() as state:
            if state.pending and not state.is_unpowered:
                self._write(state)

    def refresh(self) -> None:  # noqa: B027 - a chip that can be read shows its own resets
        """Write what the chip holds again, in case it has been reset with nothing to show it."""

    def switch(self, reasons: int, *, off: bool) -> None:
        """Add or remove reasons for being off. The backlight's version also puts the light out."""
        with self.state() as state:
            state.switch(reasons, off=off)

    def settle(self) -> None:  # noqa: B027 - only the EL5625 takes a time that matters
        """Wait until the outputs have reached the codes that this driver last wrote."""

    # Measurements

    @contextmanager
    def hold(self) -> Iterator[None]:
        """Reserve the chip for a measurement. What this thread sets meanwhile is only a trial.

        However the block ends, the chip goes back to its wanted settings, unless `keep` was called.
        If the process is killed, the monitor or the next command sees to that. Others can still
        read and set the chip, but not step or measure it, and nobody can store its code. Holds may
        be nested.

        Raises:
            InputError: Another measurement holds the chip.
        """
        with ExitStack() as reservation:
            is_outermost = not self._is_holder()
            with self.state() as state:
                if is_outermost:
                    self._begin_trial(state, reservation)
                earlier = state.trial
            with restoring(lambda: self._end_hold(earlier, is_outermost)):
                yield

    def keep(self, *, is_good: bool = True) -> None:
        """Inside `hold`, keep the trial values as requests.

        Args:
            is_good: If False, they only stay on the chip until it is next set up, and are never
                saved. That is for a result that failed its test.
        """
        with self.state() as state:
            state.keep_trial(is_good=is_good)

    def _is_holder(self) -> bool:
        return self._holder == (os.getpid(), get_ident())

    def check_free(self, state: ChipState) -> None:
        """Raise `InputError` if a measurement holds the chip, even one of this thread's."""
        if state.is_on_trial:
            raise self._refuse("another measurement is using it.", "Wait for that one, or stop it.")

    @contextmanager
    def _stepping(self, is_step: bool = True) -> Iterator[ChipState]:
        """`state`, for a step such as +1. That must not start from another's trial value."""
        with self.state() as state:
            if is_step and not self._is_holder():
                self.check_free(state)
            yield state

    def _begin_trial(self, state: ChipState, reservation: ExitStack) -> None:
        """Make this thread the holder until `reservation` closes."""
        self.check_free(state)
        reservation.enter_context(self._bus.memory(self.ADDRESS).reserve())
        with suppress(HardwareError):  # the measurement's own first write will report it
            self.check_power_loss()  # which notes what the chip has, to go back to
            if state.is_going_back:
                self.sync()
        state.assume(without(state.held, state.wanted))
        state.is_on_trial, self._holder = True, (os.getpid(), get_ident())
        reservation.callback(setattr, self, "_holder", None)
        state.save()

    def _end_hold(self, earlier: Fields, is_outermost: bool) -> None:
        """Go back to the `earlier` trial values, which are none unless this hold is nested."""
        if not self._is_holder():
            return  # a forked child holds nothing
        try:
            with self.state() as state:
                state.go_back(earlier)
                if is_outermost:
                    state.end_trial()
                if state.is_going_back and state.pending and not state.is_unpowered:
                    self._write(state)
        except IslError as error:
            error.hint += "\nThe settings from before the measurement could not be put back yet."
            raise

    # Helpers for the drivers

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
