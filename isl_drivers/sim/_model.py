"""What every chip model has. Its public attributes are its whole state, and may be set."""

from typing import ClassVar

from ..errors import IslError
from ._world import World

NEVER = -1e9


class RuleViolation(IslError, AssertionError):
    """The code under test broke a datasheet rule."""

    kind = "violation"


class Nack(Exception):
    """The chip does not acknowledge."""


class Model:
    ADDRESSES: ClassVar[tuple[int, ...]] = (0,)
    _world: World

    def __init__(self) -> None:
        self.absent = False

    def power_cycle(self) -> None:
        """Lose the volatile state."""

    def drive(self, pin: str, high: bool) -> None:
        setattr(self, pin, high)

    def _exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        """One I2C transfer, from START to STOP."""
        raise Nack

    def _bus_error(self) -> None:
        """A transfer to this chip was garbled."""

    def _within(self, since: float, seconds: float) -> bool:
        return self._world.clock.now() - since < seconds - 1e-9

    def _object(self, rule: str) -> None:
        self._world.violations.append(rule)
        if self._world.strict:
            raise RuleViolation(f"datasheet rule broken: {rule}.")
