"""Ways to put a picture on the panel. To add one, write its module and a line in `DISPLAYS`."""

from ..instruments import Instrument
from .framebuffer import FrameBuffer
from .manual import ManualDisplay
from .protocols import Display
from .window import Window

# Each is opened as `open(address, size)`, where `size` is the panel's if the user has given it.
# Any other text after --display is a shell command.
DISPLAYS: list[Instrument[Display]] = [
    Instrument("fb[:NODE]", "From the frame buffer", FrameBuffer),
    Instrument("window[:SCREEN]", "From a full-screen window", Window),
    Instrument("manual", "Shown by the operator", lambda _, size: ManualDisplay()),
]
