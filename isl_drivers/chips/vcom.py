"""The interface that every chip with a VCOM output offers.

VCOM is the voltage on an LCD's common electrode. If it is off its best value, the panel flickers.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import ClassVar, NamedTuple

from ..errors import InputError
from ..scale import Move, Scale
from ..transport import Clock
from ..units import Value
from .chip import Chip

Limit = int | str | Value | None  # `vcom_min` or `vcom_max`: a code, a voltage, or no limit


class Amplifier(NamedTuple):
    """A stage between a chip's VCOM output and the panel, which sees `gain * output + offset`.

    The defaults stand for a plain buffer, or for no amplifier.
    """

    gain: float = 1.0  # negative if it inverts
    offset: float = 0.0  # volts

    def to_panel(self, output_v: float) -> float:
        return self.gain * output_v + self.offset

    def to_chip(self, panel_v: float) -> float:
        return (panel_v - self.offset) / self.gain

    def scale(
        self, place: str, top: int, output: Callable[[float], float] | None, needs: str
    ) -> Scale:
        """A `Scale` in the panel's volts, given the equation of the chip's own `output`.

        Raises:
            InputError: The gain or the offset is not a plausible number.
        """
        gain, offset = self
        if not (isinstance(gain, int | float) and 0.01 <= abs(gain) <= 100):
            hint = "Give 0.01 to 100, with a minus sign if the amplifier inverts."
            raise InputError(f"vcom_gain cannot be {gain!r}.", hint).at(place)
        if not (isinstance(offset, int | float) and abs(offset) <= 100):
            hint = "Give -100 V to 100 V."
            raise InputError(f"vcom_offset cannot be {offset!r}.", hint).at(place)
        equation = None if output is None else lambda code: self.to_panel(output(code))
        return Scale(place, top, "V", equation, needs, signed=gain < 0 or offset < 0)


class VcomOutput(ABC):
    """An adjustable VCOM voltage. No code outside the limits of `scale` is ever written.

    Attributes:
        READABLE: Whether the chip can be read. If not, `get_code` gives what was last written.
        chip: The driver of the chip that has this output.
        name: The device's name in the board file, or "".
        label: How error messages name the device.
        scale: Converts between codes and volts, and holds the limits. The volts are the panel's.
        amplifier: What lies between the chip and the panel.
        clock: Times every wait.
    """

    CHIP: ClassVar[str]
    READABLE: ClassVar[bool]
    chip: Chip
    name: str
    label: str
    scale: Scale
    amplifier = Amplifier()
    clock: Clock

    def lock(self) -> AbstractContextManager[None]:
        """Hold the bus, so that no other thread or process can come between several calls."""
        return self.chip.lock()

    def hold(self) -> AbstractContextManager[None]:
        """Reserve the output's chip for a measurement. See `Chip.hold`."""
        return self.chip.hold()

    def keep(self, *, is_good: bool = True) -> None:
        """Keep a measurement's result. See `Chip.keep`."""
        self.chip.keep(is_good=is_good)

    def settle(self) -> None:
        """Wait until the output has reached the last code written."""
        self.chip.settle()

    @abstractmethod
    def get_code(self) -> int:
        """The live code. If the chip is not `READABLE` and that is unknown, `InputError`."""

    @abstractmethod
    def set_code(self, code: int) -> int:
        """Set the live code, and return it. No EEPROM is written.

        Raises:
            InputError: The code is outside the limits.
        """

    def get_volts(self) -> float:
        """The live VCOM in volts, calculated from the code.

        Raises:
            InputError: The component values that this needs were not given.
        """
        self.scale.amount(0)  # refuse missing component values before any transfer
        return self.scale.amount(self.get_code())

    def set_volts(self, volts: float) -> float:
        """Set the code nearest `volts`, and return the voltage that it gives. Raises like `set`."""
        return self.scale.amount(self.set(Value(volts, "V")))

    def set(self, value: int | str | Value) -> int:
        """Set a code (`140`), a voltage (`"3.9V"`) or a step (`"+20mV"`), and return the new code.

        A step starts from `standing_code`, and stops at an end of the range. A sign means a step,
        so a negative voltage is written `"@-1.5V"`.

        Raises:
            InputError: The value is malformed or outside the limits, or it is in volts and the
                component values were not given.
        """
        return self.move(value).code

    def move(self, value: int | str | Value) -> Move:
        """Like `set`, but also say whether a step stopped at an end of the range."""
        value = self.scale.parse(value)
        if not value.relative:
            return Move(self.set_code(self.scale.code(value)))
        with self.lock():
            move = self.scale.move(self.standing_code(), value)
            self.set_code(move.code)
        return move

    @abstractmethod
    def standing_code(self) -> int:
        """The code that a step starts from.

        It is the live code or, if a power loss or an error has changed that, the wanted one.
        """
