"""The steps in which a `protocol.py` states its I2C sequences, and the function that plays them."""

from collections.abc import Iterable
from typing import NamedTuple

from ..errors import VerifyError
from ..transport import I2C, Clock


class Register(NamedTuple):
    """An 8-bit register, by the datasheet's name.

    Attributes:
        chip: The chip's 7-bit I2C address.
        address: The register's. None if the chip has no register pointer, and takes bare bytes.
        fields: The name and mask of each field, from the top bit down, unless it is one whole.
    """

    name: str
    chip: int
    address: int | None
    fields: tuple[tuple[str, int], ...] = ()

    def split(self, value: int) -> dict[str, int]:
        """The fields of a value, by name. Dividing by a mask's lowest bit shifts its field down."""
        masks = self.fields or ((self.name, 0xFF),)
        return {name: (value & mask) // (mask & -mask) for name, mask in masks}


class Write(NamedTuple):
    """Write a byte, in one transfer that ends with a STOP."""

    register: Register
    value: int


class Read(NamedTuple):
    """Read a byte, in one transfer."""

    register: Register


class Expect(NamedTuple):
    """Read a byte, and fail unless its bits under `mask` are those of `value`."""

    register: Register
    value: int
    mask: int = 0xFF


class Wait(NamedTuple):
    """Leave the bus alone for a time."""

    seconds: float


Step = Write | Read | Expect | Wait
Steps = tuple[Step, ...]


class Mismatch(VerifyError):
    """An `Expect` failed. The driver adds the hint, as it knows the likely causes.

    Attributes:
        found: The byte that was read.
    """

    found = 0


def play(steps: Iterable[Step], bus: I2C, clock: Clock) -> int:
    """Carry out the steps in order, with no retry, and return the last byte that was read.

    Raises:
        BusError: A transfer failed. The later steps were not played.
        Mismatch: An `Expect` failed.
    """
    found = 0
    for step in steps:
        match step:
            case Wait(seconds):
                clock.sleep(seconds)
            case Write(register, value):
                _write(bus, register, value)
            case Read(register):
                found = _read(bus, register)
            case Expect(register, value, mask):
                found = _read(bus, register)
                if found & mask != value & mask:
                    error = Mismatch(f"{register.name} on {bus.name} reads {found}, not {value}.")
                    error.found = found
                    raise error
    return found


def _read(bus: I2C, register: Register) -> int:
    if register.address is None:
        return bus.read_byte(register.chip)
    return bus.read_register(register.chip, register.address)


def _write(bus: I2C, register: Register, value: int) -> None:
    if register.address is None:
        bus.write_byte(register.chip, value)
    else:
        bus.write_register(register.chip, register.address, value)
