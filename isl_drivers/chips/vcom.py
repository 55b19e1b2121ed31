"""The interface of every VCOM output, and the part shared by the three chips with an EEPROM."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import ClassVar, NamedTuple

from ..circuits import vcom
from ..errors import InputError
from ..transport import I2C, Clock
from ..units import Value
from .chip import Chip
from .scale import Scale

Limit = int | str | Value | None


class StoreResult(NamedTuple):
    code: int
    written: bool  # False: the EEPROM already held the code, and no cycle was spent
    verified: bool  # False: the EEPROM cannot be read, so only a power cycle confirms it


class VcomOutput(ABC):
    """A VCOM voltage. Nothing outside `scale` is ever written."""

    CHIP: ClassVar[str]
    name: str
    label: str
    scale: Scale
    clock: Clock

    @abstractmethod
    def lock(self) -> AbstractContextManager[None]: ...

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
        value = self.scale.parse(value)
        if not value.relative:
            return self.set_code(self.scale.code(value))
        with self.lock():
            return self.set_code(self.scale.step(self.get_code(), value))

    def settle(self) -> None:  # noqa: B027 - only the EL5625 takes a time that matters
        """Wait until the output has reached the last code written."""


class Calibrator(Chip, VcomOutput):
    """A current sink on a divider, with an 8-bit code that is recalled from EEPROM at power-up."""

    def __init__(
        self,
        bus: I2C,
        name: str,
        clock: Clock | None,
        circuit: tuple[float | None, float | None, float | None, float | None],
        limits: tuple[Limit, Limit],
    ) -> None:
        super().__init__(bus, name, clock)
        self._bus = bus
        parts = dict(zip(("avdd", "r_upper", "r_lower", "r_set"), circuit, strict=True))
        self._check_positive(parts)
        known = [part for part in circuit if part is not None]
        share = vcom.SHARES[self.CHIP]

        def volts(code: float) -> float:
            return vcom.output(share(code), *known)

        missing = ", ".join(key for key, part in parts.items() if part is None)
        self.scale = Scale(self.label, 255, "V", None if missing else volts, missing or "parts")
        self.scale.limit(*limits, "vcom_min and vcom_max")

    @abstractmethod
    def store(self, code: int | None = None) -> StoreResult:
        """Write the EEPROM, at most once. With no argument, store the live code."""

    @abstractmethod
    def check_storable(self) -> None:
        """Refuse, without a transfer, if this board cannot write the EEPROM."""

    @abstractmethod
    def _lost_settings(self) -> bool | None:
        """Whether the chip has lost power. None: it has, or another tool has written to it."""

    def _asked(self) -> int | None:
        """The code last asked for since boot, by any process."""
        return self._memory().load().get("vcom")

    def _write_remembered(self, code: int, write: Callable[[], object]) -> None:
        memory = self._memory()
        memory.prepare()
        write()
        memory.save({"vcom": code})


def storable(output: VcomOutput) -> Calibrator:
    """The chip behind an output, if it can store."""
    if not isinstance(output, Calibrator):
        raise InputError(f"{output.label} has no EEPROM.", "Keep its VCOM with `islctl save`.")
    output.check_storable()
    return output
