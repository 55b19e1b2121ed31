"""What every chip model has. Its public attributes are its whole state, and may be set."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from ..errors import IslError
from ..transport import I2C
from ._world import World

NEVER = -1e9

# The attribute that each fault sets, and its value while the fault lasts.
_FAULTS: dict[str, tuple[str, int]] = {
    "dead-strings": ("dead_strings", 1),
    "overheated": ("overheated", True),
    "overcurrent": ("overcurrent", True),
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
    """The chip does not acknowledge."""


class Model:
    ADDRESSES: ClassVar[tuple[int, ...]] = (0,)
    PINS: ClassVar[Mapping[str, str]] = {}  # the attribute for each of the board file's GPIO keys
    PULLED_LOW: ClassVar[tuple[str, ...]] = ()  # the pins that are low until the host drives them
    FAULTS: ClassVar[tuple[str, ...]] = ()  # those of `_FAULTS` that it can have, besides absent
    _world: World

    def __init__(self) -> None:
        self.absent = False

    @classmethod
    def on_board(cls, keys: Mapping[str, Any]) -> Self:
        """A chip just after power-up, wired as a board file's keys say."""
        model = cls()
        for key, pin in cls.PINS.items():
            if key in keys and pin in cls.PULLED_LOW:
                setattr(model, pin, False)
        return model

    def join(self, world: World) -> None:
        self._world = world

    def state(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def copy_from(self, other: "Model") -> None:
        """Take another model's state, as if all its waits were over."""
        from copy import deepcopy

        state = deepcopy(other.state())
        vars(self).update(state, **{key: NEVER for key in state if key.endswith("_at")})

    def read_from(self, bus: I2C) -> None:
        """Take a real chip's state, with reads alone."""

    def can_have(self, fault: str) -> bool:
        return fault in (*self.FAULTS, "absent")

    def cause(self, fault: str, strings: int = 0) -> None:
        """Start one of `FAULT_NAMES`. `strings` is a mask, for dead-strings."""
        attribute, value = _FAULTS[fault]
        setattr(self, attribute, strings or value)

    def end_faults(self) -> None:
        for fault in filter(self.can_have, _FAULTS):
            attribute, value = _FAULTS[fault]
            setattr(self, attribute, type(value)(not value))

    def power_cycle(self) -> None:
        """Lose the volatile state."""

    def drive(self, pin: str, high: bool) -> None:
        setattr(self, pin, high)

    def exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        """One I2C transfer, from START to STOP."""
        raise Nack

    def receive(self, words: Sequence[int]) -> None:
        """One update on a word bus."""

    def output(self, pin: str) -> int | None:
        """The code that shows at an analog pin. None: it has no supply, or is undefined."""
        return None

    def bus_error(self) -> None:
        """A transfer to this chip was garbled."""

    def _within(self, since: float, seconds: float) -> bool:
        return self._world.clock.now() - since < seconds - 1e-9

    def _object(self, rule: str) -> None:
        self._world.violations.append(rule)
        if self._world.strict:
            raise RuleViolation(f"datasheet rule broken: {rule}.")
