"""Simulated buses and pins."""

import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from typing import Self

from ..errors import HardwareError, InputError
from ..transport import Clock, Memory, Trace, reservations
from ..transport.protocols import trace_level, trace_words
from ..transport.transfers import ByteTransfers, check_words, transfer_error
from ._model import Model, Nack
from ._world import World
from .store import path_for, stored


class _Memory:
    """Holds one chip's `ChipState`, which on real hardware is a file.

    Args:
        reserved: The keys of the bus's chips that are reserved in this process.
        lock_path: The file that reserves the chip for other processes, if any share it.
    """

    def __init__(
        self,
        chip_states: dict[str, dict[str, int]],
        key: str,
        reserved: set[str],
        lock_path: str | None,
    ) -> None:
        self._chip_states, self._key = chip_states, key
        self._reserved, self._lock_path = reserved, lock_path

    def load(self) -> dict[str, int]:
        return dict(self._chip_states.get(self._key, {}))

    def prepare(self) -> None:
        """Do nothing: the bus's lock has already opened its file, so a save cannot be refused."""

    def save(self, values: Mapping[str, int]) -> None:
        self._chip_states[self._key] = dict(values)

    @contextmanager
    def reserve(self) -> Iterator[None]:
        with reservations.reserve(self._lock_path) if self._lock_path else nullcontext():
            self._reserved.add(self._key)
            try:
                yield
            finally:
                self._reserved.discard(self._key)

    def is_reserved(self) -> bool:
        if self._lock_path:
            return reservations.is_reserved(self._lock_path)
        return self._key in self._reserved


class SimBus:
    """What the simulated buses share: their chips, their lock and the host's state for each chip.

    Attributes:
        name: The bus's name, as errors and traces give it.
        unplugged: Set it to remove the bus's device node. The chips keep their power.
    """

    name = ""
    _trace: Trace | None

    def __init__(self, world: World, name: str, folder: str | None) -> None:
        self.clock: Clock = world.clock
        self._simulator = world
        self.trace = self._trace = world.trace
        self.name = name
        self._folder = folder
        self._reserved: set[str] = set()
        self._models: dict[int, Model] = {}
        self._chip_states: dict[str, dict[str, int]] = {}
        self._threads = threading.RLock()
        self._locked = False
        self.unplugged = False

    def attach(self, *models: Model) -> Self:
        """Connect chip models to the bus, and return the bus.

        Raises:
            InputError: Two chips have the same address.
        """
        for model in models:
            if self._models.keys() & model.ADDRESSES:
                raise InputError(f"two chips share an address on {self.name}.")
            model.join(self._simulator)
            self._models |= dict.fromkeys(model.ADDRESSES, model)
        return self

    def model_at(self, address: int) -> Model | None:
        """The model that answers an address, if any. On a word bus, the address is 0."""
        return self._models.get(address)

    def pin(self, model: Model, pin: str, name: str = "") -> "SimPin":
        """A GPIO line connected to one of a model's pins.

        Args:
            pin: The model's attribute for the pin, such as "en".
            name: The line's name in a trace. The default is `pin` in capitals.

        Raises:
            InputError: The model has no such pin.
        """
        return SimPin(self, model, pin, name or pin.upper())

    def memory(self, address: int) -> Memory:
        """Where the driver of the chip at `address` keeps its state, until a simulated reboot."""
        lock_path = self._folder and f"{path_for(self._folder, self.name)}-{address:02x}.hold"
        return _Memory(self._chip_states, str(address), self._reserved, lock_path)

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Keep other threads off the bus and, with a folder, other processes. It is re-entrant.

        Raises:
            HardwareError: The bus is `unplugged`.
        """
        if self.unplugged:
            raise HardwareError(f"{self.name} does not exist.", kind="missing-node")
        with self._locked_and_loaded():
            yield

    def restart(self, *, chips: bool, host: bool) -> None:
        """Cycle the power of the `chips`, have the `host` forget what it wrote, or both."""
        with self._locked_and_loaded():
            for model in self._models.values() if chips else ():
                model.power_cycle()
            if host:
                self._chip_states.clear()

    @contextmanager
    def _locked_and_loaded(self) -> Iterator[None]:
        """Hold the lock. With a folder, the outermost hold loads the bus's state and saves it."""
        with self._threads:
            folder = None if self._locked else self._folder
            was_locked, self._locked = self._locked, True
            try:
                with self._load_and_save(folder) if folder else nullcontext():
                    yield
            finally:
                self._locked = was_locked

    @contextmanager
    def _load_and_save(self, folder: str) -> Iterator[None]:
        models = {type(model).__name__: model for model in self._models.values()}
        with stored(folder, self.name) as state:
            self.clock.sleep(state.get("time", 0) - self.clock.now())  # catch up with the others
            self._chip_states.clear()
            self._chip_states.update(state.get("records", {}))
            for kind, model in models.items():
                vars(model).update(state.get(kind, {}))
            try:
                yield
            finally:
                state.update({kind: model.state() for kind, model in models.items()})
                state.update(time=self.clock.now(), records=self._chip_states)


class SimI2C(SimBus, ByteTransfers):
    """A simulated I2C bus, from `Simulator.i2c`. It raises the same errors as a real one."""

    def _exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        model = self._models.get(address)
        with self.lock():
            try:
                with self._simulator.transfer():
                    if model is None or model.absent:
                        raise Nack
                    return model.exchange(address, sent, read)
            except Nack:
                number = self._simulator.nack_errno
                raise OSError(number, os.strerror(number)) from None
            except OSError:
                if model:
                    model.bus_error()
                raise


class SimWordBus(SimBus):
    """A simulated three-wire bus for the EL5625, from `Simulator.spi`.

    It stands for both an SPI node and bit-banged GPIO lines.
    """

    def write_words(self, words: Sequence[int]) -> None:
        """Send 16-bit words, as one transfer.

        Raises:
            InputError: A word does not fit in 16 bits.
            BusError: The simulator was told to fail this transfer.
        """
        check_words(words)
        model = self._models.get(0)
        with self.lock():
            try:
                with self._simulator.transfer():
                    if model:
                        model.receive(words)
            except OSError as error:
                raise transfer_error(self.name, error) from error
        trace_words(self._trace, os.path.basename(self.name), words)


class SimPin:
    """A simulated GPIO line, from a bus's `pin`. As on a Raspberry Pi, it stays as it was left."""

    def __init__(self, bus: SimBus, model: Model, pin: str, name: str) -> None:
        if not isinstance(getattr(model, pin, None), bool):
            raise InputError(f"{type(model).__name__} has no pin {pin!r}.")
        self.name = name
        self._bus, self._model, self._pin = bus, model, pin

    def set(self, high: bool) -> None:
        """Drive the line high or low."""
        with self._bus.lock():
            self._model.drive(self._pin, high)
        trace_level(self._bus.trace, self.name, high)

    def get(self) -> bool:
        """Whether the line is high."""
        with self._bus.lock():
            return bool(getattr(self._model, self._pin))

    def hold(self) -> bool:
        """Drive the line high. Returns True if it was low before."""
        if self.get():
            return False
        self.set(True)
        return True

    def hold_low(self) -> None:
        """Drive the line low, unless it already is."""
        if self.get():
            self.set(False)

    def release(self) -> None:
        """Do nothing, as the line keeps its level."""
