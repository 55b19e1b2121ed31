"""What the backlight reports."""

from enum import StrEnum
from typing import NamedTuple

from .registers import Status
from .settings import Mode


class Fault(StrEnum):
    THERMAL_SHUTDOWN = "thermal-shutdown"
    OVERCURRENT = "overcurrent"
    STRING_FAILURE = "string-failure"  # one or more strings are open or shorted
    LATCHED = "latched"  # a fault has come and gone since the flag was last cleared

    @property
    def meaning(self) -> str:
        return _MEANINGS[self]


_MEANINGS = {
    Fault.THERMAL_SHUTDOWN: "the chip overheated, and restarts at a lower current",
    Fault.OVERCURRENT: "the input current is too high, or the output is shorted",
    Fault.STRING_FAILURE: "an LED string is open or shorted",
    Fault.LATCHED: "a fault came and went between two polls",
}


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


_CAUSES = {
    Fault.THERMAL_SHUTDOWN: Status.THRM_SHDN,
    Fault.OVERCURRENT: Status.OV_CURR,
    Fault.STRING_FAILURE: Status.ONE_CH_SD | Status.TWO_CH_SD,
}


def faults_of(status: int) -> tuple[Fault, ...]:
    present = tuple(fault for fault, bits in _CAUSES.items() if status & bits)
    return present or ((Fault.LATCHED,) if status & Status.FAULT else ())
