"""What a `Station` tells its caller: events during a measurement, and the result after it."""

from typing import Any, Generic, TypeVar

from isl_drivers.chips.vcom import VcomOutput

from ..procedures.panel import ERROR, PASS
from ..procedures.vcom import Sample

T = TypeVar("T")


class Listener:
    """Follows a measurement as it runs. These methods do nothing: override those that you need."""

    def note(self, text: str) -> None:
        """Something was found out, such as the panel's inversion."""

    def warn(self, text: str) -> None:
        """Something may spoil the measurement. The result's `warnings` has it too."""

    def confirm_store(self, output: VcomOutput) -> None:
        """A pass will write this chip's EEPROM. Raise to stop, before anything has moved."""

    def progress(self, step: str, done: int, expected: int) -> None:
        """One more reading was taken. A search may take a few more or fewer than `expected`."""

    def sample(self, number: int, sample: Sample) -> None:
        """A search has read the flicker at one code. The first `number` is 1."""


class Result(Generic[T]):
    """The result of one of a `Station`'s methods. `str` gives its verdict in a line.

    Attributes:
        outcome: What was measured, in full. Each method gives its type. It is None if a
            backlight's fault or an error ended the measurement before that was known.
        unit: That of a `Flicker` outcome's amplitude, such as V, if the sensor or file gives one.
        warnings: What the command would print as warnings.
        saved: The names of the devices whose settings were saved for `restore`.
        fields: The measurement's own part of `as_json()`.
    """

    def __init__(self) -> None:
        self.outcome: T | None = None
        self.unit = ""
        self.warnings: list[str] = []
        self.saved: list[str] = []
        self.fields: dict[str, Any] = {}

    @property
    def passed(self) -> bool:
        """Whether the verdict is PASS or, for a measurement that has none, there was no error."""
        return self._verdict == PASS

    @property
    def reason(self) -> str:
        """Why it did not pass, or an empty string."""
        error = self.fields.get("error", {})
        return str(self.fields.get("reason", error.get("message", "")))

    @property
    def _verdict(self) -> str:
        return str(self.fields.get("result", ERROR if "error" in self.fields else PASS))

    def as_json(self) -> dict[str, Any]:
        """Return the document that the command prints with `--json`."""
        warnings = {"warnings": self.warnings} if self.warnings else {}
        return {"ok": "error" not in self.fields, **self.fields, **warnings}

    def __str__(self) -> str:
        return PASS if self.passed else f"{self._verdict}: {self.reason}"
