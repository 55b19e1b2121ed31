"""A whole board: reading its file, setting its chips up in order, saving and monitoring them."""

from ..chips.device import DeviceConfig
from ._board import RESTORE_WAIT_S as RESTORE_WAIT_S
from ._board import Board, Outcome
from ._saved import CALIBRATED as CALIBRATED
from ._sync import in_order as in_order
from .config import BoardConfig, read_board

__all__ = ["Board", "BoardConfig", "DeviceConfig", "Outcome", "read_board"]
