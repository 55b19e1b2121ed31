"""What the backlight reports."""

from typing import NamedTuple

from .registers import Fault
from .settings import Mode


class FaultReport(NamedTuple):
    faults: tuple[Fault, ...]
    failed_channels: tuple[int, ...]


class BacklightStatus(NamedTuple):
    on: bool
    mode: Mode
    brightness_code: int  # BRT
    current_code: int  # BRTDC
    current_a: float | None  # per string, if RSET is known
    level_code: int | None  # as asked for, while 16-bit dimming is in use
    channels: tuple[int, ...]  # as asked for, failed ones included
    switching_frequency_hz: float
    short_threshold_v: float | None  # None: short detection is off
    faults: tuple[Fault, ...]
    failed_channels: tuple[int, ...]
    revision: int | None  # None after `power off`
