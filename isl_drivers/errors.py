"""Every error that the package raises."""

from typing import Self

__all__ = [
    "BusError",
    "HardwareError",
    "InputError",
    "IslError",
    "MeterError",
    "StoreError",
    "VerifyError",
]


class IslError(Exception):
    """What went wrong (`message`), what to do next (`hint`), and a stable name for it (`kind`)."""

    kind = "error"

    def __init__(self, message: str, hint: str = "", *, kind: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.hint = hint
        self.kind = kind or self.kind
        self._places: list[str] = []

    def __str__(self) -> str:
        text = ": ".join([*self._places, self.message])
        return f"{text}\n{self.hint.strip()}" if self.hint else text

    def at(self, place: str) -> Self:
        """Put the device, or the spot in a file, ahead of the message."""
        self._places = [place, *(other for other in self._places if other != place)]
        return self


class InputError(IslError, ValueError):
    """A bad value or file (kind `bad-input` or `out-of-range`). Nothing was written."""

    kind = "bad-input"


class HardwareError(IslError, OSError):
    """The hardware or the system failed."""

    kind = "system"


class BusError(HardwareError):
    """A transfer failed. It may or may not have reached the chip."""

    kind = "bus-error"


class VerifyError(HardwareError):
    """A write was acknowledged but did not read back."""

    kind = "verify-failed"


class StoreError(HardwareError):
    """An EEPROM write failed (kind `store-failed`) or has no known outcome (`store-unknown`)."""

    kind = "store-failed"


class MeterError(HardwareError):
    """A flicker meter gave no usable reading."""

    kind = "meter"
