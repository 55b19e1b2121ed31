"""The simulator's face to the world: wiring, power and faults."""

import errno
import os
from collections.abc import Callable
from typing import Any, TypeVar

from ..messages import unknown
from ..transport import Trace
from ..transport.specs import i2c_spec
from ._buses import SimBus, SimI2C, SimWordBus
from ._model import Model
from ._world import World, os_error

B = TypeVar("B", bound=SimBus)


class Simulator(World):
    """A board of simulated chips.

    A broken rule is added to `violations` and, if `strict`, raises `RuleViolation`. With a
    `folder`, the chips keep their state there, shared by every process that names it.
    """

    def __init__(
        self,
        *,
        strict: bool = True,
        trace: Trace | None = None,
        folder: str | os.PathLike[str] | None = None,
    ) -> None:
        super().__init__(strict, trace)
        self.models: dict[str, Model] = {}  # by device name, for a simulated Board
        self.folder = None if folder is None else os.fspath(folder)
        self._buses: dict[str, SimBus] = {}

    def __getitem__(self, device: str) -> Any:
        if device not in self.models:
            raise unknown("device", device, self.models)
        return self.models[device]

    def i2c(self, bus: int | str = 1) -> SimI2C:
        return self._bus(SimI2C, i2c_spec(bus))

    def spi(self, node: str = "/dev/spidev0.0") -> SimWordBus:
        return self._bus(SimWordBus, node)

    def power_cycle(self, *, reboot: bool = False) -> None:
        """Cut the chips' power. With `reboot`, the host forgets what it last wrote as well."""
        for bus in self._buses.values():
            bus.restart(chips=True, host=reboot)

    def reboot(self) -> None:
        """Reboot the host alone. It forgets what it last wrote, and the chips keep their power."""
        for bus in self._buses.values():
            bus.restart(chips=False, host=True)

    def at_transfer(self, count: int, action: Callable[[], object], *, after: bool = False) -> None:
        """Call `action` just before, or `after`, the `count`th transfer from now."""
        self._actions.setdefault((self.transfers + count, bool(after)), []).append(action)

    def fail_in(self, count: int, number: int = errno.EIO) -> None:
        """That transfer fails without reaching its chip. A DCP's wiper falls to 128."""
        self.at_transfer(count, lambda: _raise(number))

    def lose_in(self, count: int, number: int = errno.EIO) -> None:
        """That transfer reaches its chip, and then reports a failure all the same."""
        self.at_transfer(count, lambda: _raise(number), after=True)

    def brownout_in(self, count: int) -> None:
        """The power is cycled just before that transfer."""
        self.at_transfer(count, self.power_cycle)

    def cancel_events(self) -> None:
        """Drop the failures and actions that have not come due."""
        self._actions.clear()

    def _bus(self, kind: type[B], name: str) -> B:
        key = f"{kind.__name__} {name.lower()}"
        bus = self._buses.get(key)
        if not isinstance(bus, kind):
            bus = self._buses[key] = kind(self, name, self.folder)
        return bus


def _raise(number: int) -> None:
    raise os_error(number)
