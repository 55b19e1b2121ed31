"""What the backlight reports."""

from enum import StrEnum
from typing import NamedTuple

from .protocol import Status
from .settings import Mode


class Fault(StrEnum):
    """A fault that the backlight chip shows."""

    THERMAL_SHUTDOWN = "thermal-shutdown"
    OVERCURRENT = "overcurrent"  # the input current is too high, or the output is shorted
    STRING_FAILURE = "string-failure"  # one or more strings are open or shorted
    LATCHED = "latched"  # a fault has come and gone since the flag was last cleared
    NOT_LIT = "not-lit"  # it is switched on, but BL_STAT or CHANNELS reads 0


_CAUSES = {
    Fault.THERMAL_SHUTDOWN: Status.THRM_SHDN,
    Fault.OVERCURRENT: Status.OV_CURR,
    Fault.STRING_FAILURE: Status.ONE_CH_SD | Status.TWO_CH_SD,
}


def faults_of(status: int) -> tuple[Fault, ...]:
    """The faults in a STATUS value. `Fault.LATCHED` is given only if there is no other."""
    present = tuple(fault for fault, bits in _CAUSES.items() if status & bits)
    return present or ((Fault.LATCHED,) if status & Status.FAULT else ())


class FaultReport(NamedTuple):
    """The backlight's faults. Both tuples are empty if all is well.

    Attributes:
        faults: What the chip reports.
        failed_channels: The enabled strings that it has shut down. They show only while it is lit.
    """

    faults: tuple[Fault, ...]
    failed_channels: tuple[int, ...]


class BacklightStatus(NamedTuple):
    """The backlight's settings and faults.

    Attributes:
        on: Whether the light is on. It is false with `Fault.NOT_LIT`, although it is switched on.
        mode: What sets the PWM duty.
        brightness_code: The duty register (BRT), from 0 to 255.
        current_code: The current register (BRTDC), from 0 to 255.
        current_a: The current in each string, in amperes. None if RSET was not given.
        level_code: The 16-bit level that was requested. None unless the registers hold one.
        channels: The strings that are meant to be enabled, including any that have failed.
        switching_frequency_hz: The boost converter's frequency.
        short_threshold_v: The voltage at which a string counts as shorted. None if that is off.
        faults: As in `FaultReport`.
        failed_channels: As in `FaultReport`.
        revision: The silicon revision. None while the chip is powered off.
    """

    on: bool
    mode: Mode
    brightness_code: int
    current_code: int
    current_a: float | None
    level_code: int | None
    channels: tuple[int, ...]
    switching_frequency_hz: float
    short_threshold_v: float | None
    faults: tuple[Fault, ...]
    failed_channels: tuple[int, ...]
    revision: int | None
