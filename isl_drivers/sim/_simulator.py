"""`Simulator`: simulated buses, with control over the chips' power and over bus faults."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

from ..errors import InputError
from ..messages import unknown
from ..transport import Trace
from ..transport.specs import i2c_spec
from ._buses import SimBus, SimI2C, SimWordBus
from ._model import NEVER, Model
from ._world import World
from .store import path_for, stored

B = TypeVar("B", bound=SimBus)

_ADDRESSES = range(0x80)
# A model's attributes that belong to its EEPROM, and their values in a chip from the factory.
_BLANK_EEPROM = {"ivr": 128, "eeprom": 128, "eeprom_writes": 0, "written_at": NEVER}


class Simulator(World):
    """A board of simulated chips. Get a bus from `i2c` or `spi`, and attach chip models to it.

    On the simulator of a `Board`, `simulator[name]` is a device's model.

    Args:
        strict: Raise `RuleViolation` when a datasheet rule is broken, as well as listing it.
        trace: Called with each transfer.
        folder: Keep the chips' state in files here, shared by every process that names the folder.

    Attributes:
        clock: The `VirtualClock` that the buses and models run on.
        violations: A description of each datasheet rule that has been broken.
        transfers: The number of transfers so far, on all buses.
        nack_errno: The errno that a missing acknowledge gives. Real adapters differ in this.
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
        self.files: dict[str, Any] = {}  # the host's saved settings, where there is no folder
        self._buses: dict[str, SimBus] = {}
        self._bench: dict[str, Any] = {}  # what `bench` gives where there is no folder

    def __getitem__(self, device: str) -> Any:
        if device not in self.models:
            raise unknown("device", device, self.models)
        return self.models[device]

    def i2c(self, bus: int | str = 1) -> SimI2C:
        """The I2C bus with this number, path or adapter name. It is made on first use."""
        return self._bus(SimI2C, i2c_spec(bus))

    def spi(self, node: str = "/dev/spidev0.0") -> SimWordBus:
        """The word bus with this SPI node's name. It is made on first use."""
        return self._bus(SimWordBus, node)

    def power_cycle(self, *, reboot: bool = False) -> None:
        """Cycle the chips' power. With `reboot`, the host also forgets what it last wrote."""
        for bus in self._buses.values():
            bus.restart(chips=True, host=reboot)

    def reboot(self) -> None:
        """Reboot the host alone. It forgets what it last wrote, and the chips keep their power."""
        for bus in self._buses.values():
            bus.restart(chips=False, host=True)

    @property
    def panel(self) -> int:
        """The seed of the panel on the fixture, which fixes its glass and its best VCOM.

        It is 0 until `next_panel` is called.
        """
        if self.folder and not os.path.exists(path_for(self.folder, "bench")):
            return 0  # and make no file, as this may be a dry run
        with self.bench() as bench:
            return int(bench.get("panel", 0))

    def next_panel(self, seed: int | None = None) -> int:
        """Put another panel on the fixture, as on a production line, and return its seed.

        It has its own glass and best VCOM. Its chips have just been powered up, with blank EEPROMs
        that were never written. As on a real line, the host is not told: it keeps its settings and
        its enable lines, so call the board's `apply` next. Faults stay until they are ended.

        Args:
            seed: The same seed always gives the same panel. By default, one more than the last.

        Raises:
            InputError: The seed is not a whole number from 0 up.
        """
        if seed is not None and (type(seed) is not int or seed < 0):
            raise InputError(f"{seed!r} is not a panel's seed.", "Give a whole number from 0 up.")
        for bus in self._buses.values():
            with bus.lock():
                for model in filter(None, map(bus.model_at, _ADDRESSES)):
                    for name in _BLANK_EEPROM.keys() & model.state().keys():
                        setattr(model, name, _BLANK_EEPROM[name])
                bus.restart(chips=True, host=False)
        with self.bench() as bench:
            bench["panel"] = bench.get("panel", 0) + 1 if seed is None else seed
            return int(bench["panel"])

    @contextmanager
    def bench(self) -> Iterator[dict[str, Any]]:
        """Give the state of what is around the chips, and keep any change to it. Not stable."""
        with stored(self.folder, "bench") if self.folder else nullcontext(self._bench) as state:
            yield state

    def brownout_in(self, count: int) -> None:
        """Cycle the chips' power just before the `count`th transfer from now."""
        self.at_transfer(count, self.power_cycle)

    def _bus(self, kind: type[B], name: str) -> B:
        key = f"{kind.__name__} {name.lower()}"
        bus = self._buses.get(key)
        if not isinstance(bus, kind):
            bus = self._buses[key] = kind(self, name, self.folder)
        return bus
