"""What all the drivers share: a name, the bus lock and bounded retries."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, ClassVar, TypeVar

from ..errors import BusError, InputError, IslError, VerifyError
from ..transport import Clock, Memory, Pin
from ..transport.clock import wait_until
from ..transport.protocols import Bus

T = TypeVar("T")

# Together these outlast any EEPROM write that another process left running.
_RETRY_DELAYS_S = (0.001, 0.025, 0.1)


class _Sequence:
    """A hold of the bus lock that names the device in any error. A generator is slower."""

    __slots__ = ("_hold", "_label")

    def __init__(self, hold: AbstractContextManager[object], label: str) -> None:
        self._hold, self._label = hold, label

    def __enter__(self) -> None:
        try:
            self._hold.__enter__()
        except IslError as error:
            error.at(self._label)
            raise

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        if isinstance(error, IslError):
            error.at(self._label)
        self._hold.__exit__(kind, error, traceback)


class Chip:
    CHIP: ClassVar[str]
    ADDRESS: ClassVar[int] = 0

    def __init__(self, bus: Bus, name: str, clock: Clock | None) -> None:
        self.name = name
        self.label = f"{name} ({self.CHIP})" if name else self.CHIP
        self.clock = clock or bus.clock
        self._link = bus

    def lock(self) -> AbstractContextManager[None]:
        """Make several calls one sequence, which no other thread or process can split."""
        return _Sequence(self._link.lock(), self.label)

    def _memory(self) -> Memory:
        return self._link.memory(self.ADDRESS)

    def _remember(self, values: Mapping[str, int]) -> None:
        memory = self._memory()
        memory.prepare()
        memory.save(values)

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
