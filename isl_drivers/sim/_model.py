"""The base class of the chip models."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any, ClassVar, Self

from ..errors import IslError
from ._world import World

NEVER = -1e9  # a time so long ago, in seconds, that every wait since then is over

# The attribute that each fault sets, and its value while the fault lasts.
_FAULTS: dict[str, tuple[str, int]] = {
    "dead-strings": ("dead_strings", 1),
    "overheated": ("overheated", True),
    "overcurrent": ("overcurrent", True),
    "no-light": ("no_light", True),
    "supply-low": ("supply_low", True),
    "wp-low": ("wp_stuck_low", True),
    "reset-low": ("reset", False),
    "absent": ("absent", True),
}
FAULT_NAMES = tuple(_FAULTS)


class RuleViolation(IslError, AssertionError):
    """The code under test broke a datasheet rule."""

    kind = "violation"


class Nack(Exception):
    """Raised by a model for an I2C transfer that its chip would not acknowledge."""


class Model:
    """A simulated chip. Its public attributes are its whole state, which a test may read and set.

    Attributes:
        ADDRESSES: The I2C addresses that it answers. A chip on a word bus has just 0.
        PINS: The attribute that holds a pin's level, for each of the board file's GPIO keys.
        PULLED_LOW: The pins that, if wired to a GPIO line, are low until the host drives them.
        FAULTS: The faults that `cause` can give it, besides "absent", which any chip can have.
        absent: Set it to have the chip ignore its bus.
        eeprom_writes: The number of EEPROM write cycles spent.
    """

    ADDRESSES: ClassVar[tuple[int, ...]] = (0,)
    PINS: ClassVar[Mapping[str, str]] = {}
    PULLED_LOW: ClassVar[tuple[str, ...]] = ()
    FAULTS: ClassVar[tuple[str, ...]] = ()
    eeprom_writes = 0

    def __init__(self) -> None:
        self.absent = False

    @classmethod
    def on_board(cls, keys: Mapping[str, Any]) -> Self:
        """A model just after power-up, wired as the keys of a `[devices.NAME]` table say."""
        model = cls()
        for key, pin in cls.PINS.items():
            if key in keys and pin in cls.PULLED_LOW:
                setattr(model, pin, False)
        return model

    def join(self, world: World) -> None:
        """Use a simulator's clock and its list of violations. A bus's `attach` calls this."""
        self._simulator = world

    def state(self) -> dict[str, Any]:
        """The model's public attributes, by name."""
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def copy_from(self, other: "Model") -> None:
        """Copy another model's state, but as if all its timed waits were over."""
        state = deepcopy(other.state())
        vars(self).update(state, **{key: NEVER for key in state if key.endswith("_at")})

    def take(self, registers: Mapping[str, int], stored: int | None) -> None:
        """Copy a real chip, from readings by register name and its stored code if that is known."""

    def can_have(self, fault: str) -> bool:
        """Whether this kind of chip can have the fault of that name."""
        return fault in (*self.FAULTS, "absent")

    def cause(self, fault: str, strings: int = 0) -> None:
        """Start a fault, which lasts until `end_faults`.

        Args:
            fault: One of `FAULTS`, or "absent".
            strings: For "dead-strings", a bit mask of the LED strings. The default is string 0.
        """
        attribute, value = _FAULTS[fault]
        setattr(self, attribute, strings or value)

    def end_faults(self) -> None:
        """End every fault that `cause` can start."""
        for fault in filter(self.can_have, _FAULTS):
            attribute, value = _FAULTS[fault]
            setattr(self, attribute, type(value)(not value))  # the opposite: 0, False or True

    def power_cycle(self) -> None:
        """Cycle the chip's power, so that it loses its volatile state."""

    def drive(self, pin: str, high: bool) -> None:
        """Set the level of an input pin, which is named by its attribute."""
        setattr(self, pin, high)

    def exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        """Handle one I2C transfer, from START to STOP, and return the byte read, if any.

        Args:
            sent: The bytes written after the address.
            read: Whether one byte is then read.

        Raises:
            Nack: The chip does not acknowledge.
        """
        raise Nack

    def receive(self, words: Sequence[int]) -> None:
        """Handle one update on a word bus: a series of 16-bit words."""

    def output(self, pin: str) -> int | None:
        """The code at an analogue output pin. None if it has no supply, or is undefined."""
        return None

    def bus_error(self) -> None:
        """React to a transfer to this chip that failed part of the way through."""

    def _within(self, since: float, seconds: float) -> bool:
        """Whether less than `seconds` have passed since the time `since`, allowing for rounding."""
        return self._simulator.clock.now() - since < seconds - 1e-9

    def _violation(self, rule: str) -> None:
        """List a broken datasheet rule. A strict simulator raises it too."""
        self._simulator.violations.append(rule)
        if self._simulator.strict:
            raise RuleViolation(f"datasheet rule broken: {rule}.")
