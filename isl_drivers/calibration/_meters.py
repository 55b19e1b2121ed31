"""Flicker meters: anything that can be called for one reading."""

import os
import signal
from collections.abc import Callable
from contextlib import suppress

from ..errors import InputError, MeterError
from ..files import SIZE_LIMIT, decode
from ._replies import Reading, compile_pattern, parse_reading

Meter = Callable[[], Reading | float | str]


def take_reading(meter: Meter, pattern: str | None = None) -> Reading:
    try:
        return parse_reading(meter(), pattern=pattern)
    except InputError as error:
        raise MeterError(f"the meter's answer: {error.message}", error.hint) from None


class CommandMeter:
    """A shell command that prints one reading. If it hangs, all that it started is killed.

    `pattern` is a regular expression that finds the reading, as for `parse_reading`.
    """

    def __init__(
        self, command: str, *, timeout_s: float = 30.0, pattern: str | None = None
    ) -> None:
        if not command.strip() or "\0" in command:
            raise InputError("the meter command is empty, or is not text.")
        if pattern is not None:
            compile_pattern(pattern)  # refused now, before VCOM has moved
        self._command = command
        self._pattern = pattern
        self._timeout_s = timeout_s

    def __call__(self) -> str:
        if self._pattern is None:
            return self._run()
        value, unit = take_reading(self._run, self._pattern)
        return f"{value} {unit}".strip()

    def _run(self) -> str:
        import subprocess
        import tempfile

        hint = "Run the command by hand, and check that it prints one reading."
        # A file, as a pipe would stay open for as long as any daemon that the command starts.
        with tempfile.TemporaryFile() as output:
            child = subprocess.Popen(
                ["/bin/sh", "-c", self._command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                process_group=0,
            )
            try:
                status = child.wait(self._timeout_s)
            except subprocess.TimeoutExpired:
                raise MeterError(f"the meter took more than {self._timeout_s:g} s.", hint) from None
            finally:
                if child.returncode is None:
                    with suppress(ProcessLookupError):
                        os.killpg(child.pid, signal.SIGKILL)
                    child.wait()
            if status:
                raise MeterError(f"the meter command ended with status {status}.", hint)
            output.seek(0)
            printed = output.read(SIZE_LIMIT + 1)
        if len(printed) > SIZE_LIMIT:
            raise MeterError("the meter command printed over 1 MB.", hint)
        return decode(printed)
