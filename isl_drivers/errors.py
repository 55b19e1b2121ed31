"""The exceptions that the package raises. `IslError` is the base of them all."""

from typing import Self


class IslError(Exception):
    """An error that says what went wrong and what to do about it.

    `str(error)` gives the places added by `at`, then the message, then the hint on its own line.

    Attributes:
        message: What went wrong.
        hint: What to do next. It may be empty.
        kind: A stable name for the cause, such as "no-answer", for programs to test. Each subclass
            has a default.
    """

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
        """Prefix the message with a place, such as a device or a key in a file. Returns `self`.

        The place added last is shown first, and none is shown twice.
        """
        self._places = [place, *(other for other in self._places if other != place)]
        return self


class InputError(IslError, ValueError):
    """A value or a file was refused, before anything was written to a chip.

    `kind` is "bad-input" or "out-of-range".
    """

    kind = "bad-input"


class HardwareError(IslError, OSError):
    """The hardware or the operating system failed. `kind` says how, such as "missing-node"."""

    kind = "system"


class BusError(HardwareError):
    """A bus transfer failed. It may or may not have reached the chip.

    `kind` is "no-answer" if the chip did not acknowledge, and otherwise "bus-error".
    """

    kind = "bus-error"


class VerifyError(HardwareError):
    """A chip acknowledged a write, but reading it back gave another value."""

    kind = "verify-failed"


class StoreError(HardwareError):
    """An EEPROM write failed (`kind` "store-failed") or may have ("store-unknown")."""

    kind = "store-failed"


class MeterError(HardwareError):
    """A light or flicker meter gave no usable reading."""

    kind = "meter"
