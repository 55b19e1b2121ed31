"""The interface of a light meter, and the meter that runs a shell command."""

import tempfile
from collections.abc import Callable
from typing import Protocol

from isl_drivers.calibration.shell import check_command, run_shell
from isl_drivers.errors import InputError, MeterError
from isl_drivers.files import SIZE_LIMIT, decode

from .luminance import take_luminance
from .replies import Reading, compile_pattern, parse_reading

# A meter of flicker alone, as `calibrate` and `sweep` take: any function with no arguments that
# does what `LightMeter.flicker` does.
Meter = Callable[[], Reading | float | str]


class LightMeter(Protocol):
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
    write a `Sensor` instead.

    Optional attributes:
        notes: A list of warnings for the user, such as a low battery. Append to it at any time.
        needs_steady_light: True if backlight PWM would upset its flicker readings. A `Station` then
            holds the backlight at full duty while it takes them.
    """

    def flicker(self) -> Reading | float | str:
        """Return the flicker in "%", "dB" or "V", or as a bare number that grows with it.

        Text is read by `parse_reading`. Bare numbers are taken for dB if any is negative.
        """

    def luminance(self) -> Reading | float | str:
        """Return the luminance in "cd/m2", or in any unit that is proportional to the light.

        No light must read as zero, so subtract any dark level. Only a DICOM target needs cd/m2.
        """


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


class CommandMeter:
    """A meter that runs a shell command for each reading, and reads what that prints.

    The command finds `flicker` or `luminance` in $ISLCTL_MEASURE. It must print one reading and
    exit with 0. Calling the object reads flicker, so it is both a `Meter` and a `LightMeter`.

    Args:
        timeout_s: Seconds to allow for a reading. The command and its children are then killed.
        pattern: A regular expression that finds the reading in other text, as for `parse_reading`.

    Raises:
        InputError: The command is empty, or the pattern is not a regular expression.
    """

    def __init__(
        self, command: str, *, timeout_s: float = 30.0, pattern: str | None = None
    ) -> None:
        check_command(command, "meter")
        self._command = command
        self._pattern = None if pattern is None else compile_pattern(pattern)
        self._timeout_s = timeout_s

    def __call__(self) -> str:
        return self.flicker()

    def flicker(self) -> str:
        """Run the command, and return its output, or just the reading if there is a `pattern`.

        Raises:
            MeterError: The command failed or timed out, or the pattern found no single reading.
        """
        if self._pattern is None:
            return self._run("flicker")
        value, unit = take_reading(lambda: self._run("flicker"), self._pattern.pattern)
        return f"{value} {unit}".strip()

    def luminance(self) -> Reading:
        """Run the command, and return the luminance that it prints.

        Raises:
            MeterError: The command failed or timed out, or did not print exactly one luminance.
        """
        return take_luminance(lambda: self._run("luminance"), self._pattern)

    def _run(self, measure: str) -> str:
        hint = "Run the command by hand, and check that it prints one reading."
        with tempfile.TemporaryFile() as output:
            status = run_shell(self._command, {"ISLCTL_MEASURE": measure}, output, self._timeout_s)
            if status is None:
                raise MeterError(f"the meter took more than {self._timeout_s:g} s.", hint)
            if status:
                raise MeterError(f"the meter command ended with status {status}.", hint)
            output.seek(0)
            printed = output.read(SIZE_LIMIT + 1)
        if len(printed) > SIZE_LIMIT:
            raise MeterError("the meter command printed over 1 MB.", hint)
        return decode(printed)
