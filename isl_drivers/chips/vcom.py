"""The interface of every VCOM output."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import ClassVar, NamedTuple

from ..transport import Clock
from ..units import Value
from .scale import Move, Scale

Limit = int | str | Value | None


class Bookmark(NamedTuple):
    code: int
    go_back: Callable[[], object]


class VcomOutput(ABC):
    """A VCOM voltage. Nothing outside `scale` is ever written."""

    CHIP: ClassVar[str]
    READABLE = True  # or else `get_code` gives what was last written
    name: str
    label: str
    scale: Scale
    clock: Clock

    @abstractmethod
    def lock(self) -> AbstractContextManager[None]: ...

    def claim(self) -> AbstractContextManager[None]:
        """Reserve the output's chip for a measurement. See `Chip.claim`."""
        return nullcontext()

    @abstractmethod
    def get_code(self) -> int: ...

    @abstractmethod
    def set_code(self, code: int) -> int:
        """Set the live code, and return it. No EEPROM is written."""

    def get_volts(self) -> float:
        self.scale.amount(0)  # missing component values are refused before any transfer
        return self.scale.amount(self.get_code())

    def set_volts(self, volts: float) -> float:
        """Set the nearest code, and return the voltage that it gives."""
        return self.scale.amount(self.set(Value(volts, "V")))

    def set(self, value: int | str | Value) -> int:
        """Set a value as users spell it (`140`, `"3.9V"`, `"+20mV"`), and return the code."""
        return self.move(value).code

    def move(self, value: int | str | Value) -> Move:
        """Like `set`, and tell whether a step stopped at an end of the range."""
        value = self.scale.parse(value)
        if not value.relative:
            return Move(self.set_code(self.scale.code(value)))
        with self.lock():
            move = self.scale.move(self.standing_code(), value)
            self.set_code(move.code)
        return move

    def standing_code(self) -> int:
        """The live code or, if a power loss or an error has undone it, the one last asked for."""
        return self.get_code()

    def bookmark(self) -> Bookmark:
        """The way back to here. A code outside the limits gives the nearest one inside them."""
        code = self.scale.nearest_allowed(self.standing_code())
        return Bookmark(code, lambda: self.set_code(code))

    def settle(self) -> None:  # noqa: B027 - only the EL5625 takes a time that matters
        """Wait until the output has reached the last code written."""
