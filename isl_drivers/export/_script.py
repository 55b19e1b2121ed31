"""A chip's set-up as a fixed list of rows, which `islctl export` turns into C.

A driver reads its chip and then decides what to write. A script has to be right without knowing
what the chip holds, so its few decisions are built into its kinds of row.
"""

from enum import Enum, auto
from typing import NamedTuple

from ..chips.device import Device
from ..chips.state import Fields
from ..chips.steps import Expect, Register, Step, Wait, Write
from ..errors import InputError


class Op(Enum):
    """The kinds of row. `panel.c.in` says what each does."""

    EXPECT = auto()
    LIT = auto()
    UPDATE = auto()
    REPLACE = auto()
    LOWER = auto()
    KEEP = auto()
    RECALL = auto()
    DEFAULT = auto()
    PREFER = auto()
    WRITE = auto()
    WORD = auto()
    PIN = auto()
    SENSE = auto()
    WAIT = auto()
    END = auto()


class Row(NamedTuple):
    """One line of the exported table."""

    op: Op
    value: int = 0
    comment: str = ""
    device: str = ""
    key: str = ""  # the device's key for the bus or line; a bit-banged bus counts as "spi"
    register: Register | None = None
    mask: int = 0


class Script:
    """Adds one device's rows to a list. The exporter calls each stage in its turn.

    Args:
        fields: The settings to give it.

    Attributes:
        settling_time_s: How long its outputs take after `write`.
    """

    settling_time_s = 0.0

    def __init__(self, device: Device, fields: Fields, rows: list[Row]) -> None:
        self.device, self.fields, self._rows = device, fields, rows

    def enable(self) -> None:
        """Add the rows that raise its enable line, if it has one, and wait for it to start."""

    def prepare(self) -> None:
        """Add the rows for when the enable lines are up, and no setting has yet been written."""

    def write(self) -> None:
        """Add the rows that write the settings and read them back."""

    def confirm(self) -> None:
        """Add the rows that fail if the panel has lost power since `prepare`."""

    def abandon(self) -> None:
        """Add the rows that leave the chip safe after a failure in any device."""

    def play(self, *steps: Step, meaning: str = "") -> None:
        """Add steps of the chip's protocol. `meaning` replaces the usual comment."""
        for step in steps:
            match step:
                case Wait(seconds):
                    self.wait(seconds)
                case Write(register, value):
                    self.add(Op.WRITE, register, value, meaning or f"{register.name} = {value}")
                case Expect(register, value, mask):
                    comment = f"read back {meaning or f'{register.name} = {value}'}"
                    self.add(Op.EXPECT, register, value, comment, mask)

    def add(self, op: Op, register: Register, value: int, comment: str, mask: int = 0xFF) -> None:
        """Add a row on one of the chip's I2C registers."""
        self._rows.append(Row(op, value, comment, self.device.name, "i2c", register, mask))

    def word(self, word: int, comment: str) -> None:
        self._rows.append(Row(Op.WORD, word, comment, self.device.name, "spi"))

    def pin(self, op: Op, key: str, high: bool, then_wait_s: float = 0) -> None:
        """Add a row that drives or senses one of the device's lines, if that is wired."""
        if key in self.device.pins:
            comment = f"{key} {'high' if high else 'low'}"
            self._rows.append(Row(op, high, comment, self.device.name, key))
            self.wait(then_wait_s)

    def wait(self, seconds: float) -> None:
        if microseconds := round(seconds * 1e6):
            comment = f"wait {microseconds / 1000:g} ms"
            self._rows.append(Row(Op.WAIT, microseconds, comment, self.device.name))


def cannot_export(device: Device, reason: str, hint: str) -> InputError:
    """The error for a device that cannot be exported, for the caller to raise."""
    return InputError(f"{device.config.label} cannot be exported: {reason}", hint)
