"""A whole board: its file, the order in which it is set up, saved settings and monitoring."""

from ._board import Board, Outcome
from .config import BoardConfig, DeviceConfig, read_board

__all__ = ["Board", "BoardConfig", "DeviceConfig", "Outcome", "read_board"]
