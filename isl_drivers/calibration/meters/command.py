"""What a meter is, and the one that runs a command."""

from collections.abc import Callable
from typing import Protocol

from isl_drivers.calibration.shell import check_command, run_shell
from isl_drivers.errors import InputError, MeterError
from isl_drivers.files import SIZE_LIMIT, decode

from .luminance import take_luminance
from .replies import Reading, compile_pattern, parse_reading

Meter = Callable[[], Reading | float | str]  # for flicker alone


class LightMeter(Protocol):
    """A meter of both kinds of reading. It raises `MeterError` when it has none."""

    def flicker(self) -> Reading | float | str:
        """In percent, dB or any unit that grows with the flicker."""

    def luminance(self) -> Reading | float | str:
        """In cd/m2, or any unit that is in proportion to the light."""


def take_reading(meter: Meter, pattern: str | None = None) -> Reading:
    try:
        return parse_reading(meter(), pattern=pattern)
    except InputError as error:
        raise MeterError(f"the meter's answer: {error.message}", error.hint) from None


class CommandMeter:
    """A shell command that prints one reading. If it hangs, all that it started is killed.

    It finds `flicker` or `luminance` in $ISLCTL_MEASURE. `pattern` is a regular expression that
    finds the reading, as for `parse_reading`.
    """

    def __init__(
        self, command: str, *, timeout_s: float = 30.0, pattern: str | None = None
    ) -> None:
        check_command(command, "meter")
        self._command = command
        self._pattern = pattern
        self._expression = None if pattern is None else compile_pattern(pattern)
        self._timeout_s = timeout_s

    def __call__(self) -> str:
        return self.flicker()

    def flicker(self) -> str:
        if self._pattern is None:
            return self._run("flicker")
        value, unit = take_reading(lambda: self._run("flicker"), self._pattern)
        return f"{value} {unit}".strip()

    def luminance(self) -> Reading:
        return take_luminance(lambda: self._run("luminance"), self._expression)

    def _run(self, measure: str) -> str:
        import tempfile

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
