"""The EL5625, a programmable buffer with 18 gamma reference outputs (A to R) and one for VCOM."""

from .driver import EL5625, ChannelValues, channel_name, out_of_order
from .protocol import CHANNELS, OUTPUTS, VCOM

__all__ = ["CHANNELS", "EL5625", "OUTPUTS", "VCOM", "ChannelValues", "channel_name", "out_of_order"]
