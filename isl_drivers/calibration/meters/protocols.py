"""What a light meter must be able to do, for those who write their own."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from isl_drivers.errors import InputError, MeterError

from .replies import Reading, parse_reading

# A meter of flicker alone, as `sweep` takes: any function with no arguments that
# does what `LightMeter.flicker` does.
Meter = Callable[[], Reading | float | str]


@runtime_checkable
class FlickerMeter(Protocol):
    def flicker(self) -> Reading | float | str:
        """Return the flicker in "%", "dB" or "V", or as a bare number that grows with it.

        Text is read by `parse_reading`. Bare numbers are taken for dB if any is negative.
        """


@runtime_checkable
class LuminanceMeter(Protocol):
    def luminance(self) -> Reading | float | str:
        """Return the luminance in "cd/m2", or in any unit that is proportional to the light.

        No light must read as zero, so subtract any dark level. Only a DICOM target needs cd/m2.
        """


class LightMeter(FlickerMeter, LuminanceMeter, Protocol):
    """What a `Bench` needs of a light meter. Any object with these two methods is one.

    Each method measures what the panel shows now, and blocks until it has a fresh reading; the
    caller has already waited for the panel to settle. It returns a `Reading`, a bare number, or the
    instrument's reply as text, and keeps to one unit. If it has no reading, it raises `MeterError`,
    and the procedure puts the panel back. A method that your procedure does not call may be left
    out: VCOM needs only `flicker`, and gamma only `luminance`.

        class MyMeter:
            def flicker(self):
                return Reading(probe.flicker_percent(), "%")

            def luminance(self):
                return Reading(probe.nits(), "cd/m2")

    A `Bench` does not open or close its meter. For a device that gives raw samples of the light,
    write a `Sensor` instead. A meter may also be `Remarking`, `SelfChecking` or `UpsetByPwm`.
    """


@runtime_checkable
class UpsetByPwm(Protocol):
    """A meter that may want the backlight held at full duty while it reads flicker."""

    needs_steady_light: bool


def take_reading(meter: Meter, pattern: str | None = None) -> Reading:
    """Call a flicker meter, and return its answer as a `Reading`.

    Args:
        pattern: A regular expression that finds the number in the answer, as for `parse_reading`.

    Raises:
        MeterError: The meter failed, or its answer is not exactly one flicker reading.
    """
    try:
        return parse_reading(meter(), pattern=pattern)
    except InputError as error:
        raise MeterError(f"the meter's answer: {error.message}", error.hint) from None
