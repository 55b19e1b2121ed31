"""Simulated buses and pins."""

import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from typing import Self

from ..errors import HardwareError, InputError
from ..transport import Clock, Memory
from ..transport.protocols import trace_level, trace_words
from ..transport.transfers import ByteTransfers, check_words, transfer_error
from ._model import Model, Nack
from ._world import World, os_error
from .store import stored


class _Memory:
    def __init__(self, records: dict[str, dict[str, int]], key: str) -> None:
        self._records, self._key = records, key

    def load(self) -> dict[str, int]:
        return dict(self._records.get(self._key, {}))

    def prepare(self) -> None:
        pass  # the bus's lock has already opened its file

    def save(self, values: Mapping[str, int]) -> None:
        self._records[self._key] = dict(values)


class SimBus:
    def __init__(self, world: World, name: str, folder: str | None) -> None:
        self.clock: Clock = world.clock
        self._world = world
        self.trace = self._trace = world.trace
        self._name = name
        self._folder = self.claim_folder = folder
        self._models: dict[int, Model] = {}
        self._records: dict[str, dict[str, int]] = {}
        self._threads = threading.RLock()
        self._locked = False
        self.unplugged = False  # its node is gone, though the chips keep their power

    @property
    def name(self) -> str:
        return self._name

    def attach(self, *models: Model) -> Self:
        """Wire chips to the bus, and return the bus."""
        for model in models:
            if self._models.keys() & model.ADDRESSES:
                raise InputError(f"two chips share an address on {self.name}.")
            model.join(self._world)
            self._models |= dict.fromkeys(model.ADDRESSES, model)
        return self

    def model_at(self, address: int) -> Model | None:
        return self._models.get(address)

    def pin(self, model: Model, pin: str, name: str = "") -> "SimPin":
        """A GPIO line wired to a model's pin. Like a Raspberry Pi's, it stays as it was left."""
        return SimPin(self, model, pin, name or pin.upper())

    def memory(self, address: int) -> Memory:
        return _Memory(self._records, str(address))

    @contextmanager
    def lock(self) -> Iterator[None]:
        if self.unplugged:
            raise HardwareError(f"{self.name} does not exist.", kind="missing-node")
        with self._held():
            yield

    def restart(self, *, chips: bool, host: bool) -> None:
        """The chips lose their power, or the host its records, or both."""
        with self._held():
            for model in self._models.values() if chips else ():
                model.power_cycle()
            if host:
                self._records.clear()

    @contextmanager
    def _held(self) -> Iterator[None]:
        """With a folder, the outermost hold also loads the bus's state and saves it."""
        with self._threads:
            if self._locked:
                yield
                return
            self._locked = True
            try:
                with self._stored(self._folder) if self._folder else nullcontext():
                    yield
            finally:
                self._locked = False

    @contextmanager
    def _stored(self, folder: str) -> Iterator[None]:
        models = {type(model).__name__: model for model in self._models.values()}
        with stored(folder, self.name) as state:
            self.clock.sleep(state.get("time", 0) - self.clock.now())
            self._records.clear()
            self._records.update(state.get("records", {}))
            for kind, model in models.items():
                vars(model).update(state.get(kind, {}))
            try:
                yield
            finally:
                state.update({kind: model.state() for kind, model in models.items()})
                state.update(time=self.clock.now(), records=self._records)


class SimI2C(SimBus, ByteTransfers):
    def _exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        model = self._models.get(address)
        with self.lock():
            try:
                with self._world.transfer():
                    if model is None or model.absent:
                        raise Nack
                    return model.exchange(address, sent, read)
            except Nack:
                raise os_error(self._world.nack_errno) from None
            except OSError:
                if model:
                    model.bus_error()
                raise


class SimWordBus(SimBus):
    """The EL5625's three wires, whether a real board would use spidev or GPIO lines for them."""

    def write_words(self, words: Sequence[int]) -> None:
        check_words(words)
        model = self._models.get(0)
        with self.lock():
            try:
                with self._world.transfer():
                    if model:
                        model.receive(words)
            except OSError as error:
                raise transfer_error(self.name, error) from error
        trace_words(self._trace, os.path.basename(self.name), words)


class SimPin:
    def __init__(self, bus: SimBus, model: Model, pin: str, name: str) -> None:
        if not isinstance(getattr(model, pin, None), bool):
            raise InputError(f"{type(model).__name__} has no pin {pin!r}.")
        self.name = name
        self._bus, self._model, self._pin = bus, model, pin

    def set(self, high: bool) -> None:
        with self._bus.lock():
            self._model.drive(self._pin, high)
        trace_level(self._bus.trace, self.name, high)

    def get(self) -> bool:
        with self._bus.lock():
            return bool(getattr(self._model, self._pin))

    def hold(self) -> bool:
        if self.get():
            return False
        self.set(True)
        return True

    def hold_low(self) -> None:
        if self.get():
            self.set(False)

    def release(self) -> None:
        pass
