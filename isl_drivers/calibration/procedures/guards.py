"""Guards for a measurement: that no other uses its chips, and the panel has a picture and light."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from isl_drivers.board import Board
from isl_drivers.chips.el5625 import CHANNELS, EL5625
from isl_drivers.chips.isl97635a import ISL97635A
from isl_drivers.errors import HardwareError

from ..analysis.pairs import HOW_TO_GET_A_TABLE


class BacklightFault(Exception):
    """The backlight reports a fault, which fails the unit whatever else is measured."""


def backlights_of(board: Board) -> list[ISL97635A]:
    return [board[name] for name in board if isinstance(board[name], ISL97635A)]


def buffers_of(board: Board) -> list[EL5625]:
    return [board[name] for name in board if isinstance(board[name], EL5625)]


def check_backlights(board: Board) -> None:
    """Raise `BacklightFault` if any backlight has one. Most show only while it is lit."""
    for chip in backlights_of(board):
        faults, strings = chip.faults()
        if faults:
            which = f" (strings {', '.join(map(str, strings))})" if strings else ""
            raise BacklightFault(f"the backlight, {chip.label}, reports {', '.join(faults)}{which}")


@contextmanager
def holding(board: Board, names: Iterable[str]) -> Iterator[None]:
    """Reserve these devices, so that no other program measures or stores them meanwhile.

    Raises:
        InputError: Another measurement holds one of them.
    """
    with ExitStack() as stack:
        for name in names:
            stack.enter_context(board[name].hold())
        yield


def unwritten_tables(board: Board) -> list[str]:
    """Return a message for each gamma buffer that has had no reference written since power-up.

    Its outputs are undefined, and so is the picture. That is not refused beforehand, because a
    bootloader may have written the table, or the buffer may feed another panel.
    """
    return [
        f"The gamma table of {chip.label} has not been written since power-up, so the panel may "
        f"show no picture. {HOW_TO_GET_A_TABLE}"
        for chip in buffers_of(board)
        if all(chip.get_code(channel) is None for channel in CHANNELS)
    ]


def interference(what: str, label: str) -> HardwareError:
    """The error for a setting that is no longer as the measurement left it."""
    return HardwareError(
        f"{what} changed during the measurement.",
        "The panel lost power, or another program set the chip. Try again.",
    ).at(label)
