"""A meter that runs a shell command."""

from isl_drivers.errors import MeterError
from isl_drivers.files import SIZE_LIMIT, decode

from ..shell import check_command, run_shell
from ._reply_parser import compile_pattern
from .protocols import take_reading
from .replies import Reading, take_luminance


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
        if pattern is not None:
            compile_pattern(pattern)  # to refuse a bad one before any reading
        self._command, self._pattern, self._timeout_s = command, pattern, timeout_s

    def __call__(self) -> str:
        return self.flicker()

    def flicker(self) -> str:
        """Run the command, and return its output, or just the reading if there is a `pattern`.

        Raises:
            MeterError: The command failed or timed out, or the pattern found no single reading.
        """
        if self._pattern is None:
            return self._run("flicker")
        value, unit = take_reading(lambda: self._run("flicker"), self._pattern)
        return f"{value} {unit}".strip()

    def luminance(self) -> Reading:
        """Run the command, and return the luminance that it prints.

        Raises:
            MeterError: The command failed or timed out, or did not print exactly one luminance.
        """
        return take_luminance(lambda: self._run("luminance"), self._pattern)

    def _run(self, measure: str) -> str:
        hint = "Run the command by hand, and check that it prints one reading."
        status, printed = run_shell(self._command, {"ISLCTL_MEASURE": measure}, self._timeout_s)
        if status is None:
            raise MeterError(f"the meter took more than {self._timeout_s:g} s.", hint)
        if status:
            raise MeterError(f"the meter command ended with status {status}.", hint)
        if len(printed) > SIZE_LIMIT:
            raise MeterError("the meter command printed over 1 MB.", hint)
        return decode(printed)
