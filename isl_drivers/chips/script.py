"""A chip's set-up as a fixed list of steps, which `islctl export` turns into C.

A driver reads its chip and then decides what to write. A script has to be right without knowing
what the chip holds, so its few decisions are built into its kinds of step.

Where a driver's writes do not depend on what it reads, the script is a recording of that driver on
a simulated chip. Any other chip's catalogue entry names a subclass of `Script`.
"""

import re
from collections.abc import Callable
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

from ..errors import InputError
from ..transport import Transfer

if TYPE_CHECKING:
    from .catalogue.device import Device


class Op(Enum):
    """The kinds of step. `export/panel.c.in` says what each does."""

    EXPECT = auto()
    UPDATE = auto()
    REPLACE = auto()
    LOWER = auto()
    KEEP = auto()
    RECALL = auto()
    WRITE = auto()
    WORD = auto()
    PIN = auto()
    SENSE = auto()
    WAIT = auto()
    END = auto()


class Step(NamedTuple):
    """One line of the exported table."""

    op: Op
    value: int = 0
    comment: str = ""
    device: str = ""
    key: str = ""  # the device's key for the bus or line; a bit-banged bus counts as "spi"
    address: int = 0
    register: int | None = None  # None: the chip has no register pointer
    mask: int = 0


class Script:
    """Adds one device's steps to a list. The exporter calls each stage in its turn.

    Args:
        device: The device, on a simulated chip that has just powered up, with its settings pending.
        steps: The list to add to.
        trace: The simulator's transfers, each with its time in seconds, as they are made.
    """

    def __init__(
        self, device: "Device", steps: list[Step], trace: list[tuple[float, Transfer]]
    ) -> None:
        self.device, self._steps, self._trace = device, steps, trace
        with device.driver.state() as state:
            self.fields = state.pending

    def prepare(self) -> None:
        """Add the steps for when the enable lines are up, and no setting has yet been written."""

    def write(self) -> None:
        """Add the steps that write the settings and read them back."""
        self.record(self.device.driver.sync)

    def confirm(self) -> None:
        """Add the steps that fail if the panel has lost power since `prepare`."""

    def abandon(self) -> None:
        """Add the steps that leave the chip safe after a failure in any device."""

    def add(self, op: Op, register: int, value: int, comment: str, mask: int = 0xFF) -> None:
        """Add a step on one of the chip's I2C registers."""
        address = self.device.driver.ADDRESS
        self._append(
            Step(op, value, comment, key="i2c", address=address, register=register, mask=mask)
        )

    def pin(self, op: Op, key: str, high: bool) -> None:
        """Add a step that drives or senses one of the device's lines, if that is wired."""
        if key in self.device.pins:
            self._append(Step(op, high, f"{key} {'high' if high else 'low'}", key=key))

    def wait(self, seconds: float) -> None:
        if microseconds := round(seconds * 1e6):
            self._append(Step(Op.WAIT, microseconds, f"wait {microseconds / 1000:g} ms"))

    def record(self, action: Callable[[], object], *comments: str) -> None:
        """Run driver code on the simulated chip, and add its transfers, pin changes and waits.

        Each read becomes a step that expects the same answer.

        Args:
            comments: One for each write, in order.

        Raises:
            InputError: The driver reads before it writes, so the recording suits only one state.
        """
        clock, unused = self.device.driver.clock, iter(comments)
        lines = {self.device.config.keys[key]: key for key in self.device.pins}
        self._trace.clear()
        before, comment = clock.now(), ""
        action()
        for moment, transfer in self._trace:
            self.wait(moment - before)
            before = moment
            line, _, level = transfer.text.rpartition("=")
            if line in lines:
                self.pin(Op.PIN, lines[line], level == "1")
                continue
            if transfer.is_write:
                comment = next(unused, transfer.text)
            elif not comment:
                raise self.refuse("its driver's writes depend on what the chip holds.")
            self._append(_step_for(transfer, comment))
        self.wait(clock.now() - before)

    def refuse(self, reason: str, hint: str = "Export one other device, with -d.") -> InputError:
        """The error for a device that cannot be exported, for the caller to raise."""
        return InputError(f"{self.device.config.label} cannot be exported: {reason}", hint)

    def _append(self, step: Step) -> None:
        self._steps.append(step._replace(device=self.device.name))


def _step_for(transfer: Transfer, comment: str) -> Step:
    """The step that repeats a transfer, whose text is in i2ctransfer's notation."""
    data = bytes.fromhex("".join(re.findall(" 0x(..)", transfer.text)))
    address = re.search("@0x(..)", transfer.text)
    if not address:
        return Step(Op.WORD, int.from_bytes(data), comment, key="spi")
    return Step(
        Op.WRITE if transfer.is_write else Op.EXPECT,
        data[-1],
        comment if transfer.is_write else f"read back {comment}",
        key="i2c",
        address=int(address[1], 16),
        register=data[0] if len(data) == 2 else None,
        mask=0xFF,
    )
