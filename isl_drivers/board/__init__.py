"""A whole board: its file, the order in which it is set up, saved settings and monitoring."""

from ._board import Board, Outcome
from ._check import check_board
from ._config import BoardConfig, DeviceConfig, read_board
from ._monitor import Event, Monitor

__all__ = [
    "Board",
    "BoardConfig",
    "DeviceConfig",
    "Event",
    "Monitor",
    "Outcome",
    "check_board",
    "read_board",
]
