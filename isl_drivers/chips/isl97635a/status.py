"""What the backlight reports."""

from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple

from ...transport import Clock
from ..state import Fields
from ..steps import Register
from . import protocol
from .fields import pack, pair_of
from .protocol import ALL_STRINGS, BRT, BRTDC, CHANNELS, CONFIG, CONTROL, STATUS, Registers, Status
from .settings import Codec, Mode, frequency_of, mode_of, strings_of, threshold_of


class Fault(StrEnum):
    """A fault that the backlight chip shows."""

    THERMAL_SHUTDOWN = "thermal-shutdown"
    OVERCURRENT = "overcurrent"  # the input current is too high, or the output is shorted
    STRING_FAILURE = "string-failure"  # one or more strings are open or shorted
    LATCHED = "latched"  # a fault has come and gone since the flag was last cleared
    NOT_LIT = "not-lit"  # it is switched on, but BL_STAT or CHANNELS reads 0


# What each fault means, and what to do about it.
MEANINGS = {
    Fault.THERMAL_SHUTDOWN: ("the chip overheated", "Let it cool, and check its heat sinking."),
    Fault.OVERCURRENT: ("the input current is too high", "Check the boost output for a short."),
    Fault.STRING_FAILURE: ("an LED string is open or shorted", "Check the LEDs and their cable."),
    Fault.LATCHED: ("a fault came and went", "Clear it with `islctl backlight faults --clear`."),
    Fault.NOT_LIT: ("it is switched on, but dark", "Check the LEDs' cable and the boost's supply."),
}
_CAUSES = {
    Fault.THERMAL_SHUTDOWN: Status.THRM_SHDN,
    Fault.OVERCURRENT: Status.OV_CURR,
    Fault.STRING_FAILURE: Status.ONE_CH_SD | Status.TWO_CH_SD,
}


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


def read_faults(read: Callable[[Register], int], clock: Clock, enabled: int) -> FaultReport:
    """The faults that the chip shows. `Fault.LATCHED` is given only if there is no other.

    Args:
        enabled: The mask of the strings that are meant to be enabled.
    """

    def working_strings(status: int) -> int:
        return read(CHANNELS) & ALL_STRINGS if status & Status.BL_STAT else 0

    status = read(STATUS)
    working = working_strings(status)
    faults = [fault for fault, bits in _CAUSES.items() if status & bits]
    has_failed = status & Status.BL_STAT and Fault.STRING_FAILURE in faults
    if not working and read(CONTROL) & protocol.Control.BL_CTL:
        clock.sleep(protocol.TURN_ON_S)  # another tool may have only just switched it on
        is_dark = not working_strings(read(STATUS))
        # CONTROL is read last, so that a power loss is not taken for this fault.
        if is_dark and protocol.should_light({each: read(each) for each in (BRT, BRTDC, CONTROL)}):
            faults.append(Fault.NOT_LIT)
    latched = [Fault.LATCHED] if status & Status.FAULT else []
    failed = strings_of(enabled & ~working) if has_failed else ()
    return FaultReport(tuple(faults or latched), failed)


def describe(
    live: Registers, settings: Fields, codec: Codec, report: FaultReport, revision: int | None
) -> BacklightStatus:
    """A status, from the registers where they can show a setting, and else from `settings`."""
    holds_level = pair_of(live) == pair_of(pack(settings, live)) and not protocol.is_pwmi(live)
    return BacklightStatus(
        on=protocol.is_on(live) and Fault.NOT_LIT not in report.faults,
        mode=mode_of(live[CONTROL]),
        brightness_code=live[BRT],
        current_code=live[BRTDC],
        current_a=codec.current.amount(live[BRTDC]) if codec.current.has_units else None,
        level_code=settings.get("level") if holds_level else None,
        channels=strings_of(settings.get("channels", ALL_STRINGS)),
        switching_frequency_hz=frequency_of(live[CONFIG]),
        short_threshold_v=threshold_of(live[CONFIG]),
        faults=report.faults,
        failed_channels=report.failed_channels,
        revision=revision,
    )
